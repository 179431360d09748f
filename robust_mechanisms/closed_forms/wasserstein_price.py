"""The posted price with the best competitive ratio in a Wasserstein ball of radius θ.

Against the price p, the adversary (nature) spends θ on two things. She lowers the share who buy at
p to s, by moving the nearest buyers to just below it. And she raises the share who buy at a
hindsight price r to t, by moving the nearest buyers up to it. Demand cannot rise, so the ratio is

    p·s / max(min(r, p)·t, r·min(s, t)).

Each distance moved is linear between the sample's values and between its shares Ŝ. So the least
ratio has two of s, t and r on those, and the third takes what is left of θ: a finite list. The
ratio of p may peak below each value of the sample, so a grid finds the peaks for Brent's method.

With a unit cost every amount here is a margin, and those of some buyers are negative.
"""

import numpy as np

from robust_mechanisms._arrays import Array, Mask, Numbers
from robust_mechanisms._cost import solution_at_prices
from robust_mechanisms._objective import Objective
from robust_mechanisms._plateaus import Plateaus
from robust_mechanisms._solution import Solution
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge._statements import Ball
from robust_mechanisms.knowledge.wasserstein import Wasserstein

_MOST_VALUES = 500  # The list grows with their square, and the general search is then quicker.
# The least and the greatest factor between the prices of the grid. No price is better than the one
# found by more than that factor. Peaks narrow as the root of the radius does, and so does the grid.
_STEPS = 1.001, 1.015
_TIED = 1e-9


def best_price(known: Knowledge, objective: Objective) -> Solution | None:
    """None for other knowledge or objectives, with a slack, or if every ratio is 0."""
    if not (isinstance(known, Wasserstein) and objective.is_ratio) or objective.slack:
        return None
    ball, cost = known._statements()[0], objective.cost
    if not isinstance(ball, Ball) or len(ball.values) > _MOST_VALUES:
        return None
    if not (least_optimum := ball.least_optimum(cost)[0]):
        return None
    step = float(np.clip(1 + np.sqrt(ball.radius / least_optimum) / 10, *_STEPS))
    ratios, prices = _peaks(_Adversary(ball, known.high, cost), least_optimum, step).T
    ends = prices[ratios >= ratios.max() * (1 - _TIED), None, None].repeat(2, axis=1)
    equals = Plateaus(np.zeros(len(ends), dtype=np.intp), ends, np.ones(ends.shape), ())
    found = Solution.exact(np.asarray(ratios.max()), "price search", equals)
    return solution_at_prices(found, cost, np.empty(0)) if cost else found


def _worth_trying(distances: Array) -> Mask:
    """Along the last axis: those within the radius, but of those that are 0 only the last."""
    return (distances <= 1) & (np.diff(distances, append=np.inf) > 0)


class _Inverse:
    """For each row of ascending `distances`, how far along the `points` a distance reaches.

    Distances are shares of the radius. The rows are laid end to end, so that one interpolation
    serves them all.
    """

    def __init__(self, distances: Array, points: Array) -> None:
        furthest = np.array([[np.interp(1.0, row, points)] for row in distances])
        self._offsets = 2.0 * np.arange(len(distances))[:, None]
        capped = np.hstack([np.minimum(distances, 1.0), np.ones_like(furthest)])
        self._distances = (capped + self._offsets).ravel()
        self._points = np.hstack([np.minimum(points, furthest), furthest]).ravel()

    def __call__(self, distances: Array) -> Array:
        """Shaped (rows, distances)."""
        return np.asarray(np.interp(self._offsets + distances, self._distances, self._points))


class _Adversary:
    """Nature's list. `values` descend, and `shares` are those of the first 0, 1, 2, … of them."""

    def __init__(self, ball: Ball, high: float, cost: float) -> None:
        self.values, self._masses = ball.values[::-1] - cost, ball.masses[::-1] / ball.radius
        self._shares = np.append(0.0, np.cumsum(ball.masses[::-1]))
        self._hindsight = np.union1d(self.values, high - cost)
        raising = self._raising(self._hindsight[:, None])  # (hindsight prices, shares)
        self._share_for = _Inverse(raising, self._shares)
        self._hindsight_for = _Inverse(raising.T, self._hindsight)
        r, t = np.nonzero(_worth_trying(raising))
        self._raises = self._hindsight[r], self._shares[t], 1 - raising[r, t]

    def _raising(self, hindsight: Numbers) -> Array:
        """The distance that brings each of the `shares` up to a hindsight price."""
        each = self._masses * np.maximum(hindsight - self.values, 0)
        return np.cumsum(np.insert(each, 0, 0.0, axis=-1), axis=-1)

    def ratio(self, price: float) -> float:
        shares, raising = self._shares, self._raising(price)
        # The distance that leaves only each of the shares at the price, from the largest share on.
        each = self._masses * np.maximum(self.values - price, 0)
        lowering = np.append(0.0, np.cumsum(each[::-1]))

        def least(s: Array, t: Array, r: Numbers) -> float:
            optimum = np.maximum(np.minimum(r, price) * t, r * np.minimum(s, t))
            return float(np.min(price * s / optimum, where=optimum > 0, initial=np.inf))

        def lowered(distance: Array) -> Array:
            return np.asarray(np.interp(distance, lowering, shares[::-1]))

        useful = _worth_trying(lowering)
        s, left = shares[::-1][useful], 1 - lowering[useful]
        r, t, spare = self._raises
        with np.errstate(divide="ignore", invalid="ignore"):
            return min(
                least(s, self._share_for(left), self._hindsight[:, None]),
                least(s, shares[:, None], self._hindsight_for(left)),
                least(s, np.interp(left, raising, shares), price),
                least(lowered(spare), t, r),
                least(lowered(1 - raising[raising <= 1]), shares[raising <= 1], price),
            )


def _peaks(adversary: _Adversary, least_optimum: float, step: float) -> Array:
    """A row with the ratio and the price of each peak that could be the highest.

    The ratio over the price never rises. So no price beats the best so far until it exceeds a worse
    one by the quotient of their ratios, which lets the grid skip ahead.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    # The ratio of a price is at most that price over the least optimal revenue.
    best = max(adversary.ratio(least_optimum * part) for part in (0.5, 1, 2))
    prices, ratios = [best * least_optimum / step], []
    while prices[-1] < adversary.values[0] and (ratio := adversary.ratio(prices[-1])):
        ratios.append(ratio)
        best = max(best, ratio)
        prices.append(prices[-1] * max(step, best / ratio / step))
    prices, ratios = [prices[0] / step, *prices], [0.0, *ratios, 0.0]
    peaks = []
    for i in range(1, len(prices) - 1):
        if max(ratios[i - 1], ratios[i + 1], best / step) <= ratios[i]:
            found = minimize_scalar(
                lambda price: -adversary.ratio(price),
                bounds=(prices[i - 1], prices[i + 1]),
                options={"xatol": 1e-9 * prices[i]},
            )
            peaks.append(max((-found.fun, found.x), (ratios[i], prices[i])))
    return np.array(peaks)
