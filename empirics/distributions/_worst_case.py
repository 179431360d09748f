"""What `worst_case` returns, as a distribution whose `high` is that of the knowledge."""

import numpy as np

from empirics.distributions._discrete import Empirical
from empirics.distributions._distribution import Distribution
from empirics.distributions._price_search import climb
from robust_mechanisms import WorstCase
from robust_mechanisms._arrays import Array, Indices


def from_worst_case(worst: WorstCase) -> Distribution:
    if worst.continuous:
        return _Shaped(worst)
    discrete = Empirical(worst.valuations, worst.probabilities)
    discrete.high = np.maximum(discrete.high, worst.high)
    return discrete


class _Shaped(Distribution):
    """A regular distribution, smooth between its knots, and with an atom at the last."""

    def __init__(self, worst: WorstCase) -> None:
        self._worst, self._knots = worst, np.asarray(worst.valuations, dtype=float)
        self.low = self._knots[[np.argmax(worst.probabilities > 0)]]
        self.high = np.maximum(self._knots[-1:], worst.high)

    def _survival(self, price: Array, market: Indices) -> Array:
        return np.asarray(self._worst.survival(price))

    @property
    def atoms(self) -> Array:
        return self._knots[-1:]

    def _optimal_price(self, cost: float) -> Array:
        """Regular demand has one peak of revenue, but it may be too flat for the general search."""
        top = np.argmax((self._knots - cost) * self._worst.survival(self._knots))
        around = self._knots.take([[top - 1], [top], [top + 1]], mode="clip")
        return climb(self.share_at, self.markets, np.maximum(around, cost), cost)
