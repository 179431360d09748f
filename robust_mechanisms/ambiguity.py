"""What the seller knows: the sets of distributions that nature may choose from."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self, cast

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, finite, require, unwrap


class Knowledge:
    """A set of valuation distributions on [0, `high`]. Array arguments make a batch of sets."""

    high: Numbers

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch; `()` for a single set."""
        return np.broadcast_shapes(*(array.shape for array in self._arrays().values()))

    def __and__(self, other: "Knowledge") -> "Intersection":
        return Intersection((self, other)) if isinstance(other, Knowledge) else NotImplemented

    def _arrays(self) -> dict[str, Array]:
        values = {field.name: getattr(self, field.name) for field in fields(cast(Any, self))}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def _at(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Self:
        """The single set at `index` of the batch, once that is broadcast to `shape`."""
        picked = {k: np.broadcast_to(array, shape)[index] for k, array in self._arrays().items()}
        return cast(Self, replace(cast(Any, self), **picked)) if picked else self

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


@dataclass(frozen=True, init=False)
class Intersection(Knowledge):
    """All of `parts` hold at once. Written `first & second`.

    The parts must have the same `high`. It has a default, so a difference is more likely to be
    an oversight than a statement, and taking either value would change the answer in silence.
    """

    parts: tuple[Knowledge, ...]

    def __init__(self, parts: Iterable[Knowledge]) -> None:
        flat: list[Knowledge] = []
        for part in parts:
            if not isinstance(part, Knowledge):
                raise ValueError(f"only knowledge such as Mean(0.5) can be combined, not {part!r}")
            if isinstance(part, MeanVariance):
                raise ValueError(
                    "MeanVariance has no upper bound and cannot be combined with other knowledge"
                )
            flat += part.parts if isinstance(part, Intersection) else [part]
        if not flat:
            raise ValueError("an intersection needs at least one part")
        object.__setattr__(self, "parts", tuple(flat))
        highs = np.broadcast_arrays(*(part.high for part in flat))
        require(
            np.equal(highs, highs[0]),
            "every part of an intersection must be given the same high, which defaults to 1",
            high=highs[0],
            other=highs,
        )
        object.__setattr__(self, "high", unwrap(highs[0]))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.high)

    def _at(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Self:
        return type(self)(part._at(index, shape) for part in self.parts)
