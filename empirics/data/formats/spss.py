"""SPSS files (sav and zsav), through pyreadstat. Codes that they declare missing are missing."""

from pathlib import Path

import pandas as pd

from empirics.data._options import FileFormat, check_size
from empirics.data._table import SAMPLE_ROWS
from empirics.data.formats._contents import Frame, check_settings, library, reading

_KIND = "an SPSS file"


def recognises(start: bytes, members: list[str]) -> bool:
    return start.startswith((b"$FL2", b"$FL3"))


def load(path: Path, file_format: FileFormat) -> Frame:
    check_settings(file_format, _KIND, allowed=["encoding"])
    read_sav, encoding = library("pyreadstat", _KIND).read_sav, file_format.encoding
    with reading(_KIND):
        _, about = read_sav(str(path), encoding=encoding, metadataonly=True)
        rows = about.number_rows or 0
        size = rows * sum(about.variable_storage_width.values())
        check_size("The file unpacks to", size=size, lines=rows)
        head, _ = read_sav(str(path), encoding=encoding, row_limit=SAMPLE_ROWS)

    def read(chosen: list[str]) -> pd.DataFrame:
        with reading(_KIND):
            return pd.DataFrame(read_sav(str(path), encoding=encoding, usecols=chosen)[0])

    labels = about.variable_value_labels
    return Frame(head, read, about.column_names_to_labels, lambda name: labels.get(name, {}))
