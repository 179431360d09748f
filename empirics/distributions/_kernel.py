"""`scipy.stats.gaussian_kde`: a mixture of normal distributions, one on each observation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from empirics.distributions._discrete import Discrete
from empirics.distributions._distribution import Distribution, DistributionError
from robust_mechanisms._arrays import Array, Indices

_BLOCK = 2**18  # pairs of a price and an observation in memory at a time


class Kernel(Distribution):
    def __init__(self, estimate: Any) -> None:
        if estimate.d != 1:
            raise DistributionError(
                f"this gaussian_kde has {estimate.d} dimensions; estimate it from the valuations "
                "alone, or take its marginal()"
            )
        self._centres = Discrete(estimate.dataset[0], estimate.weights)
        self._bandwidth = float(np.sqrt(estimate.covariance[0, 0]))
        self.low, self.high = np.array([-np.inf]), np.array([np.inf])

    def _each(self, total: Callable[[Array], Array], price: Array) -> Array:
        """`total` of each price's row of distances to the observations, in bandwidths."""
        centres, flat = self._centres.values, price.reshape(-1, 1)
        blocks = np.array_split(flat, max(min(len(flat), flat.size * len(centres) // _BLOCK), 1))
        totals = [total((centres - block) / self._bandwidth) for block in blocks]
        return np.concatenate(totals).reshape(price.shape)

    def _survival(self, price: Array, market: Indices) -> Array:
        weights = self._centres.probabilities
        return self._each(lambda z: (special.ndtr(z) * weights).sum(axis=1), price)

    def log_density(self, price: Array, market: Indices) -> Array:
        heights = self._centres.probabilities / (self._bandwidth * np.sqrt(2 * np.pi))
        return self._each(lambda z: special.logsumexp(-z * z / 2, axis=1, b=heights), price)

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        centres = rng.choice(self._centres.values, size, p=self._centres.probabilities)
        return rng.normal(centres, self._bandwidth)
