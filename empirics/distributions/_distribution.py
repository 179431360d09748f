"""The protocol that the evaluators use, with a general method for every part of it."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from empirics.distributions._convexity import ShapeKind, is_convex
from empirics.distributions._price_search import best_prices, end_of_tail, highest_prices
from empirics.distributions._quadrature import integrate, integrate_bands
from robust_mechanisms._arrays import Array, Indices, Numbers, as_typed, just_above, require, unwrap

_STRAY = 1e-7  # how far outside [0, 1] the noise of a survival function may take a share
_LEAST_DIFFERENCE = 1e-5  # of an antiderivative; a smaller one has under eleven digits left
# A formula's quantile must give its share back to the first, and at a price higher by the second
# the share must have fallen by more than the third. All are relative.
_SHARE_TOLERANCE, _PRICE_STEP, _SHARE_ROUNDING = 1e-9, 1e-7, 1e-14
_FEW_DIGITS = 1e-9  # a smaller share that comes from 1 − cdf has under seven digits
_TAIL_START = 0.01  # the share from which an unbounded tail is followed
_STILL_FLAT = 0.999  # of the best revenue: a tail that earns this at its end has no best price
_USUAL_SHARES, _AS_GOOD = 10.0 ** -np.arange(5), 1 - 1e-12  # unless a price for these earns as much
# The part of a moment that may lie past `reach`: before a formula is used, and without one.
_TAIL_IGNORED, _TAIL_TOLERATED = 1e-10, 1e-8


class DistributionError(ValueError):
    """A `ValueError`: the object cannot serve as a distribution of valuations."""


def call_text(name: str, **arguments: ArrayLike) -> str:
    """Such as `Beta(alpha=2, beta=3)`, for numbers or flat lists of them, to six digits."""

    def text(value: ArrayLike) -> str:
        listed = ", ".join(f"{number:g}" for number in np.ravel(value))
        return f"[{listed}]" if np.ndim(value) else listed

    return f"{name}({', '.join(f'{key}={text(value)}' for key, value in arguments.items())})"


def _is_rounding_noise(share: Array) -> NDArray[np.bool_]:
    """Whether a tiny share is a multiple of the floats' spacing below 1, as 1 − cdf must be."""
    steps = share / np.finfo(float).epsneg
    return np.asarray((share < _FEW_DIGITS) & (steps > 0.5) & (abs(steps - steps.round()) < 1e-6))


