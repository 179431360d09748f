"""The adapter for a user's own object. `docs/plugins.md` gives the contract."""

import inspect
import math
from typing import Any

import numpy as np

from empirics.distributions._distribution import Distribution, DistributionError
from robust_mechanisms._arrays import Array, Indices

_FAR = 1e100


class Custom(Distribution):
    def __init__(self, plugin: Any) -> None:
        self.plugin = plugin
        ends = getattr(plugin, "low", 0.0), getattr(plugin, "high", math.inf)
        if callable(getattr(plugin, "support", None)):
            ends = plugin.support()
        try:
            low, high = map(float, ends)
        except (TypeError, ValueError):
            low = high = math.nan
        if not low <= high:
            raise DistributionError(f"low and high must be numbers with low <= high (got {ends})")
        self.low, self.high = np.array([low]), np.array([high])
        if not (hasattr(plugin, "low") or hasattr(plugin, "support")) and self._reaches_below_0():
            self.low[0] = -math.inf

    def _reaches_below_0(self) -> bool:
        """Whether an `sf` or a `cdf` also describes negative valuations, as a normal one does."""
        if hasattr(self.plugin, "survival"):
            return False
        try:
            far, at_0 = self.stated(np.array([-_FAR, 0.0]))
        except Exception:  # its formula is only for prices
            return False
        return bool(at_0 < far == 1)

    @property
    def has_sampler(self) -> bool:
        """Another library's object, with only a `cdf`, may mean something else by `sample`."""
        sampler = getattr(self.plugin, "sample", None)
        if sampler is None or hasattr(self.plugin, "survival") or hasattr(self.plugin, "sf"):
            return sampler is not None
        return list(inspect.signature(sampler).parameters)[1:2] == ["rng"]

    def _text(self) -> str:
        return repr(self.plugin)

    def stated(self, price: Array) -> Array:
        """The plug-in's own P[V ≥ price]. `sf` and `cdf` put an atom on the other side."""
        if hasattr(self.plugin, "survival"):
            return _elementwise(self.plugin.survival, price)
        below = np.nextafter(price, -np.inf)
        if hasattr(self.plugin, "sf"):
            return _elementwise(self.plugin.sf, below)
        return 1 - _elementwise(self.plugin.cdf, below)

    def _survival(self, price: Array, market: Indices) -> Array:
        share = np.where(price <= self.low[0], 1.0, 0.0)
        inside = (self.low[0] < price) & (price <= self.high[0])
        share[inside] = self.stated(np.asarray(price)[inside])
        return share

    def log_density(self, price: Array, market: Indices) -> Array | None:
        if not hasattr(self.plugin, "logpdf"):
            return None
        return _elementwise(self.plugin.logpdf, price.ravel()).reshape(price.shape)

    def _antiderivatives(self, price: Array, market: Indices) -> Array | None:
        if not hasattr(self.plugin, "survival_integrals"):
            return None
        inside = np.clip(price, self.low[0], self.high[0])
        short = np.minimum(price, inside)  # below `low` everybody buys
        both = np.array(self.plugin.survival_integrals(inside), dtype=float)
        return np.asarray(both - [inside - short, (inside**2 - short**2) / 2])

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        if not self.has_sampler:
            return super().draw(rng, size, market)
        drawn = np.array(self.plugin.sample(size, rng), dtype=float)
        if drawn.shape != (size,):
            raise DistributionError(f"sample({size}, rng) returned the shape {drawn.shape}")
        return drawn


def _elementwise(function: Any, price: Array) -> Array:
    """Call `function` on the array, or on each number if it was written for single ones."""
    with np.errstate(all="ignore"):
        try:
            share = np.asarray(function(price.copy()), dtype=float)
            if share.shape == price.shape:
                return share
        except (TypeError, ValueError):
            pass
        return np.array([function(float(p)) for p in price], dtype=float).reshape(price.shape)
