"""What all knowledge has in common, and how it is combined."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self, cast

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, finite, numbers, require, unwrap
from robust_mechanisms._naming import named
from robust_mechanisms.knowledge._statements import Statement


class Knowledge:
    """What the seller knows: a set of distributions of the valuation V on [0, `high`].

    This is the type of `Mean`, `Demand` and the rest, and is not constructed itself. Combine
    knowledge with `&`. Array arguments make a batch of sets.
    """

    high: Numbers
    _may_be_unbounded: ClassVar[bool] = False
    #: Whether `_statements` works for a batch too, and then gives `Shares` with its leading axes.
    _states_batches: ClassVar[bool] = False

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch; `()` for a single set."""
        return np.broadcast_shapes(*(array.shape for array in self._arrays().values()))

    def __and__(self, other: "Knowledge") -> "Intersection":
        return Intersection((self, other)) if isinstance(other, Knowledge) else NotImplemented

    def _statements(self) -> list[Statement]:
        """All that the engine needs to know of a single set."""
        raise ValueError(f"{self!r} is not a set that can be solved; describe it with Constraint")

    def _arrays(self) -> dict[str, Array]:
        values = {field.name: getattr(self, field.name) for field in fields(cast(Any, self))}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def _at(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Self:
        """The single set at `index` of the batch, once that is broadcast to `shape`."""
        picked = {k: np.broadcast_to(array, shape)[index] for k, array in self._arrays().items()}
        return cast(Self, replace(cast(Any, self), **picked)) if picked else self

    def _store(self, *names: str) -> tuple[Array, ...]:
        """Check the named fields and `high`, and broadcast them against each other."""
        high = (numbers if self._may_be_unbounded else finite)(self.high, "high")
        require(high > 0, f"{named('high')} must be positive", high=high)
        arrays = np.broadcast_arrays(*(finite(getattr(self, name), name) for name in names), high)
        for name, array in zip((*names, "high"), arrays, strict=True):
            object.__setattr__(self, name, unwrap(array))
        return tuple(arrays)


@dataclass(frozen=True, init=False)
class Intersection(Knowledge):
    """All of `parts` hold at once. Written `first & second`.

    The parts must have the same `high`. It has a default, so a difference is more likely to be
    an oversight than a statement, and taking either value would change the answer in silence.

    Raises
    ------
    ValueError
        If there are no parts, one is not knowledge, or their `high` differs.

    Examples
    --------
    >>> from robust_mechanisms import Mean, Quantile
    >>> len((Mean(45, high=100) & Quantile(40, 0.6, high=100)).parts)
    2
    """

    parts: tuple[Knowledge, ...]

    def __init__(self, parts: Iterable[Knowledge]) -> None:
        flat: list[Knowledge] = []
        for part in parts:
            if not isinstance(part, Knowledge):
                raise ValueError(f"only knowledge such as Mean(0.5) can be combined, not {part!r}")
            flat += part.parts if isinstance(part, Intersection) else [part]
        if not flat:
            raise ValueError("an intersection needs at least one part")
        object.__setattr__(self, "parts", tuple(flat))
        highs = np.broadcast_arrays(*(part.high for part in flat))
        require(
            np.equal(highs, highs[0]),
            "every part of an intersection must be given the same high, which defaults to 1, "
            "and in MeanVariance to inf",
            high=highs[0],
            other=highs,
        )
        object.__setattr__(self, "high", unwrap(highs[0]))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.high)

    def _statements(self) -> list[Statement]:
        return [statement for part in self.parts for statement in part._statements()]

    def _at(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Self:
        return type(self)(part._at(index, shape) for part in self.parts)


def require_within(value: Array, name: str, high: Array) -> None:
    require(value > 0, f"{named(name)} must be positive", **{name: value})
    require(
        value <= high,
        f"{named(name)} cannot exceed {named('high')}; set {named('high')} to the largest "
        "possible valuation",
        **{name: value, "high": high},
    )


def require_share(share: Array) -> None:
    require(
        (share > 0) & (share <= 1),
        "share must be a fraction above 0 and at most 1, such as 0.6 for 60%",
        share=share,
    )
