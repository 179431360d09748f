"""What sellers can look at: the true distribution, or a sample of it.

`Population` and `Samples` serve a batch of sellers, and each of their methods gives one number
for each seller. The sellers of a batch have one unit `cost`. `Evidence` is one seller's view,
which plug-ins get.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from empirics.distributions import Distribution
from empirics.sellers._confidence import (
    DemandBounds,
    band_ranks,
    mean_bound,
    quantile_rank,
    sample_bands,
    share_bound,
)
from robust_mechanisms._arrays import Array, Indices, Mask, require


@dataclass(frozen=True, eq=False)
class Population:
    """Each seller sees one `market` of the batch `truth` whole, so confidence is moot.

    `is_random` says whether the markets were drawn.
    """

    truth: Distribution
    market: Indices
    high: Array
    is_random: bool = False
    cost: float = 0.0

    def __getitem__(self, some: Indices) -> "Population":
        return replace(self, market=self.market[some], high=self.high[some])

    def lowest(self) -> Array:
        return self.truth.low[self.market]

    def mean(self, confidence: float | None = None) -> Array:
        return self.truth.mean[self.market]

    def std(self) -> Array:
        return np.sqrt(self.truth.variance[self.market])

    def deviation(self) -> Array:
        """Twice the mean excess over the mean, or under an endless tail the mean shortfall."""
        mean, top = self.mean(), self.truth.high[self.market]
        bounded = np.isfinite(top)
        start = np.where(bounded, mean, np.minimum(self.lowest(), mean))
        stop = np.where(bounded, top, mean)
        area = self.truth.integrals(start, stop, self.market)[0]
        return np.asarray(2 * np.maximum(np.where(bounded, area, stop - start - area), 0))

    def quantile(self, share: float, confidence: float | None = None) -> Array:
        return self.truth.price_at(share, self.market)

    def share(self, price: float | Array, confidence: float | None = None) -> Array:
        return np.minimum(self.truth.share_at(np.full(len(self.high), price), self.market), 1.0)

    def demand(self, prices: Array, sellers: Indices) -> Array:
        """The share who accept each price, as the seller beside it sees them."""
        return self.truth.share_at(prices, self.market[sellers]).clip(0, 1)

    def best_price(self) -> Array:
        return self.truth.optimum_at(self.cost)[0][self.market]


@dataclass(frozen=True, eq=False)
class Samples:
    """Each seller sees one row of `values`. If they are `as_drawn`, their order is random."""

    values: Array
    high: Array
    as_drawn: bool = True
    cost: float = 0.0
    is_random = True

    def __getitem__(self, some: Indices) -> "Samples":
        return replace(self, values=self.values[some], high=self.high[some])

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.values, axis=1)

    @property
    def size(self) -> int:
        return int(self.values.shape[1])

    def lowest(self) -> Array:
        return self._sorted[:, 0]

    def mean(self, confidence: float | None = None) -> Array:
        if confidence is None:  # rounding must not lift the mean of equal values above them
            return np.asarray(np.clip(self.values.mean(axis=1), self.lowest(), self._sorted[:, -1]))
        require(np.isfinite(self.high), "a confidence bound on the mean needs an upper bound")
        capped = np.minimum(self.values / self.high[:, None], 1.0).mean(axis=1)
        return mean_bound(capped, self.size, confidence) * self.high

    def std(self) -> Array:
        """That of the sample itself, with divisor N."""
        return np.asarray(np.sqrt(((self.values - self.mean()[:, None]) ** 2).mean(axis=1)))

    def deviation(self) -> Array:
        return np.asarray(np.abs(self.values - self.mean()[:, None]).mean(axis=1))

    def quantile(self, share: float, confidence: float | None = None) -> Array:
        rank = quantile_rank(share, self.size, confidence)
        return self._sorted[:, -rank] if rank <= self.size else np.zeros(len(self.values))

    def accepted(self, price: float | Array) -> Array:
        return np.asarray((self.values >= np.reshape(price, (-1, 1))).sum(axis=1))

    def price_test(self, prices: Array) -> tuple[Array, Array]:
        """How many accept each price and how many see it, if the buyers are shown them in turn."""
        groups = [self.values[:, first :: len(prices)] for first in range(len(prices))]
        accepted = [(group >= p).sum(axis=1) for group, p in zip(groups, prices, strict=True)]
        return np.column_stack(accepted), np.array([group.shape[1] for group in groups])

    def band(self, confidence: float) -> tuple[DemandBounds, Mask]:
        """Bounds on each seller's whole demand curve, as `sample_bands` gives them."""
        chosen = self._sorted[:, band_ranks(self.size) - 1]
        return sample_bands(chosen, self.size, confidence, self.high)

    def share(self, price: float | Array, confidence: float | None = None) -> Array:
        if confidence is None:
            return self.accepted(price) / self.size
        return share_bound(self.accepted(price), self.size, confidence)

    def demand(self, prices: Array, sellers: Indices) -> Array:
        """The share who accept each price, in the sample of the seller beside it."""
        first_buyer = np.searchsorted(self._by_seller, _sortable_pairs(sellers, prices))
        return np.asarray(((sellers + 1) * self.size - first_buyer) / self.size)

    @cached_property
    def _by_seller(self) -> NDArray[np.complex128]:
        """Every observation with its seller, ascending, so that one search serves all samples."""
        return _sortable_pairs(np.arange(len(self.values))[:, None], self._sorted).ravel()

    def best_price(self) -> Array:
        best = np.argmax((self._sorted - self.cost) * np.arange(self.size, 0, -1), axis=1)
        return np.asarray(np.maximum(self._sorted[np.arange(len(best)), best], self.cost))


