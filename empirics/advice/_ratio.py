"""The share of the best possible profit that a price is sure of, and what a second would add.

With a cost, buyers are described by their margins, V − cost, for which profit is revenue.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from empirics._common.progress import working
from empirics.advice._bounds import ShareBounds
from robust_mechanisms import Demand, Menu, design, worst_case
from robust_mechanisms._arrays import Array, just_above
from robust_mechanisms._display import price_text

_MOST_DECIMALS = 6  # data with more are taken not to be rounded at all
_PROBABILITY_DECIMALS = 2  # whole percentages


class RoundedMenu(NamedTuple):
    menu: Menu
    ratio_at_least: float


def margins_known(bounds: ShareBounds, cost: float, high: float) -> Demand:
    """What the bounds say about margins. A buyer who would not pay the cost has the margin 0."""
    prices = np.union1d(bounds.prices[bounds.prices > cost], just_above(cost))
    margins = prices - cost
    # A bound on P[V > p] stands one float above p, and the subtraction must keep it above.
    margins[1:] = np.maximum(margins[1:], just_above(margins[:-1]))
    least, most = bounds.floor(prices), bounds.ceiling(prices)
    inside = margins <= high - cost
    return Demand(margins[inside], at_least=least[inside], at_most=most[inside], high=high - cost)


def ratio_at_least(menu: Menu, known: Demand, cost: float) -> float:
    return float(worst_case(Menu(menu.prices - cost, menu.probabilities), known).value)


def two_prices(known: Demand, cost: float, amounts: Array) -> RoundedMenu | None:
    """The best menu of two prices, rounded up or down as the `amounts` in the data are."""
    with working("Looking for a second price"):
        exact = design(known, 2).menu.prices + cost
        decimals = _decimals(amounts)
        choices = [
            [near for near in _neighbours(price, decimals) if 0 < near - cost <= known.high]
            for price in exact
        ]
        menus = [_on_prices(np.unique(prices), known, cost) for prices in product(*choices)]
    return max(menus, key=lambda one: one.ratio_at_least, default=None)


def _on_prices(prices: Array, known: Demand, cost: float) -> RoundedMenu:
    best = design(known, prices=prices - cost).menu
    first = round(float(best.allocation(prices[0] - cost)), _PROBABILITY_DECIMALS)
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
