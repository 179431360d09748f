"""A stretch of continuously randomised prices."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import Array, Numbers, divide, find_root, finite, require, unwrap

# 1 − ln(1 + w)/w = w/2 − w²/3 + …, for the narrow bands where the left side cancels.
_SERIES = [0.0, *((-1) ** (k + 1) / (k + 1) for k in range(1, 10))]


@dataclass(frozen=True, eq=False)
class Band:
    """Prices from `low` to `high` with density `slope(p) / (p - cost)`.

    `cost` is the unit cost for which the band was designed, and `slope(p)` is the slope at v = p of
    the payment t(v) net of that cost. It runs linearly from `low_slope` to `high_slope`, so the
    density has the form (a + b·p) / (p − cost). The slopes at the ends are kept in place of a and
    b, which cancel on a narrow band. The fields broadcast against each other.

    Raises
    ------
    ValueError
        Unless 0 ≤ `cost` ≤ `low` ≤ `high`, and the slopes give a finite, non-negative density.

    Examples
    --------
    >>> from robust_mechanisms import Band
    >>> Band(0, 1, 0, 1).probability  # a uniform price
    1.0
    """

    low: Numbers
    high: Numbers
    low_slope: Numbers
    high_slope: Numbers
    cost: Numbers = 0.0

    def __post_init__(self) -> None:
        fields = {name: finite(value, name) for name, value in vars(self).items()}
        low, high, first, last, cost = arrays = np.broadcast_arrays(*fields.values())
        require((low >= 0) & (low <= high), "a band needs 0 <= low <= high", low=low, high=high)
        require((cost >= 0) & (cost <= low), "a band needs 0 <= cost <= low", cost=cost, low=low)
        require((first >= 0) & (last >= 0), "a band's slopes cannot be negative", **fields)
        require(
            (low > cost) | (first == 0) | (high == cost),
            "a band that starts at 0, or at its cost, has infinite mass unless low_slope is 0",
            low_slope=first,
        )
        for name, array in zip(fields, arrays, strict=True):
            object.__setattr__(self, name, unwrap(array))

    @property
    def probability(self) -> Numbers:
        """The chance that the price falls in this band."""
        return self.allocation(self.high)

    def allocation(self, valuation: ArrayLike) -> Numbers:
        """The chance of a price in this band that is at most `valuation`."""
        reach = np.clip(valuation, self.low, self.high) - self.low
        growth = divide(reach, self.low - self.cost)
        log = np.log1p(growth)
        bend = 1 - divide(log, growth, otherwise=1.0)
        if (narrow := (growth > 0) & (growth < 0.01)).any():
            bend = np.where(narrow, polynomial.polyval(np.minimum(growth, 0.01), _SERIES), bend)
        bend = np.where(self.low == self.cost, 1.0, bend)
        return unwrap(self.low_slope * log + self._curvature * reach * bend)

    def payment(self, valuation: ArrayLike) -> Numbers:
        """What a buyer with this valuation pays, on average, at this band's prices."""
        return self.profit(valuation, 0.0)

    def profit(self, valuation: ArrayLike, cost: ArrayLike) -> Numbers:
        """The `payment`, less a unit `cost` for each sale. It need not be the band's own cost."""
        reach = np.clip(valuation, self.low, self.high)
        reach -= self.low
        if np.array_equal(self.low_slope, self.high_slope):
            reach *= self.low_slope
        else:
            reach *= self.low_slope + reach * (self._curvature / 2)
        if np.any(difference := np.subtract(self.cost, cost)):
            reach = reach + difference * self.allocation(valuation)
        return unwrap(reach)

    def _scaled(self, factor: Numbers) -> "Band":
        """With `factor` times the density."""
        return replace(self, low_slope=self.low_slope * factor, high_slope=self.high_slope * factor)

    def _price_at(self, mass: Array) -> Array:
        """The prices at which the allocation of a single band reaches `mass`."""
        found = find_root(
            lambda price, target: self.allocation(price) - target,
            (self.low, self.high),
            args=(np.minimum(mass, self.probability),),
        )
        if not np.all(found.success):
            raise ArithmeticError(f"could not draw a price from {self}")
        return np.asarray(found.x)

    @property
    def _curvature(self) -> Array:
        return divide(self.high_slope - self.low_slope, self.high - self.low)
