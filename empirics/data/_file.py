"""Open a file as a table."""

from collections import Counter
from contextlib import closing
from functools import partial
from itertools import chain, islice
from pathlib import Path

from empirics.data._body import Body, read_body
from empirics.data._cells import Row, is_text, text_of
from empirics.data._format import DataError, FileFormat, check_size
from empirics.data._grid import Grid, text_grid
from empirics.data._header import extent, find_layout
from empirics.data._table import SAMPLE_ROWS, Table
from empirics.data._wording import counted, listing, show
from empirics.data._workbook import workbook_grid

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls or password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"PAR1\x15": "a Parquet file",
    b"%PDF-": "a PDF document",
    b"<stata_dta>": "a Stata file",
    b"$FL2": "an SPSS file",
}


def file_table(path: Path, wanted: list[str], file_format: FileFormat) -> Table:
    """The table in a file. `wanted` are the names of columns that the caller will ask for."""
    grid = _open(path, file_format)
    with closing(grid.batches([])) as batches:
        rows = list(islice(chain.from_iterable(batches), SAMPLE_ROWS + 100))
    layout = find_layout(rows, wanted, file_format.header)
    data = [row for row in rows[layout.start :] if extent(row)][:SAMPLE_ROWS]
    notes = list(grid.notes)
    top = layout.start if layout.header is None else layout.header
    if titles := [row for row in rows[:top] if extent(row)]:
        quoted = (show(" ".join(filter(None, map(text_of, row)))) for row in titles)
        notes.append(
            f"Skipped {counted(len(titles), 'line')} above the "
            f"{'data' if layout.header is None else 'header'}: {listing(quoted, 3)}."
        )
    length = Counter(map(len, data)).most_common(1)[0][0] if data else 0
    if layout.header is None:
        names = [""] * max(extent(row) for row in data if len(row) == length)
        if file_format.header is None:
            first = listing((show(cell) for cell in data[0][: len(names)]), 3)
            notes.append(
                f"No header was found, so the first row ({first}) was read as data. "
                "If it names the columns, pass --header."
            )
    else:
        header = rows[layout.header]
        names = [text_of(cell) for cell in header]
        if grid.delimiter and _lacks_row_name(header, data):
            names.insert(0, "")
            notes.append("The header is one name short, so the first column holds row names.")
    if grid.delimiter is None:  # cells cannot slip sideways in a sheet
        names += [""] * (max(map(extent, data), default=0) - len(names))
    length = max(length, len(names))
    used = max([extent([*names]), *map(extent, data)])
    names = names[:used]
    fitting = [row for row in data if grid.delimiter is None or len(row) <= length]
    sample = [[row[c] if c < len(row) else "" for row in fitting] for c in range(len(names))]
    body = Body(grid, layout.start, names, length, sample)
    return Table(
        names=names,
        sample=sample,
        read=partial(read_body, body),
        delimiter=grid.delimiter,
        decimal=file_format.decimal,
        is_file=True,
        notes=tuple(notes),
    )


def _open(path: Path, file_format: FileFormat) -> Grid:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise DataError(f"{path} is a folder, a pipe or a device. Give the path of a file.")
        check_size(size, "The file holds")
        with path.open("rb") as file:
            start = file.read(16)
        for signature, kind in _OTHER_FORMATS.items():
            if start.startswith(signature):
                raise DataError(f"{path} is {kind}. Save it as plain CSV or xlsx.")
        reader = workbook_grid if start.startswith(b"PK\x03\x04") else text_grid
        return reader(path, file_format)
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror or error}.") from error


def _lacks_row_name(header: Row, data: list[Row]) -> bool:
    """Whether the header leaves out the column of row names, as R's write.table does."""
    if len(data) < 2 or any(len(row) != len(header) + 1 for row in data):
        return False
    if all(extent(row) <= len(header) for row in data):
        return False
    firsts = [text_of(row[0]) for row in data]
    return firsts == [str(i + 1) for i in range(len(data))] or (
        all(map(is_text, firsts)) and len(set(firsts)) == len(firsts)
    )
