"""`design` and `worst_case` for a known mean and variance: which method answers which request."""

import math

import numpy as np

from robust_mechanisms._arrays import Array, require, unwrap
from robust_mechanisms._batches import one_by_one
from robust_mechanisms._mean_variance import continuous, finite, nature, seller
from robust_mechanisms.ambiguity import MeanVariance
from robust_mechanisms.band import Band
from robust_mechanisms.closed_forms import mean_variance as formulas
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, Design, WorstCase

SPREADS = (1e-4, 300.0)
MOST_LEVELS = 12


def design(
    known: MeanVariance,
    levels: float | None,
    prices: Array | None,
    alpha: float | None,
    numerical: bool,
) -> Design:
    """The best menu on `prices`, or else with at most `levels` prices. Larger values are better.

    `alpha` is None for the ratio, and otherwise the weight in revenue − alpha·(optimal revenue).
    `numerical` ignores the formulas.
    """
    if prices is None and levels == 1 and alpha in (None, 0) and not numerical:
        formula = formulas.one_level if alpha is None else formulas.one_level_revenue
        menu, value = formula(known)
        return Design(menu, unwrap(value), unwrap(value), "closed form")
    _check_spread(known)
    if not math.prod(known.shape):
        raise ValueError("mean and std are empty; give at least one of each")

    def single(one: MeanVariance) -> Design:
        if prices is not None:
            return _on_prices(prices, one.mean, one.std / one.mean, alpha)
        return _with_levels(levels, one.mean, one.std / one.mean, alpha, numerical)

    return one_by_one(known, single)


def worst_case(menu: Menu, known: MeanVariance, alpha: float | None) -> WorstCase:
    """The least value of `menu` over the set, and a distribution that gives it."""
    _check_spread(known)
    return nature.solve(menu, known.mean, known.std / known.mean, alpha)


def _check_spread(known: MeanVariance) -> None:
    least, most = SPREADS
    require(
        (known.std == 0) | ((known.std >= least * known.mean) & (known.std <= most * known.mean)),
        f"the numerical methods need std = 0 or std/mean between {least:g} and {most:g}; "
        "only the 1-level formulas and approximate_two_level go beyond",
        mean=known.mean,
        std=known.std,
    )


def _with_levels(
    levels: float | None, mean: float, spread: float, alpha: float | None, numerical: bool
) -> Design:
    if levels is None or MOST_LEVELS < levels < math.inf:
        raise ValueError(
            f"for a mean and a variance, levels must be at most {MOST_LEVELS} or math.inf "
            f"(got {levels!r}); for a longer menu, pass its prices"
        )
    if spread == 0:
        return _on_prices(np.array([mean]), mean, spread, alpha)
    unit = 1.0 if alpha is None else mean
    if levels == math.inf:
        menu, value = continuous.banded_menu(spread, alpha)
        bound, method = continuous.ceiling(spread, alpha), "LP over bands; bound from a grid LP"
    else:
        best = finite.best_menu(int(levels), spread, alpha, numerical)
        menu, value = best.menu, best.guarantee
        bound, proof = finite.ceiling(int(levels), spread, alpha, best)
        if alpha is None and levels > 1 and not numerical:
            formula = float(formulas.ratio_ceiling(MeanVariance(1.0, spread), int(levels)))
            bound, proof = min((bound, proof), (formula, "a formula"))
        method = f"local search over prices; bound from {proof}"
    bands = [Band(b.low * mean, b.high * mean, b.low_slope, b.high_slope) for b in menu.bands]
    menu = Menu(menu.prices * mean, menu.probabilities, bands)
    return _checked(menu, value * unit, bound * unit, unit, method)


def _on_prices(prices: Array, mean: float, spread: float, alpha: float | None) -> Design:
    if spread == 0 or not np.any((prices > 0) & (prices < mean)):
        # Buyers at the mean, or just below it, are then the worst case whatever the menu.
        affordable = prices[prices <= mean]
        menu = Menu([affordable.max() if len(affordable) else prices.min()])
        value = nature.solve(menu, mean, spread, alpha).value
        return Design(menu, value, value, "closed form")
    given = np.append(np.sort(prices), 0.0)
    scaled, origin = np.unique(given / mean, return_index=True)
    plan = seller.for_prices(scaled, spread, alpha)
    menu = Menu(given[origin[: len(plan.edges)]], plan.probabilities)
    value = nature.solve(menu, mean, spread, alpha).value
    unit = 1.0 if alpha is None else mean
    if value < (plan.bound - 1e-6) * unit:
        raise ConvergenceError(f"the LP promised {plan.bound * unit!r} but its menu gets {value!r}")
    return _checked(menu, value, plan.bound * unit, unit, "fixed-price LP")


def _checked(menu: Menu, value: float, bound: float, unit: float, method: str) -> Design:
    if not value <= bound + 1e-7 * unit:
        raise ConvergenceError(f"a menu achieves {value!r}, above the supposed bound {bound!r}")
    return Design(menu, value, max(value, bound), method)
