"""Knowledge about a market segment: the buyers whose valuations lie in given intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Numbers, finite, require
from robust_mechanisms.ambiguity import Knowledge


@dataclass(frozen=True)
class Segment(Knowledge):
    """At least `share` of buyers have a valuation in one of the closed `intervals`."""

    intervals: Sequence[tuple[float, float]]
    share: Numbers
    high: Numbers = 1.0

    def __post_init__(self) -> None:
        share, _ = self._store("share")
        require(
            (share > 0) & (share <= 1),
            "share must be a fraction above 0 and at most 1, such as 0.6 for 60%",
            share=share,
        )
        _store_intervals(self)


@dataclass(frozen=True)
class SegmentMean(Knowledge):
    """Buyers with a valuation in one of the closed `intervals` average at least `mean`.

    This is E[(V − mean)·1{V in the intervals}] ≥ 0, which also holds when there are no such
    buyers. Combine it with a `Segment` to say that there are some.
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
