"""A mean and a mean absolute deviation."""

from dataclasses import dataclass

from robust_mechanisms._arrays import Numbers, require
from robust_mechanisms._naming import named
from robust_mechanisms.knowledge._base import Knowledge, require_within
from robust_mechanisms.knowledge._statements import Moment, Statement, all_at, mean_statement


@dataclass(frozen=True)
class MeanDeviation(Knowledge):
    """The mean valuation is `mean`, and the mean of abs(V − `mean`) is at most `deviation`.

    Raises
    ------
    ValueError
        Unless 0 < `mean` ≤ `high` and `deviation` ≥ 0.

    Examples
    --------
    >>> from robust_mechanisms import MeanDeviation, design
    >>> round(design(MeanDeviation(0.5, 0.15), levels=1).guarantee, 4)
    0.5305
    """

    mean: Numbers
    deviation: Numbers
    high: Numbers = 1.0

    def __post_init__(self) -> None:
        mean, deviation, high = self._store("mean", "deviation")
        require_within(mean, "mean", high)
        require(deviation >= 0, f"{named('deviation')} cannot be negative", deviation=deviation)

    def _statements(self) -> list[Statement]:
        mean, most = self.mean, self.deviation
        if most == 0:
            return [all_at(mean)]
        text = f"the mean absolute deviation from {mean:.12g} is at most {most:.12g}"
        deviation = Moment.around(text, mean, [1, 1 / most, 0], [1, -1 / most, 0])
        return [mean_statement(mean, min(mean, most), exact=True), deviation]
