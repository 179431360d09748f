"""A batch that is made of single distributions."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from empirics.distributions._convexity import ShapeKind
from empirics.distributions._distribution import Distribution
from robust_mechanisms._arrays import Array, Indices


class Stack(Distribution):
    """A batch of single distributions that have no parameters in common to broadcast over."""

    def __init__(self, parts: Sequence[Distribution], shape: tuple[int, ...]) -> None:
        self.parts, self.shape = parts, shape
        self.low = np.concatenate([part.low for part in parts])
        self.high = np.concatenate([part.high for part in parts])

    def _pick(self, market: int) -> Distribution:
        return self.parts[market]

    def _each(self, method: str, market: Indices, *arrays: ArrayLike, rows: int = 1) -> Array:
        market, *values = np.broadcast_arrays(market, *arrays)
        result = np.empty((rows, *market.shape))
        for index in np.unique(market):
            here = market == index
            compute: Callable[..., Array] = getattr(self.parts[index], method)
            result[:, here] = compute(*(v[here] for v in values), np.zeros_like(market[here]))
        return result

    def _survival(self, price: Array, market: Indices) -> Array:
        return np.asarray(self._each("share_at", market, price)[0])

    def integrals(self, low: Array, high: Array, market: Indices) -> Array:
        return self._each("integrals", market, low, high, rows=2)

    def band_profit(self, bands: Array, market: Indices, cost: float) -> Array:
        profit = np.empty(len(market))
        for index in np.unique(market):
            here = market == index
            profit[here] = self.parts[index].band_profit(bands[:, here], 0 * market[here], cost)
        return profit

    def price_at(self, share: ArrayLike, market: Indices) -> Array:
        return np.asarray(self._each("price_at", market, share)[0])

    def _optimal_price(self, cost: float) -> Array:
        return np.concatenate([part.optimum_at(cost)[0] for part in self.parts])

    def _mean(self) -> Array:
        return np.concatenate([part.mean for part in self.parts])

    def _variance(self) -> Array:
        return np.concatenate([part.variance for part in self.parts])

    def has_shape(self, kind: ShapeKind) -> NDArray[np.bool_]:
        return np.concatenate([part.has_shape(kind) for part in self.parts])

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        return self.parts[market].draw(rng, size, 0)
