"""A distribution given that low ≤ V ≤ high.

Its shares are differences of the whole distribution's, over the mass of the range. Those lose
their digits where that mass is small, so there the density is integrated instead.
"""

import numpy as np

from empirics.distributions._base import Distribution, DistributionError
from empirics.distributions._quadrature import Cells, integrate
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array

_THIN = 1e-6  # a smaller mass is checked against the density


class Truncated(Distribution):
    def __init__(self, whole: Distribution, low: float, high: float) -> None:
        self._whole, self.shape = whole, whole.shape
        self.low, self.high = np.minimum(whole.lowest_from(low), high), np.minimum(whole.high, high)
        from_low = whole.share_at(self.low, self.cells)
        self._above = whole.share_above(self.high, self.cells)
        self._mass = from_low - self._above
        lost = self._mass <= np.maximum(1e-7 * from_low, 1e-290)
        self._integrated: dict[int, _FromDensity] = {}
        for cell in np.flatnonzero(self._mass < _THIN).tolist():
            part = _FromDensity.of(whole, cell, self.low[cell], self.high[cell], self._mass[cell])
            if part is None and lost[cell]:
                raise DistributionError(
                    f"next to no valuations lie between {low:g} and {high:g}; widen the range"
                )
            if part is not None and (lost[cell] or not self._agrees(part, cell)):
                self._integrated[cell], self._mass[cell] = part, 1.0

    def _agrees(self, part: "_FromDensity", cell: int) -> bool:
        price = part.knots[part.shares > 1e-12]
        stated = self._differences(price, np.full(len(price), cell))
        return bool(np.abs(stated - part.shares[: len(price)]).max() < 1e-10)

    def _differences(self, price: Array, cell: Cells) -> Array:
        share = self._whole.share_at(np.clip(price, self.low[cell], self.high[cell]), cell)
        inside = np.clip((share - self._above[cell]) / self._mass[cell], 0, 1)
        return np.where(price > self.high[cell], 0.0, inside)

    def _survival(self, price: Array, cell: Cells) -> Array:
        share = self._differences(price, cell)
        for index, part in self._integrated.items():
            if (here := np.broadcast_to(cell == index, share.shape)).any():
                share[here] = part.survival(np.broadcast_to(price, share.shape)[here])
        return share

    @property
    def atoms(self) -> Array:
        atoms = self._whole.atoms
        return np.extract((self.low[0] <= atoms) & (atoms <= self.high[0]), atoms)

    def _inverse(self, share: Array, cell: Cells) -> Array:
        price, plain = np.empty(len(cell)), ~np.isin(cell, list(self._integrated))
        overall = self._above[cell] + share * self._mass[cell]
        price[plain] = self._whole.price_at(overall[plain], cell[plain])
        for index, part in self._integrated.items():
            price[cell == index] = part.inverse(share[cell == index])
        return np.clip(price, self.low[cell], self.high[cell])

    def draw(self, rng: np.random.Generator, size: int, cell: int) -> Array:
        if self._mass[cell] < 0.2 or cell in self._integrated:
            return self._inverse(1 - rng.random(size), np.full(size, cell))
        kept = np.empty(0)
        while len(kept) < size:
            tries = int((size - len(kept)) / self._mass[cell]) + 16
            drawn = self._whole.draw(rng, tries, cell)
            kept = np.append(kept, drawn[(self.low[cell] <= drawn) & (drawn <= self.high[cell])])
        return kept[:size]


class _FromDensity:
    """One cell's `shares` at some `knots`, from a density that is scaled so as not to underflow."""

    def __init__(self, whole: Distribution, cell: int, knots: Array, level: float) -> None:
        self._whole, self._cell, self._level, self.knots = whole, cell, level, knots
        from_each = np.cumsum(self._between(knots[:-1], knots[1:])[::-1])[::-1]
        self._total = from_each[0]
        self.shares = np.append(from_each / self._total, 0.0)

    @classmethod
    def of(
        cls, whole: Distribution, cell: int, low: float, high: float, mass: float
    ) -> "_FromDensity | None":
        """`None` if the density is unknown, is unfit to integrate, or does not give this `mass`."""
        # In a tail the buyers crowd towards one end, at a scale that is not known.
        top, steps = min(high, 1e100), np.exp2(np.arange(-1000.0, 333.0))
        knots = np.concatenate([low + steps, top - steps, np.linspace(low, top, 257)])
        knots = np.unique(knots[(max(low, 1e-300) <= knots) & (knots <= top)])
        with np.errstate(all="ignore"):
            logs = whole.log_density(knots, np.full(len(knots), cell))
        if logs is None or len(knots) < 2:
            return None
        weights = np.nan_to_num(logs, nan=-np.inf, posinf=np.inf) + np.log(np.gradient(knots))
        level = weights.max()
        if not abs(level) < 1e6:  # beyond this, the logarithm's rounding shows
            return None
        counts = np.flatnonzero(weights > level - 100)
        if top < high and counts[-1] == len(knots) - 1:
            return None
        part = cls(whole, cell, knots[max(counts[0] - 1, 0) : counts[-1] + 2], level)
        return part if abs(part._total * np.exp(level) - mass) < 1e-12 else None

    def _between(self, low: Array, high: Array) -> Array:
        def density(price: Array, cell: Cells) -> Array:
            with np.errstate(all="ignore"):
                logs = np.asarray(self._whole.log_density(price, cell))
                return np.asarray(np.exp(logs - self._level))

        mass, wide = np.zeros(len(low)), low < high
        mass[wide] = integrate(density, low[wide], high[wide], np.full(wide.sum(), self._cell))[0]
        return mass

    def survival(self, price: Array) -> Array:
        price = np.clip(price, self.knots[0], self.knots[-1])
        after = np.searchsorted(self.knots, price)
        rest = self._between(price, self.knots[after]) / self._total
        return np.asarray(np.minimum(self.shares[after] + rest, 1))

    def inverse(self, share: Array) -> Array:
        from scipy.optimize.elementwise import find_root  # slow to import, and seldom needed

        after = np.clip(np.searchsorted(-self.shares, -share), 1, len(self.knots) - 1)
        found = find_root(
            lambda price, share: self.survival(price.ravel()).reshape(price.shape) - share,
            (self.knots[after - 1], self.knots[after]),
            args=(share,),
            tolerances={"fatol": 1e-15},
        )
        if not np.all(found.success):
            raise ConvergenceError("a quantile of the truncated distribution was not found")
        return np.asarray(found.x)
