"""The rows under a header: stream through them, checking that each fits."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import compress, repeat
from operator import itemgetter
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from empirics._common.wording import counted
from empirics.data._cells import (
    PADDING,
    Cell,
    Row,
    extent,
    is_empty,
    is_number,
    text_of,
)
from empirics.data._names import column_label
from empirics.data._options import ONE_COLUMN, DataError, setting
from empirics.data._table import TAIL_ROWS, ChosenColumns, Column
from empirics.data._wording import show
from empirics.data.columns import mentions_total
from empirics.data.formats import RawRows


@dataclass(frozen=True)
class Body:
    """The rows of `raw` from position `start` on. A regular one has `length` cells."""

    raw: RawRows
    start: int
    names: list[str]
    length: int
    sample: list[list[Cell]]


def read_body(body: Body, chosen: Sequence[int], keys: Collection[int]) -> ChosenColumns:
    """Stream through the file and keep only the chosen columns."""
    raw = body.raw
    dtype = np.dtypes.StringDType() if raw.delimiter else np.dtype(object)
    parts: list[list[NDArray[Any]]] = [[np.empty(0, dtype)] for _ in chosen]
    numbers = [np.empty(0, np.int32)]
    notes: list[str] = []
    tail: list[Row] = []
    totals: list[int] = []
    blank = short = first_short = 0
    holds_numbers = [any(map(is_number, cells)) for cells in body.sample]
    answers = [position for position in chosen if position not in keys]
    has_labels = 0 not in answers and not all(map(is_number, body.sample[0]))
    for first, rows in _numbered_batches(body, notes):
        places = np.arange(first, first + len(rows), dtype=np.int32)
        if not _all_regular(body, rows, chosen[0]):
            probe = chosen[0]
            keep = [
                (len(row) > probe and str(row[probe])[:1].isalnum())
                or _has_content(row, raw.delimiter)
                for row in rows
            ]
            blank += keep.count(False)
            rows, places = list(compress(rows, keep)), places[keep]
            for i, row in enumerate(rows):
                if raw.delimiter and (len(row) != len(body.names)):
                    _check_length(body, row, int(places[i]), answers, holds_numbers)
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
            f"{raw.where(first_short)}, and were taken as empty."
        )

    def where(position: int) -> str:
        return raw.where(int(row_of[position]))

    columns = [
        Column(column_label(body.names, position), np.concatenate(part), where)
        for part, position in zip(parts, chosen, strict=True)
    ]
    return ChosenColumns(columns, tail, tuple(notes), np.searchsorted(row_of, totals).tolist())


def _numbered_batches(body: Body, notes: list[str]) -> Iterator[tuple[int, list[Row]]]:
    """Batches of data rows, each with the number that its first row has in a spreadsheet."""
    seen = 0
    with closing(body.raw.batches(notes)) as batches:
        for rows in batches:
            skip = max(0, body.start - seen)
            if skip < len(rows):
                yield seen + skip + 1, rows[skip:]
            seen += len(rows)


def _all_regular(body: Body, rows: list[Row], probe: int) -> bool:
    """A quick proof that no row of a text file is blank, short or long."""
    if not body.raw.delimiter or set(map(len, rows)) != {len(body.names)}:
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
        remedy = "Add the absent cells, even if they are empty"
    else:
        padded = len(row) <= body.length or width - 1 in chosen or is_empty(row[width - 1])
        if padded and extent(row) <= width:
            return
        remedy = "Quote any cell that contains the delimiter"
    line = show(str(body.raw.delimiter).join(map(text_of, row)))
    raise DataError(
        f"The table has {counted(width, 'column')}, but {body.raw.where(number)} has "
        f"{counted(len(row), 'cell')}: {line}. {remedy}, or pass {setting('delimiter')}."
    )
