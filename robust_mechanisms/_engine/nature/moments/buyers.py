"""The dual of nature's moment problem: conditions on single buyers.

Fix a hindsight price r. Revenue is at least `weight` times the revenue at r, plus `target`, under
every distribution in the set exactly when some multipliers λ(r) make

    t(v) − weight·r·1[v ≥ r] − target − λ(r)·φ(v) ≥ 0    for every valuation v.

The ratio has weight = value and target = 0; the others have weight = alpha and target = value.
Let λ(r) run linearly across a range of hindsight prices from a to b. The condition is then linear
in r on either side of v = r, so it holds for the whole range if it does for r = a, for r = b, and
along the diagonal v = r. What that asks in excess shrinks with the square of b − a. With one λ for
the whole range, r = a can be left out, and against a flat payment nothing is asked in excess if
the functions are all concave, or all rising.
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import TINY, Array, Indices, Mask, Numbers, divide
from robust_mechanisms._engine.nature.moments.functions import Functions
from robust_mechanisms._objective import Objective


@dataclass(frozen=True, eq=False)
class Hindsight:
    """Hindsight prices: `price`, but for a buyer from `first` to `last` her own valuation."""

    price: Array
    first: Array
    last: Array

    @classmethod
    def fixed(cls, price: Array) -> "Hindsight":
        return cls(price, price, np.full_like(price, -1.0))

    def __getitem__(self, index: tuple[Indices, Indices]) -> "Hindsight":
        return Hindsight(self.price[index], self.first[index], self.last[index])

    def follows(self, valuations: Array) -> Mask:
        return (self.first[..., None] <= valuations) & (valuations <= self.last[..., None])

    def facing(self, valuations: Array) -> Array:
        """The hindsight price for each valuation, which run along the last axis."""
        return np.where(self.follows(valuations), valuations, self.price[..., None])


@dataclass(frozen=True, eq=False)
class Tightest:
    """In each interval, the valuation with the least surplus, and that surplus in units of rarity.

    Where a curved surplus dips below 0 inside its interval, it does so for about `radius` each way.
    """

    valuations: Array
    surpluses: Array
    radius: Array

    def at(self, intervals: Indices, fan: int = 1) -> tuple[Array, Array]:
        """The valuations and surpluses in these intervals, each as a `fan` across its dip.

        The dip lies between two earlier cuts. One more would halve it; a fan narrows it faster.
        """
        rows, columns, _ = self.surpluses.shape
        index = np.arange(rows)[:, None, None], np.arange(columns)[:, None], intervals
        along = np.linspace(-1, 1, fan + 2)[1:-1]
        valuations = self.valuations[index][..., None] + self.radius[index][..., None] * along
        surpluses = self.surpluses[index][..., None] * (1 - along**2)
        return valuations.reshape(rows, columns, -1), surpluses.reshape(rows, columns, -1)


class Buyers:
    """One question to nature for each row: intervals of valuations, with the payment on each.

    The payment and every φ must be one polynomial on each interval, and each range of hindsight
    prices must consist of whole intervals. Answers are shaped (rows, hindsight prices, intervals).
    """

    def __init__(
        self, functions: Functions, objective: Objective, start: Array, end: Array, payment: Array
    ) -> None:
        self._objective = objective
        self._functions, self.start, self.end = functions, start[:, None], end[:, None]
        self._payment, self._phi = payment[:, :, None], functions.series(start).swapaxes(-1, -2)

    def against(
        self, hindsight: Hindsight, multipliers: Array, weight: Numbers, target: Numbers
    ) -> Tightest:
        follows, price = hindsight.follows(self.start), hindsight.price[..., None]
        series = self._payment - multipliers @ self._phi
        faced = np.where(follows, self.start, price * (self.start >= price))
        series[0] -= weight * self._objective.margin(faced) + target
        series[1] -= weight * (follows & (self.start >= self._objective.cost))
        places, surpluses = self._functions.lowest(series, self.start, self.end)
        depth = np.maximum(-surpluses, 0) * self._functions.rarity(places)
        radius = np.sqrt(depth / np.maximum(series[2], TINY))
        room = np.minimum(places - self.start, self.end - places)
        return Tightest(places, surpluses, np.minimum(radius, room))

    def along(
        self, first: Array, last: Array, multipliers: Array, weight: Numbers, target: Numbers
    ) -> tuple[Array, Array]:
        """The tightest valuation on the diagonal of each range, and its surplus.

        `multipliers` holds those at `first`, then those at `last`.
        """
        first, last = first[..., None], last[..., None]
        drift = divide(multipliers[1] - multipliers[0], np.maximum(last - first, 1e-30)) @ self._phi
        series = np.zeros((4, *drift.shape[1:]))
        series[:3] = self._payment - multipliers[0] @ self._phi - (self.start - first) * drift
        series[1:] -= drift
        series[0] -= weight * self._objective.margin(self.start) + target
        series[1] -= weight * (self.start >= self._objective.cost)
        inside = (first <= self.start) & (self.start <= last)
        places, surpluses = self._functions.lowest(series * inside, self.start, self.end)
        best = np.where(inside, surpluses, np.inf).argmin(axis=-1)[..., None]
        return np.take_along_axis(places, best, -1), np.take_along_axis(surpluses, best, -1)
