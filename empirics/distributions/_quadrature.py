"""Integrals of a survival function over many intervals at once.

`scipy.integrate.quad` takes one integral at a time, and like SciPy's vectorised rules it never
looks at an interval's ends, so it can step over a narrow peak. A Lobatto rule includes the
ends. As S is monotone, any mass inside an interval then shows, and is bisected until resolved.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Legendre

from empirics.distributions._price_search import Survival
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array, Indices, divide

_TOLERANCE = 1e-11  # of a whole integral, for each piece
_ROUNDING = 1e-16  # of a share, which no bisection can resolve
_MOST_PIECES = 1_000_000  # in memory at a time
_POINTS = 9  # of the rule, which is exact up to degree 15
_LEGENDRE = Legendre.basis(_POINTS - 1)
_NODES = (np.concatenate([[-1], _LEGENDRE.deriv().roots().real, [1]]) + 1) / 2
_WEIGHTS = 1 / (_POINTS * (_POINTS - 1) * _LEGENDRE(2 * _NODES - 1) ** 2)


def lobatto(function: Callable[[Array], Array], start: Array, stop: Array) -> Array:
    """The rule alone, on intervals over which the function is known to be smooth."""
    span = (stop - start)[..., None]
    return np.asarray((function(start[..., None] + span * _NODES) * span * _WEIGHTS).sum(axis=-1))


def integrate(survival: Survival, low: Array, high: Array, market: Indices) -> Array:
    """∫ S(p) dp and ∫ (p − low) S(p) dp from each `low` to `high`, as two rows."""
    count, width = len(low), high - low
    owner = np.arange(count)

    def rule(start: Array, stop: Array, owner: Indices) -> Array:
        """Both integrals on each piece, the second divided by the whole interval's width."""
        span = (stop - start)[:, None]
        offset = span * _NODES
        terms = survival(start[:, None] + offset, market[owner, None]) * (span * _WEIGHTS)
        lever = ((start - low[owner])[:, None] + offset) / width[owner, None]
        return np.stack([terms.sum(axis=1), (terms * lever).sum(axis=1)])

    def by_owner(pieces: Array, owner: Indices) -> Array:
        return np.stack([np.bincount(owner, row, count) for row in pieces])

    total = np.zeros((2, count))
    start, stop = low, high
    coarse = rule(start, stop, owner)
    while len(owner):
        if len(owner) > _MOST_PIECES:
            return _in_halves(survival, low, high, market)
        middle = start + (stop - start) / 2
        halves = rule(np.append(start, middle), np.append(middle, stop), np.tile(owner, 2))
        left, right = halves[:, : len(owner)], halves[:, len(owner) :]
        fine = left + right
        allowed = _TOLERANCE * (total + by_owner(fine, owner))[:, owner]
        rounding = _ROUNDING * (stop - start)
        rough = (np.abs(fine - coarse) > allowed + rounding).any(axis=0)
        rough &= (start < middle) & (middle < stop)
        total += by_owner(fine[:, ~rough], owner[~rough])
        start, stop = np.append(start[rough], middle[rough]), np.append(middle[rough], stop[rough])
        coarse = np.concatenate([left[:, rough], right[:, rough]], axis=1)
        owner = np.tile(owner[rough], 2)
    total[1] *= width
    return total


def integrate_bands(survival: Survival, bands: Array, market: Indices, cost: float) -> Array:
    """∫ (p − cost) density(p) S(p) dp, for the bands whose five fields are the rows of `bands`.

    A drop of S shows by its effect at the ends of an interval, which a density of 0 would hide. So
    the density is raised by 1 / width, and that is taken off again. S is relative to its value at
    the band's start, so that a band far out in a tail keeps its digits.
    """
    low, high, low_slope, high_slope, own_cost = bands
    first, last, share = low - own_cost, high - own_cost, survival(low, market)
    level, rise, rows = low_slope * (high - low), high_slope - low_slope, np.arange(len(market))

    def remaining(margin: Array, row: Indices) -> Array:
        return divide(survival(margin + own_cost[row], market[row]), share[row])

    def raised(margin: Array, row: Indices) -> Array:
        density = divide(level[row], margin) + rise[row] * divide(margin - first[row], margin, 1.0)
        return np.asarray((1 + density) * remaining(margin, row))

    sold, above_low = integrate(raised, first, last, rows) - integrate(remaining, first, last, rows)
    return np.asarray((above_low + (low - cost) * sold) * share / (high - low))


def _in_halves(survival: Survival, low: Array, high: Array, market: Indices) -> Array:
    """Take half of the intervals at a time, to bound the memory."""
    if len(low) == 1:
        raise ConvergenceError(
            f"the survival function is too rough to integrate from {low[0]:g} to {high[0]:g}; "
            "give a distribution with many atoms as Empirical(values, weights)"
        )
    halves = np.array_split(np.arange(len(low)), 2)
    return np.concatenate([integrate(survival, low[i], high[i], market[i]) for i in halves], axis=1)
