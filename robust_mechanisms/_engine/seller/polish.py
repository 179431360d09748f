"""Local optimisation of a menu by SLSQP, on its prices, probabilities and multipliers together.

The guarantee as a function of the prices alone has kinks, since it is a minimum over nature's cuts.
In the epigraph form, maximise R such that every cut holds, each cut is smooth as long as no price
passes a breakpoint or another price. This only proposes prices; nature confirms their guarantee.
"""

import contextlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import minimize

from robust_mechanisms._arrays import Array
from robust_mechanisms._engine.game import Claim, Nature, Offer
from robust_mechanisms._engine.seller.probabilities import ROUGH, Seller
from robust_mechanisms._engine.seller.secondary import SecondaryObjective

# A larger programme makes each of SLSQP's dense steps too slow.
_MOST_COEFFICIENTS = 40_000
# SLSQP's line search can dither, so it gets this many evaluations a price, and for four more.
_EVALUATIONS = 25
# It has stalled if this many in a row are at one point.
_STALL = 8
# It stops when a step gains less than this. A secondary objective gains as little as its weight.
_GAIN, _SECONDARY_GAIN = 1e-11, 1e-13
# Of more multipliers than this, those that the start does not use stay at 0.
_FEW_MULTIPLIERS = 60
# A price with no probability has no gradient, and would stall wherever it was dropped. So the
# prices first keep this much between them, which moves each to where it does most good.
_KEPT_IN_USE = 0.03
# A descent gives up if, at its pace over the last few steps, so many more such stretches would
# still leave it this far short of its rival.
_PATIENCE, _SHORTFALL = 100, 0.02
# Finite differences step this far in a log price: about the root of the rounding error.
_STEP = 1e-7
# The same for a guess, far enough to average over the steps of a large sample.
_GUESS_STEP = 1e-3
# A price that ends this near a breakpoint was heading for it.
_ARRIVED = 1e-8
# Relative to the value, a cut that is missed by less than this is met.
_MET = 1e-9
# A price with no breakpoint below it may fall by this factor in one polish.
_DEEPEST_FALL = 1e-4
# Relative to the prices: about how far off a failed polish ends, and how well the root of HiGHS's
# tolerance lets a smooth optimum be placed.
_FIRST_SIMPLEX, _LAST_SIMPLEX = 2e-3, 2e-5

Smooth: TypeAlias = Callable[[Array], tuple[Any, Array]]  # values and derivatives at a point
Limits: TypeAlias = list[tuple[float | None, float | None]]


def can_polish(nature: Nature, prices: Array) -> bool:
    """Whether SLSQP can be used: the cuts for so many prices are smooth, and not too many."""
    cuts = nature.cuts(Offer.posted(prices), sufficient=True)
    return cuts.smooth and cuts.coefficients <= _MOST_COEFFICIENTS


def polish(nature: Nature, prices: Array, scale: float, rival: float) -> tuple[Array, float | None]:
    """A local optimum with each price between the same two breakpoints as before.

    Its value comes too, unless the method ended on a claim that misses a cut. The method gives
    up once it crawls along far below the value of the `rival`.
    """
    problem = LocalProblem(nature, prices, scale, nature.breakpoints)
    found = problem.keeping_all_in_use(partial(problem.climb, rival=rival))
    return problem.tidy_prices(found), problem.value(found)


def settle(nature: Nature, prices: Array, scale: float) -> Array:
    """The optimum nearby, for when a polish ends on a claim that misses a cut.

    That happens where the tightest cuts keep changing, as with a variance beside other statements.
    Nelder and Mead's method needs no derivatives, but solves a programme at every step.
    """
    free = ~np.isin(prices, nature.breakpoints)

    def moved(logs: Array) -> Array:
        trial = prices.copy()
        trial[free] *= np.exp(logs)
        return np.sort(trial)

    def loss(logs: Array) -> float:
        claim = Seller(nature, Offer.posted(moved(logs)), scale, sufficient=True).claim()
        return -float(claim.value[0])

    if not (count := int(free.sum())):
        return prices
    simplex = _FIRST_SIMPLEX * np.eye(count + 1, count, -1)
    options = {"initial_simplex": simplex, "xatol": _LAST_SIMPLEX, "fatol": np.inf}
    return moved(minimize(loss, simplex[0], method="Nelder-Mead", options=options).x)


