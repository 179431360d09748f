"""Any bounded set as constraints E[φ_k(V)] ≥ 0 or = 0: the paper's equation `worstf`."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from robust_mechanisms._arrays import Array
from robust_mechanisms.ambiguity import Intersection, Knowledge, Mean, Quantile, Support
from robust_mechanisms.constraint import Constraint
from robust_mechanisms.segments import Segment, SegmentMean

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Model:
    """The functions φ, each scaled so that its lowest value is about −1.

    The `knots` are 0, `high`, the breakpoints and the means. They cut [0, high] into pieces:
    piece 2i is knot i and piece 2i + 1 the open cell after it. On a piece, a built-in φ is
    `offsets + slopes·(v − centres)`. The users' own `curves` fill the last columns.
    """

    knots: Array
    offsets: Array
    slopes: Array
    centres: Array
    curves: tuple[tuple[Constraint, float], ...]
    equalities: Mask

    @property
    def high(self) -> float:
        return float(self.knots[-1])

    @cached_property
    def exact(self) -> bool:
        """Whether there is an equality, so that higher valuations are not always allowed."""
        return bool(self.equalities.any())

    @cached_property
    def steps(self) -> Mask:
        """Which functions are constant on every piece."""
        return np.append(~self.slopes.any(axis=0), np.zeros(len(self.curves), dtype=bool))

    def piece(self, valuations: Array) -> Indices:
        left = self.knots.searchsorted(valuations, "left")
        return np.asarray(left + self.knots.searchsorted(valuations, "right") - 1)

    def phi(self, valuations: Array) -> Array:
        """Every function at every valuation, along a new last axis."""
        piece = self.piece(valuations)
        lines = self.offsets[piece] + self.slopes[piece] * (valuations[..., None] - self.centres)
        if not self.curves:
            return np.asarray(lines)
        curves = [known._values(valuations)[..., None] / scale for known, scale in self.curves]
        return np.concatenate([lines, *curves], axis=-1)

    def before(self, valuations: Array) -> Array:
        """Valuations just below these, which stand for left limits. No knot is stepped over."""
        below = np.nextafter(valuations * (1 - self._margin), 0)
        previous = self.knots[np.maximum(self.knots.searchsorted(valuations) - 1, 0)]
        return np.asarray(np.maximum(below, previous))

    def after(self, valuations: Array) -> Array:
        """Valuations just above these, which stand for right limits."""
        above = np.nextafter(valuations * (1 + self._margin), np.inf)
        above = np.where(valuations == 0, 1e-30 * self.knots[1], above)
        place = np.minimum(self.knots.searchsorted(valuations, "right"), len(self.knots) - 1)
        return np.asarray(np.minimum(above, self.knots[place]))

    def jumps(self) -> tuple[Array, Array]:
        """The change in φ on arriving at each knot and on leaving it, with rounding set to 0."""
        at = self.phi(self.knots)
        left, right = self.phi(self.before(self.knots)), self.phi(self.after(self.knots))
        noise = 1e-13 * (np.abs(at) + 1)
        arrive, leave = (np.where(np.abs(d) > noise, d, 0.0) for d in (at - left, right - at))
        return arrive, leave

    @property
    def _margin(self) -> float:
        # A user's function may rescale its argument, and so misplace a jump by a few ulps.
        return 4e-15 if self.curves else 0.0


def build(known: Knowledge) -> Model:
    """The model of a single set."""
    parts = known.parts if isinstance(known, Intersection) else (known,)
    own = [part for part in parts if isinstance(part, Constraint)]
    lines = [_line(part) for part in parts if not isinstance(part, Constraint)]
    marks = [0.0, known.high, *(point for part in own for point in part.breakpoints)]
    for line in lines:
        marks += [line.mean, *line.intervals.ravel()]
    knots = np.unique(marks) + 0.0

    # Piece i runs from ends[i] to ends[i + 1].
    ends = np.repeat(knots, 2)[:, None]
    offsets, slopes = np.zeros((2, len(ends) - 1, len(lines)))
    for k, line in enumerate(lines):
        start, end = line.intervals.T
        inside = ((ends[:-1] >= start) & (ends[1:] <= end)).any(axis=1)
        if line.share:
            offsets[:, k] = (inside - line.share) / line.share
        else:
            slopes[:, k] = inside / line.mean
    curves = []
    for part in own:
        values = part._values(np.append(np.linspace(knots[:-1], knots[1:], 9), knots))
        largest = np.abs(values).max()
        curves.append((part, float(max(-values.min(), 1e-9 * largest) or 1.0)))
    equalities = np.array([line.exact for line in lines] + [False] * len(own))
    centres = np.array([line.mean for line in lines])
    return Model(knots, offsets, slopes, centres, tuple(curves), equalities)


@dataclass(frozen=True, eq=False)
class _Line:
    """A `share` of buyers lies in the intervals, or those who do average `mean`."""

    intervals: Array
    share: float = 0.0
    mean: float = 0.0
    exact: bool = False


def _line(known: Knowledge) -> _Line:
    match known:
        case Support():
            return _Line(np.array([(known.low, known.high)]), share=1.0)
        case Quantile():
            return _Line(np.array([(known.price, known.high)]), share=known.share)
        case Segment():
            return _Line(np.array(known.intervals), share=known.share)
        case Mean():
            return _Line(np.array([(0, known.high)]), mean=known.mean, exact=bool(known.exact))
        case SegmentMean():
            return _Line(np.array(known.intervals), mean=known.mean)
    raise ValueError(f"{known!r} is not a set that can be solved; describe it with Constraint")
