"""The payment function t(v) of a menu, and the objective under a discrete distribution.

A buyer with the valuation v pays t(v) = Σ xᵢ·vᵢ over the prices vᵢ ≤ v, so a menu's revenue is
E[t(V)]. Every adversary works with t, and confirms her answer by evaluating her distribution.
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array, divide, just_below
from robust_mechanisms._naming import named
from robust_mechanisms._objective import Objective
from robust_mechanisms.band import Band
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError

# Half of the 1e-6 that `worst_case` promises. The other half is for the search itself.
_CONFIRMED = 5e-7
# A band that was designed for another cost is followed to this share of its highest margin.
_FOLLOWED = 3e-9


@dataclass(frozen=True, eq=False)
class Payment:
    """The menu's payment t(v), net of the unit cost, as a quadratic from each of its `edges`.

    The edges are 0, the cost, the prices and the ends of the bands. No price is below the cost.
    """

    edges: Array
    heights: Array
    slopes: Array
    bends: Array

    @classmethod
    def of(cls, menu: Menu, cost: float = 0.0) -> "Payment":
        ends = [end for band in menu.bands for end in _band_edges(band, cost)]
        edges = np.unique([0.0, cost, *menu.prices, *ends])
        slopes, bends = np.zeros((2, len(edges)))
        for band in menu.bands:
            inside = (band.low <= edges) & (edges < band.high)
            slopes[inside] += band.low_slope + band._curvature * (edges[inside] - band.low)
            bends[inside] += band._curvature / 2
            if extra := band.cost - cost:  # Each sale earns this much more than the slopes say.
                start, end = edges[inside] - band.cost, edges[1:][inside[:-1]] - band.cost
                slopes[inside] += extra * (band._curvature + divide(_pole(band), start))
                bends[inside] -= extra * divide(_pole(band), start * end) / 2
        return cls(edges, menu.profit(edges, cost), slopes, bends)

    def __call__(self, valuations: Array) -> Array:
        return self.series(valuations)[0]  # type: ignore[no-any-return]

    def series(self, valuations: Array) -> Array:
        """The ascending coefficients of t(v + u) in u, along a new first axis."""
        edge = self.edges.searchsorted(valuations, "right") - 1
        run, slope, bend = valuations - self.edges[edge], self.slopes[edge], self.bends[edge]
        height = self.heights[edge] + run * (slope + run * bend)
        return np.array([height, slope + 2 * run * bend, bend])


def _pole(band: Band) -> float:
    """The band's density is a constant plus this over p − `band.cost`."""
    return float(band.low_slope - band._curvature * (band.low - band.cost))


def _band_edges(band: Band, cost: float) -> list[float]:
    """Net of another cost than its own, a band's payment has a logarithm, and needs more edges."""
    if not (logarithm := abs((band.cost - cost) * _pole(band))):
        return [band.low, band.high]
    first, last = band.low - band.cost, band.high - band.cost
    step = np.cbrt(6 * _FOLLOWED * (band.high - cost) / logarithm)  # the trapezoid rule's error
    count = int(np.log(last / first) / min(step, 0.1)) + 2
    return [band.low, *(band.cost + np.geomspace(first, last, count)[1:-1]), band.high]


def split(starts: Array, ends: Array, edges: Array, *, padded: bool = False) -> tuple[Array, Array]:
    """Closed intervals, cut so that a new one starts at each of `edges`, for each row of those.

    A row that has fewer intervals than another repeats one of its own. If `padded`, each has one
    for every start and edge.
    """
    first = np.sort(np.hstack([np.broadcast_to(starts, (len(edges), len(starts))), edges]), axis=1)
    whole = starts.searchsorted(first, "right") - 1
    last = ends[whole]
    last[:, :-1] = np.minimum(last[:, :-1], just_below(first[:, 1:]))
    real = (whole >= 0) & (first <= last)
    if not real.all():
        spare = np.arange(len(real))[:, None], real.argmax(axis=1)[:, None]
        used = real.any(axis=0) | padded
        first, last = (np.where(real, side, side[spare])[:, used] for side in (first, last))
    return first, last


def posted_revenues(valuations: Array, masses: Array, objective: Objective) -> Array:
    """What each valuation would earn as a posted price. They ascend along the last axis."""
    return np.asarray(
        objective.margin(valuations) * np.cumsum(masses[..., ::-1], axis=-1)[..., ::-1]
    )


def value_under(payment: Payment, valuations: Array, masses: Array, objective: Objective) -> Array:
    """The objective under discrete distributions, whose valuations ascend along the last axis."""
    revenue = (masses * payment(valuations)).sum(axis=-1)
    optimum = posted_revenues(valuations, masses, objective).max(axis=-1)
    return objective.value(revenue, optimum)


def confirmed(claimed: float, seen: float, objective: Objective, unit: float) -> float:
    """A worst value, once evaluating its distribution directly has given the same."""
    if not abs(seen - claimed) <= _CONFIRMED * unit:
        raise ConvergenceError(
            f"the worst case is near {claimed!r}, but the distribution found gives {seen!r}"
        )
    return min(claimed, seen, objective.perfect)


def require_buyers(top: float, objective: Objective) -> None:
    if objective.is_ratio and not objective.is_profitable(top):
        limit = f"at most the {named('cost')}" if objective.cost else "0"
        raise ValueError(
            f"every valuation is known to be {limit}, so there is no ratio of revenues"
        )
