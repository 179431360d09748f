"""A file as rows of cells, before anything is known about its header."""

import csv
import re
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import cast

from empirics.data._cells import Row
from empirics.data._delimiter import find_delimiter
from empirics.data._encoding import find_encoding
from empirics.data._format import ONE_COLUMN, DataError, FileFormat, delimiter_character
from empirics.data._wording import counted

Batches = Generator[list[Row], None, None]
_BATCH = 500  # few enough rows that the garbage collector never has to visit them


@dataclass(frozen=True)
class Grid:
    """Every row of a file, blank ones too.

    Attributes:
        batches: Starts a pass over the rows, and adds what it learns to the notes it is given.
        where: Describes a row, counted from 1, for a message.
        delimiter: None for a workbook.
    """

    batches: Callable[[list[str]], Batches]
    where: Callable[[int], str]
    delimiter: str | None
    notes: tuple[str, ...]


def text_grid(path: Path, file_format: FileFormat) -> Grid:
    """The rows of a CSV, TSV or similar file."""
    if file_format.sheet is not None:
        raise DataError("--sheet is for xlsx workbooks, and this is a text file.")
    encoding, notes = find_encoding(path, file_format.encoding)
    with path.open(encoding=encoding, newline="") as file:
        lines = list(islice(file, 1000))
    if file_format.delimiter is not None:
        delimiter = delimiter_character(file_format.delimiter)
    elif lines and (declared := re.fullmatch(r'"?sep=([,;|\t])"?[\r\n]*', lines[0])):
        delimiter = declared[1]
    else:
        delimiter, more = find_delimiter(lines, file_format.decimal)
        notes += more

    def reading() -> Generator[tuple[list[Row], int], None, None]:
        """Batches of rows, each with the number of lines read so far."""
        with path.open(encoding=encoding, newline="") as file:
            reader = csv.reader(
                file, delimiter=delimiter, strict=True, skipinitialspace=delimiter != ONE_COLUMN
            )
            try:
                while batch := list(islice(reader, _BATCH)):
                    yield cast(list[Row], batch), reader.line_num
            except csv.Error as error:
                raise DataError(
                    f"The row that starts on line {line_of(None)} cannot be split into cells "
                    f"({error}). Look for a stray quotation mark, or pass --delimiter."
                ) from None

    def line_of(row: int | None) -> int:
        """The line on which a row starts; for None, the first row that is malformed."""
        line = 0
        with path.open(encoding=encoding, newline="") as file:
            reader = csv.reader(
                file, delimiter=delimiter, strict=True, skipinitialspace=delimiter != ONE_COLUMN
            )
            try:
                for _ in islice(reader, None if row is None else row - 1):
                    line = reader.line_num
            except csv.Error:
                pass
        return line + 1

    spanning = False

    def batches(found: list[str]) -> Batches:
        nonlocal spanning
        rows = lines = 0
        with closing(reading()) as source:
            for batch, lines in source:
                rows += len(batch)
                spanning = spanning or lines > rows
                yield batch
        if spanning:
            found.append(
                f"Quoted text runs over line ends, so the file's {lines:,} lines make "
                f"{counted(rows, 'row')}. If that is not meant, look for stray quotation marks."
            )

    def where(row: int) -> str:
        line = line_of(row) if spanning else row
        return f"row {row}" if line == row else f"row {row} (line {line})"

    return Grid(batches, where, delimiter, notes)
