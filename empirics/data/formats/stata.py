"""Stata files, through pandas. Stata's missing values, from . to .z, are missing."""

import re
from pathlib import Path

from pandas.io.stata import StataReader

from empirics.data._cells import Cell
from empirics.data._options import FileFormat
from empirics.data._table import SAMPLE_ROWS
from empirics.data.formats._contents import Frame, check_settings, mark_dates, reading

_KIND = "a Stata file"
_DATE_FORMAT = re.compile(r"%-?(t[cCdwmqhyb]|d)")


def recognises(start: bytes, members: list[str]) -> bool:
    # Before Stata 13 a file starts with its version, its byte order, and the number 1.
    return re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", start) is not None


def load(path: Path, file_format: FileFormat) -> Frame:
    check_settings(file_format, _KIND)
    # Given a path, pandas would take its extension for a kind of compression.
    with (
        reading(_KIND),
        path.open("rb") as stream,
        StataReader(stream, convert_categoricals=False, convert_dates=False) as file,
    ):
        whole = file.read()  # type: ignore[attr-defined]  # documented, but not in pandas-stubs
        questions, label_sets = file.variable_labels(), file.value_labels()
        # pandas has no public way to tell a column's set of labels, or its display format.
        set_names = dict(zip(whole.columns, vars(file)["_lbllist"], strict=True))
        displays = dict(zip(whole.columns, vars(file)["_fmtlist"], strict=True))
    whole = mark_dates(whole, {name for name in displays if _DATE_FORMAT.match(displays[name])})

    def labels(name: str) -> dict[Cell, str]:
        return {float(code): label for code, label in label_sets.get(set_names[name], {}).items()}

    return Frame(whole.head(SAMPLE_ROWS), lambda chosen: whole[chosen], questions, labels)
