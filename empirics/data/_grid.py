"""A file as rows of cells, before anything is known about its header."""

import csv
import re
from collections.abc import Callable, Generator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from empirics.data._cells import Row
from empirics.data._delimiter import find_delimiter
from empirics.data._encoding import find_encoding
from empirics.data._format import ONE_COLUMN, DataError, FileFormat, delimiter_character
from empirics.data._wording import counted

Batches = Generator[list[Row], None, None]
_BATCH = 500  # few enough rows that they rarely wake the garbage collector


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

    text = _Text(path, encoding, delimiter)
    return Grid(text.batches, text.where, delimiter, notes)


@dataclass
class _Text:
    path: Path
    encoding: str
    delimiter: str
    spanning: bool = False  # whether a row seen so far takes up several lines

    @contextmanager
    def _reader(self) -> Generator[Any, None, None]:
        with self.path.open(encoding=self.encoding, newline="") as file:
            skip_spaces = self.delimiter != ONE_COLUMN
            yield csv.reader(
                file, delimiter=self.delimiter, strict=True, skipinitialspace=skip_spaces
            )

    def batches(self, notes: list[str]) -> Batches:
        rows = 0
        with self._reader() as reader:
            try:
                while batch := list(islice(reader, _BATCH)):
                    rows += len(batch)
                    self.spanning |= reader.line_num > rows
                    yield batch
            except csv.Error as error:
                raise DataError(
                    f"The row that starts on line {self._line_after(None)} cannot be split into "
                    f"cells ({error}). Look for a stray quotation mark, or pass --delimiter."
                ) from None
            if self.spanning:
                notes.append(
                    f"Quoted text runs over line ends, so the file's {reader.line_num:,} lines "
                    f"make {counted(rows, 'row')}. If that is not meant, look for stray "
                    "quotation marks."
                )

    def where(self, row: int) -> str:
        line = self._line_after(row - 1) if self.spanning else row
        return f"row {row}" if line == row else f"row {row} (line {line})"

    def _line_after(self, rows: int | None) -> int:
        """The line that follows so many rows; for None, all that are well formed."""
        line = 0
        with self._reader() as reader, suppress(csv.Error):
            for _ in islice(reader, rows):
                line = reader.line_num
        return line + 1
