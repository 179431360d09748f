"""A mean and a variance."""

import math
from dataclasses import dataclass

from robust_mechanisms._arrays import Numbers, require
from robust_mechanisms._naming import named
from robust_mechanisms.knowledge._base import Knowledge, require_within
from robust_mechanisms.knowledge._statements import Moment, Statement, all_at, mean_statement

_LEAST_SPREAD, _MOST_SPREAD = 1e-4, 1e5


@dataclass(frozen=True)
class MeanVariance(Knowledge):
    """The mean valuation is `mean`, and its standard deviation is at most `std`.

    Valuations have no upper bound unless `high` is given. Numerical designs need `std` = 0 or
    `std`/`mean` of at least 1e-4, and without an upper bound of at most 1e5.

    Raises
    ------
    ValueError
        Unless 0 < `mean` ≤ `high` and `std` ≥ 0.

    Examples
    --------
    >>> from robust_mechanisms import MeanVariance, design
    >>> round(design(MeanVariance(0.5, 0.2, high=1), levels=2).guarantee, 4)
    0.5039
    """

    mean: Numbers
    std: Numbers
    high: Numbers = math.inf
    _may_be_unbounded = True

    def __post_init__(self) -> None:
        mean, std, high = self._store("mean", "std")
        require_within(mean, "mean", high)
        require(std >= 0, f"{named('std')} cannot be negative", std=std)

    def _statements(self) -> list[Statement]:
        mean, std = self.mean, self.std
        if std == 0 or mean == self.high:
            return [all_at(mean)]
        if std * std >= mean * (self.high - mean):  # No distribution up to high has more.
            return [mean_statement(mean, mean, exact=True)]
        require(
            std >= _LEAST_SPREAD * mean and (std <= _MOST_SPREAD * mean or self.high < math.inf),
            f"the numerical methods need std = 0 or std/mean between {_LEAST_SPREAD:g} and "
            f"{_MOST_SPREAD:g}, where the mean is net of any cost; only the 1-level formulas and "
            "approximate_two_level go beyond",
            mean=mean,
            std=std,
        )
        text = f"the standard deviation around {mean:.12g} is at most {std:.12g}"
        variance = Moment.around(text, mean, [1, 0, -1 / std**2], spread=std)
        return [mean_statement(mean, min(mean, std), exact=True), variance]
