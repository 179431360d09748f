"""Tables as CSV: every digit is kept, and text stays text."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from empirics.studies.storage.format_1 import line_end

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA = re.compile(r"^(\s*[=+\-@]|['\t\r])")


def text_columns(table: pd.DataFrame) -> list[str]:
    import pandas as pd  # not at the top, so that a worker starts without it

    return [name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])]


def write_csv(file: Path, table: pd.DataFrame) -> None:
    shown, text = table.copy(), text_columns(table)
    for name in text:
        shown[name] = _formatted(table[name], lambda label: _FORMULA.sub(r"'\1", str(label)))
    if "levels" in table and "levels" not in text:
        shown["levels"] = _formatted(table["levels"], "{:g}".format)
    # Readers end a row at a carriage return, but the writer quotes only for its own line end.
    labels = [*table.columns, *(label for name in text for label in table[name].unique())]
    needs_quotes = "\r" in "".join(map(str, labels))
    for column in () if needs_quotes else shown.select_dtypes("float64"):
        shown[column] = _formatted(shown[column] + 0.0, repr)  # adding 0 drops the sign of a zero
    shown.to_csv(
        file,
        index=False,
        lineterminator="\n",
        encoding="utf-8",
        quoting=csv.QUOTE_NONNUMERIC if needs_quotes else csv.QUOTE_MINIMAL,
    )


def _formatted(column: pd.Series[Any], form: Callable[[Any], str]) -> pd.Series[Any]:
    """Most values of a study repeat, so each is formatted only once. A missing one is blank."""
    import pandas as pd

    place, distinct = column.factorize()  # a missing value has the place -1
    texts = np.array([*map(form, distinct.tolist()), ""], dtype=object)
    return pd.Series(texts[place], column.index, dtype=object)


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
