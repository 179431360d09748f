"""How results print: numbers that are safe to type back in, and tables for terminal and notebook.

A menu's revenue is Σ probability · price · P[V ≥ price]. Lowering a price or a probability by some
share costs at most that share of the revenue, whereas raising a price by one ulp can lose all of
it. So both are rounded down, to two more digits than the guarantee that they must keep.
"""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from html import escape
from typing import NamedTuple

GUARANTEE_DIGITS = 6
PRICE_DIGITS = GUARANTEE_DIGITS + 2
# Later digits of a computed guarantee are rounding error: 0.39999999999 stands for 0.4.
_COMPUTED_DIGITS = 9


def price_text(price: float, digits: int = PRICE_DIGITS) -> str:
    """Never above `price`, which would lose the buyers who value the good at just that."""
    return _text(_rounded(repr(float(price)), digits, ROUND_FLOOR))


def guarantee_text(value: float, loss: bool = False, digits: int = GUARANTEE_DIGITS) -> str:
    """Rounded so as to promise less: down, or up for a `loss` such as regret."""
    direction = ROUND_CEILING if loss else ROUND_FLOOR
    return _text(_rounded(f"{value:.{_COMPUTED_DIGITS}g}", digits, direction))


def _rounded(number: str, digits: int, direction: str) -> Decimal:
    return Context(digits, direction).create_decimal(number)


def _text(number: Decimal) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")


class Display(NamedTuple):
    """Some sentences, then a table whose first row is its header."""

    lines: Sequence[str]
    rows: Sequence[Sequence[str]] = ()


class Displayed:
    def _display(self) -> Display:
        raise NotImplementedError

    def __str__(self) -> str:
        lines, rows = self._display()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        return "\n".join([*lines, *table])

    def _repr_html_(self) -> str:
        lines, rows = self._display()
        table = "".join(
            "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for row, tag in zip(rows, ["th", *["td"] * len(rows)], strict=False)
        )
        text = f"<p>{'<br>'.join(map(escape, lines))}</p>"
        return text + (f"<table>{table}</table>" if table else "")