class LocalProblem:
    """The menus whose prices lie between the same two of the `ends` as `prices` do.

    A point holds the value, the probabilities, the log prices and the multipliers. The value and
    the log prices are measured from the start, and every variable and cut is scaled to about 1.
    """

    def __init__(self, nature: Nature, prices: Array, scale: float, ends: Array) -> None:
        self._nature, self._scale, self._n = nature, scale, len(prices)
        n, interval = len(prices), ends.searchsorted(prices).clip(1, len(ends) - 1)
        self._chances, self._logs = slice(1, 1 + n), slice(1 + n, 1 + 2 * n)
        self._low, self._high = ends[interval - 1], ends[interval]
        #: The unit of the value and of log prices. It is small where all buyers are nearly alike.
        self._stride = float(np.clip(np.log(max(nature.span[1], prices[-1]) / prices[0]), 1e-6, 1))
        self._place_inside(prices)
        together = np.flatnonzero(interval[1:] == interval[:-1])
        self._order = np.diff(np.eye(n), axis=0)[together]
        self._apart = 3 * self._nudge[together]

        claim = Seller(nature, Offer.posted(self._origin), scale, sufficient=True).claim(ROUGH, 3)
        self._value = claim.value[0] / (scale * nature.unit)
        multipliers = claim.multipliers[0] / scale
        self._count = len(multipliers)
        self._used = np.flatnonzero((multipliers != 0) | (len(multipliers) <= _FEW_MULTIPLIERS))
        chances = 0.9 * claim.probabilities[0] + 0.1 / n  # so that every price is in use
        self.start = np.concatenate([[0.0], chances, np.zeros(n), multipliers[self._used]])
        self._units = np.ones(len(self.start))
        self._units[0] = self._units[self._logs] = self._stride
        self._weights, self._latest = np.ones(1), b""
        self._balance()

    def _place_inside(self, prices: Array) -> None:
        """Start strictly between the breakpoints, with the prices far enough apart to be nudged."""
        room = np.minimum(1 - self._low / self._high, self._stride)
        self._inside = self._low * (1 + 1e-14), self._high * (1 - 1e-14)
        self._nudge = _STEP * np.minimum(1e3 * room, self._stride)
        origin = np.clip(prices, self._low + 1e-3 * room * self._low, self._inside[1])
        apart = 100 * _STEP * np.arange(self._n, 0, -1)
        self._origin = origin - apart * np.minimum(origin - self._low, origin * room)

    # Reading a point

    def prices(self, point: Array) -> Array:
        logs = np.minimum(self._stride * point[self._logs], 50)  # a wild step must not overflow
        return np.asarray(np.clip(self._origin * np.exp(logs), *self._inside))

    def tidy_prices(self, point: Array) -> Array:
        """Those that all but equal a breakpoint, or a short decimal, are put on it."""
        prices, low, high = self.prices(point), self._low, self._high
        decimals = np.array([float(f"{price:.5e}") for price in prices])
        near = _ARRIVED * self._stride * prices
        prices = np.where(np.abs(decimals - prices) < near / 10, decimals, prices)
        prices = np.where(high - prices < near, high, np.where(prices - low < near, low, prices))
        return np.sort(prices)

    def chances(self, point: Array) -> Array:
        return point[self._chances]

    def value(self, point: Array) -> float | None:
        """None if the point misses a cut."""
        surplus = self._conditions(point)[0].copy()
        surplus[: len(self._weights)] /= self._weights
        value = (self._value + point[0] * self._stride) * self._scale * self._nature.unit
        return float(value) if surplus.min() > -_MET else None

    def _coordinate(self, value: float) -> float:
        """The first entry of a point with this value."""
        return float((value / self._scale / self._nature.unit - self._value) / self._stride)

    # Moving a point. Each probability stays at `least` or more.

    def keeping_all_in_use(self, move: Callable[[Array, float], Array]) -> Array:
        """Move from the start with every price in use, and on from there if that held one back."""
        least = _KEPT_IN_USE / self._n
        point = move(self.start, least)
        return move(point, 0.0) if self.chances(point).min() < 1.03 * least else point

    def climb(self, start: Array, least: float, rival: float) -> Array:
        """To the highest value."""
        gradient, bar = np.eye(1, len(start))[0], self._coordinate(rival)

        def is_hopeless(tried: list[Array], surplus: Array) -> bool:
            recent = [point[0] for point in tried[-4:]]
            reach = recent[-1] + _PATIENCE * np.ptp(recent) + _SHORTFALL
            return bool(len(tried) > 5 and surplus.min() > -100 * _MET and reach < bar)

        def value(point: Array) -> tuple[float, Array]:
            return point[0], gradient

        return self._maximise(value, self._conditions, start, self._limits(least), is_hopeless)

    def follow(self, start: Array, least: float, secondary: SecondaryObjective) -> Array:
        """To the highest score. While it moves, the point has the utility as one more entry."""
        limits, (signs, offsets) = [*self._limits(least), (None, None)], secondary.sides
        weight, start = secondary.weight / self._stride, np.append(start, 0.0)
        if secondary.cap < np.inf:  # Above the cap, only the secondary objective counts.
            start[0], weight = self._coordinate(secondary.cap), 1 / self._stride
            limits[0] = start[0], start[0]

        def score(point: Array) -> tuple[float, Array]:
            costs = secondary.spread_costs(self.prices(point))
            cost, gradient = self._mean(point, costs, 2 * costs)
            gradient *= -weight
            gradient[0], gradient[-1] = 1.0, weight
            return point[0] + weight * (point[-1] - cost), gradient

        def conditions(point: Array) -> tuple[Array, Array]:
            surplus, slopes = self._conditions(point[:-1])
            revenue, gradient = self._mean(point, *self._earnings(point, secondary))
            sides = np.outer(signs, gradient)
            sides[:, -1] = -1.0
            slopes = np.column_stack([slopes, np.zeros(len(slopes))])
            return np.append(signs * revenue + offsets - point[-1], surplus), np.vstack(
                [sides, slopes]
            )

        start[-1] = conditions(start)[0][: len(signs)].min()
        return self._maximise(score, conditions, start, limits)[:-1]

    def _earnings(self, point: Array, secondary: SecondaryObjective) -> tuple[Array, Array]:
        """What each price earns under the guess, and the derivative in its logarithm."""
        prices = self.prices(point)
        step = _GUESS_STEP * self._stride
        around = np.clip(np.outer([1 - step, 1, 1 + step], prices), *self._inside)
        below, earned, above = secondary.earnings(Offer.posted(around))
        return earned, prices * (above - below) / np.maximum(around[2] - around[0], 1e-300)

    def _mean(self, point: Array, amounts: Array, slopes: Array) -> tuple[float, Array]:
        """The mean of an amount for each price, whose `slopes` are in the log prices."""
        gradient, chances = np.zeros(len(point)), self.chances(point)
        gradient[self._chances], gradient[self._logs] = amounts, chances * slopes * self._stride
        return float(chances @ amounts), gradient

    def _limits(self, least: float) -> Limits:
        deepest = np.maximum(self._low, _DEEPEST_FALL * self._origin)
        lowest, highest = np.log([deepest, self._high] / self._origin) / self._stride
        signs: Limits = [(None if free else 0.0, None) for free in self._free[self._used]]
        return [
            (None, None),
            *[(least, None)] * self._n,
            *zip(lowest, highest, strict=True),
            *signs,
        ]

    def _maximise(
        self,
        goal: Smooth,
        conditions: Smooth,
        start: Array,
        limits: Limits,
        is_hopeless: Callable[[list[Array], Array], bool] | None = None,
    ) -> Array:
        """The last point tried. The last condition is that the probabilities sum to at most 1.

        More probability never lowers the value. A secondary objective (no `is_hopeless`) could gain
        by leaving some out, so there the sum is exact.
        """
        tried = [start]

        def surplus(point: Array) -> Array:
            # A failed step can put the prices out of order.
            ascending = np.all(self._order @ np.log(self.prices(point)) > self._apart / 2)
            if len(tried) > _EVALUATIONS * (4 + self._n) or not ascending or np.isnan(point).any():
                raise StopIteration
            tried.append(point.copy())
            if len(tried) > _STALL and np.ptp(tried[-_STALL:], axis=0).max() < _ARRIVED:
                raise StopIteration
            answer: Array = conditions(point)[0]
            if is_hopeless and is_hopeless(tried, answer):
                raise StopIteration
            return answer

        rows = slice(None if is_hopeless else -1)
        constraints = [
            {
                "type": "ineq",
                "fun": lambda z: surplus(z)[rows],
                "jac": lambda z: conditions(z)[1][rows],
            }
        ]
        if not is_hopeless:
            total = np.zeros(len(start))
            total[self._chances] = 1.0
            constraints.append(
                {"type": "eq", "fun": lambda z: total @ z - 1, "jac": lambda _: total}
            )
        with warnings.catch_warnings(), contextlib.suppress(StopIteration):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize(
                lambda point: -goal(point)[0],
                start,
                jac=lambda point: -goal(point)[1],
                method="SLSQP",
                bounds=limits,
                constraints=constraints,
                options={"maxiter": 1_000, "ftol": _GAIN if is_hopeless else _SECONDARY_GAIN},
            )
        return tried[-1]

    # Nature's cuts as smooth conditions

    def _conditions(self, point: Array) -> tuple[Array, Array]:
        """The surplus of each condition (cuts, price order, total) and its derivatives."""
        if point.tobytes() != self._latest:
            surpluses, slopes = self._cuts(point)
            others = np.zeros((len(self._order) + 1, len(point)))
            others[:-1, self._logs], others[-1, self._chances] = self._order, -1.0
            gaps = self._order @ np.log(self.prices(point)) - self._apart
            surplus = np.concatenate(
                [surpluses * self._weights, gaps, [1 - self.chances(point).sum()]]
            )
            matrix = np.vstack([slopes * self._weights[:, None], others]) * self._units
            self._latest, self._answer = point.tobytes(), (surplus, matrix)
        return self._answer

    def _cuts(self, point: Array) -> tuple[Array, Array]:
        """The cuts' surpluses and derivatives. Those in the prices are finite differences."""
        nature, n, scale = self._nature, self._n, self._scale
        plain, prices, first = point * self._units, self.prices(point), self._logs.stop
        nudge = np.where(prices * (1 + self._nudge) < self._inside[1], self._nudge, -self._nudge)
        offer = Offer.posted(prices * (1 + np.eye(n + 1, n, -1) * nudge))
        multipliers = np.zeros((1, self._count))
        multipliers[0, self._used] = plain[first:] * scale
        value = (self._value + plain[:1]) * scale * nature.unit
        claim = Claim(plain[None, self._chances], value, multipliers)
        cuts = nature.cuts(offer, claim, sufficient=True)
        surpluses = cuts.surpluses(offer, claim, nature.objective) / scale
        self._free = cuts.free

        slopes = np.zeros((surpluses.shape[1], first + self._count))
        slopes[:, 0] = -cuts.needs(nature.objective)[0][0] * nature.unit
        slopes[:, self._chances] = cuts.shares[0] * prices / scale
        slopes[:, self._logs] = (surpluses[1:] - surpluses[0]).T / np.log1p(nudge)
        slopes[np.arange(len(slopes))[:, None], first + cuts.columns[0]] = -cuts.moments[0]
        return surpluses[0], np.hstack([slopes[:, :first], slopes[:, first + self._used]])

    def _balance(self) -> None:
        """Set the units of the multipliers and the weights of the cuts from the start."""
        first = self._logs.stop
        rows = np.abs(self._cuts(self.start)[1])
        weights = 1 / np.maximum((rows * self._units)[:, :first].max(axis=1), 1.0)
        sizes = (rows[:, first:] * weights[:, None]).max(axis=0)
        natural = 1 / np.where(sizes > 1e-9, sizes, 1.0)
        self._units[first:] = np.maximum(natural, np.abs(self.start[first:]))
        self.start /= self._units
        self._weights = 1 / np.maximum((rows * self._units).max(axis=1), 1e-6)
