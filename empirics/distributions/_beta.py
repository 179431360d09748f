"""Beta distributions on [0, scale], with every part in closed form."""

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from scipy import special

from empirics.distributions._convexity import ShapeKind
from empirics.distributions._distribution import Distribution, call_text
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array, Indices, finite, require

_NEAR_ZERO = 1e-3  # below this, 1 − x loses three of the digits of x
_ODDS_RANGE = -700.0, 34.5  # the log-odds of the floats that can be told from 0 and from 1
_MOST_STEPS = 200  # bisection alone would need about sixty
_NEWTON_REACH = 30  # where |g| is larger, exp(g) swamps the slope or is lost in it
_LAST_STEP = 1e-8  # Newton's method then squares it, which leaves only rounding
_BRACKET_WEIGHT = 1e4  # bisection does not, so its bracket must be this much narrower


class Beta(Distribution):
    def __init__(self, a: ArrayLike, b: ArrayLike, scale: ArrayLike = 1.0) -> None:
        fields = np.broadcast_arrays(finite(a, "a"), finite(b, "b"), finite(scale, "scale"))
        self.shape = fields[0].shape
        self.a, self.b, self.high = (field.ravel() for field in fields)
        require(
            (self.a > 0) & (self.b > 0) & (self.high > 0),
            "a Beta distribution needs positive shapes and scale",
            a=self.a,
            b=self.b,
            scale=self.high,
        )
        self.low = np.zeros_like(self.high)

    def _pick(self, market: int) -> "Beta":
        return Beta(self.a[market], self.b[market], self.high[market])

    def _text(self) -> str:
        scale = {"scale": self.high[0]} if self.high[0] != 1 else {}
        return call_text("Beta", alpha=self.a[0], beta=self.b[0], **scale)

    def _survival(self, price: Array, market: Indices) -> Array:
        return _upper_tail(self.a[market], self.b[market], np.clip(price / self.high[market], 0, 1))

    def log_density(self, price: Array, market: Indices) -> Array:
        a, b, high = self.a[market], self.b[market], self.high[market]
        return np.asarray(scipy.stats.beta.logpdf(price, a, b, scale=high))

    def _antiderivatives(self, price: Array, market: Indices) -> Array:
        """E[min(V, p)] and E[min(V, p)²] / 2."""
        a, b, high = self.a[market], self.b[market], self.high[market]
        x = np.clip(price / high, 0, 1)
        share, mean = _upper_tail(a, b, x), a / (a + b)
        first = x * share + mean * special.betainc(a + 1, b, x)
        second = x * x * share + mean * (a + 1) / (a + b + 1) * special.betainc(a + 2, b, x)
        return np.stack([first * high, second * high * high / 2])

    def _inverse(self, share: Array, market: Indices) -> Array:
        return np.asarray(
            special.betainccinv(self.a[market], self.b[market], share) * self.high[market]
        )

    def _optimal_price(self, cost: float) -> Array:
        """The one root of S(p) = (p − cost)·f(p).

        The density of ln V is log-concave if b ≥ 1 and increasing if b < 1. Either way its
        hazard rate, p·f(p) / S(p), increases, and so does (p − cost) / p. Profit therefore has
        one peak, even for a U shape.
        """
        price, sells = np.full(len(self.a), cost), cost < self.high
        high = self.high[sells]
        price[sells] = _unit_hazard(self.a[sells], self.b[sells], cost / high) * high
        return price

    def _mean(self) -> Array:
        return np.asarray(self.a / (self.a + self.b) * self.high)

    def _variance(self) -> Array:
        total = self.a + self.b
        return np.asarray(self.a / total * self.b / total / (total + 1) * self.high**2)

    def has_shape(self, kind: ShapeKind) -> NDArray[np.bool_]:
        """Both shapes hold exactly if a ≥ 1.

        The density is then log-concave or increasing, so the hazard rate rises. For a < 1 the
        density, which near 0 is the slope of either ψ, falls from infinity.
        """
        return self.a >= 1

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        drawn = rng.beta(self.a[market], self.b[market], size)
        drawn *= self.high[market]
        return drawn


def _upper_tail(a: Array, b: Array, x: Array) -> Array:
    """P[V ≥ x]. `betaincc` is ten times slower, so it serves only where 1 − x would round."""
    share = np.asarray(special.betainc(b, a, 1 - x))
    if (small := (x > 0) & (x < _NEAR_ZERO)).any():
        a, b, x, small = np.broadcast_arrays(a, b, x, small)
        share[small] = special.betaincc(a[small], b[small], x[small])
    return share


def _unit_hazard(a: Array, b: Array, cost: Array) -> Array:
    """The x at which g = ln((x − cost)·f(x) / S(x)) is 0.

    With x = cost + (1 − cost)·y, g is nearly linear in the log-odds of y. So Newton's method needs
    about five steps there, in a tenth of the time of SciPy's general root finder. A step that
    leaves the bracket is a bisection.
    """
    root, market, log_norm = np.empty(len(a)), np.arange(len(a)), special.betaln(a, b)
    low, high = (np.full(len(a), end) for end in _ODDS_RANGE)
    odds = np.clip(np.log((a + 1) / (b + 1)), low, high)
    for _ in range(_MOST_STEPS):
        y = special.expit(odds)
        margin = (1 - cost) * y
        x = cost + margin
        with np.errstate(all="ignore"):
            g = a * np.log(x) + (b - 1) * np.log1p(-x) - log_norm - np.log(_upper_tail(a, b, x))
            kept = margin / x
            g += np.log(kept)
            slope = (a * kept + (1 - kept) + np.exp(g)) * (1 - x) - (b - 1) * margin
            newton = odds - g * (1 - cost) / slope
        low, high = np.where(g < 0, odds, low), np.where(g < 0, high, odds)
        inside = (low <= newton) & (newton <= high) & (np.abs(g) < _NEWTON_REACH)
        step = np.where(inside, np.abs(newton - odds), _BRACKET_WEIGHT * (high - low)) * (1 - y)
        odds = np.where(inside, newton, (low + high) / 2)
        root[market], going = cost + (1 - cost) * special.expit(odds), step > _LAST_STEP
        if not going.any():
            return root
        market, a, b, cost, log_norm, odds, low, high = (
            values[going] for values in (market, a, b, cost, log_norm, odds, low, high)
        )
    raise ConvergenceError("the best price for a Beta distribution was not found")
