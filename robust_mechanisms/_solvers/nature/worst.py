"""The search over the hindsight price p, which completes nature's problem.

Against atoms alone, and without an exact mean, finitely many prices need a look. Otherwise p
ranges over stretches. Take the optimal multipliers at the ends a and b of one, and let λ(p) run
linearly between them. That is dual feasible at every p in between, except perhaps for the
valuation v = p itself. So the value on [a, b] is at least the smallest of the values at a, at b,
and of (t(p) − λ(p)·φ(p)) / p, or t(p) − α p − λ(p)·φ(p) for the weighted objective. The bound's
error is of second order in b − a; stretches that it does not clear are split.
"""

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.model import Model
from robust_mechanisms._solvers.nature.landscape import Landscape, lowest, survey
from robust_mechanisms._solvers.nature.reply import Replies, Reply
from robust_mechanisms._solvers.nature.witness import certify
from robust_mechanisms._solvers.reach import Reach
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, WorstCase

# Pairs of a relative tolerance and the number of prices that may be tried to meet it.
_EFFORT = ((1e-9, 400), (1e-8, 2_000), (2e-7, 30_000))


def worst_case(menu: Menu, model: Model, reach: Reach, alpha: float | None) -> WorstCase:
    reach.check(alpha)
    land = survey(menu, model, reach)
    replies = Replies(model, land, alpha)
    if alpha == 0:
        best = replies.at(float(land.points[-1]))
    else:
        best = _search(replies, model, land, alpha)
    return certify(best, menu, model, reach, alpha)


def _search(replies: Replies, model: Model, land: Landscape, alpha: float | None) -> Reply:
    stretches = land.stretches.copy()
    # The hindsight price is positive. The ratio has settled to its limit long before this one.
    stretches[:, 0] = np.maximum(stretches[:, 0], 1e-9 * stretches[:, 1] * (stretches[:, 0] == 0))
    # A stretch's bound covers the points inside it.
    covered = (stretches[:, :1] < land.points) & (land.points < stretches[:, 1:])
    prices = np.union1d(land.points[~covered.any(axis=0)], stretches)
    if alpha is None:
        prices = prices[prices > 0]
    solved = {price: replies.at(price) for price in prices.tolist()}
    best = min(solved.values(), key=lambda reply: reply.value)

    for tolerance, allowed in _EFFORT:
        limit = len(solved) + allowed
        while len(stretches) and len(solved) <= limit:
            floor = best.value - tolerance * max(best.size, 1e-6 * _unit(model, alpha))
            if alpha is None and floor <= 0:
                return best
            places, margins = _margins(stretches, solved, model, land, alpha, floor)
            start, end = stretches.T
            cuts = np.clip(places, 0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end)
            doubtful = (margins < 0) & (end - start > 1e-14 * end)
            start, cuts, end = start[doubtful], cuts[doubtful], end[doubtful]
            for price in cuts.tolist():
                solved[price] = replies.at(price)
                best = min(best, solved[price], key=lambda reply: reply.value)
            stretches = np.column_stack([np.append(start, cuts), np.append(cuts, end)])
    if len(stretches):
        raise ConvergenceError("the worst case could not be confirmed to 1e-6")
    return best


def _margins(
    stretches: Array,
    solved: dict[float, Reply],
    model: Model,
    land: Landscape,
    alpha: float | None,
    floor: float,
) -> tuple[Array, Array]:
    """Where each stretch's bound is weakest, and by how much it clears `floor` there."""
    ends = np.array([[solved[price].multipliers for price in row] for row in stretches.tolist()])
    start, width = stretches[:, :1], np.diff(stretches)

    def margin(prices: Array) -> Array:
        along = ((prices - start) / width)[..., None]
        multipliers = (1 - along) * ends[:, :1] + along * ends[:, 1:]
        kept = land.payment(prices) - (multipliers * model.phi(prices)).sum(axis=-1)
        return np.asarray(kept - (floor * prices if alpha is None else alpha * prices + floor))

    return lowest(margin, stretches, quadratic=not model.curves)


def _unit(model: Model, alpha: float | None) -> float:
    return 1.0 if alpha is None else model.high
