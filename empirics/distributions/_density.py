"""A user's subclass of SciPy's `rv_continuous` that gives only its density, `_pdf`.

SciPy would integrate the density with `quad`, which can step over a narrow peak in silence. Here
the support is cut into cells, each halved until a Lobatto rule resolves it. A missed peak shows,
because the cells' masses then sum to less than 1. The grid is then made finer, or the distribution
is refused.
"""

from typing import Any

import numpy as np
import scipy  # loads scipy.stats, which is slow, only on first use

from empirics.distributions._distribution import Distribution, DistributionError, call_text
from empirics.distributions._quadrature import lobatto
from robust_mechanisms._arrays import Array, Indices

# The grid is geometric in the distance from each finite end and from 0, with so many cells for each
# doubling, over so many doublings each way. Closer still, a density may have a pole.
_CELLS, _DOUBLINGS, _NEAR_A_POLE = (4, 32, 256), 80, 2.0 ** -np.arange(80, 1000, 4)
# A cell is resolved if halving it changes its mass by less than this.
_RESOLVED, _MOST_CELLS = 1e-14, 1_000_000
# No finer grid is tried once the total is within the first of 1, and it must be within the second.
_COMPLETE, _UNNORMALISED = 1e-9, 1e-6


def is_density_only(family: Any) -> bool:
    kind = type(family)
    return _lacks(family, "_cdf", "_sf", "sf") and not kind.__module__.startswith("scipy.")


def _lacks(family: Any, *methods: str) -> bool:
    generic = scipy.stats.rv_continuous
    return all(getattr(type(family), name) is getattr(generic, name) for name in methods)


class Density(Distribution):
    """One distribution of the `family`, on the support from `low` to `high`."""

    def __init__(self, family: Any, parameters: dict[str, float], low: float, high: float) -> None:
        self._family, self._parameters = family, parameters
        self.low, self.high = np.array([low]), np.array([high])
        for cells in _CELLS:
            self._edges, masses = self._resolved(self._grid(cells))
            if abs((total := masses.sum()) - 1) < _COMPLETE:
                break
        if not abs(total - 1) < _UNNORMALISED:
            raise DistributionError(
                f"the _pdf of {type(family).__name__} integrates to {total:.6g}, not 1; divide it "
                "by that, or if it has a pole or a very narrow peak, give _sf too"
            )
        self._total, self._beyond = total, np.append(np.cumsum(masses[::-1])[::-1], 0.0)

    def _text(self) -> str:
        return call_text(self._family.name, **self._parameters)

    def _grid(self, cells: int) -> Array:
        low, high = self.low[0], self.high[0]
        distances = 2.0 ** np.linspace(-_DOUBLINGS, _DOUBLINGS, 2 * _DOUBLINGS * cells + 1)
        distances = np.concatenate([[0.0], _NEAR_A_POLE, distances])
        anchors = [end for end in (low, 0.0, high) if np.isfinite(end)]
        edges = np.unique(np.add.outer(anchors, np.append(distances, -distances)))
        return np.asarray(edges[(low <= edges) & (edges <= high)])

    def _resolved(self, edges: Array) -> tuple[Array, Array]:
        """Finer edges, and the mass between each two."""
        start, stop, starts, masses = edges[:-1], edges[1:], [], []
        while 0 < len(start) < _MOST_CELLS:
            middle, whole = start + (stop - start) / 2, lobatto(self._density, start, stop)
            halves = lobatto(self._density, start, middle) + lobatto(self._density, middle, stop)
            rough = (np.abs(halves - whole) > _RESOLVED) & (start < middle) & (middle < stop)
            starts.append(start[~rough])
            masses.append(whole[~rough])
            start, middle, stop = start[rough], middle[rough], stop[rough]
            start, stop = np.append(start, middle), np.append(middle, stop)
        order = np.argsort(np.concatenate(starts))
        return np.append(np.concatenate(starts)[order], edges[-1]), np.concatenate(masses)[order]

    def _density(self, values: Array) -> Array:
        """It is taken as 0 at a pole, and where its formula overflows."""
        with np.errstate(all="ignore"):
            try:
                found = self._family.pdf(values, **self._parameters)
            except (TypeError, ValueError, ArithmeticError):  # written for one number at a time
                found = np.vectorize(self._density_at, otypes=[float])(values)
        return np.where(np.isfinite(found), found, 0.0)

    def _density_at(self, value: float) -> float:
        shapes = dict(self._parameters)
        place, scale = shapes.pop("loc", 0.0), shapes.pop("scale", 1.0)
        try:
            return float(self._family._pdf((value - place) / scale, **shapes)) / scale
        except (ValueError, ArithmeticError):
            return 0.0

    def _survival(self, price: Array, market: Indices) -> Array:
        price = np.broadcast_arrays(price, market)[0].clip(self._edges[0], self._edges[-1])
        after = self._edges.searchsorted(price)
        within = lobatto(self._density, price, self._edges[after])
        return np.asarray((self._beyond[after] + within) / self._total)

    def log_density(self, price: Array, market: Indices) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self._density(price))

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        if _lacks(self._family, "_rvs", "_ppf"):
            return super().draw(rng, size, market)
        return np.asarray(self._family.rvs(**self._parameters, size=size, random_state=rng))
