"""Rows of cells as a table: name the columns, then stream the rows, checking that each fits."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, compress, islice, repeat
from operator import itemgetter
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics._common.wording import counted, listing
from empirics.data._cells import (
    PADDING,
    Cell,
    Row,
    extent,
    is_count,
    is_empty,
    is_number,
    is_text,
    spelling,
    text_of,
)
from empirics.data._missing import Missing
from empirics.data._names import column_label
from empirics.data._options import ONE_COLUMN, DataError, FileFormat, setting
from empirics.data._table import SAMPLE_ROWS, TAIL_ROWS, ChosenColumns, Column, Positions, Table
from empirics.data._wording import show
from empirics.data.columns import may_mention_total, mentions_total
from empirics.data.formats import RawRows
from empirics.data.tables._header import Wanted, find_top

_FEW = 100  # distinct cells or lines in the sample; with no more, it pays to handle each once


@dataclass(frozen=True)
class _Body:
    """The rows of `raw` from position `start` on. A regular one has `length` cells."""

    raw: RawRows
    start: int
    names: list[str]
    length: int
    sample: list[list[Cell]]


def raw_table(raw: RawRows, wanted: Wanted, file_format: FileFormat) -> Table:
    with closing(raw.batches([])) as batches:
        rows = list(islice(chain.from_iterable(batches), SAMPLE_ROWS + 100))
    top = find_top(rows, wanted, file_format.header, Missing.of(file_format))
    data = [row for row in rows[top.data :] if extent(row)][:SAMPLE_ROWS]
    notes = list(raw.notes)
    past_titles = top.data if top.names is None else top.names
    if titles := [row for row in rows[:past_titles] if extent(row)]:
        notes.append(
            f"Skipped {counted(len(titles), 'line')} above the "
            f"{'data' if top.names is None else 'header'}: {_quoted(titles)}."
        )
    if further := [row for row in rows[past_titles + 1 : top.data] if extent(row)]:
        notes.append(
            f"Took {counted(len(further), 'row')} under the names as part of the header, and not "
            f"as data: {_quoted(further)}."
        )
    length = Counter(map(len, data)).most_common(1)[0][0] if data else 0
    if top.names is None:
        header: Row = [""] * max(extent(row) for row in data if len(row) == length)
        if file_format.header is None:
            first = listing((show(cell) for cell in data[0][: len(header)]), 3)
            notes.append(
                f"No header was found, so the first row ({first}) was read as data. "
                f"If it names the columns, pass {setting('header', True)}."
            )
    else:
        header = rows[top.names]
        if raw.delimiter and _lacks_row_name(header, data, raw.delimiter):
            header = ["", *header]
            notes.append("The header is one name short, so the first column holds row names.")
    names = [text_of(cell) for cell in header]
    if raw.delimiter is None:  # cells cannot slip sideways in a sheet
        names += [""] * (max(map(extent, data), default=0) - len(names))
    length = max(length, len(names))
    used = max([extent([*names]), *map(extent, data)])
    names = names[:used]
    fitting = [row for row in data if raw.delimiter is None or len(row) <= length]
    sample = [[row[c] if c < len(row) else "" for row in fitting] for c in range(len(names))]
    body = _Body(raw, top.data, names, length, sample)

    def read(chosen: Sequence[int], keys: Collection[int]) -> ChosenColumns:
        return _read_plain(body, chosen, keys, file_format) or _read_body(body, chosen, keys)

    return Table(
        names=names,
        sample=sample,
        read=read,
        delimiter=raw.delimiter,
        file_format=file_format,
        is_file=True,
        notes=tuple(notes),
        header=[*header, *names[len(header) :]],
        further=further,
    )


def _quoted(rows: list[Row]) -> str:
    return listing((show(" ".join(filter(None, map(text_of, row)))) for row in rows), 3)


def _lacks_row_name(header: Row, data: list[Row], delimiter: str) -> bool:
    """Whether the header leaves out the column of row names, as R's write.table does."""
    if len(data) < 2 or any(len(row) != len(header) + 1 for row in data):
        return False
    if all(extent(row) <= extent(header) for row in data):
        return False
    firsts = [text_of(row[0]) for row in data]
    return firsts == [str(i + 1) for i in range(len(data))] or (
        (delimiter == " " or all(map(is_text, firsts))) and len(set(firsts)) == len(firsts)
    )


