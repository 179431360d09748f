"""`design` and `worst_case`: checking a request, and passing it to a formula or the engine."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms import _objective
from robust_mechanisms._arrays import Array, finite, require, unwrap
from robust_mechanisms.closed_forms._lookup import ceiling, formula
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, Design, WorstCase

MOST_LEVELS, MOST_SEARCHED_LEVELS = 100_000, 100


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

    Parameters
    ----------
    known
        What the seller knows. Knowledge with array arguments gives a batch of menus.
    levels
        The most prices that the menu may have, or `math.inf` for any number. A finite number is
        at most 100,000 where there is a formula, and otherwise at most 100.
    prices
        In place of `levels`: the prices themselves. Only their probabilities are chosen.
    objective
        "ratio" (revenue over the optimal revenue), "revenue", "regret" (the optimal revenue minus
        revenue) or "weighted" (revenue minus `alpha` times the optimal revenue).
    alpha
        The weight for "weighted", from 0 to 1.
    gap
        The largest distance allowed between `guarantee` and `upper_bound`, in the units of the
        objective.
    method
        "numerical" ignores the formulas.

    Returns
    -------
    Design
        The menu, its guarantee, and a bound on every other menu.

    Raises
    ------
    ContradictionError
        If no distribution agrees with `known`.
    ConvergenceError
        If `gap` cannot be met, or a result would not be accurate.
    ValueError
        If an argument is out of range, or the combination is not supported.

    Examples
    --------
    >>> from robust_mechanisms import Mean, design
    >>> print(design(Mean(40, high=100), levels=2))
    Guarantee (ratio): 0.311275
    No such menu can beat: 0.311275
    Method: closed form
        price  probability
    22.540333   0.65563737
     47.47666   0.34436263
    """
    goal = _objective.parse(objective, alpha)
    _require_knowledge(known)
    if method not in ("auto", "numerical"):
        raise ValueError(f'method must be "auto" or "numerical" (got {method!r})')
    if gap is not None and (isinstance(gap, bool) or not (isinstance(gap, Real) and gap > 0)):
        raise ValueError(f"gap must be a positive number (got {gap!r})")
    if (levels is None) == (prices is None):
        raise ValueError("give either levels, such as levels=2, or prices, but not both")
    wanted = _prices(prices) if prices is not None else checked_levels(levels)
    formulas = method == "auto"

    if formulas and not np.ndim(wanted) and (exact := formula(known, float(wanted), goal.alpha)):
        best = Design(exact[0], unwrap(exact[1]), unwrap(exact[1]), "closed form")
    else:
        best = one_by_one(known, lambda one: _solved(one, wanted, goal.alpha, gap, formulas))
    if gap is not None and (widest := float(np.max(best.upper_bound - best.guarantee))) > gap:
        raise ConvergenceError(
            f"gap={gap!r} was not met: the search reached its limit with the bounds {widest:.3g} "
            "apart; allow a wider gap, or leave it out and read upper_bound"
        )

    def bound() -> Array:
        return goal.report(best.upper_bound)  # type: ignore[no-any-return]

    ready = "upper_bound" in vars(best)
    guarantee = goal.report(best.guarantee)
    return Design(best.menu, guarantee, bound() if ready else bound, best.method, objective)


