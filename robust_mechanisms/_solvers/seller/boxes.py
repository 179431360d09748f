"""Branch and bound over boxes of prices: a bound on every menu of a given size.

A menu with each price v_i in [a_i, b_i] collects no more from any buyer than one that is accepted
from a_i upwards and charges b_i. The finite programme for that payment bounds the whole box.
"""

from collections.abc import Callable

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.model import Indices
from robust_mechanisms._solvers.seller import finite_lp
from robust_mechanisms._solvers.seller.problem import Problem


class Boxes:
    """The boxes that may still hold a better menu. Those set aside stay within `bound`."""

    def __init__(self, problem: Problem, levels: int, scale: float) -> None:
        self._problem, self._scale = problem, scale
        self._lower, self._upper = np.zeros((1, levels)), np.full((1, levels), problem.model.high)
        self._bounds, self._chances = np.array([problem.unit]), np.ones((1, levels))
        self._set_aside = -np.inf
        self.solved = 0

    @property
    def bound(self) -> float:
        """No menu of this size does better. The margin covers the solver's tolerance."""
        largest = max(self._set_aside, self._bounds.max(initial=-np.inf))
        return float(largest + 1e-9 * self._scale * self._problem.unit)

    def corners(self, count: int) -> Array:
        """The top corners of the most promising boxes, which lie on knots where they can."""
        return self._upper[np.argsort(-self._bounds, kind="stable")[:count]]

    def split(self, target: float, count: int) -> bool:
        """Halve up to `count` of the boxes whose bounds exceed `target`. False if there is none."""
        order = np.argsort(-self._bounds, kind="stable")
        done = self._bounds[order] <= target
        self._set_aside = max(self._set_aside, self._bounds[order[done]].max(initial=-np.inf))
        chosen, rest = order[~done][:count], order[~done][count:]
        lower, upper = self._halves(chosen)
        inherited = np.tile(self._bounds[chosen], 2)
        real = (lower <= upper).all(axis=1)
        lower, upper, bounds, chances = lower[real], upper[real], inherited[real], upper[real]
        if len(chosen):
            values, chances = finite_lp.evaluate(self._problem, lower, upper, self._scale)
            bounds = np.minimum(bounds, values)
        self.solved += len(bounds)
        self._lower = np.vstack([self._lower[rest], lower])
        self._upper = np.vstack([self._upper[rest], upper])
        self._chances = np.vstack([self._chances[rest], chances])
        self._bounds = np.append(self._bounds[rest], bounds)
        return bool(len(chosen))

    def _halves(self, chosen: Indices) -> tuple[Array, Array]:
        """Cut the side that flatters the bound most, on a knot if it holds one."""
        lower, upper = self._lower[chosen], self._upper[chosen]
        rows = np.arange(len(chosen))
        negligible = 0.01 * self._scale * self._problem.model.knots[1]
        widths = (upper - lower) / np.maximum(upper, negligible)
        side = ((self._chances[chosen] + 1e-3) * widths).argmax(axis=1)
        start, end = lower[rows, side], upper[rows, side]
        cut = np.where(start > 0, np.sqrt(start) * np.sqrt(end), end / 2)
        knots = self._problem.model.knots
        first, last = np.maximum(knots.searchsorted(start), 1), knots.searchsorted(end) - 1
        cut = np.where(first <= last, knots[(first + last) // 2], cut)
        below, above = upper.copy(), lower.copy()
        below[rows, side], above[rows, side] = cut, np.nextafter(cut, np.inf)
        # Prices ascend, so a cut also limits the prices on either side of it.
        below = np.minimum.accumulate(below[:, ::-1], axis=1)[:, ::-1]
        above = np.maximum.accumulate(above, axis=1)
        return np.vstack([lower, above]), np.vstack([below, upper])


def narrow(boxes: Boxes, target: Callable[[Array], float], allowed: int) -> None:
    """Split until every bound meets the target or `allowed` boxes have been solved.

    `target` is shown promising prices now and then, and may rise if they beat the best so far.
    """
    goal, looked = target(boxes.corners(0)), boxes.solved
    while boxes.solved < allowed and boxes.split(goal, min(32 + boxes.solved // 8, 2_000)):
        if boxes.solved > 2 * looked + 100:
            goal, looked = target(boxes.corners(24 + boxes.solved // 50)), boxes.solved
