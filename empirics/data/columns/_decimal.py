"""Decide whether a column's decimal mark is the point or the comma."""

import re
from collections.abc import Sequence

from empirics.data._cells import Cell, Spelling, currency_code, is_text, narrow, spelling
from empirics.data._options import ONE_COLUMN, setting
from empirics.data._table import Column, Table
from empirics.data._wording import show

Spellings = dict[Spelling, int]  # each way a column writes numbers, and where it first does
_NAME = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


def find_decimal(
    column: Column, found: Spellings, table: Table, whole: bool
) -> tuple[str, list[str]]:
    """The decimal mark, and a note if some value would be another number without it."""
    proofs: dict[str, int] = {}
    doubts: dict[str, int] = {}
    for style, position in found.items():
        if len(style.decimals) == 1:
            proofs.setdefault(style.decimals, position)
        elif style.mark:
            doubts.setdefault(style.mark, position)
    if (given := table.file_format.decimal) is not None:
        if (against := proofs.get(_OTHER[given])) is not None:
            raise column.error(against, f"which is not a number with {setting('decimal', given)}.")
        return given, []
    if len(proofs) == 2:
        (mark, first), (other, second) = proofs.items()
        raise column.error(
            second,
            f"written for a decimal {_NAME[other]}, but {show(column.cells[first])} in "
            f"{column.where(first)} is written for a decimal {_NAME[mark]}. Make them agree.",
        )
    if not doubts:
        return next(iter(proofs), "."), []
    if proofs:
        decimal = next(iter(proofs))
        if _OTHER[decimal] not in doubts:
            return decimal, []
        mark, reason = _OTHER[decimal], f"as {show(column.cells[proofs[decimal]])} implies"
    else:
        mark = next(iter(doubts))
        settled = _settle(column, found, table, mark, whole) if len(doubts) == 1 else None
        if settled is None:
            raise column.error(
                doubts[mark],
                f"in which the {_NAME[mark]} could be a decimal mark or separate thousands. Pass "
                f"{setting('decimal', mark)} for the first, or "
                f"{setting('decimal', _OTHER[mark])} for the second.",
            )
        decimal, reason = settled
    role = "is a decimal mark" if mark == decimal else "separates thousands"
    return decimal, [
        f"In values of {column.label} such as {show(column.cells[doubts[mark]])}, the "
        f"{_NAME[mark]} {role}, {reason}. If not, pass {setting('decimal')}."
    ]


def _settle(
    column: Column, found: Spellings, table: Table, mark: str, whole: bool
) -> tuple[str, str] | None:
    """The decimal mark, and the reason, for a column that cannot show it by itself."""
    if len(own := _marks([column.head])) == 1:
        return own.pop(), "as the rows that were left out imply"
    has_integers = any(not style.mark for style in found)
    plain = table.delimiter in (",", ONE_COLUMN) or not table.is_file
    if mark == "." and plain:
        foreign = any(currency_code(style.currency) not in ("", "$", "GBP") for style in found)
        if not foreign and not (has_integers and _suggests_thousands(column)):
            return ".", "as is usual"
    elsewhere = _marks(table.sample)
    if len(elsewhere) == 1:
        return elsewhere.pop(), "as the other columns imply"
    if whole and has_integers:
        return _OTHER[mark], "as the other values are whole"
    return None


def _suggests_thousands(column: Column) -> bool:
    """Whether a mix of integers and values like 1.234 looks like 950, 1.200 and 1.234."""
    texts = (re.sub(r"[^\d.]", "", narrow(cell)) for cell in column.cells if isinstance(cell, str))
    numbers = [text for text in texts if text.strip("0.")]
    integers = [text for text in numbers if "." not in text]
    return bool(integers) and (
        len(integers) > len(numbers) / 2
        or any(len(text) >= 3 for text in integers)
        or any("." in text and text.endswith("0") for text in numbers)
    )


def _marks(columns: Sequence[Sequence[Cell]]) -> set[str]:
    """The decimal marks that some cell proves, in those of the columns that hold no text."""
    marks = set()
    for cells in columns:
        if not any(map(is_text, cells)):
            styles = (spelling(cell) for cell in cells if isinstance(cell, str))
            marks |= {style.decimals for style in styles if style and len(style.decimals) == 1}
    return marks