def worst_case(
    menu: Menu, known: Knowledge, *, objective: str = "ratio", alpha: float | None = None
) -> WorstCase:
    """The menu's worst value over the distributions in `known`, and one that comes that close.

    `objective` and `alpha` are as in `design`. The worst value is often a limit, with buyers just
    below a price; the distribution then has them a rounding error below it.

    Returns
    -------
    WorstCase
        The value, and the distribution.

    Raises
    ------
    ContradictionError
        If no distribution agrees with `known`.
    ConvergenceError
        If the value cannot be confirmed to 1e-6.
    ValueError
        If `menu` or `known` is a batch, or the combination is not supported.

    Examples
    --------
    >>> from robust_mechanisms import Menu, Quantile, worst_case
    >>> worst = worst_case(Menu([40]), Quantile(40, 0.6, high=100))
    >>> worst.value, worst.valuations.tolist()
    (0.4, [100.0])
    """
    # The engine is imported on first use, to keep importing the package quick.
    from robust_mechanisms._engine.nature import nature_of

    goal = _objective.parse(objective, alpha)
    if not isinstance(menu, Menu):
        raise ValueError(f"menu must be a Menu, such as design(...).menu (got {menu!r})")
    _require_knowledge(known)
    menu._require_single("worst_case")
    if known.shape:
        raise ValueError(f"worst_case() needs a single set, not a batch of shape {known.shape}")
    found = nature_of(known, goal.alpha).worst_case(menu)
    return replace(found, value=goal.report(found.value))


def checked_levels(levels: object) -> float:
    if isinstance(levels, Real) and not isinstance(levels, bool):
        size = float(levels)
        if size == math.inf:
            return size
        if size > MOST_LEVELS:
            raise ValueError(
                f"levels must be at most {MOST_LEVELS:,}, or inf for any number (got {levels!r})"
            )
        if size >= 1 and size.is_integer():
            return int(size)
    raise ValueError(f"levels must be a positive integer or math.inf (got {levels!r})")


def one_by_one(known: Knowledge, solve: Callable[[Knowledge], Design]) -> Design:
    """Solve the sets of a batch one at a time."""
    shape = known.shape
    if not math.prod(shape):
        raise ValueError("the batch of sets is empty")
    singles = [solve(known._at(index, shape)) for index in np.ndindex(shape)]
    if not shape:
        return singles[0]
    places = np.arange(len(singles)).reshape(shape)
    return Design(
        Menu.stack([single.menu for single in singles])[places],
        np.array([single.guarantee for single in singles])[places],
        lambda: np.array([single.upper_bound for single in singles])[places],
        " | ".join(dict.fromkeys(single.method for single in singles)),
    )


def _require_knowledge(known: object) -> None:
    if not isinstance(known, Knowledge):
        raise ValueError(f"known must be knowledge such as Mean(0.5) (got {known!r})")


def _prices(prices: ArrayLike) -> Array:
    offered = np.atleast_1d(finite(prices, "prices"))
    if offered.ndim != 1 or not len(offered):
        raise ValueError(f"prices must be a list of one or more numbers (got {prices!r})")
    require(offered >= 0, "prices cannot be negative", price=offered)
    return np.unique(offered)


def _solved(
    known: Knowledge, wanted: Array | float, alpha: float | None, gap: float | None, formulas: bool
) -> Design:
    """The engine's design for a single set, on the `wanted` prices or with that many levels."""
    from robust_mechanisms._engine import solve
    from robust_mechanisms._engine.nature import nature_of

    if isinstance(known, Mean) and not alpha:
        # Moving mass to 0 lowers the mean, keeps the ratio and cannot raise the revenue.
        known = replace(known, exact=False)
    if isinstance(wanted, np.ndarray):
        return solve.for_prices(nature_of(known, alpha), wanted)
    if formulas and (exact := formula(known, wanted, alpha)):  # It may not suit the whole batch.
        return Design(exact[0], float(exact[1]), float(exact[1]), "closed form")
    if MOST_SEARCHED_LEVELS < wanted < math.inf:
        raise ValueError(
            f"where there is no formula, levels must be at most {MOST_SEARCHED_LEVELS} (got "
            f"{wanted}); use inf for any number, or give the prices themselves"
        )
    hints = solve.Hints()
    if formulas:
        smaller = formula(known, 2, alpha) or formula(known, 1, alpha)
        hints = solve.Hints(smaller[0].prices if smaller else None, ceiling(known, wanted, alpha))
    return solve.for_levels(nature_of(known, alpha), wanted, gap, hints)
