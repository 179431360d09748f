"""SciPy's discrete distributions, which live on the integers."""

from collections.abc import Callable

import numpy as np

from empirics.distributions._base import Distribution, DistributionError
from empirics.distributions._combine import Truncated
from empirics.distributions._discrete import Empirical
from empirics.distributions._quadrature import Cells
from empirics.distributions._search import NEGLIGIBLE_SHARE
from robust_mechanisms._arrays import Array

MOST_VALUES = 10_000_000


class Lattice(Distribution):
    """A distribution on `shift` plus the integers from `first` to `last`, which may be infinite.

    It is listed value by value from 0, as far as buyers go; those below 0 never buy. Past the
    listed values of a heavy tail, the prices that would need them are refused.
    `pmf` and `above` (P[K > k]) are only ever called at integers: between them, some of SciPy's
    objects interpolate.
    """

    def __init__(
        self,
        pmf: Callable[[Array], Array],
        above: Callable[[float], float],
        support: tuple[float, float],
        shift: float,
        moments: Callable[[], tuple[float, float]],
        draw: Callable[[np.random.Generator, int], Array],
    ) -> None:
        self._pmf, self._shift, self._moments, self._draw = pmf, shift, moments, draw
        self._first, self._last = support
        self.low, self.high = np.array([self._first + shift]), np.array([self._last + shift])
        start = max(self._first, np.ceil(-shift))
        stop = min(start + 1023, self._last)
        while stop < self._last and above(stop) > NEGLIGIBLE_SHARE:
            if stop - start > MOST_VALUES / 8:
                break
            stop = min(start + 8 * (stop - start), self._last)
        steps = np.arange(start, stop + 1)
        mass = pmf(steps)
        self._beyond = float(above(stop)) if stop < self._last else 0.0
        self._negative = max(1 - mass.sum() - self._beyond, 0.0) if start > self._first else 0.0
        self._edge = stop + shift
        self._listed = Empirical(
            np.r_[0, steps + shift, max(self._edge, 0)],
            np.r_[self._negative, mass, max(self._beyond, 0)],
        )

    def between(self, low: float, high: float) -> Distribution:
        """The distribution given that low ≤ V ≤ high."""
        first = max(self._first, np.floor(low - self._shift))
        last = min(self._last, np.ceil(high - self._shift))
        if last - first > MOST_VALUES:
            return Truncated(self, low, high)
        steps = np.arange(first, last + 1)
        values = steps + self._shift
        part = restrict(values, self._pmf(steps), low, high)
        possible = values[(low <= values) & (values <= high)]  # even where the pmf underflows
        part.low, part.high = possible[:1], possible[-1:]
        return part

    def _require_listed(self, price: Array) -> None:
        if self._beyond > NEGLIGIBLE_SHARE and np.any(price > self._edge):
            raise DistributionError(
                f"this discrete distribution has too many values to list past {self._edge:g}; "
                "truncate it, or use a continuous one"
            )

    def _survival(self, price: Array, cell: Cells) -> Array:
        self._require_listed(price)
        # The list holds the negative values at 0, where they must not count as buyers.
        return self._listed.share_at(price, cell) - self._negative * (price <= 0)

    def integrals(self, low: Array, high: Array, cell: Cells) -> Array:
        self._require_listed(high)
        return self._listed.integrals(low, high, cell)

    def _inverse(self, share: Array, cell: Cells) -> Array:
        return self._listed.price_at(share, cell)

    def _best_price(self) -> Array:
        price, revenue = self._listed.optimum
        if self._beyond > NEGLIGIBLE_SHARE:
            # A price past the edge earns at most E[V; V > edge].
            unlisted = self.mean - self._listed.mean + self._edge * self._beyond
            self._require_listed(np.where(unlisted < revenue, price, np.inf))
        return price

    def _mean(self) -> Array:
        return self._listed.mean if self.low[0] < 0 else np.array(self._moments()[:1], dtype=float)

    def _variance(self) -> Array:
        if self.low[0] < 0:
            return self._listed.variance
        return np.array(self._moments()[1:], dtype=float)

    def draw(self, rng: np.random.Generator, size: int, cell: int) -> Array:
        return np.asarray(self._draw(rng, size) + self._shift, dtype=float)


def restrict(values: Array, mass: Array, low: float, high: float) -> Empirical:
    inside = (low <= values) & (values <= high)
    if not mass[inside].sum() > 0:
        raise DistributionError(f"no valuation lies between {low:g} and {high:g}; widen the range")
    return Empirical(values[inside], mass[inside])
