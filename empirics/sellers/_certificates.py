"""What any menu guarantees: its competitive ratio over the seller's ambiguity set.

That is `worst_case`, for each seller in turn. One price beside a mean has a formula, which serves a
whole batch, since a study of random markets asks for it many thousands of times.
"""

from contextlib import suppress

import numpy as np

from empirics.sellers._rules import Beliefs
from robust_mechanisms import ContradictionError, Mean, Menu, worst_case
from robust_mechanisms._arrays import Array, Indices
from robust_mechanisms._cost import margins_of
from robust_mechanisms.closed_forms.mean_slack import posted_ratio


def certified_ratios(menus: Menu, beliefs: Beliefs, sellers: Indices, cost: float) -> Array:
    """For a menu of each of the `sellers`. A belief that supports no menu guarantees 0.

    A menu with a price below the cost can lose money, and has no guarantee: NaN.
    """
    starts = [np.where(band.probability > 0, band.low, np.inf) for band in menus.bands]
    cheapest = menus.prices.min(axis=-1, where=menus.probabilities > 0, initial=np.inf)
    may_lose = np.min([cheapest, *starts], axis=0) < cost
    ratios, todo = np.where(may_lose, np.nan, 0.0), ~beliefs.degenerate[sellers] & ~may_lose
    if beliefs.batched and todo.any() and not menus.bands:
        by_formula = todo & (menus.probabilities[:, 0] == 1)
        if by_formula.any() and isinstance(known := beliefs.known(sellers[by_formula]), Mean):
            ratios[by_formula] = _one_price(menus.prices[by_formula, 0], known, cost)
            todo &= ~by_formula
    expected = [ContradictionError] if beliefs.may_conflict else []
    for place in np.flatnonzero(todo).tolist():
        with suppress(*expected):
            known = beliefs.known(int(sellers[place]))
            ratios[place] = worst_case(menus[place], known, cost=cost).value
    return ratios


def _one_price(prices: Array, known: Mean, cost: float) -> Array:
    """Beside a mean alone, a cost may be subtracted from every amount."""
    mean, high = np.broadcast_arrays(known.mean, known.high)
    ratios, sells = np.zeros(len(prices)), (cost < prices) & (prices <= mean)
    if sells.any():
        prices, mean, high = (margins_of(amount[sells], cost) for amount in (prices, mean, high))
        ratios[sells] = posted_ratio(Mean(mean, high), prices)
    return ratios
