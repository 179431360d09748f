"""Bounds on the shares who buy: what every kind of data comes down to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from empirics.advice._sample import Sample
from robust_mechanisms import Demand, Intersection, Knowledge, Menu, Quantile, Wasserstein
from robust_mechanisms._arrays import Array, Indices

HANDFUL = 10  # with fewer buyers than this, a wrong answer or two would move a bound by much


@dataclass(frozen=True, eq=False, kw_only=True)
class ShareBounds:
    """Bounds on P[V ≥ price] that all hold together, and the data that they come from.

    Attributes
    ----------
    prices
        Ascending. The next four have an entry for each.
    shares
        The estimated shares. Only in a design from a price test may they rise with the price.
    at_least, at_most
        The bounds. `at_most` is None if refusals are not used.
    buyers
        How many people's acceptance each lower bound rests on, or NaN.
    candidates
        The prices or amounts in the data, ascending. Of very many, a selection.
    observed
        The estimated distribution: the sample itself, or Turnbull's estimate from intervals.
    confidence
        The chance that the bounds hold. None if they are taken as true.
    radius
        If given, the ambiguity set is the Wasserstein ball round `observed`, and not the bounds.
    assumption
        What that chance rests on, in words that follow "if".
    notes
        Sentences on how the data were read and bounded.
    """

    prices: Array
    shares: Array
    at_least: Array
    at_most: Array | None
    buyers: Array
    candidates: Array
    observed: Sample
    confidence: float | None
    assumption: str
    notes: tuple[str, ...] = ()
    radius: float | None = None

    @property
    def table(self) -> pd.DataFrame:
        most = 1.0 if self.at_most is None else self.at_most
        bounds = {"at_least": self.at_least, "at_most": most}
        return pd.DataFrame({"price": self.prices, "share": self.shares, **bounds})

    def floor(self, prices: Array) -> Array:
        """Demand falls, so a lower bound holds at all lower prices too."""
        floors = np.append(np.maximum.accumulate(self.at_least[::-1])[::-1], 0.0)
        return floors[np.searchsorted(self.prices, prices)]

    def ceiling(self, prices: Array) -> Array:
        """And an upper bound holds at all higher prices."""
        if self.at_most is None:
            return np.ones_like(prices)
        ceilings = np.append(1.0, np.minimum.accumulate(self.at_most))
        return ceilings[np.searchsorted(self.prices, prices, side="right")]

    def share_at(self, prices: Array) -> Array:
        """The share that was observed at a stated price, and elsewhere that of `observed`."""
        place = np.searchsorted(self.prices, prices).clip(max=len(self.prices) - 1)
        stated = self.prices[place] == prices
        return np.where(stated, self.shares[place], self.observed.share_at(prices))

    def rests_on_a_handful(self, menu: Menu) -> bool:
        """Whether most of what the menu is sure to earn comes from bounds with few buyers."""
        binding = self._binding()
        steps = -np.diff(self.at_least[binding], append=0.0)
        sure = steps * menu.payment(self.prices[binding])
        return bool(sure[self.buyers[binding] < HANDFUL].sum() > sure.sum() / 2)

    def knowledge(self, high: float) -> Knowledge:
        if self.radius is not None:
            return Wasserstein(self.observed.values, self.radius, high, self.observed.weights)
        if self.at_most is not None:
            inside = self.prices <= high
            prices, least, most = (x[inside] for x in (self.prices, self.at_least, self.at_most))
            return Demand(prices, at_least=least, at_most=most, high=high)
        parts = [Quantile(self.prices[i], self.at_least[i], high) for i in self._binding()]
        return parts[0] if len(parts) == 1 else Intersection(parts)

    def _binding(self) -> Indices:
        """A lower bound says nothing new unless it exceeds all those at higher prices."""
        implied = np.append(self.floor(self.prices[1:]), 0.0)
        return np.flatnonzero((self.prices > 0) & (self.at_least > implied))
