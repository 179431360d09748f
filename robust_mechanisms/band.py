"""A stretch of continuously randomised prices."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import Array, Numbers, divide, find_root, finite, require, unwrap

# 1 − ln(1 + w)/w = w/2 − w²/3 + …, for the narrow bands where the left side cancels.
_SERIES = [0.0, *((-1) ** (k + 1) / (k + 1) for k in range(1, 10))]


@dataclass(frozen=True, eq=False)
class Band:
    """Prices from `low` to `high` with density `slope(p) / p`.

    `slope(p)` is the slope of the payment t(v) at v = p. It runs linearly from `low_slope` to
    `high_slope`, so the density has the form (a + b·p) / p. The slopes at the ends are kept in
    place of a and b, which cancel on a narrow band. The fields broadcast against each other.

    Raises
    ------
    ValueError
        Unless 0 ≤ `low` ≤ `high`, and the slopes give a finite, non-negative density.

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

    def __post_init__(self) -> None:
        fields = {name: finite(value, name) for name, value in vars(self).items()}
        low, high, first, last = arrays = np.broadcast_arrays(*fields.values())
        require((low >= 0) & (low <= high), "a band needs 0 <= low <= high", low=low, high=high)
        require((first >= 0) & (last >= 0), "a band's slopes cannot be negative", **fields)
        require(
            (low > 0) | (first == 0) | (high == 0),
            "a band that starts at 0 has infinite mass unless low_slope is 0",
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
        growth = divide(reach, self.low)
        log = np.log1p(growth)
        bend = 1 - divide(log, growth, otherwise=1.0)
        if (narrow := (growth > 0) & (growth < 0.01)).any():
            bend = np.where(narrow, polynomial.polyval(np.minimum(growth, 0.01), _SERIES), bend)
        bend = np.where(self.low == 0, 1.0, bend)
        return unwrap(self.low_slope * log + self._curvature * reach * bend)

    def payment(self, valuation: ArrayLike) -> Numbers:
        """What a buyer with this valuation pays, on average, at this band's prices."""
        reach = np.clip(valuation, self.low, self.high)
        reach -= self.low
        if np.array_equal(self.low_slope, self.high_slope):
            reach *= self.low_slope
        else:
            reach *= self.low_slope + reach * (self._curvature / 2)
        return unwrap(reach)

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
