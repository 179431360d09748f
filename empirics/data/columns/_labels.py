"""Codes among amounts, which Stata and SPSS files explain with value labels."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from empirics.data._cells import DIGITS, is_missing, narrow, spelling, text_of
from empirics.data._missing import Missing, names_no_answer, plain_number, sounds_missing
from empirics.data._ranges import range_in
from empirics.data._table import Column
from empirics.data._wording import show

_MULTIPLE = re.compile(r"(?i)\d ?(k|m|mn|mio|bn|hundred|thousand|million|billion|lakh|crore)s?\b")


def without_unanswered(column: Column, missing: Missing) -> Column:
    """The column, with the codes blanked whose label means no answer."""
    cells = column.cells
    for code, label in column.labels.items():
        is_zero = plain_number(code) == 0  # 0 for "None" is an answer
        if label in missing or (is_missing(label) and not is_zero):
            cells = np.where(cells == code, np.nan, cells)
    return replace(column, cells=cells)


def check_labels(column: Column, values: NDArray[np.float64], missing: Missing) -> list[str]:
    """Refuse the codes, stored as numbers or as text, that may not be amounts."""
    notes = []
    for code, label in column.labels.items():
        coded = (column.cells == code) & ~np.isnan(values)
        if not coded.any():
            continue
        first = int(coded.argmax())
        if _states(label, values[first]):
            continue
        if values[first] != 0 or re.search(r"\d", label) or sounds_missing(label):
            raise column.error(
                first,
                f"a code with the label {show(label)}. If it means no answer, pass "
                f"{missing.suggest([code if values[first] else label])}; otherwise store the "
                "amounts themselves.",
            )
        notes.append(f"In {column.label}, 0 has the label {show(label)}, and was read as 0.")
    return notes


def _states(label: str, amount: float) -> bool:
    """Whether a label gives this amount and no other. "$1,000" and "$1k" do not give 1."""
    if names_no_answer(label) or _MULTIPLE.search(label):
        return False
    if (stated := range_in(label)) and stated.upper:  # "$5 or more" does give 5, as a floor
        return False
    numbers = re.findall(DIGITS, narrow(label))
    return bool(numbers) and all(
        digits == text_of(amount) or _value(digits) == amount for digits in numbers
    )


def _value(digits: str) -> float | None:
    """The number that digits spell. A mark that could separate thousands is taken to do so."""
    style = spelling(digits)
    if style is None:
        return None
    decimal = style.decimals if len(style.decimals) == 1 else ""
    return float(re.sub(rf"[^\d{decimal}]", "", digits).replace(",", "."))
