"""A long table as the data that `table.js` sorts and filters."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from empirics.studies.storage import text_columns

MOST_ROWS = 50_000
ROWS_SHOWN = 100  # at a time
_DIGITS, _EXACT_DIGITS = 4, 10
_LARGEST_WHOLE = 1e15  # beyond it, a float no longer has every digit


def sortable_columns(table: pd.DataFrame, exact: Sequence[str]) -> list[dict[str, Any]]:
    """Each column as its distinct `texts` in ascending order, and each row's place among them.

    The page sorts by these places, and so by every digit. An empty entry has the place -1.
    """
    table, found = table.head(MOST_ROWS), []
    for name, column in table.items():
        places, values = pd.factorize(column.mask(column == ""), sort=True)
        numeric = name not in text_columns(table)
        digits = _EXACT_DIGITS if name in exact else _DIGITS
        texts = [_number(value, digits) if numeric else str(value) for value in values]
        found.append({"name": name, "numeric": numeric, "texts": texts, "places": places.tolist()})
    return found


def _number(value: float, digits: int) -> str:
    whole = 10**digits <= abs(value) < _LARGEST_WHOLE
    return f"{value:.0f}" if whole else f"{value:.{digits}g}".replace("inf", "∞")
