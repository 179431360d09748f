"""A unit cost c, as a change of variables from prices p to margins p − c.

A sale at p earns p − c, so in margins the seller's problem is the one without a cost. Formulas and
the seller's side of the engine therefore work in margins, and this module translates to and from
them. The ambiguity set is harder to translate, since buyers below the cost still count in its
statements. `solve_with_cost` shifts the sets for which that does not matter, which keeps their
formulas. All others stay unshifted, and nature reads the cost from the objective.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import (
    Array,
    Indices,
    Mask,
    Numbers,
    divide,
    just_above,
    just_below,
    snap,
    unwrap,
)
from robust_mechanisms._objective import Objective
from robust_mechanisms._plateaus import Plateaus
from robust_mechanisms._preference import Guess, Preference
from robust_mechanisms._solution import Choice, Solution
from robust_mechanisms.band import Band
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge._statements import Shares
from robust_mechanisms.knowledge.demand import Demands
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.knowledge.mean_deviation import MeanDeviation
from robust_mechanisms.knowledge.mean_variance import MeanVariance
from robust_mechanisms.knowledge.quantile import Quantile
from robust_mechanisms.knowledge.support import Support
from robust_mechanisms.menu import Menu

Solver: TypeAlias = Callable[[Knowledge, Objective], Solution]

# The one amount besides `high` that moves with the cost.
_LOCATION = {
    Mean: "mean",
    MeanVariance: "mean",
    MeanDeviation: "mean",
    Quantile: "price",
    Support: "low",
}


# Prices and margins


def margins_of(prices: ArrayLike, cost: float) -> Array:
    """p − c for prices from the cost upwards, rounded down so that `least_prices` undoes it."""
    with np.errstate(invalid="ignore"):  # `high` may be infinite
        margins = np.subtract(prices, cost)
        return np.where(prices - margins < cost, just_below(margins), margins)


def least_prices(margins: ArrayLike, cost: float) -> Array:
    """m + c rounded up: a buyer accepts this price exactly if her own margin is at least m."""
    larger, smaller = np.maximum(margins, cost), np.minimum(margins, cost)
    prices = larger + smaller
    return np.where(prices - larger < smaller, just_above(prices), prices)


def _tidy_prices(margins: Array, cost: float) -> Array:
    """For computed margins. The price 0.1 + 0.2 = 0.30000000000000004 would lose buyers at 0.3."""
    prices = least_prices(margins, cost)
    return np.clip(snap(prices), cost, prices)


def menu_at_prices(menu: Menu, cost: float, stated: Array) -> Menu:
    """From a menu of margins, or a batch of them.

    `stated` has the margins of each set's inputs along its last axis. Those come back bit for bit.
    """
    is_stated = (menu.prices[..., None] == stated[..., None, :]).any(axis=-1)
    prices = np.where(is_stated, least_prices(menu.prices, cost), _tidy_prices(menu.prices, cost))
    bands = []
    for band in menu.bands:
        # Rounding the ends changes a narrow band's width by much, so its mass is restored.
        high = least_prices(band.high, cost)
        low = np.minimum(least_prices(band.low, cost), np.maximum(just_below(high), cost))
        moved = Band(low, high, band.low_slope * (low > cost), band.high_slope, cost)
        bands.append(moved._scaled(divide(band.probability, moved.probability)))
    return Menu(prices, menu.probabilities, bands)


def solution_at_prices(solution: Solution, cost: float, stated: Array) -> Solution:
    """From a solution in margins. It takes preferences in prices, and gives menus of prices."""

    def at_prices(choice: Choice) -> Choice:
        return choice._replace(menu=menu_at_prices(choice.menu, cost, stated))

    def choose(preference: Preference) -> Choice:
        if guess := preference.guess:
            of_margins = Guess(lambda margins, sets: guess(_tidy_prices(margins, cost), sets))
            preference = Preference(preference.target, of_margins)
        elif np.isfinite(preference.target).any():
            preference = Preference(preference.target - cost)
        return at_prices(solution.preferred(preference))

    def usual() -> Choice:
        return at_prices(solution.preferred(None))

    return replace(solution, choose=choose, usual=usual)


# Ambiguity sets in margins


def solve_with_cost(
    known: Knowledge, objective: Objective, without_cost: Solver, with_cost: Solver
) -> Solution:
    """The best menus of some size, by the solver `without_cost` for each set that can be shifted.

    `with_cost` gets the other sets as they are. Either may get a part of a batch, flattened.
    """
    cost, shape = objective.cost, known.shape
    if (found := _shifted(known, objective)) is None:
        return with_cost(known, objective)
    profitable, shifted = found
    parts = []
    if shifted is not None:
        in_margins = without_cost(shifted, replace(objective, cost=0.0))
        parts.append(
            (np.flatnonzero(profitable), solution_at_prices(in_margins, cost, _amounts(shifted)))
        )
    if not profitable.all():
        rest = ~profitable if profitable.any() else ...
        if objective.alpha:
            others = with_cost(known._at(cast(Any, rest), shape), objective)
        else:
            others = _without_guarantee(
                np.broadcast_to(_dearest(known, cost), shape)[rest], objective
            )
        parts.append((np.flatnonzero(~profitable), others))
    return parts[0][1] if len(parts) == 1 else _joined(parts, shape)


def _shifted(known: Knowledge, objective: Objective) -> tuple[Mask, Knowledge | None] | None:
    """Which sets promise some profit, and those sets in margins. None if a shift would be wrong.

    Raising the buyers below the cost up to it changes no profit. It keeps a lower bound on the mean
    true. An exact mean is then restored by moving a part of all buyers down to the cost, which adds
    no variance or deviation, keeps the ratio and lowers the revenue, but may lower the regret.
    """
    cost, shape = objective.cost, known.shape
    if 0 in shape or (objective.alpha and not (isinstance(known, Mean) and not known.exact)):
        return None
    if np.isinf(known.high).any() and not isinstance(known, MeanVariance):
        return None
    if (name := _LOCATION.get(type(known))) is None:
        return _shifted_shares(known, objective)
    profitable = objective.is_profitable(getattr(known, name))
    if not profitable.any():
        return profitable, None
    kept = known if profitable.all() else known._at(cast(Any, profitable), shape)
    moved = {field: margins_of(getattr(kept, field), cost) for field in (name, "high")}
    return profitable, replace(cast(Any, kept), **moved)


def _shifted_shares(known: Knowledge, objective: Objective) -> tuple[Mask, Knowledge | None] | None:
    """The same for bounds on shares, of which those below the cost only cap the share above it.

    Revenue does not depend on that cap, and the ratio stays if all shares are divided by it.
    """
    if known.shape and not known._states_batches:
        return None
    statements, cost = known._statements(), objective.cost
    shares = [statement for statement in statements if isinstance(statement, Shares)]
    if len(shares) < len(statements):
        return None
    prices, least, most = (
        np.concatenate(side, axis=-1)
        for side in zip(*((s.prices, s.at_least, s.at_most) for s in shares), strict=True)
    )
    order = np.lexsort([least, prices])
    ceilings = np.minimum.accumulate(np.take_along_axis(most, order, -1), axis=-1)
    if np.any(np.take_along_axis(least, order, -1) > ceilings) or np.any(most[prices == 0] < 1):
        return None  # Nature names the contradiction, in the user's own amounts.
    above = objective.is_profitable(prices)
    profitable = np.asarray((above & (least > 0)).any(axis=-1))
    if not profitable.any():
        return profitable, None
    cap = np.where(prices > just_above(cost), 1.0, most).min(axis=-1, keepdims=True)
    least, most = np.where(above, least, 0.0), np.where(above, most, 1.0)
    if objective.is_ratio:
        least, most = divide(least, cap), np.minimum(divide(most, cap), 1.0)
    fields = margins_of(np.maximum(prices, cost), cost), least, most, margins_of(known.high, cost)
    kept = () if profitable.all() else profitable
    return profitable, Demands(*(field[kept] for field in fields))


def _amounts(shifted: Knowledge) -> Array:
    """The valuations that each set names, along a new last axis."""
    high = np.expand_dims(shifted.high, -1)
    if isinstance(shifted, Demands):
        return np.concatenate([shifted.prices, high], axis=-1)
    return np.append(np.expand_dims(getattr(shifted, _LOCATION[type(shifted)]), -1), high, axis=-1)


def _dearest(known: Knowledge, cost: float) -> Numbers:
    """The highest price worth offering. Few buyers are four standard deviations above the cost."""
    if isinstance(known, MeanVariance):
        return np.where(np.isinf(known.high), cost + 4 * known.std, known.high)
    return known.high


def _without_guarantee(dearest: Array, objective: Objective) -> Solution:
    """Where all buyers may be barely above the cost, every price up to `dearest` is as good."""
    ends = (np.full(dearest.shape, 0.0), margins_of(dearest, objective.cost))
    every_price = Plateaus.between(*(Menu(end[..., None], [1.0]) for end in ends))
    method = f"every menu has {'ratio' if objective.is_ratio else 'revenue'} 0"
    return solution_at_prices(
        Solution.exact(ends[0], method, every_price), objective.cost, ends[1][..., None]
    )


def _joined(parts: Sequence[tuple[Indices, Solution]], shape: tuple[int, ...]) -> Solution:
    """One solution for a batch, from those for its parts and their flat indices in it."""
    order = np.argsort(np.concatenate([places for places, _ in parts])).reshape(shape)

    def numbers(read: Callable[[Solution], Numbers]) -> Numbers:
        return unwrap(np.concatenate([read(solution) for _, solution in parts])[order])

    def choose(preference: Preference | None) -> Choice:
        menus, guarantees = zip(
            *(solution.preferred(_for_part(preference, places)) for places, solution in parts),
            strict=True,
        )
        return Choice(Menu._concatenate(menus)[order], np.concatenate(guarantees)[order])

    return Solution(
        numbers(lambda solution: solution.best),
        lambda: numbers(Solution.found_bound),
        " | ".join(solution.method for _, solution in parts),
        choose,
        lambda: choose(None),
    )


def _for_part(preference: Preference | None, places: Indices) -> Preference | None:
    if preference is None:
        return None
    if guess := preference.guess:
        return Preference(
            preference.target, Guess(lambda prices, sets: guess(prices, places[sets]))
        )
    if np.ndim(preference.target):
        return Preference(np.ravel(preference.target)[places])
    return preference
