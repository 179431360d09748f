"""Which mechanism is ahead, and when a difference is only a tie."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from empirics.studies import EXACT_TIE
from robust_mechanisms._arrays import Array

Places = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Standings:
    """A `ratio` for each group and mechanism, and the 95% `margin` of each difference.

    Equally robust menus have ratios from `low` to `high`.
    """

    ratio: Array
    margin: Array
    low: Array
    high: Array

    @cached_property
    def beats(self) -> NDArray[np.bool_]:
        """Whether, in a group, one mechanism is ahead of another by more than a tie."""
        ahead = self.ratio[:, :, None] - self.ratio[:, None, :]
        return np.asarray(ahead > np.maximum(self.margin, EXACT_TIE))

    @cached_property
    def leaders(self) -> NDArray[np.bool_]:
        """The mechanism with the highest ratio, and those that it does not beat."""
        return np.asarray(~self.beats[np.arange(len(self.ratio)), self.ratio.argmax(axis=1)])

    @cached_property
    def winner(self) -> Places:
        """The mechanism that beats all others, or -1 for a tie."""
        return np.where(self.leaders.sum(axis=1) == 1, self.ratio.argmax(axis=1), -1)

    @cached_property
    def certain(self) -> NDArray[np.bool_]:
        """Whether there is a winner whose worst equal menu beats the best of each other one."""
        groups, first = np.arange(len(self.ratio)), self.ratio.argmax(axis=1)
        ahead = self.low[groups, first, None] - self.high
        clear = ahead > np.maximum(self.margin[groups, first], EXACT_TIE)
        clear[groups, first] = True
        return np.asarray(clear.all(axis=1))

    @cached_property
    def lead(self) -> Array:
        """The highest ratio less the second highest."""
        return np.asarray(np.ptp(np.sort(self.ratio, axis=1)[:, -2:], axis=1))