def _sortable_pairs(sellers: Indices, amounts: Array) -> NDArray[np.complex128]:
    """NumPy orders complex numbers by the real part, and then by the imaginary one."""
    pairs = np.empty(amounts.shape, dtype=np.complex128)
    pairs.real, pairs.imag = sellers, amounts
    return pairs


EvidenceBatch: TypeAlias = Population | Samples


class Evidence:
    """What a plug-in summary or mechanism may look at: one sample, or the true distribution.

    A study makes these and passes them to its plug-ins. Each method returns a float. With
    `confidence` it is a lower bound that holds with that probability, and 0 when the sample is
    too small for a positive one. A share or confidence out of range raises `ValueError`.

    Examples
    --------
    >>> from empirics import Study, run_study
    >>> from robust_mechanisms import Menu
    >>> def median_price(evidence):
    ...     return Menu([evidence.quantile(0.5)])
    >>> study = Study(families=["uniform"], summaries=["mean"], mechanisms=[median_price])
    >>> run_study(study)["revenue"].tolist()
    [0.25]
    """

    def __init__(self, batch: EvidenceBatch, seller: int) -> None:
        self._own = batch[np.array([seller])]

    @property
    def values(self) -> Array | None:
        """The observations; None when the seller knows the true distribution's summary."""
        return self._own.values[0].copy() if isinstance(self._own, Samples) else None

    @property
    def high(self) -> float:
        """The upper bound that the seller assumes; infinite if there is none."""
        return float(self._own.high[0])

    @property
    def cost(self) -> float:
        """What each sale costs the seller. Valuations and prices are not net of it."""
        return self._own.cost

    def mean(self, confidence: float | None = None) -> float:
        """The mean valuation."""
        return float(self._own.mean(confidence)[0])

    def std(self) -> float:
        """The standard deviation; for a sample, with divisor N."""
        return float(self._own.std()[0])

    def quantile(self, share: float, confidence: float | None = None) -> float:
        """The highest price that at least `share` of buyers accept."""
        require(0 < share <= 1, "share must be above 0 and at most 1", share=share)
        return float(self._own.quantile(share, confidence)[0])

    def share(self, price: float, confidence: float | None = None) -> float:
        """The share of buyers who accept `price`."""
        return float(self._own.share(price, confidence)[0])
