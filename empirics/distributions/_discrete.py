"""Distributions on finitely many values, where every integral is a sum."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from empirics.distributions._convexity import ShapeKind
from empirics.distributions._distribution import Distribution, DistributionError, call_text
from robust_mechanisms import Band
from robust_mechanisms._arrays import Array, Indices, finite, merged, require

_ROUNDING = 1e-12  # of a sum of weights, which must not put it below a share that it equals
_MOST_PRINTED = 30  # atoms
_BLOCK = 2**18  # pairs of a band and an atom in memory at a time


class Discrete(Distribution):
    """`values` with their `weights`. Negative ones never buy, and count as 0 in the moments.

    Arrays of shape (markets, atoms) make a batch, whose weights must all be positive. `values`
    ascend along the last axis, and `_shares` holds P[V ≥ value] for each of them and then a 0.
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        given = np.atleast_1d(finite(values, "values"))
        ascending, mass = _sorted_rows(given, weights) if given.ndim > 1 else _tally(given, weights)
        from_each = _with_zero(np.cumsum(mass[..., ::-1], axis=-1))[..., ::-1]
        self._store(ascending, mass / from_each[..., :1], from_each / from_each[..., :1])

    def _store(self, values: Array, probabilities: Array, shares: Array) -> None:
        self.values, self.probabilities, self._shares = values, probabilities, shares
        self.low, self.high = values[..., :1].ravel(), values[..., -1:].ravel()
        if values.ndim > 1:
            self.shape = values.shape[:-1]

    def _pick(self, market: int) -> "Discrete":
        single = object.__new__(Discrete)  # to normalise the weights again would round them
        single._store(self.values[market], self.probabilities[market], self._shares[market])
        return single

    def _text(self) -> str:
        if len(self.values) > _MOST_PRINTED:
            ends = f"from {self.low[0]:g} to {self.high[0]:g}"
            return f"{type(self).__name__}({len(self.values)} values {ends})"
        return call_text(type(self).__name__, values=self.values, weights=self.probabilities)

    @property
    def atoms(self) -> Array:
        return np.maximum(self.values, 0) if self.low.min() < 0 else self.values

    def _entry(self, table: Array, market: Indices | int, place: Indices | slice) -> Array:
        """From a table that has a row for each market only in a batch."""
        return np.asarray(table[market, place] if self.shape else table[place])

    def _survival(self, price: Array, market: Indices) -> Array:
        return self._entry(self._shares, market, count_below(self.values, market, price))

    def lowest_from(self, price: float) -> Array:
        return np.ravel(self.values.min(axis=-1, where=self.values >= price, initial=np.inf))

    @cached_property
    def _moments_below(self) -> Array:
        first = self.probabilities * self.atoms
        return _with_zero(np.cumsum([first, first * self.atoms], axis=-1))

    def _antiderivatives(self, price: Array, market: Indices) -> Array:
        passed = count_below(self.values, market, price)
        first, second = (self._entry(table, market, passed) for table in self._moments_below)
        capped = price * self._entry(self._shares, market, passed)
        return np.stack([first + capped, (second + price * capped) / 2])

    def _quadrature(self, low: Array, high: Array, market: Indices) -> Array:
        both = np.empty((2, len(low)))
        starts, stops = (count_below(self.values, market, end) for end in (low, high))
        for i, (row, start, stop) in enumerate(zip(market, starts, stops, strict=True)):
            values, mass = (
                self._entry(table, row, slice(start, stop))
                for table in (self.values, self.probabilities)
            )
            reach = np.append(values, high[i]) - low[i]
            mass = np.append(mass, self._entry(self._shares, row, stop))
            both[:, i] = (mass * reach).sum(), (mass * reach**2).sum() / 2
        return both

    def band_profit(self, bands: Array, market: Indices, cost: float) -> Array:
        profits, count = [], 1 + len(market) * self.values.shape[-1] // _BLOCK
        for rows in np.array_split(np.arange(len(market)), min(count, max(len(market), 1))):
            values, chances = (
                self._entry(table, market[rows], slice(None))
                for table in (self.values, self.probabilities)
            )
            profits.append((chances * Band(*bands[:, rows, None]).profit(values, cost)).sum(axis=1))
        return np.concatenate(profits)

    def price_at(self, share: ArrayLike, market: Indices) -> Array:
        needed = np.broadcast_to(share, market.shape) * (1 - _ROUNDING)
        too_few = count_below(self._shares[..., ::-1], market, needed)
        return self._entry(self.atoms, market, self.values.shape[-1] - too_few)

    def _optimal_price(self, cost: float) -> Array:
        best = np.argmax((self.atoms - cost) * self._shares[..., :-1], axis=-1)
        return self._entry(self.atoms, self.markets, np.ravel(best))

    def _mean(self) -> Array:
        mean = (self.probabilities * self.atoms).sum(axis=-1)
        return np.ravel(np.clip(mean, self.atoms[..., 0], self.atoms[..., -1]))

    def _variance(self) -> Array:
        distance = self.atoms - self.mean.reshape(*self.shape, 1)
        return np.ravel((self.probabilities * distance**2).sum(axis=-1))

    def has_shape(self, kind: ShapeKind) -> NDArray[np.bool_]:
        return np.equal(self.low, self.values[..., -1]) & (self.low >= 0)


def _tally(values: Array, weights: ArrayLike | None) -> tuple[Array, Array]:
    """The distinct values that have any weight, ascending, and the weight of each."""
    _require_flat(values)
    if weights is None:
        values, counts = np.unique(values, return_counts=True)
        return values, counts.astype(float)
    mass = checked_weights(weights, len(values), "value")
    present = np.flatnonzero(mass)
    values, mass = values[present], mass[present]
    return merged(values, mass) if np.any(values[1:] <= values[:-1]) else (values, mass)


def _require_flat(values: Array) -> None:
    if values.ndim != 1 or not values.size:
        raise DistributionError(
            f"values must be a flat list of at least one number (got shape {values.shape})"
        )


def _sorted_rows(values: Array, weights: ArrayLike | None) -> tuple[Array, Array]:
    mass = batch_weights(np.ones(values.shape) if weights is None else weights, values.shape)
    order = np.ascontiguousarray(np.argsort(values, axis=1, kind="stable"))
    return np.take_along_axis(values, order, 1), np.take_along_axis(mass, order, 1)


def _with_zero(sums: Array) -> Array:
    """With a 0 before each row."""
    return np.concatenate([np.zeros((*sums.shape[:-1], 1)), sums], axis=-1)


def count_below(table: Array, market: Indices, limit: Array) -> Indices:
    """How many entries of its market's ascending row lie below each `limit`: a binary search."""
    if table.ndim == 1:
        return np.searchsorted(table, limit)
    count, length = np.zeros(np.broadcast(market, limit).shape, dtype=np.intp), table.shape[1]
    for power in reversed(range(length.bit_length())):
        more = np.minimum(count + 2**power, length)
        count = np.where(table[market, more - 1] < limit, more, count)
    return count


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
        given = np.atleast_1d(finite(values, "values"))
        _require_flat(given)
        super().__init__(given, weights)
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


def batch_weights(weights: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Weights with a row for each market, laid out so that a row's sum ignores the other rows."""
    mass = np.ascontiguousarray(finite(weights, "weights"))
    if mass.shape != shape or len(shape) > 2:
        raise DistributionError(
            f"values and weights need one shape, (markets, parts) (got {shape} and {mass.shape})"
        )
    require(mass > 0, "these weights must be positive", weight=mass)
    return mass