def _read_plain(
    body: _Body, chosen: Sequence[int], keys: Collection[int], file_format: FileFormat
) -> ChosenColumns | None:
    """Read a long file of bare numbers and repeated words with NumPy, several times as fast.

    Returns None at anything that needs a judgement, such as a quote, a gap or a total.
    """
    raw = body.raw
    if raw.blocks is None or len(body.sample[0]) < SAMPLE_ROWS:
        return None
    if file_format.decimal == "," or raw.delimiter == " ":
        return None
    words = [i for i in chosen if not _reads_as_floats(body.sample[i], is_key=i in keys)]
    if any(i not in keys and len(set(body.sample[i])) > _FEW for i in words):
        return None
    numbers = [i for i in chosen if i not in words]
    # Unless a column has shown its decimal point, 1.200 in it may be twelve hundred.
    unproven = [i for i in numbers if not _shows_point(body.sample[i])]
    kinds = dict.fromkeys(numbers, "f8") | dict.fromkeys(words, "O")
    fields = [(str(i), kinds.get(i, "U1")) for i in range(len(body.names))]
    parts: list[list[NDArray[Any]]] = [[] for _ in chosen]
    last: list[str] = []
    repetitive = len(set(zip(*body.sample, strict=True))) <= _FEW
    with closing(raw.blocks(body.start)) as blocks:
        for block in blocks:
            lines, places = _distinct_lines(block) if repetitive else (block, slice(None))
            text = "".join(lines)
            if '"' in text or text.isspace() or may_mention_total(text):
                return None
            if any(_has_three_decimals(text, i, str(raw.delimiter)) for i in unproven):
                return None
            try:
                rows = np.loadtxt(lines, fields, comments=None, delimiter=raw.delimiter, ndmin=1)
            except ValueError:
                return None
            if len(rows) < len(lines):
                return None
            for part, position in zip(parts, chosen, strict=True):
                if (cells := _plain_cells(rows[str(position)], may_be_blank=not numbers)) is None:
                    return None
                part.append(cells[places])
            last = (last + block[-TAIL_ROWS:])[-TAIL_ROWS:]

    def where(position: int) -> str:
        return raw.where(body.start + position + 1)

    columns = [
        Column(column_label(body.names, position), np.concatenate(part), where)
        for part, position in zip(parts, chosen, strict=True)
    ]
    return ChosenColumns(columns, [[*line.split(raw.delimiter)] for line in last])


def _distinct_lines(block: list[str]) -> tuple[list[str], Positions]:
    """The distinct lines, which are few in a price test, and each line's place among them."""
    places, lines = pd.factorize(np.array(block, dtype=object))
    return lines.tolist(), places


def _reads_as_floats(sample: list[Cell], is_key: bool) -> bool:
    if is_key:
        return all(map(is_count, sample))
    styles = {spelling(str(cell)) for cell in sample}
    return all(style and "." in style.decimals and not style.currency for style in styles)


def _shows_point(sample: list[Cell]) -> bool:
    styles = {spelling(str(cell)) for cell in sample}
    return any(style and style.decimals == "." for style in styles)


def _has_three_decimals(text: str, position: int, delimiter: str) -> bool:
    """Whether any line has a number such as 1.200 in the cell at `position`."""
    decimals, mark = r"\.\d{3}(?!\d)", re.escape(delimiter)
    if not re.search(decimals, text):  # far quicker, and usually enough
        return False
    cell = rf"[^{mark}\r\n]*"
    before = rf"\n(?:{cell}{mark}){{{position}}}"
    return re.search(before + cell + decimals, "\n" + text.replace("\r", "\n")) is not None


def _plain_cells(cells: NDArray[Any], may_be_blank: bool) -> NDArray[Any] | None:
    """A compact copy, in which equal words are one object; None if a cell needs a judgement."""
    if cells.dtype != object:
        return cells.astype(float) if np.isfinite(cells).all() else None
    codes, words = pd.factorize(cells)
    return None if may_be_blank and any(map(is_empty, words)) else words[codes]


def _read_body(body: _Body, chosen: Sequence[int], keys: Collection[int]) -> ChosenColumns:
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


def _numbered_batches(body: _Body, notes: list[str]) -> Iterator[tuple[int, list[Row]]]:
    """Batches of data rows, each with the number that its first row has in a spreadsheet."""
    seen = 0
    with closing(body.raw.batches(notes)) as batches:
        for rows in batches:
            skip = max(0, body.start - seen)
            if skip < len(rows):
                yield seen + skip + 1, rows[skip:]
            seen += len(rows)


def _all_regular(body: _Body, rows: list[Row], probe: int) -> bool:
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
    body: _Body, row: Row, number: int, chosen: Sequence[int], holds_numbers: list[bool]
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
