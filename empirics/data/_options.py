"""What a user can say about a file, the size limits, and the error for bad data."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from empirics._common.data_error import DataError as DataError
from empirics._common.naming import argument

MAX_BYTES = 2 * 2**30
MAX_LINES = 50_000_000

ONE_COLUMN = "\x1f"  # the csv module needs a delimiter; no one types this one
_NAMED = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "none": ONE_COLUMN,
}


@dataclass(frozen=True)
class FileFormat:
    """How a file was saved. Whatever is left as None is detected.

    Parameters
    ----------
    decimal
        The decimal mark, "." or ",".
    encoding
        The name of a text encoding, such as "cp1250".
    delimiter
        One character, or "comma", "semicolon", "tab", "space", or "none" for one column.
    sheet
        The name of a workbook's sheet.
    header
        Whether a row names the columns.
    missing
        Words and codes for no answer, besides the usual ones such as an empty cell and NA.
        Their rows are left out and counted. A code that is not negative applies to valuations
        and to yes/no answers only, since it could be a true price, weight or count.

    Raises
    ------
    DataError
        If the decimal mark, the encoding or the delimiter is not a possible one.

    Examples
    --------
    >>> from empirics import FileFormat, compare
    >>> survey = FileFormat(decimal=",", missing=["Don't know", -99])
    >>> found = compare(["12,5", "don't know", "-99", "7,5"], file_format=survey)
    >>> found.mean, found.missing
    (10.0, 2)
    """

    decimal: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header: bool | None = None
    missing: Sequence[str | float] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", tuple(filter(None, listed(self.missing))))
        if self.decimal not in (None, ".", ","):
            raise DataError(f"{setting('decimal')} must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter is not None:
            delimiter_character(self.delimiter)
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), encoding=self.encoding)
            except (LookupError, ValueError):
                raise DataError(
                    f"{setting('encoding', self.encoding)} is not a known text encoding. "
                    "Common ones are utf-8, utf-16, cp1252 and cp1250."
                ) from None


def setting(name: str, value: object = ...) -> str:
    """How a message names a field of `FileFormat`."""
    return argument(name, value, of="FileFormat")


def listed(given: object) -> list[str]:
    """Words, from a list, a single value, or text with commas and perhaps double quotes."""
    if isinstance(given, str):
        given = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True), [])
    elif not isinstance(given, Iterable):
        given = [] if given is None else [given]
    return [str(word).strip() for word in given]


def delimiter_character(given: str) -> str:
    """The character that a value of `delimiter` stands for."""
    character = _NAMED.get(given.lower(), given)
    if len(character) != 1 or character.isalnum() or character in '".\r\n\0':
        raise DataError(
            f"{setting('delimiter')} must be a separating character, or one of comma, semicolon, "
            f"tab, space and none, not {given!r}."
        )
    return character


def check_size(what: str, *, size: int = 0, lines: int = 0) -> None:
    """Refuse what is past a limit; `what` starts the message, as in "The file holds"."""
    if size > MAX_BYTES or lines > MAX_LINES:
        raise DataError(
            f"{what} more {'bytes' if size > MAX_BYTES else 'lines'} than the limit of "
            f"{MAX_BYTES / 2**30:g} GiB and {MAX_LINES:,} lines allows. "
            "Save only the columns you need, or a sample of the rows."
        )
