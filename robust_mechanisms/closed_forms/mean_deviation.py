"""The menu of two prices with the best competitive ratio, for a mean and a deviation.

Take the mean as the unit of money, let H be the upper bound, and d half the mean absolute
deviation. The ambiguity set is then E[(1 − V)⁺] = E[(V − 1)⁺] ≤ d. Against prices p₁ < p₂ and a
hindsight price, the adversary (nature) has a linear-fractional programme, which an extreme point
solves. With p⁻ for "just below p", she needs only these distributions:

1. as many buyers at p₁⁻ as possible, and the rest at the one valuation that restores the mean;
2. the same for p₂⁻ if p₂ ≤ 1, and otherwise buyers at p₁⁻ and p₂⁻ only;
3. buyers at p₁⁻, p₂⁻ and H, with the full deviation;
4. if p₂ > 1, buyers at p₁⁻, 1 and H, with the full deviation.

Below a threshold price it is d that limits the buyers at p⁻, and above it H. So a menu with p₁
above the threshold gains nothing from the deviation, and the formulas for a mean cover those. The
other menus fall into three regimes by the place of p₂. In each the seller maximises the least of a
few smooth ratios over p₁, p₂ and the probability of p₁, which is done by SLSQP.
"""

import math
import warnings
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, snap
from robust_mechanisms._objective import Objective
from robust_mechanisms._solution import Choice
from robust_mechanisms.closed_forms import mean as mean_alone
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.knowledge.mean_deviation import MeanDeviation
from robust_mechanisms.menu import Menu

# The mean, its distance from the bound and the deviation must be this share of the bound, the bound
# and the largest possible deviation. The method has been checked that far.
_LEAST_SHARE = 1e-6
# Prices keep this share of their range away from its ends, where some of the ratios are 0/0.
_MARGIN = 1e-9
# Ratios that differ by less than this share may be tied.
_TIED = 1e-7
_COMPLEX_STEP = 1e-30


class _Regime(Enum):
    """Where the second price lies."""

    BELOW_THRESHOLD = auto()
    BELOW_MEAN = auto()
    ABOVE_MEAN = auto()


class _Optimum(NamedTuple):
    """The best menu of one regime, in units of the mean."""

    ratio: float
    prices: tuple[float, ...]
    probabilities: tuple[float, ...]


def best_pair(known: Knowledge, objective: Objective) -> Choice | None:
    """For a single set: the best menu, which has no equal, and its ratio.

    None for other knowledge or objectives, if the set is too extreme, if SLSQP fails, or if two
    regimes are tied.
    """
    if not (isinstance(known, MeanDeviation) and objective.is_ratio) or objective.cost:
        return None
    mean, high = known.mean, known.high
    largest_deviation = 2 * mean * (1 - mean / high)
    if min(mean, high - mean) < _LEAST_SHARE * high or (
        known.deviation < _LEAST_SHARE * largest_deviation
    ):
        return None
    menu, ratio = mean_alone.two_level(Mean(mean, high))
    if known.deviation >= (1 - _LEAST_SHARE) * largest_deviation:
        return Choice(menu, float(ratio))
    game = _Game(known.deviation / 2 / mean, high / mean)
    optima = [game.two_prices(regime) for regime in _Regime]
    ratios = np.array([ratio, *(optimum.ratio for optimum in optima)])
    # A failure makes the greatest NaN, and then none is near it.
    if np.count_nonzero(ratios >= (1 - _TIED) * ratios.max()) != 1:
        return None
    if place := int(ratios.argmax()):
        _, prices, probabilities = optima[place - 1]
        menu = Menu(snap(mean * np.array(prices)), probabilities)
    return Choice(menu, float(ratios[place]))


