"""What a seller can look at: the true distribution, or samples from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from empirics import _confidence
from empirics.distributions import Distribution
from empirics.distributions._quadrature import Cells
from robust_mechanisms._arrays import Array, require


@dataclass(frozen=True, eq=False)
class Population:
    """Cells of a true distribution, one a row. Nothing is estimated, so confidence is moot."""

    truth: Distribution
    cell: Cells
    high: Array

    def __getitem__(self, rows: Cells) -> "Population":
        return Population(self.truth, self.cell[rows], self.high[rows])

    def lowest(self) -> Array:
        return self.truth.low[self.cell]

    def mean(self, confidence: float | None = None) -> Array:
        return self.truth.mean[self.cell]

    def std(self) -> Array:
        return np.sqrt(self.truth.variance[self.cell])

    def quantile(self, share: float, confidence: float | None = None) -> Array:
        return self.truth.price_at(share, self.cell)

    def share(self, price: float, confidence: float | None = None) -> Array:
        return np.minimum(self.truth.share_at(np.full(len(self.cell), price), self.cell), 1.0)

    def best_price(self) -> Array:
        return self.truth.optimum[0][self.cell]


@dataclass(frozen=True, eq=False)
class Samples:
    """Samples of equal size, one a row."""

    values: Array
    high: Array

    def __getitem__(self, rows: Cells) -> "Samples":
        return Samples(self.values[rows], self.high[rows])

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.values, axis=1)

    @property
    def _size(self) -> int:
        return int(self.values.shape[1])

    def lowest(self) -> Array:
        return self._sorted[:, 0]

    def mean(self, confidence: float | None = None) -> Array:
        if confidence is None:  # rounding must not lift the mean of equal values above them
            return np.asarray(
                np.clip(self.values.mean(axis=1), self._sorted[:, 0], self._sorted[:, -1])
            )
        require(np.isfinite(self.high), "a confidence bound on the mean needs an upper bound")
        capped = np.minimum(self.values / self.high[:, None], 1.0).mean(axis=1)
        return _confidence.mean_bound(capped, self._size, confidence) * self.high

    def std(self) -> Array:
        """That of the sample itself, with divisor N."""
        return np.asarray(np.sqrt(((self.values - self.mean()[:, None]) ** 2).mean(axis=1)))

    def quantile(self, share: float, confidence: float | None = None) -> Array:
        rank = _confidence.quantile_rank(share, self._size, confidence)
        return self._sorted[:, -rank] if rank <= self._size else np.zeros(len(self.values))

    def share(self, price: float, confidence: float | None = None) -> Array:
        accepted = (self.values >= price).sum(axis=1)
        if confidence is None:
            return np.asarray(accepted / self._size)
        return _confidence.share_bound(accepted, self._size, confidence)

    def best_price(self) -> Array:
        best = np.argmax(self._sorted * np.arange(self._size, 0, -1), axis=1)
        return np.asarray(self._sorted[np.arange(len(best)), best])


Rows: TypeAlias = Population | Samples


class Evidence:
    """What a plug-in summary or mechanism may look at: one sample, or the true distribution.

    With `confidence`, a method gives a lower bound that holds with that probability, and 0 when
    the sample is too small for a positive one.
    """

    def __init__(self, rows: Rows, row: int) -> None:
        self._row = rows[np.array([row])]

    @property
    def values(self) -> Array | None:
        """The observations; None when the seller knows the true distribution's summary."""
        return self._row.values[0].copy() if isinstance(self._row, Samples) else None

    @property
    def high(self) -> float:
        """The upper bound that the seller assumes; infinite if there is none."""
        return float(self._row.high[0])

    def mean(self, confidence: float | None = None) -> float:
        return float(self._row.mean(confidence)[0])

    def std(self) -> float:
        return float(self._row.std()[0])

    def quantile(self, share: float, confidence: float | None = None) -> float:
        """The highest price that at least `share` of buyers accept."""
        require(0 < share <= 1, "share must be above 0 and at most 1", share=share)
        return float(self._row.quantile(share, confidence)[0])

    def share(self, price: float, confidence: float | None = None) -> float:
        """The share of buyers who accept `price`."""
        return float(self._row.share(price, confidence)[0])
