"""Beta distributions on [0, scale], with every part in closed form."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats
from scipy.optimize.elementwise import find_root

from empirics.distributions._base import Distribution
from empirics.distributions._quadrature import Cells
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array, divide, finite, require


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

    def _survival(self, price: Array, cell: Cells) -> Array:
        return _upper_tail(self.a[cell], self.b[cell], np.clip(price / self.high[cell], 0, 1))

    def log_density(self, price: Array, cell: Cells) -> Array:
        return np.asarray(stats.beta.logpdf(price, self.a[cell], self.b[cell], 0, self.high[cell]))

    def _antiderivatives(self, price: Array, cell: Cells) -> Array:
        """E[min(V, p)] and E[min(V, p)²] / 2."""
        a, b, high = self.a[cell], self.b[cell], self.high[cell]
        x = np.clip(price / high, 0, 1)
        share, mean = _upper_tail(a, b, x), a / (a + b)
        first = x * share + mean * special.betainc(a + 1, b, x)
        second = x * x * share + mean * (a + 1) / (a + b + 1) * special.betainc(a + 2, b, x)
        return np.stack([first * high, second * high * high / 2])

    def _inverse(self, share: Array, cell: Cells) -> Array:
        return np.asarray(special.betainccinv(self.a[cell], self.b[cell], share) * self.high[cell])

    def _best_price(self) -> Array:
        """The one root of S(p) = p·f(p).

        The density of ln V is log-concave if b ≥ 1 and increasing if b < 1. Either way its
        hazard rate, p·f(p) / S(p), increases, so revenue has one peak even for a U shape.
        """

        def rising(x: Array, a: Array, b: Array, log_norm: Array) -> Array:
            share = _upper_tail(a, b, x)
            loss = np.exp(special.xlogy(a, x) + special.xlog1py(b - 1, -x) - log_norm)
            return divide(share, share + loss) - 0.5

        found = find_root(
            rising,
            (0.0, 1.0),
            args=(self.a, self.b, special.betaln(self.a, self.b)),
            tolerances={"xrtol": 1e-13},
        )
        if not np.all(found.success):
            raise ConvergenceError("the best price for a Beta distribution was not found")
        return np.asarray(np.minimum(found.x, 1 - 1e-15) * self.high)

    def _mean(self) -> Array:
        return np.asarray(self.a / (self.a + self.b) * self.high)

    def _variance(self) -> Array:
        total = self.a + self.b
        return np.asarray(self.a / total * self.b / total / (total + 1) * self.high**2)

    def _has_shape(self, shape: str) -> NDArray[np.bool_]:
        """Both shapes hold exactly if a ≥ 1.

        The density is then log-concave or increasing, so the hazard rate rises. For a < 1 the
        density, which near 0 is the slope of either ψ, falls from infinity.
        """
        return self.a >= 1

    def draw(self, rng: np.random.Generator, size: int, cell: int) -> Array:
        drawn = rng.beta(self.a[cell], self.b[cell], size)
        drawn *= self.high[cell]
        return drawn


def _upper_tail(a: Array, b: Array, x: Array) -> Array:
    """P[V ≥ x]. `betaincc` is ten times slower, so it serves only where 1 − x would round."""
    a, b, x = np.broadcast_arrays(a, b, x)
    share = np.asarray(special.betainc(b, a, 1 - x))
    small = x < 1e-3
    if small.any():
        share[small] = special.betaincc(a[small], b[small], x[small])
    return share
