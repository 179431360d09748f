"""A mixture of distributions that already follow the protocol. `Mixture` adapts any others."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import special

from empirics.distributions._distribution import Distribution
from empirics.distributions._members import Members
from robust_mechanisms._arrays import Array


class AdaptedMixture(Distribution):
    """A mixture of single distributions, with positive weights."""

    def __init__(self, parts: Sequence[Distribution], weights: Array) -> None:
        self.parts, self.weights = parts, weights / weights.sum()
        self.low = np.min([part.low for part in parts], axis=0)
        self.high = np.max([part.high for part in parts], axis=0)

    def _average(self, values: Iterable[Array]) -> Array:
        return np.asarray(sum(w * value for w, value in zip(self.weights, values, strict=True)))

    def _survival(self, price: Array, member: Members) -> Array:
        return self._average(part.share_at(price, member) for part in self.parts)

    def lowest_from(self, price: float) -> Array:
        reached = [part.lowest_from(price) for part in self.parts if part.high[0] >= price]
        return np.asarray(np.min([*reached, np.array([np.inf])], axis=0))

    @property
    def atoms(self) -> Array:
        return np.concatenate([part.atoms for part in self.parts])

    def log_density(self, price: Array, member: Members) -> Array | None:
        logs = []
        for weight, part in zip(self.weights, self.parts, strict=True):
            if np.any((part.low <= price) & (price <= part.high)):
                if (log := part.log_density(price, member)) is None:
                    return None
                logs.append(log + np.log(weight))
        return np.asarray(special.logsumexp([*logs, np.full_like(price, -np.inf)], axis=0))

    def integrals(self, low: Array, high: Array, member: Members) -> Array:
        return self._average(part.integrals(low, high, member) for part in self.parts)

    def _mean(self) -> Array:
        return np.minimum(self._average(part.mean for part in self.parts), self.high)

    def _variance(self) -> Array:
        return self._average(part.variance + (part.mean - self.mean) ** 2 for part in self.parts)

    def draw(self, rng: np.random.Generator, size: int, member: int) -> Array:
        chosen = rng.choice(len(self.parts), size, p=self.weights)
        drawn = np.empty(size)
        for index, part in enumerate(self.parts):
            here = np.flatnonzero(chosen == index)
            drawn[here] = part.draw(rng, len(here), 0)
        return drawn
