"""The best posted price under bounds on shares, in closed form.

On a step of `Steps`, between L and U buy. A price p there has the competitive ratio min(L/U, p/D):
the first term is from buyers just below p, and D from the other hindsight prices. That never falls
along the step, so some step's end is best. Maximin revenue is p·L, and needs no second price.
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array, divide, snap
from robust_mechanisms._engine.seller.shares.steps import TIED, Steps
from robust_mechanisms._objective import Objective
from robust_mechanisms._plateaus import Plateaus
from robust_mechanisms.menu import Menu

# A computed price must not land a few floats above an atom that it equals on paper.
_ROUNDED_DOWN = 1 - 6e-16


@dataclass(frozen=True, eq=False)
class SinglePrices:
    """On each step, the price p has the value min(`slopes`·p, `caps`). Below it, at least that."""

    steps: Steps
    slopes: Array
    caps: Array

    @classmethod
    def of(cls, steps: Steps, objective: Objective) -> "SinglePrices":
        least, most = steps.least, steps.most
        if objective.is_revenue:
            return cls(steps, least, np.full(least.shape, np.inf))
        # Up to the last step on which more than `least` may buy, a higher hindsight price is bought
        # by as many as the price itself. Before the price and beyond that step, only `least` pay.
        last = _last_at_least(most, least)
        later = np.maximum.accumulate(steps.optima[:, ::-1], axis=1)[:, ::-1]
        beyond = np.take_along_axis(np.pad(later, [(0, 0), (0, 1)]), last + 1, axis=1)
        alike = 1 / np.take_along_axis(steps.ends, last, axis=1)
        others = divide(least, np.maximum(steps.optima_before, beyond), otherwise=np.inf)
        # The cap is from buyers just below the price itself.
        return cls(steps, np.minimum(alike, others), divide(least, most))

    @property
    def _peaks(self) -> Array:
        return np.minimum(self.slopes * self.steps.ends, self.caps)

    @property
    def best(self) -> Array:
        return np.asarray(self._peaks.max(axis=1))

    def value_of(self, menu: Menu) -> Array:
        prices = menu.prices.reshape(-1, 1)
        values = np.minimum(self.slopes * prices, self.caps) * (prices <= self.steps.ends)
        return np.asarray(values.max(axis=1).reshape(self.steps.shape))

    def within(self, slack: float) -> Plateaus:
        """Every price whose value is within `slack` of the best."""
        floors = self.best - slack
        sets, places = np.nonzero(self.steps.real & (self._peaks >= floors[:, None] * (1 - TIED)))
        ends = self.steps.ends[sets, places]
        starts = divide(np.maximum(floors[sets], 0), self.slopes[sets, places])
        starts = snap(starts * _ROUNDED_DOWN)
        starts = np.where(starts < ends * (1 - TIED), starts, ends)
        prices = np.column_stack([starts, ends])[..., None]
        return Plateaus(sets, prices, np.ones(prices.shape), self.steps.shape)

    def mixtures(self) -> Plateaus:
        """For revenue: from each best price to the next, by shifting the probability."""
        best = self.within(0.0)
        prices, has_next = best.prices[:, 1, 0], np.diff(best.sets, append=-1) == 0
        pairs = np.column_stack([prices, np.where(has_next, np.roll(prices, -1), prices)])
        chances = np.where(has_next[:, None, None], np.eye(2), [1.0, 0.0])
        return Plateaus(best.sets, np.stack([pairs, pairs], axis=1), chances, best.shape)


def _last_at_least(falling: Array, levels: Array) -> np.ndarray:
    """Row by row, the last place at which `falling` is at least each of the `levels`."""
    # Complex numbers sort by their real part first, which keeps the rows apart exactly.
    rows = np.arange(len(falling))[:, None]
    passed = np.searchsorted((rows - 1j * falling).ravel(), rows - 1j * levels, side="right")
    return np.asarray(passed - rows * falling.shape[1] - 1)
