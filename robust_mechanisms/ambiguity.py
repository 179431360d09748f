"""What the seller knows: the sets of distributions that nature may choose from."""

import math
from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, finite, require, unwrap


class Knowledge:
    """A set of valuation distributions on [0, `high`]. Array arguments make a batch of sets."""

    high: Numbers

    def _store(self, *names: str) -> tuple[Array, ...]:
        """Check the named fields and `high`, and broadcast them against each other."""
        names = (*names, "high")
        arrays = np.broadcast_arrays(*(finite(getattr(self, name), name) for name in names))
        require(arrays[-1] > 0, "high must be positive", high=arrays[-1])
        for name, array in zip(names, arrays, strict=True):
            object.__setattr__(self, name, unwrap(array))
        return tuple(arrays)


@dataclass(frozen=True)
class Support(Knowledge):
    """Every valuation lies between `low` and `high`."""

    low: Numbers
    high: Numbers = 1.0

    def __post_init__(self) -> None:
        low, high = self._store("low")
        require((low >= 0) & (low <= high), "low must lie between 0 and high", low=low, high=high)


@dataclass(frozen=True)
class Mean(Knowledge):
    """The mean valuation is at least `mean`, or with `exact` equal to it."""

    mean: Numbers
    high: Numbers = 1.0
    exact: bool = False

    def __post_init__(self) -> None:
        mean, high = self._store("mean")
        require(mean > 0, "mean must be positive", mean=mean)
        require(
            mean <= high,
            "mean cannot exceed high; set high to the largest possible valuation",
            mean=mean,
            high=high,
        )


@dataclass(frozen=True)
class Quantile(Knowledge):
    """At least `share` of buyers would buy at `price`: P[V ≥ price] ≥ share."""

    price: Numbers
    share: Numbers
    high: Numbers = 1.0

    def __post_init__(self) -> None:
        price, share, high = self._store("price", "share")
        require(price > 0, "price must be positive", price=price)
        require(
            price <= high,
            "price cannot exceed high; set high to the largest possible valuation",
            price=price,
            high=high,
        )
        require(
            (share > 0) & (share <= 1),
            "share must be a fraction above 0 and at most 1, such as 0.6 for 60%",
            share=share,
        )


@dataclass(frozen=True)
class MeanVariance(Knowledge):
    """The mean valuation is `mean`, its standard deviation at most `std`, with no upper bound."""

    mean: Numbers
    std: Numbers
    high = math.inf

    def __post_init__(self) -> None:
        mean, std = np.broadcast_arrays(finite(self.mean, "mean"), finite(self.std, "std"))
        require(mean > 0, "mean must be positive", mean=mean)
        require(std >= 0, "std cannot be negative", std=std)
        object.__setattr__(self, "mean", unwrap(mean))
        object.__setattr__(self, "std", unwrap(std))
