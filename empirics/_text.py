"""Menus in words and as plain data, for the terminal, JSON and reports."""

import math
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Any

from robust_mechanisms import Design, Menu
from robust_mechanisms._arrays import snap

_MOST_PRICES = 5


def menu_text(menu: Menu | None) -> str:
    """Such as `40 (83%), 100 (17%)`: each price or band, with its probability."""
    if menu is None:
        return ""
    parts = menu_parts(menu, digits=5, dash="–")
    if len(parts) == 1:
        return parts[0][1]
    if len(parts) > _MOST_PRICES:
        lowest, highest = (price_text(end, 5) for end in _ends(menu))
        return f"{'prices' if menu.bands else f'{len(parts)} prices'} from {lowest} to {highest}"
    return ", ".join(f"{text} ({chance:.0%})" for _, text, chance in parts)


def menu_parts(menu: Menu, digits: int = 8, dash: str = " to ") -> list[tuple[float, str, float]]:
    """Each price or band in ascending order: where it starts, its text, and its probability."""
    pairs = zip(menu.prices, menu.probabilities, strict=True)
    parts = [(price, price_text(price, digits), chance) for price, chance in pairs]
    for band in menu.bands:
        text = f"{price_text(band.low, digits)}{dash}{price_text(band.high, digits)}"
        parts.append((band.low, text, band.probability))
    return sorted(parts, key=lambda part: part[0])


def _ends(menu: Menu) -> tuple[float, float]:
    ends = [*menu.prices, *(end for band in menu.bands for end in (band.low, band.high))]
    return min(ends), max(ends)


def offer_text(menu: Menu) -> str:
    """What to do, as a sentence."""
    count = len(menu.prices)
    if count == 1 and not menu.bands:
        return f"Post the price {price_text(menu.prices[0])}."
    if menu.bands or count > _MOST_PRICES:
        lowest, highest = map(price_text, _ends(menu))
        return (
            f"Draw each buyer's price at random, with the menu's probabilities, from "
            f"{lowest} to {highest}."
        )
    *first, last = (
        f"{price_text(price)} with probability {round(chance, 3) or chance:.3g}"
        for price, chance in zip(menu.prices, menu.probabilities, strict=True)
    )
    return f"Draw each buyer's price at random: {', '.join(first)} and {last}."


def guarantee_text(best: Design, alpha: float | None) -> str:
    """What a menu is sure to do, to follow "It"."""
    return {
        "ratio": "earns at least {share} of the best possible revenue",
        "revenue": "earns at least {amount:.6g} a buyer",
        "regret": "falls short of the best possible revenue by at most {amount:.6g} a buyer",
        "weighted": "earns at least {alpha} times the best possible revenue, plus {amount:.6g}",
    }[best.objective].format(
        share=percent_text(best.guarantee, down=True), amount=best.guarantee, alpha=alpha
    )


def price_text(price: float, digits: int = 8) -> str:
    """Never rounded up, which would lose the buyers who value the good at just that price."""
    short = Context(digits, ROUND_FLOOR).create_decimal(Decimal(repr(float(snap(price)))))
    return f"{float(short):.15g}"


def percent_text(share: float, down: bool = False) -> str:
    """To a tenth of a percent; `down` for a guarantee, which must not be overstated."""
    if down:
        return f"{math.floor(1000 * share + 1e-5) / 10:g}%"
    return f"{round(100 * share, 1):g}%" if share >= 0.0005 else "under 0.1%"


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
