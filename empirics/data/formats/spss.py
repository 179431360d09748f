"""SPSS files (sav and zsav), through pyreadstat. Codes that they declare missing are missing."""

import codecs
import re
from pathlib import Path
from typing import Any

import pandas as pd

from empirics.data._options import DataError, FileFormat, check_size, setting
from empirics.data._table import SAMPLE_ROWS
from empirics.data.formats._contents import Frame, check_settings, library, mark_dates, reading

_KIND = "an SPSS file"
_DATE_FORMAT = re.compile(r"DATE|TIME|YMDHMS|QYR|MOYR|WKYR")
_ICONV_NAMES = {"utf-8-sig": "utf-8", "mac-roman": "macintosh", "shift_jis": "shift_jis"}


def recognises(start: bytes, members: list[str]) -> bool:
    return start.startswith((b"$FL2", b"$FL3"))


def load(path: Path, file_format: FileFormat) -> Frame:
    check_settings(file_format, _KIND, allowed=["encoding"])
    _, about = _read(path, file_format.encoding, metadataonly=True)
    rows = about.number_rows or 0
    size = rows * sum(about.variable_storage_width.values())
    check_size("The file unpacks to", size=size, lines=rows)
    displays = about.original_variable_types
    dates = {name for name in displays if _DATE_FORMAT.search(displays[name] or "")}

    def read(chosen: list[str] | None, row_limit: int = 0) -> pd.DataFrame:
        frame, _ = _read(path, file_format.encoding, usecols=chosen, row_limit=row_limit)
        return mark_dates(frame, dates)

    head, labels = read(None, SAMPLE_ROWS), about.variable_value_labels
    return Frame(head, read, about.column_names_to_labels, lambda name: labels.get(name, {}))


def _read(path: Path, encoding: str | None, **options: Any) -> Any:
    """The data, and what the file says about them."""
    pyreadstat = library("pyreadstat", _KIND)
    options["encoding"] = encoding and _iconv_name(encoding)
    with reading(_KIND):
        try:
            return pyreadstat.read_sav(str(path), disable_datetime_conversion=True, **options)
        except (pyreadstat.ReadstatError, UnicodeDecodeError) as error:
            if not re.search("encoding|character set|decode", str(error)):
                raise
            raise DataError(
                f"The file's text cannot be read as {encoding or 'the encoding that it declares'}. "
                f"Name another with {setting('encoding')}, such as cp1252 or utf-8."
            ) from error


def _iconv_name(encoding: str) -> str:
    """pyreadstat knows encodings as iconv names them: iso8859-1, but not latin-1."""
    name = codecs.lookup(encoding).name
    return _ICONV_NAMES.get(name, name.replace("_", "-"))
