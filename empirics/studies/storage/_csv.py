"""Tables as CSV: every digit is kept, and text stays text."""

from __future__ import annotations

import csv
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from empirics.studies.storage.format_1 import line_end
from robust_mechanisms._arrays import Array

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA = r"^(\s*[=+\-@]|['\t\r])"


def text_columns(table: pd.DataFrame) -> list[str]:
    import pandas as pd  # not at the top, so that a worker starts without it

    return [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]


def write_csv(file: Path, table: pd.DataFrame) -> None:
    shown, text = table.copy(), text_columns(table)
    for name in text:
        shown[name] = table[name].str.replace(_FORMULA, r"'\1", regex=True)
    if "levels" in table and "levels" not in text:
        shown["levels"] = table["levels"].map("{:g}".format, na_action="ignore")
    # Readers end a row at a carriage return, but the writer quotes only for its own line end.
    labels = [*table.columns, *(label for name in text for label in table[name].unique())]
    needs_quotes = "\r" in "".join(map(str, labels))
    for column in () if needs_quotes else shown.select_dtypes("float64"):
        shown[column] = _as_text(shown[column].to_numpy())
    shown.to_csv(
        file,
        index=False,
        lineterminator="\n",
        encoding="utf-8",
        quoting=csv.QUOTE_NONNUMERIC if needs_quotes else csv.QUOTE_MINIMAL,
    )


def _as_text(numbers: Array) -> NDArray[np.object_]:
    """What pandas would write. Most numbers of a study repeat, and each is formatted only once."""
    distinct, place = np.unique(numbers.view(np.int64), return_inverse=True)
    texts = ["" if math.isnan(x) else repr(x) for x in distinct.view(float).tolist()]
    return np.array(texts, dtype=object)[place]


def read_csv(file: Path, text: Sequence[str]) -> pd.DataFrame:
    """A table from `write_csv`, exactly as it was, given its text columns."""
    import pandas as pd

    table = pd.read_csv(file, dtype=str, na_filter=False, lineterminator=line_end(file))
    for name in table.columns:
        if name in text:
            table[name] = table[name].astype(str).str.removeprefix("'")
        else:  # Python's own conversion gives back every bit, which that of pandas 2 does not
            whole = name != "levels" and table[name].str.fullmatch(r"-?\d+").all()
            table[name] = [int(x) if whole else float(x or "nan") for x in table[name].tolist()]
    return table
