"""Stata files, through pandas. Stata's missing values, from . to .z, are missing."""

import re
import warnings
from pathlib import Path

import pandas as pd

from empirics.data._options import FileFormat
from empirics.data._table import SAMPLE_ROWS
from empirics.data.formats._contents import Frame, check_settings, reading

_KIND = "a Stata file"


def recognises(start: bytes, members: list[str]) -> bool:
    # Before Stata 13 a file starts with its version, its byte order, and the number 1.
    return re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", start) is not None


def load(path: Path, file_format: FileFormat) -> Frame:
    check_settings(file_format, _KIND)
    with reading(_KIND), pd.read_stata(path, convert_categoricals=False, iterator=True) as file:
        questions, label_sets = file.variable_labels(), file.value_labels()
    with reading(_KIND):
        whole = pd.read_stata(path, convert_categoricals=False)

    def labels(name: str) -> dict[float, str]:
        """pandas tells which set of labels a column has only by applying it."""
        if not label_sets:
            return {}
        try:
            with warnings.catch_warnings(action="ignore"):
                shown = pd.read_stata(path, columns=[name])[name]
        except ValueError:  # it has one of the sets in which two codes share a label
            repeating = (one for one in label_sets.values() if len(set(one.values())) < len(one))
            return {float(code): label for one in repeating for code, label in one.items()}
        pairs = pd.DataFrame({"code": whole[name], "label": shown}).drop_duplicates().to_numpy()
        return {code: label for code, label in pairs if isinstance(label, str) and label != code}

    return Frame(whole.head(SAMPLE_ROWS), lambda chosen: whole[chosen], questions, labels)
