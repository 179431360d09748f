"""Improving prices locally, by SLSQP on prices, probabilities and multipliers together.

The value of the prices alone has kinks. But while no price passes a breakpoint or another price,
nature's cuts are smooth in everything. This only proposes prices: others judge them.
"""

import contextlib
import warnings

import numpy as np
from scipy.optimize import minimize

from robust_mechanisms._arrays import Array
from robust_mechanisms._engine.game import Nature, Offer, Plan
from robust_mechanisms._engine.seller import Seller

_EVALUATIONS = 25
# Of more multipliers than this, those that the start does not use stay at 0.
_FEW_MULTIPLIERS = 60


def polish(nature: Nature, prices: Array, scale: float, rival: float) -> tuple[Array, float | None]:
    """A local optimum with each price between the same two breakpoints as before.

    Its value comes too, unless the method ended on a plan that misses a cut. The method gives
    up once it crawls along far below the value of the `rival`.
    """
    problem, n = _Problem(nature, prices, scale), len(prices)
    # A price with no probability has no gradient and would stall wherever it was dropped. So all
    # are first kept in use, which moves each to where it does most good.
    found = problem.descend(problem.start, 0.03 / n, rival)
    if found[1 : 1 + n].min() < 0.031 / n:
        found = problem.descend(found, 0.0, rival)
    moved = problem.prices(found)
    decimals = np.array([float(f"{price:.5e}") for price in moved])
    near = 1e-8 * problem.stride * moved
    moved = np.where(np.abs(decimals - moved) < near / 10, decimals, moved)
    low, high = problem.low, problem.high
    moved = np.where(high - moved < near, high, np.where(moved - low < near, low, moved))
    return np.sort(moved), problem.value(found)