class Distribution(ABC):
    """A batch of distributions of the given `shape`, whose markets are numbered in flat order.

    `low` and `high` hold each market's bounds. A subclass supplies `_survival`, and overrides
    whatever else it can do faster. Only `survival` is public: see `docs/plugins.md` for plug-ins.
    """

    shape: tuple[int, ...] = ()
    low: Array
    high: Array

    @property
    def markets(self) -> Indices:
        return np.arange(math.prod(self.shape))

    def pick(self, market: int) -> "Distribution":
        """One market as a single distribution, whose numbers are the same bit for bit."""
        return self._pick(market) if self.shape else self

    def _pick(self, market: int) -> "Distribution":
        raise DistributionError(f"{self!r} cannot be taken apart; give scalar parameters")

    def __repr__(self) -> str:
        return f"a batch of distributions of shape {self.shape}" if self.shape else self._text()

    def _text(self) -> str:
        """What a single distribution is."""
        return f"a distribution from {self.low[0]:g} to {self.high[0]:g}"

    @abstractmethod
    def _survival(self, price: Array, market: Indices) -> Array:
        """P[V ≥ price], where `market` broadcasts against `price`."""

    def survival(self, price: ArrayLike) -> Numbers:
        """Returns P[V ≥ price], the share who buy. Prices broadcast against a batch."""
        prices = np.asarray(as_typed(price), dtype=float)
        require(~np.isnan(prices), "price must be a number", price=prices)
        prices, market = np.broadcast_arrays(prices, self.markets.reshape(self.shape))
        shares = self.share_at(prices.ravel(), market.ravel()).clip(0, 1)
        return unwrap(shares.reshape(prices.shape))

    def share_at(self, price: Array, market: Indices) -> Array:
        """P[V ≥ price], checked to be a probability."""
        share = self._survival(price, market)
        if share.size and not (share.min() >= -_STRAY and share.max() <= 1 + _STRAY):
            place = np.argmax(~(np.abs(share - 0.5) <= 0.5 + _STRAY))
            raise DistributionError(
                f"the survival function gives {share.flat[place]:g} at "
                f"{np.broadcast_to(price, share.shape).flat[place]:g}, not a probability"
            )
        return share

    def share_above(self, price: Array, market: Indices) -> Array:
        """P[V > price]."""
        price, market = np.broadcast_arrays(price, market)
        share, inside = np.zeros(price.shape), price < self.high[market]
        if inside.any():
            share[inside] = self.share_at(np.nextafter(price[inside], np.inf), market[inside])
        return share

    def lowest_from(self, price: float) -> Array:
        """For each market, a lower bound on the valuations that are at least `price`."""
        return np.maximum(self.low, price)

    @property
    def atoms(self) -> Array:
        """Valuations that are known to have mass, to be tried as prices. There may be others."""
        return np.empty(0)

    def log_density(self, price: Array, market: Indices) -> Array | None:
        """The logarithm of the density, if there is a formula."""
        return None

    def _antiderivatives(self, price: Array, market: Indices) -> Array | None:
        """∫ S(p) dp and ∫ p·S(p) dp from 0 to `price`, as two rows, if there is a formula."""
        return None

    def _quadrature(self, low: Array, high: Array, market: Indices) -> Array:
        return integrate(self.share_at, low, high, market)

    def integrals(self, low: Array, high: Array, market: Indices) -> Array:
        """∫ S(p) dp and ∫ (p − low) S(p) dp from `low` to `high`, as two rows."""
        high = np.clip(self.high[market], low, high)
        upper, lower = self._antiderivatives(high, market), self._antiderivatives(low, market)
        if upper is None or lower is None:
            both, left = np.zeros((2, len(low))), low < high
        else:
            both = upper - lower
            both[1] -= low * both[0]
            # On a narrow interval, or far out in the tail, the differences lose their digits.
            left = (low < high) & (both < _LEAST_DIFFERENCE * upper).any(axis=0)
        if left.any():
            both[:, left] = self._quadrature(low[left], high[left], market[left])
        return both

    def band_profit(self, bands: Array, market: Indices, cost: float) -> Array:
        """What each band earns at any `cost`. The rows of `bands` are the five fields of `Band`.

        At a band's own cost, `integrals` gives the same more quickly.
        """
        return integrate_bands(self.share_at, bands, market, cost)

    def _inverse(self, share: Array, market: Indices) -> Array | None:
        """The inverse survival function, if there is a formula."""
        return None

    def price_at(self, share: ArrayLike, market: Indices) -> Array:
        """The highest price at which at least `share` of buyers buy."""
        shares = np.broadcast_to(np.asarray(share, dtype=float), market.shape)
        guess = self._inverse(shares, market)
        if guess is None:
            price, wrong = np.zeros(len(market)), np.ones(len(market), dtype=bool)
        else:
            price = np.where(np.isfinite(guess), np.maximum(guess, 0), 0)
            wrong = np.abs(self.share_at(price, market) - shares) > _SHARE_TOLERANCE * shares
            higher = self.share_at(price * (1 + _PRICE_STEP), market)
            wrong |= higher >= shares * (1 - _SHARE_ROUNDING)  # the price lies in a gap
        everyone = shares == 1  # S rounds to 1 well above the lowest valuation
        price[everyone], wrong[everyone] = np.maximum(self.low[market[everyone]], 0), False
        if wrong.any():
            high = np.maximum(self.reach[market[wrong]], 0)
            price[wrong] = highest_prices(self.share_at, shares[wrong], market[wrong], high)
        return price

    @cached_property
    def reach(self) -> Array:
        """`high`, or for an unbounded market a price that next to nobody pays."""
        reach, open_ended = self.high.copy(), np.flatnonzero(np.isinf(self.high))
        if len(open_ended):
            guess = self._inverse(np.full(len(open_ended), _TAIL_START), open_ended)
            start = np.ones(len(open_ended)) if guess is None else np.where(guess > 0, guess, 1.0)
            reach[open_ended] = end_of_tail(self._survival, start, open_ended)
        return reach

    def profit_at(self, price: Array, market: Indices, cost: float) -> Array:
        """(p − cost)·S(p), which is what a posted price p earns."""
        return (price - cost) * self.share_at(price, market)

    def _optimal_price(self, cost: float) -> Array:
        """A global search, over the margin p − cost."""
        markets, end = self.markets, self._reach_beyond(cost)
        price = cost + best_prices(
            lambda margin, market: self.share_at(margin + cost, market),
            self.low - cost,
            np.maximum(end - cost, 0),
        )
        # The profits of atoms can tie more closely than the search tells apart, and the sum of a
        # margin and a cost can fall one float short of an atom.
        tried = [np.broadcast_to(self.atoms[:, None], (len(self.atoms), len(price))), price]
        candidates = np.vstack([*tried, just_above(price)] if cost else tried)
        profit = self.profit_at(candidates.ravel(), np.tile(markets, len(candidates)), cost)
        price = candidates[np.argmax(profit.reshape(candidates.shape), axis=0), markets]
        if np.any(np.isinf(self.high) & _is_rounding_noise(self.share_at(price, markets))):
            raise DistributionError(
                "the best price lies so far out in the tail that 1 − cdf has lost its digits; "
                "give the survival function itself, or truncate the distribution"
            )
        best, last = (self.profit_at(p, markets, cost) for p in (price, end))
        if len(flat := np.flatnonzero(np.isinf(self.high) & (last > _STILL_FLAT * best))):
            price[flat] = self._start_of_level_revenue(flat, best[flat], cost)
        return np.asarray(price)

    def _start_of_level_revenue(self, market: Indices, best: Array, cost: float) -> Array:
        """Where revenue never falls, as under an equal-revenue curve, a usual price may be best."""
        each = np.tile(market, len(_USUAL_SHARES))
        prices = self.price_at(np.repeat(_USUAL_SHARES, len(market)), each)
        is_best = self.profit_at(prices, each, cost).reshape(-1, len(market)) >= best * _AS_GOOD
        if not is_best.any(axis=0).all():
            raise DistributionError(
                "the tail is so heavy that revenue does not fall as the price grows, so there is "
                "no best price; truncate the distribution"
            )
        return np.asarray(prices.reshape(is_best.shape)[is_best.argmax(axis=0), range(len(market))])

    def _reach_beyond(self, cost: float) -> Array:
        """Like `reach`: a price that next to none of the buyers above the cost pay."""
        end, open_ended = self.reach.copy(), np.flatnonzero(np.isinf(self.high))
        if cost and len(open_ended):
            among = self._survival(np.full(len(open_ended), cost), open_ended)
            start = np.maximum(end[open_ended], cost)
            end[open_ended] = end_of_tail(self._survival, start, open_ended, among)
        return end

    def _best_price(self) -> Array:
        return self._optimal_price(0.0)

    def _optimum(self, cost: float) -> tuple[Array, Array]:
        price = np.maximum(self._optimal_price(cost), cost) if cost else self._best_price()
        return price, self.profit_at(price, self.markets, cost)

    @cached_property
    def optimum(self) -> tuple[Array, Array]:
        """The best posted price and its revenue."""
        return self._optimum(0.0)

    @cached_property
    def _optima(self) -> dict[float, tuple[Array, Array]]:
        return {}

    def optimum_at(self, cost: float) -> tuple[Array, Array]:
        """The posted price with the most profit, and that profit: 0 if none pay over the cost."""
        if cost and cost not in self._optima:
            self._optima[cost] = self._optimum(float(cost))
        return self._optima[cost] if cost else self.optimum

    def positive_optimum(self, cost: float = 0.0) -> tuple[Array, Array]:
        """`optimum_at`, for use as the denominator of a ratio."""
        if not np.all(self.optimum_at(cost)[1] > 0):
            enough = f"more than the cost of {cost:g}" if cost else "a positive price"
            raise DistributionError(f"no buyer pays {enough}, so no ratio is defined")
        return self.optimum_at(cost)

    @cached_property
    def mean(self) -> Array:
        return self._mean()

    @cached_property
    def variance(self) -> Array:
        return self._variance()

    def _mean(self) -> Array:
        low = np.clip(self.low, 0, self.reach)
        mean: Array = low + self.integrals(low, self.reach, self.markets)[0]
        return self._with_tail(np.minimum(mean, self.high), self.reach, "mean")

    def _variance(self) -> Array:
        """2 ∫ |p − mean| times the share beyond p, on each side of the mean."""
        above = self.integrals(self.mean, np.maximum(self.reach, self.mean), self.markets)[1]
        low = np.clip(self.low, 0, self.mean)
        below, spread = np.zeros_like(above), np.flatnonzero(low < self.mean)
        below[spread] = integrate(
            lambda mirrored, market: 1 - self.share_at(-mirrored, market),
            -self.mean[spread],
            -low[spread],
            spread,
        )[1]
        return self._with_tail(2 * (above + below), self.reach**2, "variance")

    def _with_tail(self, moment: Array, size: Array, name: str) -> Array:
        """`moment`, found up to `reach`, replaced wherever the tail beyond still counts."""
        beyond = size * self.share_at(self.reach, self.markets)
        heavy = np.flatnonzero(np.isinf(self.high) & (beyond > _TAIL_IGNORED * moment))
        if len(heavy):
            whole = self._tail_moment(name, heavy) if np.all(self.low[heavy] >= 0) else None
            if whole is None:
                heavy = heavy[beyond[heavy] > _TAIL_TOLERATED * moment[heavy]]
                moment[heavy] += self._power_tail(name, heavy, moment[heavy]) if len(heavy) else 0
            elif np.all(np.isfinite(whole)):
                moment[heavy] = whole
            else:
                raise DistributionError(f"the {name} is infinite; truncate the distribution")
        return moment

    def _power_tail(self, name: str, market: Indices, found: Array) -> Array:
        """The part of a moment beyond `reach`, if S falls there as a power of the price.

        The power is measured twice, before `reach` and after it, and both must give the same part.
        """
        reach, order = self.reach[market], 1 if name == "mean" else 2
        steps = np.array([1 / 8, 1, 2])  # not far past it, where 1 − cdf would be 0
        shares = np.array([self.share_at(reach * step, market) for step in steps])
        with np.errstate(all="ignore"):
            index = -np.diff(np.log(shares), axis=0) / np.diff(np.log(steps))[:, None]
            part = order * reach**order * shares[1] / (index - order)
            if order == 2:
                part -= 2 * self.mean[market] * reach * shares[1] / (index - 1)
            agree = np.abs(part[0] - part[1]) <= _TAIL_TOLERATED * found
        if not np.all(agree & (index > order)):
            raise DistributionError(
                f"the tail is too heavy to find the {name} by integration; "
                "truncate the distribution"
            )
        return np.asarray(part[1])

    def _tail_moment(self, name: str, market: Indices) -> Array | None:
        """The "mean" or the "variance" of unbounded markets, if there is a formula."""
        return None

    def has_shape(self, kind: ShapeKind) -> NDArray[np.bool_]:
        """Whether each market is `Regular`, or has a `MonotoneHazard`."""
        low = np.maximum(self.low, 0)
        return is_convex(kind, self.share_at, low, np.maximum(self.reach, low))

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        """`size` valuations from one market."""
        return self.price_at(1 - rng.random(size), np.full(size, market))
