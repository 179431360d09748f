"""A sample of valuations: its distribution, its confidence band, and its random halves."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from empirics._common.naming import argument, command
from empirics.data import DataError
from empirics.distributions import Distribution, Empirical
from empirics.sellers import DemandBounds, sample_band
from robust_mechanisms._arrays import Array, Indices

MOST_BUYERS = 10**9  # NumPy's limit for a hypergeometric draw
_MOST_LISTED = 50_000_000
_LONGEST_TALLY = 100_000  # past this, a list of the buyers is quicker to halve than their counts


@dataclass(frozen=True, eq=False)
class Sample:
    """Ascending `values`. Their `weights` are numbers of buyers if `counted`; None for one each."""

    values: Array
    weights: Array | None = None
    counted: bool = True

    @classmethod
    def of(cls, values: Array, weights: Array | None, sampling_weights: bool = False) -> Self:
        """The order of the rows does not matter. Sorts `values` in place, to spare memory."""
        if weights is None:
            values.sort()
            if np.count_nonzero(values[1:] > values[:-1]) >= _LONGEST_TALLY:
                return cls(values)
            values, counts = np.unique(values, return_counts=True)
            return cls(values, counts.astype(float))
        if sampling_weights or np.any(weights % 1) or weights.sum() >= MOST_BUYERS:
            order = np.lexsort((weights, values))
            order = order[weights[order] > 0]
            return cls(values[order], weights[order], counted=False)
        values, place = np.unique(values, return_inverse=True)
        return cls(values, np.bincount(place, weights).astype(float))

    @classmethod
    def with_shares(cls, prices: Array, shares: Array) -> Self:
        """Buyers of whom these falling `shares` accept `prices`, each paying the least possible."""
        stopping = -np.diff(shares, prepend=1.0, append=0.0)
        return cls(np.append(0.0, prices), np.maximum(stopping, 0), counted=False)

    @property
    def people(self) -> int:
        if self.weights is None or not self.counted:
            return len(self.values)
        return int(self.weights.sum())

    @cached_property
    def distribution(self) -> Distribution:
        return _Sorted(self.values) if self.weights is None else self.empirical()

    def empirical(self) -> Empirical:
        return Empirical(self.values, self.weights)

    def share_at(self, prices: Array) -> Array:
        return self.distribution.share_at(prices, self.distribution.markets)

    def band(self, confidence: float, high: float) -> DemandBounds:
        self._require_counts()
        return sample_band(self.values, confidence, high=high, counts=self.weights)

    def observations(self) -> Array:
        """One value for each buyer."""
        self._require_counts()
        if self.weights is None:
            return self.values
        if self.people > _MOST_LISTED:
            raise DataError(
                f"A plug-in or a summary's confidence bound takes at most {_MOST_LISTED:,} buyers."
            )
        return np.repeat(self.values, self.weights.astype(np.int64))

    def _require_counts(self) -> None:
        if not self.counted:
            raise sampling_weights_error()

    def halves(
        self, splits: int, seed: int, cost: float = 0.0
    ) -> Iterator[tuple["Sample", "Sample"]]:
        """A half to design on and a half held out: of the buyers if counted, or else of the rows.

        A split is left out if nobody in its held-out half would pay more than the cost.
        """
        rng = np.random.default_rng(seed)
        for _ in range(splits if self.people > 1 else 0):
            train, test = self._halve(rng)
            if test.distribution.high[0] > cost:
                yield train, test

    def _halve(self, rng: np.random.Generator) -> tuple["Sample", "Sample"]:
        values, weights = self.values, self.weights
        if weights is None:
            chosen = _random_half(rng, len(values))
            return Sample(values.compress(~chosen)), Sample(values.compress(chosen))
        buyers = weights.astype(np.int64) if self.counted else np.ones(len(values), dtype=np.int64)
        held = rng.multivariate_hypergeometric(buyers, self.people // 2)
        each = np.ones(1) if self.counted else weights
        train, test = (Sample(values, n * each, self.counted) for n in (buyers - held, held))
        return train, test


def require_buyers(values: Array, weights: Array | None) -> None:
    if not (values.any() if weights is None else values[weights > 0].any()):
        raise DataError("every valuation is 0 or may be, so no price is sure to earn anything")


def require_profit(seen: Sample, cost: object) -> None:
    """A cost that is not a number is left to `design`, which says so."""
    dearest = seen.distribution.high[0]
    if isinstance(cost, Real) and 0 < dearest <= float(cost):
        raise DataError(
            f"nobody in the data is known to pay more than {dearest:.12g}, so with "
            f"{argument('cost', cost)} no price is sure of a profit"
        )


def sampling_weights_error() -> DataError:
    return DataError(
        "No confidence can be claimed with sampling weights: the bounds are for buyers who were "
        f"drawn with equal chances. Give a {argument('weight')} that counts buyers (whole numbers, "
        f"under {MOST_BUYERS:,} in all), or none; or use {command('compare')} without "
        f"{argument('confidence')}."
    )


def _random_half(rng: np.random.Generator, size: int) -> NDArray[np.bool_]:
    """Toss a coin for each, then turn over random ones of the surplus, which treats all alike."""
    coins = np.frombuffer(rng.bytes(size // 8 + 1), dtype=np.uint8)
    chosen = np.unpackbits(coins, count=size).view(bool)
    while surplus := int(np.count_nonzero(chosen)) - size // 2:
        chosen[rng.integers(size, size=abs(surplus))] = surplus < 0
    return chosen


class _Sorted(Distribution):
    """`Empirical` for ascending, equally likely values: it needs no tables, so is quick to make."""

    def __init__(self, values: Array) -> None:
        self.values, self.size = values, len(values)
        self.low, self.high = values[:1], values[-1:]

    def _survival(self, price: Array, market: Indices) -> Array:
        return np.asarray((self.size - self.values.searchsorted(price)) / self.size)

    def _quadrature(self, low: Array, high: Array, market: Indices) -> Array:
        both = np.empty((2, len(low)))
        for i, (start, stop) in enumerate(self.values.searchsorted(np.stack([low, high], axis=1))):
            reach, width, beyond = (
                self.values[start:stop] - low[i],
                high[i] - low[i],
                self.size - stop,
            )
            squares = np.einsum("i,i", reach, reach)
            both[:, i] = reach.sum() + beyond * width, (squares + beyond * width**2) / 2
        return both / self.size

    def price_at(self, share: ArrayLike, market: Indices) -> Array:
        buyers = np.ceil(np.broadcast_to(share, market.shape) * self.size * (1 - 1e-12))
        return np.asarray(self.values[-np.maximum(buyers, 1).astype(np.int64)])

    def _optimal_price(self, cost: float) -> Array:
        revenue = np.arange(self.size, 0, -1, dtype=float)
        revenue *= self.values - cost if cost else self.values
        return self.values[[revenue.argmax()]]

    def _mean(self) -> Array:
        return np.asarray(np.clip(self.values.mean(), self.low, self.high))

    def _variance(self) -> Array:
        return np.array([self.values.var()])
