"""Read the chosen columns from a file's rows, checking that each row fits the header."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import compress, repeat
from operator import itemgetter
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from empirics.data._cells import PADDING, Cell, Row, is_empty, is_number, text_of
from empirics.data._format import ONE_COLUMN, DataError
from empirics.data._grid import Grid
from empirics.data._header import extent
from empirics.data._table import TAIL_ROWS, Column, Records, column_label
from empirics.data._totals import mentions_total
from empirics.data._wording import counted, show


@dataclass(frozen=True)
class Body:
    """The rows of `grid` from position `start` on. A regular one has `length` cells."""

    grid: Grid
    start: int
    names: list[str]
    length: int
    sample: list[list[Cell]]


def read_body(body: Body, chosen: Sequence[int]) -> Records:
    """Stream through the file and keep only the chosen columns."""
    grid = body.grid
    dtype = np.dtypes.StringDType() if grid.delimiter else np.dtype(object)
    parts: list[list[NDArray[Any]]] = [[np.empty(0, dtype)] for _ in chosen]
    numbers = [np.empty(0, np.int64)]
    notes: list[str] = []
    tail: list[Row] = []
    totals: list[int] = []
    blank = short = first_short = 0
    holds_numbers = [any(map(is_number, cells)) for cells in body.sample]
    has_labels = 0 not in chosen and not all(map(is_number, body.sample[0]))
    for first, rows in _numbered_batches(body, notes):
        places = np.arange(first, first + len(rows))
        if not _all_regular(body, rows, chosen[0]):
            probe = chosen[0]
            keep = [
                (len(row) > probe and str(row[probe])[:1].isalnum())
                or _has_content(row, grid.delimiter)
                for row in rows
            ]
            blank += keep.count(False)
            rows, places = list(compress(rows, keep)), places[keep]
            for i, row in enumerate(rows):
                if grid.delimiter and (len(row) != len(body.names)):
                    _check_length(body, row, int(places[i]), chosen, holds_numbers)
                    if len(row) < len(body.names):
                        short, first_short = short + 1, first_short or int(places[i])
                if len(row) < len(body.names):
                    rows[i] = row + [""] * (len(body.names) - len(row))
        for part, position in zip(parts, chosen, strict=True):
            part.append(np.array(list(map(itemgetter(position), rows)), dtype))
        if has_labels:
            totals += [int(places[i]) for i in mentions_total(list(map(itemgetter(0), rows)))]
        numbers.append(places)
        tail = (tail + rows[-TAIL_ROWS:])[-TAIL_ROWS:]
    row_of = np.concatenate(numbers)
    if blank:
        notes.append(f"Skipped {counted(blank, 'blank row')}.")
    if short:
        notes.append(
            f"The last cells are absent from {counted(short, 'row')}, starting with "
            f"{grid.where(first_short)}, and were taken as empty."
        )

    def where(position: int) -> str:
        return grid.where(int(row_of[position]))

    columns = [
        Column(column_label(body.names, position), np.concatenate(part), where)
        for part, position in zip(parts, chosen, strict=True)
    ]
    return Records(columns, tail, tuple(notes), np.searchsorted(row_of, totals).tolist())


def _numbered_batches(body: Body, notes: list[str]) -> Iterator[tuple[int, list[Row]]]:
    """Batches of data rows, each with the number that its first row has in a spreadsheet."""
    seen = 0
    with closing(body.grid.batches(notes)) as batches:
        for rows in batches:
            skip = max(0, body.start - seen)
            if skip < len(rows):
                yield seen + skip + 1, rows[skip:]
            seen += len(rows)


def _all_regular(body: Body, rows: list[Row], probe: int) -> bool:
    """A quick proof that no row of a text file is blank, short or long."""
    if not body.grid.delimiter or set(map(len, rows)) != {len(body.names)}:
        return False
    cells = cast(list[str], list(map(itemgetter(probe), rows)))
    return all(map(str.strip, cells, repeat(PADDING)))


def _has_content(row: Row, delimiter: str | None) -> bool:
    if delimiter == ONE_COLUMN and row == [""]:  # how a missing value is written: ""
        return True
    return not all(map(is_empty, row))


def _check_length(
    body: Body, row: Row, number: int, chosen: Sequence[int], holds_numbers: list[bool]
) -> None:
    """Refuse a row whose cells may have slipped into a neighbouring column."""
    width = len(body.names)
    if len(row) < width:
        if len(row) <= min(chosen) or not any(holds_numbers[len(row) :]):
            return
        remedy = "Add the absent cells, even if they are empty, or pass --delimiter."
    else:
        padded = len(row) <= body.length or width - 1 in chosen or is_empty(row[width - 1])
        if padded and extent(row) <= width:
            return
        remedy = "Quote any cell that contains the delimiter, or pass --delimiter."
    line = show(str(body.grid.delimiter).join(map(text_of, row)))
    raise DataError(
        f"The table has {counted(width, 'column')}, but {body.grid.where(number)} has "
        f"{counted(len(row), 'cell')}: {line}. {remedy}"
    )
