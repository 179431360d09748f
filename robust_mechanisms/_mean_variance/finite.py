"""Numerically optimised n-level menus, for a mean of 1."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._mean_variance import boxes, continuous, nature, search, seller
from robust_mechanisms._mean_variance.cells import (
    cut,
    goal,
    parabolas,
    piece_edges,
    steps,
    tightest,
)
from robust_mechanisms.ambiguity import MeanVariance
from robust_mechanisms.closed_forms import mean_variance as formulas
from robust_mechanisms.menu import Menu


@dataclass(frozen=True, eq=False)
class Candidate:
    """A menu and its guarantee, as nature's problem gives it."""

    menu: Menu
    guarantee: float


@lru_cache(maxsize=256)
def best_menu(levels: int, spread: float, alpha: float | None, numerical: bool) -> Candidate:
    """The best menu found from several starts. It is never worse than with a level fewer."""
    candidates = []
    if levels == 2 and alpha is None and not numerical:
        # The paper's menu already beats every single price.
        paper = formulas.approximate_two_level(MeanVariance(1.0, spread))
        candidates.append(Candidate(paper.menu, paper.guarantee))
        starts = [paper.menu.prices, _with_one_more(paper.menu.prices[:1])]
    else:
        starts = [continuous.rough_prices(spread, alpha, levels)]
        if levels > 1:
            candidates.append(best_menu(levels - 1, spread, alpha, numerical))
            fewer = candidates[0].menu.prices
            starts += [_with_one_more(fewer), np.append(fewer, fewer[-1] + spread / levels)]
    plan = max((search.improve(start, spread, alpha) for start in starts), key=lambda p: p.bound)
    menu = Menu(plan.edges, plan.probabilities)
    candidates.append(Candidate(menu, nature.solve(menu, 1.0, spread, alpha).value))
    return max(candidates, key=lambda candidate: candidate.guarantee)


def ceiling(levels: int, spread: float, alpha: float | None, best: Candidate) -> tuple[float, str]:
    """A value that no menu with `levels` prices can beat, and the name of its proof."""
    bound = np.inf
    if levels <= 2:
        hints = _free_atoms(seller.for_prices(best.menu.prices, spread, alpha), spread, alpha)
        bound = boxes.ceiling(levels, spread, alpha, best.guarantee, hints)
    found = bound, "branch and bound"
    if bound == np.inf or (levels == 2 and spread < 0.01):  # There the boxes' gap can be wider.
        found = min(
            found, (continuous.ceiling(spread, alpha), "the grid LP for any number of levels")
        )
    return found


def _with_one_more(prices: Array) -> Array:
    """`prices` and another in the widest gap below the mean."""
    logs = np.log(np.append(prices[prices < 1], 1.0))
    widest = np.argmax(np.diff(logs))
    return np.append(prices, np.exp(logs[widest : widest + 2].mean()))


def _free_atoms(plan: seller.Plan, spread: float, alpha: float | None) -> Array:
    """Where the plan's dual parabolas touch nature's cost between prices."""
    edges = piece_edges(plan.edges, spread)
    cells = cut(edges, np.arange(len(plan.edges)), edges[:-1], edges[1:])
    payment = steps(edges, plan.probabilities)
    weight, target = goal(plan.bound, alpha)
    points, margins = tightest(cells, payment, spread, weight, parabolas(target, plan.proofs))
    touching = np.sort(points[(margins < 1e-8) & (cells.low < points) & (points < cells.high)])
    return touching[np.diff(touching, prepend=0) > 1e-7 * touching]
