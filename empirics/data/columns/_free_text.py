"""The error for text among numbers: what it seems to be, how much there is, and the remedy."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from empirics._common.naming import argument
from empirics._common.wording import counted, listing
from empirics.data._cells import STORED_DATE, UNCOMPUTED, Cell, is_infinite, is_text
from empirics.data._missing import Missing, likely_codes, names_no_answer, plain_number
from empirics.data._options import DataError, setting
from empirics.data._ranges import range_in
from empirics.data._table import Column, chunks
from empirics.data._wording import show

_MONTH = "(?i:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}"
_DATE = re.compile(
    rf"\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/\d\d|\d\d?\.\d\d?\.\d{{4}}|\d\d?:\d\d|{STORED_DATE} -?\d"
    rf"|\d\d?[-./ ]+{_MONTH}(?:[-./ ]+\d+)?$|{_MONTH}[-./ ]+\d+$|0\d-\d\d$|\d\d?-\d\d?-\d\d"
)
_MOST_QUOTED = 6  # forms of text or words for no answer; more would bury the remedy
_NEARBY_ROWS = 10_000  # enough to meet every common code, and quick in a long file


def not_numbers(column: Column, stray: NDArray[np.bool_], missing: Missing) -> DataError:
    """The error for the `stray` cells, which hold neither a number nor a missing value."""
    first = int(stray.argmax())
    if column.cells[first].strip() == UNCOMPUTED:
        return DataError(
            f"In {column.where(first)}, {column.label} has {UNCOMPUTED}. "
            "Open the workbook in a spreadsheet program, recalculate it and save it."
        )
    return column.error(first, _problem(column, first, missing) + _census(column, stray))


def _problem(column: Column, position: int, missing: Missing) -> str:
    text = column.cells[position].strip()
    if is_infinite(text):
        return "which is infinite. Correct or empty the cell."
    if "%" in text:
        return (
            "which is a percentage. Write amounts, counts and weights as plain numbers, and name "
            f"an experiment's column of shares with {argument('share')}."
        )
    if _DATE.match(text):
        return (
            "which is a date or a time. A spreadsheet may have converted what was typed, as it "
            "does with a range such as 5-10; it leaves 5 to 10 alone."
        )
    if range_in(text):
        return "which is a range, where one number is needed."
    if re.search(r"\d[\s,;|]+\S", text) and not re.search(r"[^\W\d]", text):
        return f"which is not one number. If it is several, pass {setting('delimiter')}."
    return f"which is not a number. {remedy(column, position, missing)}"


def _census(column: Column, stray: NDArray[np.bool_]) -> str:
    """How many cells are stray, and the commonest forms. "about 5" and "About 20" are one form."""
    texts: Counter[str] = Counter()
    for part in chunks(len(stray)):
        texts.update(column.cells[part][stray[part]].tolist())
    if texts.total() == 1:
        return ""
    forms: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for text, count in texts.most_common():
        form = re.sub(r"\d+([.,]\d+)*", "9", " ".join(text.casefold().split()))
        forms[form] += count
        examples.setdefault(form, text)
    commonest = forms.most_common(_MOST_QUOTED)
    quoted = [f"{count:,} like {show(examples[form])}" for form, count in commonest]
    if rest := texts.total() - sum(count for _, count in commonest):
        quoted.append(counted(rest, "other"))
    return f" In all, {texts.total():,} of {len(stray):,} rows hold text: {listing(quoted)}."


def remedy(column: Column, position: int, missing: Missing) -> str:
    """Suggest at once every word and code nearby that may mean no answer."""
    if not _may_be_code(column.cells[position]):
        return "Correct it, or empty the cell if the value is missing."
    nearby = column.cells[max(position - _NEARBY_ROWS, 0) : position + _NEARBY_ROWS].tolist()
    distinct = dict.fromkeys([column.cells[position], *nearby])
    cells = [cell for cell in distinct if cell not in missing]
    amounts = np.array([plain_number(cell) for cell in cells], dtype=float)
    codes = [*list(filter(_may_be_code, cells))[:_MOST_QUOTED], *likely_codes(amounts)]
    return f"Correct it or, if it means no answer, pass {missing.suggest(codes)}."


def _may_be_code(cell: Cell) -> bool:
    if is_text(cell):
        worded = cell != UNCOMPUTED and not re.search(r"\d", str(cell))
        return worded or names_no_answer(str(cell))
    return (value := plain_number(cell)) is not None and value < 0 and value.is_integer()
