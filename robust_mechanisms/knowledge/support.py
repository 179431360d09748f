"""A lowest and a highest valuation."""

from dataclasses import dataclass

from robust_mechanisms._arrays import Numbers, require
from robust_mechanisms._naming import named
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge._statements import Shares, Statement


@dataclass(frozen=True)
class Support(Knowledge):
    """Every valuation lies between `low` and `high`.

    Raises
    ------
    ValueError
        Unless 0 ≤ `low` ≤ `high`.

    Examples
    --------
    >>> from robust_mechanisms import Support, design
    >>> design(Support(25, high=100), levels=2).menu.prices.tolist()
    [25.0, 50.0]
    """

    low: Numbers
    high: Numbers = 1.0

    def __post_init__(self) -> None:
        low, high = self._store("low")
        require(
            (low >= 0) & (low <= high),
            f"{named('low')} must lie between 0 and {named('high')}",
            low=low,
            high=high,
        )

    def _statements(self) -> list[Statement]:
        return [Shares.of(self.low, at_least=1.0)]
