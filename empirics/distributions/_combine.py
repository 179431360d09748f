"""Distributions made of others: batches, mixtures and truncations."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from empirics.distributions._base import Distribution, DistributionError
from empirics.distributions._quadrature import Cells
from robust_mechanisms._arrays import Array


class Several(Distribution):
    """A batch of single distributions that have no parameters in common to broadcast over."""

    def __init__(self, parts: Sequence[Distribution], shape: tuple[int, ...]) -> None:
        self.parts, self.shape = parts, shape
        self.low = np.concatenate([part.low for part in parts])
        self.high = np.concatenate([part.high for part in parts])

    def _each(self, method: str, cell: Cells, *arrays: ArrayLike, rows: int = 1) -> Array:
        cell, *values = np.broadcast_arrays(cell, *arrays)
        result = np.empty((rows, *cell.shape))
        for index in np.unique(cell):
            here = cell == index
            compute: Callable[..., Array] = getattr(self.parts[index], method)
            result[:, here] = compute(*(v[here] for v in values), np.zeros_like(cell[here]))
        return result

    def _survival(self, price: Array, cell: Cells) -> Array:
        return np.asarray(self._each("share_at", cell, price)[0])

    def integrals(self, low: Array, high: Array, cell: Cells) -> Array:
        return self._each("integrals", cell, low, high, rows=2)

    def price_at(self, share: ArrayLike, cell: Cells) -> Array:
        return np.asarray(self._each("price_at", cell, share)[0])

    def _best_price(self) -> Array:
        return np.concatenate([part.optimum[0] for part in self.parts])

    def _mean(self) -> Array:
        return np.concatenate([part.mean for part in self.parts])

    def _variance(self) -> Array:
        return np.concatenate([part.variance for part in self.parts])

    def draw(self, rng: np.random.Generator, size: int, cell: int) -> Array:
        return self.parts[cell].draw(rng, size, 0)


class Blend(Distribution):
    """A mixture of single distributions, with positive weights."""

    def __init__(self, parts: Sequence[Distribution], weights: Array) -> None:
        self.parts, self.weights = parts, weights / weights.sum()
        self.low = np.min([part.low for part in parts], axis=0)
        self.high = np.max([part.high for part in parts], axis=0)

    def _average(self, values: Iterable[Array]) -> Array:
        return np.asarray(sum(w * value for w, value in zip(self.weights, values, strict=True)))

    def _survival(self, price: Array, cell: Cells) -> Array:
        return self._average(part.share_at(price, cell) for part in self.parts)

    def lowest_from(self, price: float) -> Array:
        reached = [part.lowest_from(price) for part in self.parts if part.high[0] >= price]
        return np.asarray(np.min([*reached, np.array([np.inf])], axis=0))

    def integrals(self, low: Array, high: Array, cell: Cells) -> Array:
        return self._average(part.integrals(low, high, cell) for part in self.parts)

    def _mean(self) -> Array:
        return np.minimum(self._average(part.mean for part in self.parts), self.high)

    def _variance(self) -> Array:
        return self._average(part.variance + (part.mean - self.mean) ** 2 for part in self.parts)

    def draw(self, rng: np.random.Generator, size: int, cell: int) -> Array:
        chosen = rng.choice(len(self.parts), size, p=self.weights)
        drawn = np.empty(size)
        for index, part in enumerate(self.parts):
            here = np.flatnonzero(chosen == index)
            drawn[here] = part.draw(rng, len(here), 0)
        return drawn


class Truncated(Distribution):
    """`whole`, given that low ≤ V ≤ high."""

    def __init__(self, whole: Distribution, low: float, high: float) -> None:
        self._whole, self.shape = whole, whole.shape
        self.low, self.high = np.minimum(whole.lowest_from(low), high), np.minimum(whole.high, high)
        from_low = whole.share_at(self.low, self.cells)
        self._above = whole.share_above(self.high, self.cells)
        self._mass = from_low - self._above
        if np.any(self._mass <= 1e-7 * from_low):  # the difference would have lost its digits
            raise DistributionError(
                f"next to no valuations lie between {low:g} and {high:g}; widen the range"
            )

    def _survival(self, price: Array, cell: Cells) -> Array:
        share = self._whole.share_at(np.clip(price, self.low[cell], self.high[cell]), cell)
        inside = np.clip((share - self._above[cell]) / self._mass[cell], 0, 1)
        return np.where(price > self.high[cell], 0.0, inside)

    def _inverse(self, share: Array, cell: Cells) -> Array:
        price = self._whole.price_at(self._above[cell] + share * self._mass[cell], cell)
        return np.clip(price, self.low[cell], self.high[cell])

    def draw(self, rng: np.random.Generator, size: int, cell: int) -> Array:
        if self._mass[cell] < 0.2:
            return self._inverse(1 - rng.random(size), np.full(size, cell))
        kept = np.empty(0)
        while len(kept) < size:
            tries = int((size - len(kept)) / self._mass[cell]) + 16
            drawn = self._whole.draw(rng, tries, cell)
            kept = np.append(kept, drawn[(self.low[cell] <= drawn) & (drawn <= self.high[cell])])
        return kept[:size]
