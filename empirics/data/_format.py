"""What a user can say about a file, the size limits, and the error for bad data."""

import io
from dataclasses import dataclass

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


class DataError(ValueError):
    """The data cannot be read, or could be read in more than one way."""


@dataclass(frozen=True)
class FileFormat:
    """How a file was saved. Whatever is left as None is detected.

    Attributes:
        decimal: The decimal mark, "." or ",".
        encoding: The name of a text encoding, such as "cp1250".
        delimiter: One character, or "comma", "semicolon", "tab", "space", or "none" for a
            file of one column.
        sheet: The name of a workbook's sheet.
        header: Whether a row names the columns.
    """

    decimal: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter is not None:
            delimiter_character(self.delimiter)
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), encoding=self.encoding)
            except (LookupError, ValueError):
                raise DataError(
                    f"--encoding {self.encoding!r} is not a known text encoding. "
                    "Common ones are utf-8, utf-16, cp1252 and cp1250."
                ) from None


def delimiter_character(given: str) -> str:
    """The character that a value of --delimiter stands for."""
    character = _NAMED.get(given.lower(), given)
    if len(character) != 1 or character.isalnum() or character in '".\r\n\0':
        raise DataError(
            "--delimiter must be a separating character, or one of comma, semicolon, tab, "
            f"space and none, not {given!r}."
        )
    return character


def check_size(size: int, what: str) -> None:
    """Refuse more than MAX_BYTES; `what` starts the message, as in "The file holds"."""
    if size > MAX_BYTES:
        raise DataError(
            f"{what} {size:,} bytes, past the limit of {MAX_BYTES / 2**30:g} GiB. "
            "Save only the columns you need, or a sample of the rows."
        )
