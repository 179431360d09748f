"""Menus in words and as plain data, for the terminal, JSON and reports.

The numbers come from `robust_mechanisms._display`. A menu is given in full, or only by its range.
"""

import math
from decimal import ROUND_FLOOR, Decimal
from typing import Any

from robust_mechanisms import Design, Menu
from robust_mechanisms._arrays import snap
from robust_mechanisms._display import digits_to_keep, guarantee_text, lottery_texts, price_text

_MOST_IN_A_CELL, _MOST_IN_A_SENTENCE = 2, 5  # prices; a longer menu is told by its range
SHORT_DIGITS = 5  # for ranges and labels, which nobody can take for a menu
_ESTIMATE_DIGITS, _SHARE_DIGITS = 4, 3  # sampling error seldom leaves more that mean anything


def menu_digits(best: Design) -> int:
    """The digits that the design's menu is printed with."""
    return digits_to_keep(best.guarantee, best.objective, best.menu.payment(math.inf))


def menu_text(menu: Menu | None) -> str:
    """For a table or a legend, such as `40 (75%), 100 (25%)` or `3 prices from 40 to 100`."""
    if menu is None:
        return ""
    if menu.bands or len(menu.prices) > _MOST_IN_A_CELL:
        count = "" if menu.bands else f"{len(menu.prices)} "
        return f"{count}prices {_range_text(menu, SHORT_DIGITS)}"
    if len(menu.prices) == 1:
        return price_text(menu.prices[0])
    return ", ".join(f"{price} ({_percent(Decimal(chance))})" for price, chance in menu._rows())


def offer_text(best: Design) -> str:
    """What to do, as a sentence."""
    menu, digits = best.menu, menu_digits(best)
    if menu.bands or len(menu.prices) > _MOST_IN_A_SENTENCE:
        return (
            "Draw each buyer's price at random, with the menu's probabilities, "
            f"{_range_text(menu, digits)}."
        )
    if len(menu.prices) == 1:
        return f"Post the price {price_text(menu.prices[0], digits)}."
    *first, last = (f"{price} with probability {chance}" for price, chance in menu._rows(digits))
    return f"Draw each buyer's price at random: {', '.join(first)} and {last}."


def _range_text(menu: Menu, digits: int) -> str:
    ends = [*menu.prices, *(end for band in menu.bands for end in (band.low, band.high))]
    return f"from {price_text(min(ends), digits)} to {price_text(max(ends), digits)}"


def lottery_rows(best: Design) -> list[tuple[str, ...]]:
    """Each lottery's valuation, allocation and payment. Of a band there are only examples."""
    menu, digits = best.menu, menu_digits(best)
    if not menu.bands:
        return list(lottery_texts(menu.prices, menu.probabilities, digits))
    return [
        (price_text(one.valuation, digits), *map(guarantee_text, (one.allocation, one.payment)))
        for one in menu.lotteries()
    ]


def objective_text(value: float, objective: str) -> str:
    """A guarantee in the objective's own units."""
    return guarantee_text(value, loss=objective == "regret")


def promise_text(best: Design, alpha: float | None) -> str:
    """What a menu is sure to do, to follow "It"."""
    earnings = f"profit, at a cost of {best.cost:.12g}" if best.cost else "revenue"
    if best.objective == "ratio":
        share = percent_text(best.guarantee, down=True)
        return f"earns at least {share} of the best possible {earnings}"
    amount, comma = objective_text(best.guarantee, best.objective), "," * bool(best.cost)
    return {
        "revenue": f"earns at least {amount} a buyer" + f" in {earnings}" * bool(best.cost),
        "regret": f"falls short of the best possible {earnings}{comma} by at most {amount} a buyer",
        "weighted": f"earns at least {alpha} times the best possible {earnings}, plus {amount}",
    }[best.objective]


def percent_text(share: float, down: bool = False) -> str:
    """To a tenth of a percent; `down` for a guarantee, which must not be overstated."""
    if down:
        return _percent(Decimal(guarantee_text(share)).quantize(Decimal("0.001"), ROUND_FLOOR))
    return f"{round(100 * share, 1):g}%" if share >= 0.0005 else "under 0.1%"


def amount_text(amount: float, down: bool = False) -> str:
    """An estimate such as a profit, to a few digits; `down` for a bound from below."""
    rounded = amount if down else float(f"{amount:.{_ESTIMATE_DIGITS}g}")
    return guarantee_text(rounded, digits=_ESTIMATE_DIGITS)


def share_text(share: float, down: bool = False) -> str:
    """A share of buyers, which may be far below one percent; `down` for a bound from below."""
    rounded = share if down else float(f"{share:.{_SHARE_DIGITS}g}")
    return _percent(Decimal(guarantee_text(rounded, digits=_SHARE_DIGITS)))


def confidence_text(confidence: float) -> str:
    return f"{100 * confidence:.14g}% confidence"


def _percent(share: Decimal) -> str:
    return f"{(100 * share).normalize():f}%"


def menu_data(menu: Menu | None) -> dict[str, Any]:
    if menu is None:
        return {"prices": [], "probabilities": [], "bands": []}
    return {
        "prices": menu.prices.tolist(),
        "probabilities": menu.probabilities.tolist(),
        "bands": [vars(band) | {"probability": band.probability} for band in menu.bands],
    }


def valuation_text(value: float, menu: Menu) -> str:
    """A worst case often has buyers who only just refuse a price, which rounding would hide."""
    for price in *menu.prices, float(snap(value)):
        if 0 < price - value <= 1e-7 * price:
            return f"just below {price_text(price)}"
    return price_text(value)
