"""What no menu of a given size can beat: branch and bound over boxes of prices.

A menu with each price in [a, b] collects no more from any buyer than one that is accepted from a
upwards and charges b. So the seller's programme for that offer bounds the whole box.
"""

from collections.abc import Callable

import numpy as np

from robust_mechanisms._arrays import Array, Indices, divide, just_above
from robust_mechanisms._engine.game import Nature, Offer
from robust_mechanisms._engine.seller import probabilities
from robust_mechanisms.menu import Menu

# Branch and bound runs unasked up to this many levels.
BRANCHED_LEVELS = 3
# However small a programme is, it takes as long as one with this many coefficients.
_LEAST_EFFORT = 64
# Boxes are split in batches, to spread NumPy's fixed costs. A batch has this many, and a part of
# those solved so far, so that little of it is wasted when the target rises.
_FIRST_BATCH, _BATCH_PART, _LARGEST_BATCH = 32, 1 / 8, 2_000
# The best boxes are shown whenever the work has grown by this factor and this many boxes. So many
# are shown, and a part of those solved.
_GROWTH, _BETWEEN_LOOKS, _SHOWN, _SHOWN_PART = 1.6, 100, 24, 1 / 50
# A bound needs only to tell on which side of the target it is: to this part of the way there.
_PRECISION, _ROUNDS = 1 / 20, 12
# A box is narrow if its prices vary by less than this share. Prices this far below the first
# breakpoint earn too little to tell apart.
_NARROW = _NEGLIGIBLE = 0.01
# An unused price may yet be of use, so its side of a box gets this much weight.
_UNUSED = 2e-3


class Boxes:
    """The boxes that may still hold a better menu. Those set aside stay within `bound`."""

    def __init__(self, nature: Nature, levels: int, scale: float) -> None:
        self._nature, self._scale = nature, scale
        self._lower = np.zeros((1, levels))
        self._upper = np.full((1, levels), nature.breakpoints[-1])
        self._bounds, self._chances = np.array([nature.unit]), np.ones((1, levels))
        self._set_aside, self._solved = -np.inf, 0
        cuts = nature.cuts(Offer.posted(np.geomspace(*nature.span, levels + 2)[1:-1]))
        self._effort_each, self._incomplete = cuts.effort, cuts.scanned > 0

    @property
    def bound(self) -> float:
        """No menu of this size does better. A little is added for the solver's tolerance."""
        largest = max(self._set_aside, self._bounds.max(initial=-np.inf))
        return float(largest + probabilities.TOLERANCE * self._scale * self._nature.unit)

    def narrow(self, target: Callable[[Array], float], effort: int) -> None:
        """Split until every bound meets the target, or programmes of that `effort` are solved.

        `target` is shown promising prices now and then, and may rise if they beat the best so far.
        """
        goal, looked, allowed = (
            target(self._upper[:0]),
            self._solved,
            effort // max(self._effort_each, _LEAST_EFFORT),
        )
        while self._solved < allowed and self._split(goal):
            if self._solved > _GROWTH * looked + _BETWEEN_LOOKS:
                # Top corners lie on breakpoints where they can.
                best = np.argsort(-self._bounds, kind="stable")[
                    : _SHOWN + int(_SHOWN_PART * self._solved)
                ]
                goal, looked = target(self._upper[best]), self._solved
                self._consult(best[:1], goal)

    def _consult(self, boxes: Indices, goal: float) -> None:
        """A narrow box that stays open may lack a cut, which nature learns from a worst case."""
        for box in boxes[self._bounds[boxes] > goal]:
            lower, upper = self._lower[box], self._upper[box]
            if self._incomplete and self._chances[box] @ divide(upper - lower, upper) < _NARROW:
                self._nature.worst_case(Menu(upper, self._chances[box] / self._chances[box].sum()))

    def _split(self, target: float) -> bool:
        """Halve a batch of the boxes whose bounds exceed `target`. False if there is none."""
        count = min(_FIRST_BATCH + int(_BATCH_PART * self._solved), _LARGEST_BATCH)
        order = np.argsort(-self._bounds, kind="stable")
        done = self._bounds[order] <= target
        self._set_aside = max(self._set_aside, self._bounds[order[done]].max(initial=-np.inf))
        chosen, rest = order[~done][:count], order[~done][count:]
        lower, upper = self._halves(chosen)
        inherited = np.tile(self._bounds[chosen], 2)
        real = (lower <= upper).all(axis=1)
        lower, upper, bounds, chances = lower[real], upper[real], inherited[real], upper[real]
        if len(chosen):
            excess = (bounds.max() - target) / (self._scale * self._nature.unit)
            values, chances = probabilities.values(
                self._nature,
                Offer(lower, lower, upper),
                self._scale,
                tolerance=excess * _PRECISION,
                rounds=_ROUNDS,
                enough=target,
            )
            bounds = np.minimum(bounds, values)
        self._solved += len(bounds)
        self._lower = np.vstack([self._lower[rest], lower])
        self._upper = np.vstack([self._upper[rest], upper])
        self._chances = np.vstack([self._chances[rest], chances])
        self._bounds = np.append(self._bounds[rest], bounds)
        return bool(len(chosen))

    def _halves(self, chosen: Indices) -> tuple[Array, Array]:
        """Cut the side that flatters the bound most, on a breakpoint if it holds one."""
        lower, upper, knots = self._lower[chosen], self._upper[chosen], self._nature.breakpoints
        rows = np.arange(len(chosen))
        negligible = _NEGLIGIBLE * self._scale * knots[1]
        widths = np.log((upper + negligible) / (lower + negligible))
        paid = self._chances[chosen] * upper
        weights = self._chances[chosen] + divide(paid, paid.sum(axis=1, keepdims=True)) + _UNUSED
        side = (weights * widths).argmax(axis=1)
        start, end = lower[rows, side], upper[rows, side]
        cut = np.where(start > 0, np.sqrt(start) * np.sqrt(end), end / 2)
        first, last = np.maximum(knots.searchsorted(start), 1), knots.searchsorted(end) - 1
        cut = np.where(first <= last, knots[(first + last) // 2], cut)
        below, above = upper.copy(), lower.copy()
        below[rows, side], above[rows, side] = cut, just_above(cut)
        # Prices ascend, so a cut also limits the prices on either side of it.
        below = np.minimum.accumulate(below[:, ::-1], axis=1)[:, ::-1]
        above = np.maximum.accumulate(above, axis=1)
        return np.vstack([lower, above]), np.vstack([below, upper])
