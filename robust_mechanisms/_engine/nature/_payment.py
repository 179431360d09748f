"""What every nature needs to know of a menu, and the check that each answer must pass."""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array, just_below
from robust_mechanisms._objective import Objective
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError

# Half of the 1e-6 that `worst_case` promises. The other half is for the search itself.
_CONFIRMED = 5e-7


@dataclass(frozen=True, eq=False)
class Payment:
    """The menu's t(v) as a quadratic from each of its `edges`: 0, its prices and its band ends."""

    edges: Array
    heights: Array
    slopes: Array
    bends: Array

    @classmethod
    def of(cls, menu: Menu) -> "Payment":
        ends = [end for band in menu.bands for end in (band.low, band.high)]
        edges = np.unique([0.0, *menu.prices, *ends])
        slopes, bends = np.zeros((2, len(edges)))
        for band in menu.bands:
            inside = (band.low <= edges) & (edges < band.high)
            slopes[inside] += band.low_slope + band._curvature * (edges[inside] - band.low)
            bends[inside] += band._curvature / 2
        return cls(edges, menu.payment(edges), slopes, bends)

    def __call__(self, valuations: Array) -> Array:
        return self.series(valuations)[0]  # type: ignore[no-any-return]

    def series(self, valuations: Array) -> Array:
        """The ascending coefficients of t(v + u) in u, along a new first axis."""
        edge = self.edges.searchsorted(valuations, "right") - 1
        run, slope, bend = valuations - self.edges[edge], self.slopes[edge], self.bends[edge]
        height = self.heights[edge] + run * (slope + run * bend)
        return np.array([height, slope + 2 * run * bend, bend])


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


def posted_revenues(valuations: Array, masses: Array) -> Array:
    """What each valuation would earn as a posted price. They ascend along the last axis."""
    return np.asarray(valuations * np.cumsum(masses[..., ::-1], axis=-1)[..., ::-1])


def value_under(payment: Payment, valuations: Array, masses: Array, objective: Objective) -> Array:
    """The objective under discrete distributions, whose valuations ascend along the last axis."""
    revenue = (masses * payment(valuations)).sum(axis=-1)
    optimum = posted_revenues(valuations, masses).max(axis=-1)
    return objective.value(revenue, optimum)


def confirmed(claimed: float, seen: float, objective: Objective, unit: float) -> float:
    """A worst value, once evaluating its distribution directly has given the same."""
    if not abs(seen - claimed) <= _CONFIRMED * unit:
        raise ConvergenceError(
            f"the worst case is near {claimed!r}, but the distribution found gives {seen!r}"
        )
    return min(claimed, seen, objective.perfect)


def require_buyers(top: float, objective: Objective) -> None:
    if objective.is_ratio and top <= 0:
        raise ValueError("every valuation is known to be 0, so there is no ratio of revenues")