@dataclass(frozen=True)
class _Game:
    """The seller against nature for a mean of 1, with a first price below the threshold."""

    half_deviation: float
    high: float

    @property
    def most_at_high(self) -> float:
        """The largest share of buyers at H."""
        return self.half_deviation / (self.high - 1)

    @property
    def threshold(self) -> float:
        return 1 - self.half_deviation / (1 - self.most_at_high)

    @property
    def best_price(self) -> float:
        """With a share s at w in the first distribution, the price p has the ratio min(s, p/w).

        As p grows s falls, and p/w peaks at (1 − d)/(1 + d), unless it meets s before that.
        """
        d = self.half_deviation
        return min((1 - d) / (1 + d), 1 + d / 2 - math.sqrt(d + d * d / 4), self.threshold)

    def two_prices(self, regime: _Regime) -> _Optimum:
        """The ratio is NaN if SLSQP fails."""
        from scipy.optimize import minimize  # slow to import

        # The unknowns: where each price lies in its range, the first's probability, and the ratio.
        first = self.best_price
        along = min(first / self.threshold, 0.9 + 0.1 * first)
        start = np.array([along, 0.5, 0.6, min(self._ratios(regime, along, 0.5, 0.6))])
        units = np.array([min(along, 1 - along), 1.0, 1.0, start[3]])
        ranges = np.array([[_MARGIN, 1 - _MARGIN], [_MARGIN, 1 - _MARGIN], [0, 1], [0, np.inf]])
        steps = 1j * _COMPLEX_STEP * np.eye(4)

        def surpluses(point: Array) -> Array:
            *menu, ratio = (point * units).tolist()
            return np.array([(each - ratio) / units[3] for each in self._ratios(regime, *menu)])

        def jacobian(point: Array) -> Array:
            return np.array([surpluses(point + step) for step in steps]).imag.T / _COMPLEX_STEP

        climb = partial(
            minimize,
            lambda point: -point[3],
            jac=lambda _: np.array([0.0, 0.0, 0.0, -1.0]),
            method="SLSQP",
            bounds=ranges / units[:, None],
            constraints={"type": "ineq", "fun": surpluses, "jac": jacobian},
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")  # SciPy 1.15
            found = climb(start / units, tol=1e-11)
            if not found.success:  # Rounding can stall its line search right beside the optimum.
                found = climb(found.x, tol=1e-8)
        low, high, chance = np.clip(found.x * units, *ranges.T)[:3].tolist()
        ratio = min(self._ratios(regime, low, high, chance)) if found.success else math.nan
        return _Optimum(ratio, self._prices(regime, low, high), (chance, 1 - chance))

    def _prices(self, regime: _Regime, first: Numbers, second: Numbers) -> tuple[Numbers, Numbers]:
        """From the place of each price in its range, from 0 to 1."""
        threshold = self.threshold
        low = first * threshold
        if regime is _Regime.BELOW_THRESHOLD:
            return low, low + second * (threshold - low)
        if regime is _Regime.BELOW_MEAN:
            return low, threshold + second * (1 - threshold)
        return low, self._above(low)[1] ** second  # Nobody in the first distribution pays more.

    def _above(self, price: Numbers) -> tuple[Numbers, Numbers]:
        """With as many at price⁻ as d allows: the share of the others, and their valuation."""
        share = 1 - self.half_deviation / (1 - price)
        return share, 1 + self.half_deviation / share

    def _ratios(
        self, regime: _Regime, first: Numbers, second: Numbers, chance: Numbers
    ) -> list[Numbers]:
        """The menu's ratio under each distribution, for each hindsight price that can matter."""
        d, high, at_high = self.half_deviation, self.high, self.most_at_high
        p1, p2 = self._prices(regime, first, second)
        share, valuation = self._above(p1)

        def ratios(buy_first: Numbers, buy_second: Numbers, *hindsight: Numbers) -> list[Numbers]:
            revenue = chance * p1 * buy_first + (1 - chance) * p2 * buy_second
            return [revenue / optimum for optimum in hindsight]

        found = ratios(share, share, p1, share * valuation)
        if regime is _Regime.BELOW_THRESHOLD:
            above, other = self._above(p2)
            return found + ratios(1, above, p2, above * other)
        if regime is _Regime.BELOW_MEAN:
            above = (1 - p2) / (high - p2)
            found += ratios(1, above, p2, above * high)
            buy = 1 - (d - (1 - p2) * (1 - at_high)) / (p2 - p1)
            return found + ratios(buy, at_high, p1, buy * p2, at_high * high)
        buy = (1 - p1) / (p2 - p1)
        found += ratios(buy, 0, p1, buy * p2)
        found += ratios(share, share * (valuation - p2) / (high - p2), p1)
        return found + ratios(share, at_high, at_high * high)
