"""How results print: numbers that are safe to type back in, and tables for terminal and notebook.

A menu's revenue is Σ probability · price · P[V ≥ price]. Lowering a price or a probability by some
share costs at most that share of the revenue, whereas raising a price by one ulp can lose all of
it. So both are rounded down, to two more digits than the guarantee that they must keep.
"""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from html import escape
from typing import NamedTuple

GUARANTEE_DIGITS = 6
PRICE_DIGITS = GUARANTEE_DIGITS + 2
# Later digits of a computed guarantee are rounding error: 0.39999999999 stands for 0.4.
_COMPUTED_DIGITS = 9
_FLOAT_DIGITS = 17  # these tell any two floats apart
_TRUSTED_DIGITS = 15  # and these survive a few operations


def price_text(price: float, digits: int = PRICE_DIGITS) -> str:
    """Never above `price`, which would lose the buyers who value the good at just that."""
    return _text(_rounded(repr(float(price)), digits, ROUND_FLOOR))


def guarantee_text(value: float, loss: bool = False, digits: int = GUARANTEE_DIGITS) -> str:
    """Rounded so as to promise less: down, or up for a `loss` such as regret."""
    direction = ROUND_CEILING if loss else ROUND_FLOOR
    return _text(_rounded(f"{value:.{_COMPUTED_DIGITS}g}", digits, direction))


def probability_texts(probabilities: Iterable[float], digits: int = PRICE_DIGITS) -> list[str]:
    """Each is rounded down but the largest, which takes what is left of 1."""
    shown = [_rounded(f"{x:.{_TRUSTED_DIGITS}g}", digits, ROUND_FLOOR) for x in probabilities]
    largest = shown.index(max(shown))
    # Two more digits keep the sum within the tolerance of `Menu`.
    shown[largest] = Context(digits + 2).plus(1 - (sum(shown) - shown[largest]))
    return [_text(probability) for probability in shown]


def lottery_texts(
    prices: Iterable[float], probabilities: Iterable[float], digits: int = PRICE_DIGITS
) -> list[tuple[str, str, str]]:
    """The valuation, allocation and payment of each lottery of the menu as it is printed.

    A buyer weighs the step in the payment against the step in the allocation. Rounding each lottery
    by itself could raise the price of a step, so each payment is built on the printed one before.
    """
    rows, allocation, payment = [], Decimal(0), Decimal(0)
    for price, probability in zip(prices, probability_texts(probabilities, digits), strict=True):
        valuation = price_text(price, digits)
        step = min(Decimal(probability), 1 - allocation)
        allocation += step
        payment = _rounded(payment + step * Decimal(valuation), digits, ROUND_FLOOR)
        rows.append((valuation, _text(allocation), _text(payment)))
    return rows


def digits_to_keep(guarantee: float, objective: str, mean_price: float, cost: float = 0.0) -> int:
    """How many digits a menu needs to keep its printed guarantee.

    Regret and the weighted objective are differences of revenues, and may be far smaller than
    either, as a margin may be beside its price. They need a digit more for each factor of ten.
    """
    size = mean_price - cost if objective in ("ratio", "revenue") else abs(guarantee)
    if mean_price <= size:
        return PRICE_DIGITS
    if size <= 0:
        return _FLOAT_DIGITS
    return min(PRICE_DIGITS + round(math.log10(mean_price / size)), _FLOAT_DIGITS)


def _rounded(number: str | Decimal, digits: int, direction: str) -> Decimal:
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
