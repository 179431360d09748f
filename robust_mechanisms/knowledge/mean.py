"""A mean."""

from dataclasses import dataclass

from robust_mechanisms._arrays import Numbers
from robust_mechanisms.knowledge._base import Knowledge, require_within
from robust_mechanisms.knowledge._statements import Statement, mean_statement


@dataclass(frozen=True)
class Mean(Knowledge):
    """The mean valuation is at least `mean`, or with `exact` equal to it.

    Raises
    ------
    ValueError
        Unless 0 < `mean` ≤ `high`.

    Examples
    --------
    >>> from robust_mechanisms import Mean, design
    >>> design(Mean(75, high=100), levels=1).guarantee
    0.5
    """

    mean: Numbers
    high: Numbers = 1.0
    exact: bool = False

    def __post_init__(self) -> None:
        mean, high = self._store("mean")
        require_within(mean, "mean", high)

    def _statements(self) -> list[Statement]:
        return [mean_statement(self.mean, self.mean, exact=bool(self.exact))]
