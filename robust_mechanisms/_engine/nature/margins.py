"""An adapter that hides a unit cost c from the seller's algorithms, which work in margins p − c.

It converts their offers to prices for the adversary that it wraps, and converts her valuations and
breakpoints back. `_cost.py` has the conversions.
"""

import numpy as np

from robust_mechanisms._arrays import Array, merged
from robust_mechanisms._cost import least_prices, margins_of, menu_at_prices
from robust_mechanisms._engine.game import Claim, Cuts, Nature, Offer
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import WorstCase


class InMargins:
    """A `Nature` of margins. `nature` works in prices, and its revenues are net of the cost."""

    def __init__(self, nature: Nature) -> None:
        self._nature, self._cost = nature, nature.objective.cost
        self.objective, self.unit = nature.objective, nature.unit
        self.hopeless, self.many_peaks = nature.hopeless, nature.many_peaks
        self.grid_size = nature.grid_size
        self.high, lowest, highest = margins_of([nature.high, *nature.span], self._cost).tolist()
        self.span = lowest, highest
        self.breakpoints = self._above_the_cost(nature.breakpoints)
        self.all_breakpoints = self._above_the_cost(nature.all_breakpoints)

    def worst_case(self, menu: Menu) -> WorstCase:
        """Those who value the good below its cost have the margin 0."""
        worst = self._nature.worst_case(menu_at_prices(menu, self._cost, menu.prices))
        margins = margins_of(np.maximum(worst.valuations, self._cost), self._cost)
        return WorstCase(worst.value, *merged(margins, worst.probabilities), self.high)

    def cuts(self, offer: Offer, claim: Claim | None = None, *, sufficient: bool = False) -> Cuts:
        """An entry is accepted from its price upwards, and earns only its margin."""
        low = least_prices(offer.low, self._cost)
        high = least_prices(offer.high, self._cost) if offer.banded else low
        return self._nature.cuts(Offer(low, high, offer.prices), claim, sufficient=sufficient)

    def _above_the_cost(self, breakpoints: Array) -> Array:
        kept = breakpoints[self.objective.is_profitable(breakpoints)]
        return np.append(0.0, margins_of(kept, self._cost))
