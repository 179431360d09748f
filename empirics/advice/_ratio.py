"""The share of the best possible profit that a price is sure of, and what a second would add."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from empirics._common.progress import working
from robust_mechanisms import Design, Knowledge, Menu, design, worst_case
from robust_mechanisms._arrays import Array
from robust_mechanisms._display import price_text

_MOST_DECIMALS = 6  # data with more are taken not to be rounded at all
_PROBABILITY_DECIMALS = 2  # whole percentages


class RoundedMenu(NamedTuple):
    menu: Menu
    ratio_at_least: float


def ratio_at_least(menu: Menu, known: Knowledge, cost: float) -> float:
    return float(worst_case(menu, known, cost=cost).value)


def two_prices(known: Knowledge, cost: float, amounts: Array) -> tuple[Design, RoundedMenu | None]:
    """The best menu of two prices, and that menu rounded as the `amounts` in the data are."""
    with working("Looking for a second price"):
        best, decimals = design(known, 2, cost=cost), _decimals(amounts)
        choices = [
            [near for near in _neighbours(price, decimals) if cost < near <= known.high]
            for price in best.menu.prices
        ]
        menus = [_on_prices(np.unique(prices), known, cost) for prices in product(*choices)]
    return best, max(menus, key=lambda one: one.ratio_at_least, default=None)


def _on_prices(prices: Array, known: Knowledge, cost: float) -> RoundedMenu:
    best = design(known, prices=prices, cost=cost).menu
    first = round(float(best.allocation(prices[0])), _PROBABILITY_DECIMALS)
    chances = np.array([first, round(1 - first, _PROBABILITY_DECIMALS)])[: len(prices)]
    menu = Menu(prices[chances > 0], chances[chances > 0])
    return RoundedMenu(menu, ratio_at_least(menu, known, cost))


def _decimals(amounts: Array) -> int | None:
    for decimals in range(_MOST_DECIMALS + 1):
        if np.array_equal(amounts.round(decimals), amounts):
            return decimals
    return None


def _neighbours(price: float, decimals: int | None) -> list[float]:
    if decimals is None:
        return [float(price_text(price))]
    units = float(f"{price * 10**decimals:.12g}")  # 0.29 · 100 falls just short of 29
    return sorted({math.floor(units) / 10**decimals, math.ceil(units) / 10**decimals})
