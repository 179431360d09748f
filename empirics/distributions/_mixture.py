"""Mixtures of distributions that already follow the protocol. `Mixture` adapts any others."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from empirics.distributions._beta import Beta
from empirics.distributions._discrete import batch_weights
from empirics.distributions._distribution import Distribution, call_text
from robust_mechanisms._arrays import Array, Indices


class AdaptedMixture(Distribution):
    """A mixture with positive weights.

    In a batch each part is a batch, and `weights` has the shape (markets, parts).
    """

    def __init__(self, parts: Sequence[Distribution], weights: Array) -> None:
        self._store(parts, weights / weights.sum(axis=-1, keepdims=True))

    def _store(self, parts: Sequence[Distribution], weights: Array) -> None:
        self.parts, self.weights = parts, weights
        self.low = np.min([part.low for part in parts], axis=0)
        self.high = np.max([part.high for part in parts], axis=0)
        if weights.ndim > 1:
            self.shape = weights.shape[:-1]

    def _pick(self, market: int) -> Distribution:
        single = object.__new__(type(self))  # to normalise the weights again would round them
        single._store([part.pick(market) for part in self.parts], self.weights[market])
        return single

    def _text(self) -> str:
        return call_text("Mixture", weights=self.weights).replace("(", f"({self.parts!r}, ", 1)

    def _weights_of(self, market: Indices | int) -> Array:
        """Each part's weight, along the first axis."""
        return self.weights.T[:, market] if self.shape else self.weights

    def _average(self, values: Iterable[Array], market: Indices) -> Array:
        weighted = zip(self._weights_of(market), values, strict=True)
        return np.asarray(sum(weight * value for weight, value in weighted))

    def _survival(self, price: Array, market: Indices) -> Array:
        return self._average((part.share_at(price, market) for part in self.parts), market)

    def lowest_from(self, price: float) -> Array:
        each = [np.where(p.high >= price, p.lowest_from(price), np.inf) for p in self.parts]
        return np.asarray(np.min(each, axis=0))

    @property
    def atoms(self) -> Array:
        return np.concatenate([part.atoms for part in self.parts])

    def log_density(self, price: Array, market: Indices) -> Array | None:
        logs = []
        for weight, part in zip(self._weights_of(market), self.parts, strict=True):
            if np.any((part.low[market] <= price) & (price <= part.high[market])):
                if (log := part.log_density(price, market)) is None:
                    return None
                logs.append(log + np.log(weight))
        return np.asarray(special.logsumexp([*logs, np.full_like(price, -np.inf)], axis=0))

    def integrals(self, low: Array, high: Array, market: Indices) -> Array:
        return self._average((part.integrals(low, high, market) for part in self.parts), market)

    def band_profit(self, bands: Array, market: Indices, cost: float) -> Array:
        return self._average((part.band_profit(bands, market, cost) for part in self.parts), market)

    def _mean(self) -> Array:
        mean = self._average((part.mean for part in self.parts), self.markets)
        return np.minimum(mean, self.high)

    def _variance(self) -> Array:
        squares = (part.variance + (part.mean - self.mean) ** 2 for part in self.parts)
        return self._average(squares, self.markets)

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        chosen = rng.choice(len(self.parts), size, p=self._weights_of(market))
        drawn = np.empty(size)
        for index, part in enumerate(self.parts):
            here = np.flatnonzero(chosen == index)
            drawn[here] = part.draw(rng, len(here), market)
        return drawn


class BetaMixture(AdaptedMixture):
    """Mixtures of Betas on [0, 1], from three arrays of shape (markets, components)."""

    def __init__(self, alpha: ArrayLike, beta: ArrayLike, weights: ArrayLike) -> None:
        a, b = np.broadcast_arrays(alpha, beta)
        mass = batch_weights(weights, a.shape)
        super().__init__([Beta(*shapes) for shapes in zip(a.T, b.T, strict=True)], mass)
