"""Rows of cells as a table: name the columns, and say how to read the rest."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import closing
from itertools import chain, islice

from empirics._common.wording import counted, listing
from empirics.data._cells import (
    Row,
    extent,
    is_text,
    text_of,
)
from empirics.data._missing import Missing
from empirics.data._options import FileFormat, setting
from empirics.data._table import SAMPLE_ROWS, ChosenColumns, Table
from empirics.data._wording import show
from empirics.data.formats import RawRows
from empirics.data.tables._body import Body, read_body
from empirics.data.tables._header import Wanted, find_top
from empirics.data.tables._plain import read_plain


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
    body = Body(raw, top.data, names, length, sample)

    def read(chosen: Sequence[int], keys: Collection[int]) -> ChosenColumns:
        return read_plain(body, chosen, keys, file_format) or read_body(body, chosen, keys)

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
