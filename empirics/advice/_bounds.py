"""Bounds on the shares who buy: what every kind of data comes down to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from empirics.advice._sample import Sample
from robust_mechanisms import Demand, Intersection, Knowledge, Quantile
from robust_mechanisms._arrays import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class ShareBounds:
    """Bounds on P[V ≥ price] that all hold together, and the data that they come from.

    Attributes
    ----------
    prices
        Ascending. The next three have an entry for each.
    shares
        The shares that were observed. In a price test they may rise with the price.
    at_least, at_most
        The bounds. `at_most` is None if refusals are not used.
    observed
        Buyers who behave as the data do, with shares that rise pooled.
    confidence
        The chance that the bounds hold. None if they are taken as true.
    assumption
        What that chance rests on, in words that follow "if".
    notes
        Sentences on how the data were read and bounded.
    """

    prices: Array
    shares: Array
    at_least: Array
    at_most: Array | None
    observed: Sample
    confidence: float | None
    assumption: str
    notes: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        most = 1.0 if self.at_most is None else self.at_most
        bounds = {"at_least": self.at_least, "at_most": most}
        return pd.DataFrame({"price": self.prices, "share": self.shares, **bounds})

    def floor(self, prices: Array) -> Array:
        """Demand falls, so a lower bound holds at all lower prices too."""
        floors = np.append(np.maximum.accumulate(self.at_least[::-1])[::-1], 0.0)
        return floors[np.searchsorted(self.prices, prices)]

    def knowledge(self, high: float) -> Knowledge:
        if self.at_most is not None:
            return Demand(self.prices, at_least=self.at_least, at_most=self.at_most, high=high)
        # A lower bound says nothing new unless it exceeds all those at higher prices.
        implied = np.append(self.floor(self.prices[1:]), 0.0)
        binding = np.flatnonzero((self.prices > 0) & (self.at_least > implied))
        parts = [Quantile(self.prices[i], self.at_least[i], high) for i in binding]
        return parts[0] if len(parts) == 1 else Intersection(parts)
