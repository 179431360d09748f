"""`design`: the best menu of a given size for what the seller knows."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms import _objective
from robust_mechanisms._arrays import Array, finite, require, unwrap
from robust_mechanisms._batches import one_by_one
from robust_mechanisms.ambiguity import Knowledge, Mean, MeanVariance
from robust_mechanisms.closed_forms._lookup import formula
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, Design


def design(
    known: Knowledge,
    levels: float | None = None,
    *,
    prices: ArrayLike | None = None,
    objective: str = "ratio",
    alpha: float | None = None,
    gap: float | None = None,
    method: str = "auto",
) -> Design:
    """The menu that does best against the worst distribution in `known`.

    Give either `levels`, the most prices that the menu may have (`math.inf` for any number), or
    the `prices` themselves, and then only their probabilities are chosen.

    `objective` is "ratio" (revenue over the optimal revenue), "revenue", "regret" (the optimal
    revenue minus revenue) or "weighted" (revenue minus `alpha` times the optimal revenue).

    `gap` is the largest distance allowed between `guarantee` and `upper_bound`, in the units of
    the objective; `ConvergenceError` is raised if it cannot be met. `method="numerical"` ignores
    the formulas. Knowledge with array arguments gives a batch of menus.
    """
    goal = _objective.parse(objective, alpha)
    if not isinstance(known, Knowledge):
        raise ValueError(f"known must be knowledge such as Mean(0.5) (got {known!r})")
    if method not in ("auto", "numerical"):
        raise ValueError(f'method must be "auto" or "numerical" (got {method!r})')
    if gap is not None and (isinstance(gap, bool) or not (isinstance(gap, Real) and gap > 0)):
        raise ValueError(f"gap must be a positive number (got {gap!r})")
    if (levels is None) == (prices is None):
        raise ValueError("give either levels, such as levels=2, or prices, but not both")
    size = None if levels is None else _levels(levels)
    offered = None if prices is None else _prices(prices)
    numerical = method == "numerical"

    if isinstance(known, MeanVariance):
        from robust_mechanisms import _mean_variance

        best = _mean_variance.design(known, size, offered, goal.alpha, numerical)
    elif size and not numerical and (exact := formula(known, size, goal.alpha)):
        best = Design(exact[0], unwrap(exact[1]), unwrap(exact[1]), "closed form")
    else:
        best = one_by_one(
            known, lambda one: _single(one, size, offered, goal.alpha, gap, numerical)
        )

    if gap is not None and (widest := float(np.max(best.upper_bound - best.guarantee))) > gap:
        reason = (
            "the bounds for MeanVariance cannot be narrowed on request"
            if isinstance(known, MeanVariance)
            else "the search reached its limit"
        )
        raise ConvergenceError(
            f"gap={gap!r} was not met: {reason}, and they are {widest:.3g} apart; "
            "allow a wider gap, or leave it out and read upper_bound"
        )
    guarantee, bound = goal.report(best.guarantee), goal.report(best.upper_bound)
    return Design(best.menu, guarantee, bound, best.method, objective)


def _levels(levels: object) -> float:
    if isinstance(levels, Real) and not isinstance(levels, bool):
        size = float(levels)
        if size == math.inf or (size >= 1 and size.is_integer()):
            return size if size == math.inf else int(size)
    raise ValueError(f"levels must be a positive integer or math.inf (got {levels!r})")


def _prices(prices: ArrayLike) -> Array:
    offered = np.atleast_1d(finite(prices, "prices"))
    if offered.ndim != 1 or not len(offered):
        raise ValueError(f"prices must be a list of one or more numbers (got {prices!r})")
    require(offered >= 0, "prices cannot be negative", price=offered)
    return np.unique(offered)


def _single(
    known: Knowledge,
    levels: float | None,
    prices: Array | None,
    alpha: float | None,
    gap: float | None,
    numerical: bool,
) -> Design:
    # The solvers are imported on first use, to keep importing the package quick.
    from robust_mechanisms._solvers import model, reach
    from robust_mechanisms._solvers.seller import problem, solve

    if isinstance(known, Mean) and not alpha:
        # Moving mass to 0 lowers the mean, keeps the ratio and cannot raise the revenue.
        known = replace(known, exact=False)
    built = model.build(known)
    posed = problem.pose(built, reach.find(built), alpha)
    if levels is None:
        assert prices is not None
        best = solve.fixed_prices(posed, prices)
    elif alpha is None and reach.sinks_to_zero(built):
        best = Design(Menu([known.high]), 0.0, 0.0, "every menu has ratio 0")
    elif levels == math.inf:
        best = solve.any_size(posed, gap)
    else:
        smaller = None if numerical else formula(known, 2, alpha)
        endless = None if numerical else formula(known, math.inf, alpha)
        start = None if smaller is None else smaller[0].prices
        ceiling = None if endless is None else float(endless[1])
        best = solve.sized(posed, int(levels), gap, start, ceiling)
    if best.guarantee > best.upper_bound + 1e-6 * posed.unit:
        raise ConvergenceError(
            f"the guarantee {best.guarantee!r} exceeds its bound {best.upper_bound!r}; the inputs "
            "may span too many orders of magnitude"
        )
    return replace(best, upper_bound=max(best.upper_bound, best.guarantee))
