"""Which method answers a request: a formula, a method for one kind of set, or the general engine.

The engine is imported on first use, to keep importing the package quick.
"""

import math
from dataclasses import replace

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._cost import margins_of, solution_at_prices, solve_with_cost
from robust_mechanisms._engine.seller.shares import solve_for_shares
from robust_mechanisms._naming import named
from robust_mechanisms._objective import Objective
from robust_mechanisms._solution import Solution
from robust_mechanisms.closed_forms._lookup import ceiling, formula, solve_by_formula
from robust_mechanisms.closed_forms.mean_deviation import best_pair
from robust_mechanisms.closed_forms.wasserstein_price import best_price
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import WorstCase

MOST_SEARCHED_LEVELS = 100
_MISSED = 1e-6


def solve(
    known: Knowledge,
    wanted: Array | float,
    objective: Objective,
    gap: float | None = None,
    exactly: bool = True,
) -> Solution:
    """On the `wanted` prices, or with that many levels. If not `exactly`, by the general engine."""
    given = isinstance(wanted, np.ndarray)
    if exactly and not (given or gap) and wanted == 1 and (found := best_price(known, objective)):
        return replace(found, bound=lambda: solve(known, 1, objective, exactly=False).found_bound())
    if exactly and not given and objective.cost:
        return solve_with_cost(
            known,
            objective,
            without_cost=lambda shifted, goal: solve(shifted, wanted, goal, gap),
            with_cost=lambda whole, goal: solve(whole, wanted, goal, gap, exactly=False),
        )
    if exactly and not given and (exact := _solve_exactly(known, float(wanted), objective)):
        return exact
    if not (shape := known.shape):
        return _solve_numerically(known, wanted, objective, gap, exactly)
    if not math.prod(shape):
        raise ValueError("the batch of sets is empty")
    sets = (known._at(index, shape) for index in np.ndindex(shape))
    return Solution.stack([solve(one, wanted, objective, gap, exactly) for one in sets], shape)


def _solve_exactly(known: Knowledge, levels: float, objective: Objective) -> Solution | None:
    """For a whole batch at once, if one method suits all of it."""
    by_formula = solve_by_formula(known, levels, objective)
    return by_formula or solve_for_shares(known, levels, objective)


def _solve_numerically(
    known: Knowledge, wanted: Array | float, objective: Objective, gap: float | None, hinted: bool
) -> Solution:
    from robust_mechanisms._engine import solve as engine
    from robust_mechanisms._engine.nature import opponent

    if isinstance(known, Mean) and not objective.alpha:
        # Moving mass to 0 lowers the mean, keeps the ratio and cannot raise the revenue.
        known = replace(known, exact=False)
    cost = objective.cost
    if isinstance(wanted, np.ndarray):
        margins = margins_of(wanted, cost)
        found = engine.for_prices(opponent(known, objective), margins)
        return solution_at_prices(found, cost, margins) if cost else found
    if MOST_SEARCHED_LEVELS < wanted < math.inf:
        raise ValueError(
            f"where there is no formula, or with a slack, {named('levels')} must be at most "
            f"{MOST_SEARCHED_LEVELS} (got {wanted}); use inf for any number, or give the prices "
            "themselves"
        )
    hints = engine.Hints()
    if (
        hinted
        and objective.slack
        and (best := _solve_exactly(known, wanted, replace(objective, slack=0)))
    ):
        hints = engine.Hints(best=best.preferred(None))
    elif hinted:
        smaller = formula(known, 2, objective) or formula(known, 1, objective)
        prices = smaller[0].prices if smaller else None
        hints = engine.Hints(prices, ceiling(known, wanted, objective))
    nature = opponent(known, objective)
    found = engine.for_levels(nature, wanted, gap, hints)
    pair = best_pair(known, objective) if hinted and 2 <= wanted < math.inf else None
    if pair and pair.guarantee > found.best + _MISSED:  # The search has met a lesser peak.
        found = engine.for_levels(nature, wanted, gap, replace(hints, prices=pair.menu.prices))
    return solution_at_prices(found, cost, nature.all_breakpoints) if cost else found


def worst_value(menu: Menu, known: Knowledge, objective: Objective) -> WorstCase:
    """Nature's answer, with the value as solvers see it."""
    from robust_mechanisms._engine.nature import nature_of

    return nature_of(known, objective).worst_case(menu)
