"""A user's own constraint on the distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, finite, require
from robust_mechanisms.ambiguity import Knowledge

# Where the function is checked, as fractions of a piece: evenly, and closely towards both ends.
_NEAR = np.geomspace(1e-12, 1e-3, 64)
_CHECKED = np.unique([*_NEAR, *np.linspace(0, 1, 1025)[1:-1], *(1 - _NEAR)])


@dataclass(frozen=True)
class Constraint(Knowledge):
    """E[function(V)] ≥ 0, for a bounded function that never falls between its `breakpoints`.

    List every valuation at which the function jumps or turns flat; it may take any value there.
    The function gets valuations in the units of `high`, as an array if it accepts one. Its shape
    is checked at about 1,000 points in each piece, which cannot rule out a narrower dip.
    This is Assumption 1 of Shixin Wang, "The Power of Simple Menus in Robust Selling Mechanisms".
    """

    function: Callable[[Numbers], Numbers]
    breakpoints: Sequence[float] = ()
    high: float = 1.0
    _takes_arrays: bool = field(default=False, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"function must be callable (got {self.function!r})")
        (high,) = self._store()
        if high.ndim:
            raise ValueError("a Constraint's high must be a single number")
        breaks = np.unique(finite(self.breakpoints, "breakpoints"))
        require(
            (breaks >= 0) & (breaks <= high),
            "breakpoints must lie between 0 and high",
            breakpoint=breaks,
            high=high,
        )
        object.__setattr__(self, "breakpoints", tuple(breaks.tolist()))
        knots = np.unique([0.0, *breaks, self.high])
        object.__setattr__(self, "_takes_arrays", self._agrees_on_arrays(knots))
        for start, end in pairwise(knots):
            inside = start + (end - start) * _CHECKED
            inside = inside[(inside > start * (1 + 1e-14)) & (inside < end * (1 - 1e-14))]
            values = self._values(inside)
            require(
                np.diff(values) >= -1e-12 * np.abs(values).max(initial=0),
                "function falls between two valuations with no breakpoint between them; it may "
                "only drop at a listed breakpoint",
                first=inside[:-1],
                second=inside[1:],
            )

    def _values(self, valuations: Array) -> Array:
        flat = valuations.flatten()
        if self._takes_arrays:
            values = np.asarray(self.function(flat), dtype=float)
        else:
            values = np.array([self.function(value) for value in flat.tolist()], dtype=float)
        if values.shape != flat.shape:
            raise ValueError("function must return one number for each valuation")
        require(np.isfinite(values), "function must be finite from 0 to high", valuation=flat)
        return values.reshape(valuations.shape)

    def _agrees_on_arrays(self, knots: Array) -> bool:
        trial = np.append(knots, np.linspace(0, self.high, 9))
        singly = self._values(trial)
        try:
            together = np.asarray(self.function(trial), dtype=float)
        except (TypeError, ValueError, AttributeError):
            return False
        return together.shape == singly.shape and np.allclose(together, singly, 1e-12, 0)
