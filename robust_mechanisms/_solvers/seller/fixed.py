"""The best menu on given prices, confirmed by nature's problem."""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.nature.worst import worst_case
from robust_mechanisms._solvers.seller import finite_lp, game
from robust_mechanisms._solvers.seller.problem import Problem, lay_out
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError

# Beyond this many entries the finite programme is slower than its decomposition.
_LARGEST_LP = 100_000
_EXCHANGES = 60


@dataclass(frozen=True, eq=False)
class Settled:
    """A menu, its true `guarantee`, a `bound` for its prices, and the problem as it then stood."""

    menu: Menu
    guarantee: float
    bound: float
    problem: Problem


def settle(problem: Problem, prices: Array, scale: float | None = None) -> Settled:
    """Solve the programme, and add nature's answer to it until the two agree.

    They agree at once unless there is an exact mean among other knowledge. Then the worst
    hindsight price can lie strictly between the menu's prices, where no finite list foresees it.
    """
    if scale is None:
        scale = scale_of(problem, _solve(problem, prices, 1.0)[0])
    for _ in range(_EXCHANGES):
        bound, chances = _solve(problem, prices, scale)
        chances = np.where(chances > 1e-12, chances, 0.0)
        if not chances.any():
            chances[0] = 1.0
        menu = Menu(prices, chances / chances.sum())
        worst = worst_case(menu, problem.model, problem.reach, problem.alpha)
        if bound - worst.value <= 1e-8 * scale * problem.unit:
            break
        revenues = worst.valuations * np.cumsum(worst.probabilities[::-1])[::-1]
        wider = problem.including(worst.valuations, worst.valuations[revenues.argmax()])
        if (len(wider.hindsight), len(wider.others)) == (
            len(problem.hindsight),
            len(problem.others),
        ):
            break
        problem = wider
    if not abs(bound - worst.value) <= 1e-6 * problem.unit:
        raise ConvergenceError(
            f"the seller's programme gives {bound!r} and nature's {worst.value!r}; the inputs "
            "may span too many orders of magnitude"
        )
    return Settled(menu, worst.value, max(bound, worst.value), problem)


def scale_of(problem: Problem, value: float) -> float:
    """The size of a value on [0, 1], by which programmes are divided to suit HiGHS's tolerances."""
    if problem.alpha:
        # A weighted value can be near 0 through cancellation, so the smallest input sets a floor.
        value = max(abs(value), 0.01 * problem.alpha * problem.model.knots[1])
    size = abs(value) / problem.unit
    return float(np.clip(size, 1e-9, 1.0)) if size > 1e-15 else 1.0


def _solve(problem: Problem, prices: Array, scale: float) -> tuple[float, Array]:
    if problem.size(len(prices)) <= _LARGEST_LP or not np.any(
        (prices > 0) & (prices <= problem.model.high)
    ):
        solved = finite_lp.solve(problem, prices[None], scale)
        return float(solved.values[0]), solved.probabilities[0]
    nodes = np.unique(lay_out(problem, prices[None]).points)
    usable = prices <= problem.model.high
    places = nodes.searchsorted(prices[usable])
    offered, chances = np.zeros(len(nodes)), np.zeros(len(prices))
    offered[places] = prices[usable]
    outcome = game.play(problem, nodes, offered, scale)
    chances[usable] = outcome.probabilities[places] * (offered[places] == prices[usable])
    return outcome.bound, chances
