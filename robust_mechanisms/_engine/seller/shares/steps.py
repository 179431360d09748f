"""An ambiguity set of bounds on shares, L(p) ≤ P[V ≥ p] ≤ U(p), as two step functions.

Demand never rises, so a lower bound also holds at all lower prices and an upper bound at all higher
ones. Arrays are shaped (sets, steps).
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array, Indices, Mask, just_above
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge._statements import Shares

# Values that differ by less than this share differ only through rounding.
TIED = 1e-11


@dataclass(frozen=True, eq=False)
class Steps:
    """The stated prices cut the line into steps, whose right `ends` ascend to `high`.

    On a step, at least `least` buy at its end, and at most `most` just below that. A row that is
    shorter than another repeats its last step.
    """

    ends: Array
    least: Array
    most: Array
    counts: Indices
    shape: tuple[int, ...]

    @classmethod
    def of(cls, known: Knowledge) -> "Steps | None":
        """None unless only shares are stated, and in every set they agree and promise revenue."""
        if 0 in known.shape or (known.shape and not known._states_batches):
            return None
        statements = known._statements()
        shares = [statement for statement in statements if isinstance(statement, Shares)]
        if len(shares) < len(statements) or np.isinf(known.high).any():
            return None
        top = np.broadcast_to(known.high, known.shape)[..., None]
        stated = [*shares, Shares.of(top)]
        ends, least, most = (
            np.concatenate(side, axis=-1).reshape(top.size, -1)
            for side in zip(*((s.prices, s.at_least, s.at_most) for s in stated), strict=True)
        )
        # Of two statements at one price, the lower bound must come last to meet the upper.
        order = np.lexsort([least, ends])
        ends, least, most = (np.take_along_axis(x, order, axis=1) for x in (ends, least, most))
        least = np.maximum.accumulate(least[:, ::-1], axis=1)[:, ::-1]
        most = np.minimum.accumulate(most, axis=1)
        clashes = (least > most) | ((ends == 0) & (most < 1))
        if clashes.any() or not (ends * least).any(axis=1).all():
            return None
        # So far `most` held at each end itself. Just below an end, the one before it holds.
        most = np.column_stack([np.ones(len(most)), most[:, :-1]])

        # A step of no width adds nothing. Nor does one a float wide, with its neighbour's `most`.
        starts = np.column_stack([np.zeros(len(ends)), ends[:, :-1]])
        level = np.diff(most, prepend=1.0) == 0
        idle = (
            (ends == starts) | (level & (ends == just_above(starts))) | (ends > top.reshape(-1, 1))
        )
        places = kept_places(~idle)
        ends, least, most = (np.take_along_axis(x, places, axis=1) for x in (ends, least, most))
        return cls(ends, least, most, (~idle).sum(axis=1), known.shape)

    @property
    def optima(self) -> Array:
        """The most that a hindsight price on each step can earn."""
        return self.ends * self.most

    @property
    def optima_before(self) -> Array:
        """The most on any earlier step."""
        running = np.maximum.accumulate(self.optima, axis=1)
        return np.column_stack([np.zeros(len(running)), running[:, :-1]])

    @property
    def real(self) -> Mask:
        """Which steps are not repeats."""
        return np.arange(self.ends.shape[1]) < self.counts[:, None]


def kept_places(kept: Mask) -> Indices:
    """For each row the places that are `kept`, with the last repeated to fill it."""
    counts = kept.sum(axis=1, keepdims=True)
    order = np.argsort(~kept, axis=1, kind="stable")
    return np.take_along_axis(order, np.minimum(np.arange(counts.max()), counts - 1), axis=1)