class _Problem:
    """The variables are the value, the probabilities, the log prices and the multipliers.

    The value and the log prices are measured from the start, and every variable and cut is scaled
    to a size near 1.
    """

    def __init__(self, nature: Nature, prices: Array, scale: float) -> None:
        self._nature, self._scale, self._n = nature, scale, len(prices)
        n, cell = len(prices), nature.breakpoints.searchsorted(prices).clip(min=1)
        self.low, self.high = nature.breakpoints[cell - 1], nature.breakpoints[cell]
        self.stride = float(np.clip(np.log(nature.span[1] / prices[0]), 1e-6, 1.0))
        # Prices stay strictly between their breakpoints, and far enough apart to be nudged.
        room = np.minimum(1 - self.low / self.high, self.stride)
        self._inside = self.low * (1 + 1e-14), self.high * (1 - 1e-14)
        self._nudge = 1e-7 * np.minimum(1e3 * room, self.stride)
        self._origin = origin = np.clip(prices, self.low + 1e-3 * room * self.low, self._inside[1])
        origin -= 1e-5 * np.arange(n, 0, -1) * np.minimum(origin - self.low, origin * room)
        together = np.flatnonzero(cell[1:] == cell[:-1])
        self._order = np.diff(np.eye(n), axis=0)[together]
        self._apart = 3 * self._nudge[together]

        offer = Offer.posted(origin)
        plan = Seller(nature, offer, scale, sufficient=True).plan(1e-3, rounds=3)
        self._value, proofs = plan.value[0] / (scale * nature.unit), plan.multipliers[0] / scale
        self._count = len(proofs)
        self._used = np.flatnonzero((proofs != 0) | (len(proofs) <= _FEW_MULTIPLIERS))
        chances = 0.9 * plan.probabilities[0] + 0.1 / n
        self.start = np.concatenate([[0.0], chances, np.zeros(n), proofs[self._used]])
        self._units = np.ones(len(self.start))
        self._units[0] = self._units[1 + n : 1 + 2 * n] = self.stride
        self._weights, self._latest = np.ones(1), b""
        self._balance()

    def prices(self, z: Array) -> Array:
        logs = np.minimum(self.stride * z[1 + self._n : 1 + 2 * self._n], 50)
        return np.asarray(np.clip(self._origin * np.exp(logs), *self._inside))

    def value(self, z: Array) -> float | None:
        slack = self._conditions(z)[0].copy()
        slack[: len(self._weights)] /= self._weights
        value = (self._value + z[0] * self.stride) * self._scale * self._nature.unit
        return float(value) if slack.min() > -1e-9 else None

    def descend(self, start: Array, least: float, rival: float) -> Array:
        gradient = -np.eye(1, len(start))[0]
        lowest = np.log(np.maximum(self.low, 1e-4 * self._origin) / self._origin) / self.stride
        highest = np.log(self.high / self._origin) / self.stride
        bounds = [(None, None), *[(least, None)] * self._n, *zip(lowest, highest, strict=True)]
        bounds += [(None if free else 0.0, None) for free in self._free[self._used]]
        tried, bar = [start], (rival / self._scale / self._nature.unit - self._value) / self.stride

        def slack(z: Array) -> Array:
            # SLSQP's line search can dither, and a failed step can put the prices out of order.
            ascending = np.all(self._order @ np.log(self.prices(z)) > self._apart / 2)
            if len(tried) > _EVALUATIONS * (4 + self._n) or not ascending or np.isnan(z).any():
                raise StopIteration
            tried.append(z.copy())
            answer, recent = self._conditions(z)[0], [point[0] for point in tried[-4:]]
            if len(tried) > 5 and answer.min() > -1e-7 and 100 * np.ptp(recent) + 0.02 < bar - z[0]:
                raise StopIteration
            return answer

        with warnings.catch_warnings(), contextlib.suppress(StopIteration):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize(
                lambda z: -z[0],
                start,
                jac=lambda _: gradient.copy(),
                method="SLSQP",
                bounds=bounds,
                constraints={"type": "ineq", "fun": slack, "jac": lambda z: self._conditions(z)[1]},
                options={"maxiter": 1_000, "ftol": 1e-11},
            )
        return tried[-1]

    def _conditions(self, z: Array) -> tuple[Array, Array]:
        """Every condition's slack, and its derivatives."""
        if z.tobytes() != self._latest:
            n, (margins, slopes) = self._n, self._cuts(z)
            others = np.zeros((len(self._order) + 1, len(z)))
            others[:-1, 1 + n : 1 + 2 * n], others[-1, 1 : 1 + n] = self._order, -1.0
            gaps = self._order @ np.log(self.prices(z)) - self._apart
            slack = np.concatenate([margins * self._weights, gaps, [1 - z[1 : 1 + n].sum()]])
            matrix = np.vstack([slopes * self._weights[:, None], others]) * self._units
            self._latest, self._answer = z.tobytes(), (slack, matrix)
        return self._answer

    def _cuts(self, z: Array) -> tuple[Array, Array]:
        """The cuts' margins and derivatives. Those in the prices are finite differences."""
        nature, n, scale = self._nature, self._n, self._scale
        plain, prices = z * self._units, self.prices(z)
        nudge = np.where(prices * (1 + self._nudge) < self._inside[1], self._nudge, -self._nudge)
        offer = Offer.posted(prices * (1 + np.eye(n + 1, n, -1) * nudge))
        proofs = np.zeros((1, self._count))
        proofs[0, self._used] = plain[1 + 2 * n :] * scale
        value = (self._value + plain[:1]) * scale * nature.unit
        plan = Plan(plain[None, 1 : 1 + n], value, proofs)
        cuts = nature.cuts(offer, plan, sufficient=True)
        margins = cuts.margins(offer, plan, nature.alpha) / scale
        self._free = cuts.free

        slopes = np.zeros((margins.shape[1], 1 + 2 * n + self._count))
        slopes[:, 0] = -cuts.needs(nature.alpha)[0][0] * nature.unit
        slopes[:, 1 : 1 + n] = cuts.shares[0] * prices / scale
        slopes[:, 1 + n : 1 + 2 * n] = (margins[1:] - margins[0]).T / np.log1p(nudge)
        slopes[np.arange(len(slopes))[:, None], 1 + 2 * n + cuts.columns[0]] = -cuts.moments[0]
        return margins[0], np.hstack([slopes[:, : 1 + 2 * n], slopes[:, 1 + 2 * n + self._used]])

    def _balance(self) -> None:
        """Set the units of the multipliers and the weights of the cuts from the start."""
        first = 1 + 2 * self._n
        rows = np.abs(self._cuts(self.start)[1])
        weights = 1 / np.maximum((rows * self._units)[:, :first].max(axis=1), 1.0)
        sizes = (rows[:, first:] * weights[:, None]).max(axis=0)
        natural = 1 / np.where(sizes > 1e-9, sizes, 1.0)
        self._units[first:] = np.maximum(natural, np.abs(self.start[first:]))
        self.start /= self._units
        self._weights = 1 / np.maximum((rows * self._units).max(axis=1), 1e-6)
