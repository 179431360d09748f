"""`design` and `worst_case`: checking a request, and passing it to a formula or the engine."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms import _objective
from robust_mechanisms._arrays import Array, finite, require
from robust_mechanisms._methods import solve, worst_value
from robust_mechanisms._naming import named
from robust_mechanisms._preference import Guess, Preference
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, Design, WorstCase

MOST_LEVELS = 100_000


def design(
    known: Knowledge,
    levels: float | None = None,
    *,
    prices: ArrayLike | None = None,
    objective: str = "ratio",
    alpha: float | None = None,
    gap: float | None = None,
    method: str = "auto",
    prefer: object = None,
    slack: float | None = None,
    cost: float | None = None,
) -> Design:
    """The menu that does best against the worst distribution in `known`.

    Parameters
    ----------
    known
        What the seller knows. Knowledge with array arguments gives a batch of menus.
    levels
        The most prices that the menu may have, or `math.inf` for any number. A finite number is
        at most 100,000 where there is a formula, and otherwise at most 100, of which the search
        optimises 20 and places the rest between them.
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
        "numerical" ignores the formulas, and the exact method for shares.
    prefer
        Which of several equally robust menus to take: the "lowest", "middle" or "highest" by its
        mean price, or the one that earns most under a guess. A guess is a distribution, or a
        function from a price to the share who buy. By default a formula gives the paper's menu,
        and any other method the highest.
    slack
        How much of the best guarantee may be given up for `prefer`, in the units of the objective.
    cost
        What each sale costs the seller, from 0 to below `high`. Every revenue is then net of it.
        Do not subtract it from the knowledge, the prices or a guess.

    Returns
    -------
    Design
        The menu, its own guarantee, its `alternatives`, and a bound on every menu of that size
        or on those `prices`.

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
    Guarantee (ratio): 0.311274
    No such menu can beat: 0.311274
    Method: closed form
        price  probability
    22.540333   0.65563737
     47.47666   0.34436263
    """
    goal = _objective.parse(objective, alpha, prefer, slack, cost)
    require_knowledge(known, goal)
    if method not in ("auto", "numerical"):
        raise ValueError(f'method must be "auto" or "numerical" (got {method!r})')
    if gap is not None and (isinstance(gap, bool) or not (isinstance(gap, Real) and gap > 0)):
        raise ValueError(f"{named('gap')} must be a positive number (got {gap!r})")
    if (levels is None) == (prices is None):
        raise ValueError("give either levels, such as levels=2, or prices, but not both")
    wanted = _prices(prices, goal.cost) if prices is not None else checked_levels(levels)
    solution = solve(known, wanted, goal, gap, exactly=method == "auto")
    if gap is not None and (widest := float(np.max(solution.found_bound() - solution.best))) > gap:
        raise ConvergenceError(
            f"{named('gap', gap)} was not met: the search reached its limit with the bounds "
            f"{widest:.3g} apart; allow a wider gap, or leave it out and read upper_bound"
        )
    return Design._of(solution, goal)


def extremes(found: Design, guess: Guess) -> tuple[Menu, Menu]:
    """Of the menus that `found` was chosen from, those that earn least and most under a guess."""
    if found._solution is None:
        return found.menu, found.menu
    least, most = (found._solution.choose(Preference(end, guess)) for end in (-np.inf, np.inf))
    return least.menu, most.menu


def worst_case(
    menu: Menu,
    known: Knowledge,
    *,
    objective: str = "ratio",
    alpha: float | None = None,
    cost: float | None = None,
) -> WorstCase:
    """The menu's worst value over the distributions in `known`, and one that comes that close.

    `objective`, `alpha` and `cost` are as in `design`. The worst value is often a limit, with
    buyers just below a price; the distribution then has them a rounding error below it.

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
        If `menu` or `known` is a batch, the menu has a price below the cost, or the combination is
        not supported.

    Examples
    --------
    >>> from robust_mechanisms import Menu, Quantile, worst_case
    >>> worst = worst_case(Menu([40]), Quantile(40, 0.6, high=100))
    >>> worst.value, worst.valuations.tolist()
    (0.4, [100.0])
    """
    goal = _objective.parse(objective, alpha, cost=cost)
    if not isinstance(menu, Menu):
        raise ValueError(f"menu must be a Menu, such as design(...).menu (got {menu!r})")
    require_knowledge(known, goal)
    menu._require_single("worst_case")
    if known.shape:
        raise ValueError(f"worst_case() needs a single set, not a batch of shape {known.shape}")
    cheapest = min([*menu.prices, *(band.low for band in menu.bands)])
    require(
        cheapest >= goal.cost,
        f"the menu has a price below the {named('cost')}, at which each sale loses money; raise "
        "that price, or design the menu with this cost",
        price=cheapest,
        cost=goal.cost,
    )
    found = worst_value(menu, known, goal)
    return replace(found, value=goal.report(found.value))


def checked_levels(levels: object) -> float:
    if isinstance(levels, Real) and not isinstance(levels, bool):
        size = float(levels)
        if size == math.inf:
            return size
        if size > MOST_LEVELS:
            raise ValueError(
                f"{named('levels')} must be at most {MOST_LEVELS:,}, or inf for any number "
                f"(got {levels!r})"
            )
        if size >= 1 and size.is_integer():
            return int(size)
    raise ValueError(f"{named('levels')} must be a positive integer or inf (got {levels!r})")


def require_knowledge(known: object, goal: _objective.Objective) -> None:
    if not isinstance(known, Knowledge):
        raise ValueError(f"known must be knowledge such as Mean(0.5) (got {known!r})")
    if goal.cost:
        require(
            goal.cost < known.high,
            f"{named('cost')} must be below {named('high')}, or no sale could earn anything",
            cost=goal.cost,
            high=known.high,
        )


def _prices(prices: ArrayLike, cost: float) -> Array:
    offered = np.atleast_1d(finite(prices, "prices"))
    if offered.ndim != 1 or not len(offered):
        raise ValueError(f"prices must be a list of one or more numbers (got {prices!r})")
    require(offered >= 0, f"{named('prices')} cannot be negative", price=offered)
    require(
        offered.max() >= cost,
        f"all {named('prices')} are below the {named('cost')}; give at least one that covers it",
        price=offered.max(),
        cost=cost,
    )
    return np.unique(offered[offered >= cost])
