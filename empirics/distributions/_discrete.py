"""Distributions on finitely many values, where every integral is a sum."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from empirics.distributions._convexity import ShapeKind
from empirics.distributions._distribution import Distribution, DistributionError
from empirics.distributions._members import Members
from robust_mechanisms._arrays import Array, finite, require

_ROUNDING = 1e-12  # of a sum of weights, which must not put it below a share that it equals


class Discrete(Distribution):
    """`values` with their `weights`. Negative ones never buy, and count as 0 in the moments."""

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        given = np.atleast_1d(finite(values, "values"))
        if given.ndim != 1 or not given.size:
            raise DistributionError(
                f"values must be a flat list of at least one number (got shape {given.shape})"
            )
        if weights is None:
            self.values, counts = np.unique(given, return_counts=True)
            mass = counts.astype(float)
        else:
            mass = checked_weights(weights, len(given), "value")
            present = np.flatnonzero(mass)
            self.values, mass = given[present], mass[present]
            if np.any(self.values[1:] <= self.values[:-1]):
                self.values, place = np.unique(self.values, return_inverse=True)
                mass = np.bincount(place, mass).astype(float)
        from_each = np.append(np.cumsum(mass[::-1])[::-1], 0.0)
        self.probabilities: Array = mass / from_each[0]
        self._shares: Array = from_each / from_each[0]
        self.low, self.high = self.values[:1], self.values[-1:]

    def __repr__(self) -> str:
        ends = f"from {self.low[0]:g} to {self.high[0]:g}"
        return f"{type(self).__name__}({len(self.values)} values {ends})"

    @property
    def atoms(self) -> Array:
        return np.maximum(self.values, 0) if self.values[0] < 0 else self.values

    def _survival(self, price: Array, member: Members) -> Array:
        return np.asarray(self._shares[np.searchsorted(self.values, price)])

    def lowest_from(self, price: float) -> Array:
        return np.append(self.values[self.values >= price], np.inf)[:1]

    @cached_property
    def _moments_below(self) -> Array:
        first = self.probabilities * self.atoms
        return np.pad(np.cumsum([first, first * self.atoms], axis=1), ((0, 0), (1, 0)))

    def _antiderivatives(self, price: Array, member: Members) -> Array:
        passed = np.searchsorted(self.values, price)
        first, second = self._moments_below[:, passed]
        capped = price * self._shares[passed]
        return np.stack([first + capped, (second + price * capped) / 2])

    def _quadrature(self, low: Array, high: Array, member: Members) -> Array:
        both = np.empty((2, len(low)))
        for i, (start, stop) in enumerate(self.values.searchsorted(np.stack([low, high], axis=1))):
            reach = np.append(self.values[start:stop], high[i]) - low[i]
            mass = np.append(self.probabilities[start:stop], self._shares[stop])
            both[:, i] = (mass * reach).sum(), (mass * reach**2).sum() / 2
        return both

    def price_at(self, share: ArrayLike, member: Members) -> Array:
        needed = np.broadcast_to(share, member.shape) * (1 - _ROUNDING)
        return np.asarray(self.atoms[np.searchsorted(-self._shares, -needed, side="right") - 1])

    def _best_price(self) -> Array:
        return self.atoms[[np.argmax(self.atoms * self._shares[:-1])]]

    def _mean(self) -> Array:
        return np.asarray(np.clip([(self.probabilities * self.atoms).sum()], *self.atoms[[0, -1]]))

    def _variance(self) -> Array:
        return np.array([(self.probabilities * (self.atoms - self.mean) ** 2).sum()])

    def has_shape(self, kind: ShapeKind) -> NDArray[np.bool_]:
        return np.array([len(self.values) == 1 and self.values[0] >= 0])


class Empirical(Discrete):
    """The distribution of observed valuations.

    Parameters
    ----------
    values : array_like
        The valuations, in any order. They may repeat.
    weights : array_like, optional
        One for each value, in any unit. Without them the values are equally likely.

    Attributes
    ----------
    values : numpy.ndarray
        The distinct values, in ascending order.
    probabilities : numpy.ndarray
        Their chances.

    Raises
    ------
    ValueError
        If there is no value, a value or weight is negative or not finite, or the weights do not
        match the values or are all 0.

    Examples
    --------
    >>> from empirics import Empirical
    >>> buyers = Empirical([40, 10, 40, 100])
    >>> buyers.values.tolist(), buyers.probabilities.tolist()
    ([10.0, 40.0, 100.0], [0.25, 0.5, 0.25])
    >>> buyers.survival([40, 41]).tolist()
    [0.75, 0.25]
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        super().__init__(values, weights)
        require(self.low >= 0, "valuations cannot be negative", value=self.low)


def restrict(values: Array, mass: Array, low: float, high: float) -> Empirical:
    """The distribution with this `mass` on `values`, given that low ≤ V ≤ high."""
    inside = (low <= values) & (values <= high)
    if not mass[inside].sum() > 0:
        raise DistributionError(f"no valuation lies between {low:g} and {high:g}; widen the range")
    return Empirical(values[inside], mass[inside])


def checked_weights(weights: ArrayLike, count: int, item: str) -> Array:
    mass = np.atleast_1d(finite(weights, "weights"))
    if mass.shape != (count,):
        raise DistributionError(
            f"give one weight for each {item} (got {count} {item}s and {mass.size} weights)"
        )
    require(mass >= 0, "weights cannot be negative", weight=mass)
    require(mass.sum() > 0, "at least one weight must be positive")
    return mass
