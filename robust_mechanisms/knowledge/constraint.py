"""A user's own constraint on the distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, divide, finite, just_above, require
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge._statements import Moment, Statement

# A parabola must match the function this closely, in units of the function's size, at evenly
# spaced points: at least this many on the parabola, and this many across [0, high].
_TOLERANCE, _FEWEST_CHECKS, _CHECKS = 1e-9, 9, 4096
_MOST_PARABOLAS, _MOST_JUMPS = 20_000, 100
# The function may rescale its argument, and so misplace a jump by a few ulps.
_MARGIN = 4e-15


@dataclass(frozen=True)
class Constraint(Knowledge):
    """E[function(V)] ≥ 0, for a bounded function that is continuous between its `breakpoints`.

    List every valuation at which the function jumps or turns flat; it may take any value there.
    The function gets valuations in the units of `high`, as an array if it accepts one. It is
    replaced by parabolas that match it to nine digits at 4,000 points or more, so a spike
    narrower than `high`/4,000 is missed unless it has a breakpoint.

    Raises
    ------
    ValueError
        If the function is not finite, or is too rough.

    Examples
    --------
    >>> from robust_mechanisms import Constraint, design
    >>> known = Constraint(lambda v: v * v - 0.5)  # E[V²] ≥ 1/2
    >>> round(design(known, prices=[0.5], objective="revenue").guarantee, 6)
    0.166667
    """

    function: Callable[[Numbers], Numbers]
    breakpoints: Sequence[float] = ()
    high: float = 1.0
    _takes_arrays: bool = field(default=False, init=False, repr=False, compare=False)
    _moment: Moment = field(init=False, repr=False, compare=False)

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
        text = f"the mean of {getattr(self.function, '__name__', 'a function')}(V) is at least 0"
        object.__setattr__(self, "_moment", _tabulated(text, self._values, knots))

    def _statements(self) -> list[Statement]:
        return [self._moment]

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


def _tabulated(text: str, function: Callable[[Array], Array], knots: Array) -> Moment:
    """The function as parabolas between the knots, and as single values where it jumps on one."""
    first = np.maximum(knots[:-1] * (1 + _MARGIN), 1e-30 * knots[1])
    last = np.maximum(knots[1:] * (1 - _MARGIN), first)
    seen = function(np.append(np.linspace(first, last, max(_CHECKS // len(first), 9)), knots))
    # What the highest value can offset of the lowest decides all, so the smaller sets the size.
    smaller = min(-seen.min(), seen.max()) if seen.min() < 0 else seen.max()
    size = max(smaller, 1e-15 * np.abs(seen).max())

    def scaled(valuations: Array) -> Array:
        values = function(valuations)
        # Where nothing can offset a negative value, only the sign matters.
        return np.asarray(values / size if seen.max() > 0 else -1.0 * (values < 0))

    origins, coefficients, jumps = _parabolas(scaled, first, last, knots[-1])

    # The outer parabolas of each piece extend to the knots, unless the value there differs.
    at, after, before = (scaled(v) for v in (knots, first, last))
    noise = 1e-12 * (1 + np.abs(at))
    alone = np.abs(at - np.append(after, before[-1])) > noise
    starts = origins.copy()
    starts[origins.searchsorted(first)] = np.where(alone, just_above(knots), knots)[:-1]
    starts, origins = np.append(starts, knots[alone]), np.append(origins, knots[alone])
    coefficients = np.vstack([coefficients, np.outer(at[alone], [1, 0, 0])])
    order = np.argsort(starts)
    # A function that is met far below its first breakpoint calls for prices down there.
    low = knots[1] * np.geomspace(1e-9, 0.1, 40)
    named = np.unique([*knots, *jumps, *low[1:][np.diff(scaled(low) >= 0)][:1]])
    return Moment(text, starts[order], origins[order], coefficients[order], named, tabulated=True)


def _parabolas(
    function: Callable[[Array], Array], first: Array, last: Array, high: float
) -> tuple[Array, Array, list[float]]:
    """Halve the intervals until a parabola fits each.

    Returns their ascending origins, their coefficients, and the jumps that were met on the way.
    """
    found: list[Array] = []
    jumps: list[float] = []
    while len(first):
        width = last - first
        count = max(_FEWEST_CHECKS, int(_CHECKS * width.max() / high) | 1)
        along = np.linspace(0, 1, count)
        values = function(first[:, None] + width[:, None] * along)
        start, middle, end = values[:, [0, count // 2, -1]].T
        size = 1 + np.abs(values).max(axis=1)
        bend = 2 * (start - 2 * middle + end)
        # A narrow interval holds a kink, which a parabola would overshoot.
        bend[(np.abs(bend) < 1e-13 * size) | (width < 1e-8 * last)] = 0
        rise = end - start - bend
        fitted = start[:, None] + along * (rise[:, None] + along * bend[:, None])
        rounding = 1e-15 * np.minimum(np.abs(rise) * divide(last, width), 1e9 * size)
        allowed = _TOLERANCE * (1 + np.abs(values)) + rounding[:, None]
        fits = np.all(np.abs(fitted - values) <= allowed, axis=1)
        smallest = width <= np.maximum(np.spacing(first), 1e-29 * high)
        jumps += last[
            smallest & (np.abs(end - start) > 1e-6 * size) & (first > 1e-20 * high)
        ].tolist()
        slopes = divide(rise * ~smallest, width), divide(bend * ~smallest, width * width)
        table, done = np.column_stack([first, start, *slopes]), fits | smallest
        found.append(table[done])
        cut = (first + last)[~done] / 2
        first, last = np.append(first[~done], cut), np.append(cut, last[~done])
        if len(first) + sum(map(len, found)) > _MOST_PARABOLAS or len(jumps) > _MOST_JUMPS:
            raise ValueError(
                f"function is too rough to follow with {_MOST_PARABOLAS:,} parabolas; it must be "
                "continuous between breakpoints, and free of noise to nine digits"
            )
    table = np.vstack(found)
    table = table[np.argsort(table[:, 0])]
    return table[:, 0], table[:, 1:], jumps
