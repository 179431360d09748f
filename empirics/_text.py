"""Menus in words and as plain data, for the terminal, JSON and reports."""

from typing import Any

from robust_mechanisms import Menu
from robust_mechanisms._arrays import snap

_MOST_PRICES = 5


def menu_text(menu: Menu | None) -> str:
    """Such as `40 (83%), 100 (17%)`: each price or band, with its probability."""
    if menu is None:
        return ""
    parts = [(p, f"{p:.5g}", x) for p, x in zip(menu.prices, menu.probabilities, strict=True)]
    parts += [(b.low, f"{b.low:.5g}–{b.high:.5g}", b.probability) for b in menu.bands]
    parts.sort(key=lambda part: part[0])
    if len(parts) == 1:
        return parts[0][1]
    if len(parts) > _MOST_PRICES:
        return f"{len(parts)} prices from {parts[0][1]} to {parts[-1][1]}"
    return ", ".join(f"{text} ({chance:.0%})" for _, text, chance in parts)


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
            return f"just below {price:.8g}"
    return f"{value:.8g}"
