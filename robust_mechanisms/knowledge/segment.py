"""Knowledge about a market segment: the buyers whose valuations lie in given intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Numbers, finite, require
from robust_mechanisms.knowledge._base import Knowledge, require_share
from robust_mechanisms.knowledge._statements import Moment, Statement


@dataclass(frozen=True)
class Segment(Knowledge):
    """At least `share` of buyers have a valuation in one of the closed `intervals`.

    Raises
    ------
    ValueError
        Unless the intervals lie in [0, `high`] and 0 < `share` ≤ 1.

    Examples
    --------
    >>> from robust_mechanisms import Segment, design
    >>> known = Segment([(20, 50)], 0.6, high=100)
    >>> round(design(known, prices=[20], objective="revenue").guarantee, 6)
    12.0
    """

    intervals: Sequence[tuple[float, float]]
    share: Numbers
    high: Numbers = 1.0

    def __post_init__(self) -> None:
        share, _ = self._store("share")
        require_share(share)
        _store_intervals(self)

    def _statements(self) -> list[Statement]:
        text = f"a share of at least {self.share:.12g} lie in {_listed(self.intervals)}"
        return [Moment.within(text, self.intervals, [(1 - self.share) / self.share, 0, 0], -1)]


@dataclass(frozen=True)
class SegmentMean(Knowledge):
    """Buyers with a valuation in one of the closed `intervals` average at least `mean`.

    This is E[(V − mean)·1{V in the intervals}] ≥ 0, which also holds when there are no such
    buyers. Combine it with a `Segment` to say that there are some.

    Raises
    ------
    ValueError
        Unless the intervals lie in [0, `high`], and `mean` is positive and not past their end.

    Examples
    --------
    >>> from robust_mechanisms import Segment, SegmentMean, design
    >>> known = Segment([(50, 100)], 0.5, 100) & SegmentMean([(50, 100)], 70, 100)
    >>> round(design(known, prices=[60], objective="revenue").guarantee, 6)
    7.5
    """

    intervals: Sequence[tuple[float, float]]
    mean: Numbers
    high: Numbers = 1.0

    def __post_init__(self) -> None:
        mean, _ = self._store("mean")
        require(mean > 0, "mean must be positive", mean=mean)
        _store_intervals(self)
        end = max(end for _, end in self.intervals)
        require(mean <= end, "mean cannot exceed the end of the segment", mean=mean, end=end)

    def _statements(self) -> list[Statement]:
        text = f"buyers in {_listed(self.intervals)} average at least {self.mean:.12g}"
        return [Moment.within(text, self.intervals, [0, 1 / self.mean, 0], 0, origin=self.mean)]


def _listed(intervals: Sequence[tuple[float, float]]) -> str:
    return " or ".join(f"[{start:.12g}, {end:.12g}]" for start, end in intervals)


def _store_intervals(known: Segment | SegmentMean) -> None:
    ends = finite(known.intervals, "intervals")
    if ends.ndim != 2 or ends.shape[1] != 2 or not len(ends):
        raise ValueError(
            f"intervals must be a list of pairs, such as [(20, 50)] (got {known.intervals!r})"
        )
    start, end = ends.T
    require(
        (start >= 0) & (start <= end), "an interval needs 0 <= start <= end", start=start, end=end
    )
    require(
        np.less_equal(end.max(), known.high),
        "an interval cannot reach past high; set high to the largest possible valuation",
        end=end.max(),
        high=known.high,
    )
    object.__setattr__(known, "intervals", tuple(map(tuple, ends.tolist())))
