"""A distribution given that low ≤ V ≤ high.

Its shares are differences of the whole distribution's, over the mass of the range. Those lose
their digits where that mass is small, so there the density is integrated instead.
"""

import numpy as np

from empirics.distributions._distribution import Distribution, DistributionError
from empirics.distributions._quadrature import integrate
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array, Indices

_THIN = 1e-6  # a smaller mass is checked against the density
# A mass is lost below this part of the share that it was taken from, or next to underflow.
_LOST, _UNDERFLOW = 1e-7, 1e-290
# Differences must give the density's shares to the first, wherever those are above the second.
_AGREEMENT, _SMALLEST_SHARE = 1e-10, 1e-12
_MASS_TOLERANCE = 1e-12  # the noise of a difference of shares
_WORTH_REJECTING = 0.2  # with a smaller mass, inverting is quicker than discarding draws
_SPARE_DRAWS = 16  # so that one round is mostly enough. Every sample depends on these two

# A density is looked at on even knots, and at every power of 2 from either end of its range.
_EVEN_KNOTS = 257
_POWERS_OF_2 = np.exp2(np.arange(-1000.0, 333.0))
_LOWEST_KNOT, _HIGHEST_KNOT = 1e-300, 1e100
_LARGEST_LOG = 1e6  # beyond this, the logarithm's rounding shows
_NEGLIGIBLE_LOG = 100  # a knot whose weight is this far below the greatest adds nothing


class Truncated(Distribution):
    def __init__(self, whole: Distribution, low: float, high: float) -> None:
        self._whole, self.shape = whole, whole.shape
        self.low, self.high = np.minimum(whole.lowest_from(low), high), np.minimum(whole.high, high)
        from_low = whole.share_at(self.low, self.markets)
        self._above = whole.share_above(self.high, self.markets)
        self._mass = from_low - self._above
        lost = self._mass <= np.maximum(_LOST * from_low, _UNDERFLOW)
        self._integrated: dict[int, _FromDensity] = {}
        for market in np.flatnonzero(self._mass < _THIN).tolist():
            part = _FromDensity.of(
                whole, market, self.low[market], self.high[market], self._mass[market]
            )
            if part is None and lost[market]:
                raise DistributionError(
                    f"next to no valuations lie between {low:g} and {high:g}; widen the range"
                )
            if part is not None and (lost[market] or not self._agrees(part, market)):
                self._integrated[market], self._mass[market] = part, 1.0

    def _pick(self, market: int) -> "Truncated":
        return Truncated(self._whole.pick(market), self.low[market], self.high[market])

    def _text(self) -> str:
        return f"truncate({self._whole!r}, {self.low[0]:g}, {self.high[0]:g})"

    def _agrees(self, part: "_FromDensity", market: int) -> bool:
        price = part.knots[part.shares > _SMALLEST_SHARE]
        stated = self._differences(price, np.full(len(price), market))
        return bool(np.abs(stated - part.shares[: len(price)]).max() < _AGREEMENT)

    def _differences(self, price: Array, market: Indices) -> Array:
        share = self._whole.share_at(np.clip(price, self.low[market], self.high[market]), market)
        inside = np.clip((share - self._above[market]) / self._mass[market], 0, 1)
        return np.where(price > self.high[market], 0.0, inside)

    def _survival(self, price: Array, market: Indices) -> Array:
        share = self._differences(price, market)
        for index, part in self._integrated.items():
            if (here := np.broadcast_to(market == index, share.shape)).any():
                share[here] = part.survival(np.broadcast_to(price, share.shape)[here])
        return share

    @property
    def atoms(self) -> Array:
        atoms = self._whole.atoms
        return np.extract((self.low[0] <= atoms) & (atoms <= self.high[0]), atoms)

    def _inverse(self, share: Array, market: Indices) -> Array:
        price, plain = np.empty(len(market)), ~np.isin(market, list(self._integrated))
        overall = self._above[market] + share * self._mass[market]
        price[plain] = self._whole.price_at(overall[plain], market[plain])
        for index, part in self._integrated.items():
            price[market == index] = part.inverse(share[market == index])
        return np.clip(price, self.low[market], self.high[market])

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        if self._mass[market] < _WORTH_REJECTING or market in self._integrated:
            return self._inverse(1 - rng.random(size), np.full(size, market))
        kept = np.empty(0)
        while len(kept) < size:
            tries = int((size - len(kept)) / self._mass[market]) + _SPARE_DRAWS
            drawn = self._whole.draw(rng, tries, market)
            kept = np.append(
                kept, drawn[(self.low[market] <= drawn) & (drawn <= self.high[market])]
            )
        return kept[:size]


class _FromDensity:
    """One market's `shares` at some `knots`, from a density scaled so as not to underflow."""

    def __init__(self, whole: Distribution, market: int, knots: Array, level: float) -> None:
        self._whole, self._market, self._level, self.knots = whole, market, level, knots
        from_each = np.cumsum(self._between(knots[:-1], knots[1:])[::-1])[::-1]
        self._total = from_each[0]
        self.shares = np.append(from_each / self._total, 0.0)

    @classmethod
    def of(
        cls, whole: Distribution, market: int, low: float, high: float, mass: float
    ) -> "_FromDensity | None":
        """`None` if the density is unknown, is unfit to integrate, or does not give this `mass`."""
        # In a tail the buyers crowd towards one end, at a scale that is not known.
        top, steps = min(high, _HIGHEST_KNOT), _POWERS_OF_2
        knots = np.concatenate([low + steps, top - steps, np.linspace(low, top, _EVEN_KNOTS)])
        knots = np.unique(knots[(max(low, _LOWEST_KNOT) <= knots) & (knots <= top)])
        with np.errstate(all="ignore"):
            logs = whole.log_density(knots, np.full(len(knots), market))
        if logs is None or len(knots) < 2:
            return None
        weights = np.nan_to_num(logs, nan=-np.inf, posinf=np.inf) + np.log(np.gradient(knots))
        level = weights.max()
        if not abs(level) < _LARGEST_LOG:
            return None
        counts = np.flatnonzero(weights > level - _NEGLIGIBLE_LOG)
        if top < high and counts[-1] == len(knots) - 1:
            return None
        part = cls(whole, market, knots[max(counts[0] - 1, 0) : counts[-1] + 2], level)
        return part if abs(part._total * np.exp(level) - mass) < _MASS_TOLERANCE else None

    def _between(self, low: Array, high: Array) -> Array:
        def density(price: Array, market: Indices) -> Array:
            with np.errstate(all="ignore"):
                logs = np.asarray(self._whole.log_density(price, market))
                return np.asarray(np.exp(logs - self._level))

        mass, wide = np.zeros(len(low)), low < high
        mass[wide] = integrate(density, low[wide], high[wide], np.full(wide.sum(), self._market))[0]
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
