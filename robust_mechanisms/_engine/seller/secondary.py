"""A preference among equally robust menus, as a secondary objective with a small weight.

The problem is lexicographic: first the guarantee, then the preference's utility, such as the mean
price or the revenue under a guess. Constraining the guarantee to its optimum fails, since those
menus have no interior: at a smooth optimum, a tolerance ε on it admits prices within √ε. So the
seller maximises the weighted sum, or score,

    min(guarantee, cap) + weight·(utility − spread·mean squared price).

Without a slack the cap is infinite. As the weight then shrinks, the maximum moves to the preferred
end of a plateau of equal menus, or back to an optimum that has no equal. With a slack the cap is
the best guarantee less the slack, and above it only the second term counts. The small `spread`
breaks the ties that remain.
"""

from dataclasses import dataclass, replace

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._engine.game import Offer
from robust_mechanisms._preference import Preference

# The final weight: a slope in the value that is gentler than this counts as flat. The final spread
# is as small as HiGHS can still tell from 0.
FLAT, _LEAST_SPREAD = 1e-6, 1e-5


@dataclass(frozen=True, eq=False)
class SecondaryObjective:
    """The value counts in units of its own size, and the utility in units of `money`.

    Squared prices count in units of `square`. Without a slack the `cap` is infinite.
    """

    preference: Preference
    cap: float
    money: float
    square: float
    weight: float = FLAT
    spread: float = _LEAST_SPREAD

    def weighted(self, weight: float, spread: float = _LEAST_SPREAD) -> "SecondaryObjective":
        return replace(self, weight=weight, spread=spread)

    @property
    def sides(self) -> tuple[Array, Array]:
        """See `Preference.sides`."""
        signs, offsets = self.preference.sides
        return signs, offsets / self.money

    def earnings(self, offer: Offer) -> Array:
        """What each entry earns under the guess."""
        if offer.banded:
            return offer.prices * self.preference.shares_between(offer.low, offer.high) / self.money
        return self.preference.earnings(offer.prices) / self.money

    def spread_costs(self, prices: Array) -> Array:
        # Beside a guess, more than a trace would move the menu off the guess's own optimum.
        spread = _LEAST_SPREAD if self.preference.guess else self.spread
        return self.preference.spread_sign * spread * prices**2 / self.square

    def reward(self, prices: Array, chances: Array) -> Array:
        """What the weight multiplies, for each row of posted prices."""
        signs, offsets = self.sides
        revenue = (self.preference.earnings(prices) * chances).sum(axis=-1) / self.money
        utility = np.min(signs * revenue[..., None] + offsets, axis=-1)
        return np.asarray(utility - (self.spread_costs(prices) * chances).sum(axis=-1))
