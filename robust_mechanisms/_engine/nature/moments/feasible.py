"""Whether any distribution satisfies the statements, and where its buyers can be.

Nature's best valuations are often limits, such as "just below a price". A limit is only a fair
stand-in if real distributions can approach it. With a mean equal to `high`, all buyers are at
`high` and none just below, although the limit from below has the same mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array, Indices, Mask, just_above, just_below
from robust_mechanisms._engine.highs import Programme
from robust_mechanisms._engine.nature.moments.functions import Functions
from robust_mechanisms.knowledge._statements import Moment
from robust_mechanisms.results import contradiction

# Statements that miss each other by less than this, in units of φ, differ only through rounding.
_ROUNDING = 1e-13
# HiGHS's tolerance lets masses through with this shortfall, and a parabola is no more exact.
_CURVED_ROUNDING = 1e-9
# Curved functions get this many rounds of new valuations, and this many in each.
_ROUNDS, _NEW_VALUATIONS = 60, 8
# A margin of this share of the cost stands for one that is as small as nature likes.
_BARELY = 1e-10
# The masses add up to this in place of 1, beside which HiGHS's tolerance is negligible.
_TOTAL = 1e4


@dataclass(frozen=True, eq=False)
class Feasible:
    """A distribution with slack wherever there can be any, and where buyers are `possible`.

    Entry 2i of `possible` is knot i, and entry 2i + 1 the open interval after it.
    """

    valuations: Array
    probabilities: Array
    possible: Mask


def feasible(moments: Sequence[Moment], functions: Functions, high: float) -> Feasible:
    """Raises `ContradictionError`, with statements that clash although no fewer of them do."""
    if (found := _find(functions)) is not None:
        return found
    clashing, step = list(moments), len(moments)
    while step := step // 2:
        for place in reversed(range(0, len(clashing), step)):
            rest = clashing[:place] + clashing[place + step :]
            if rest and _find(Functions(rest, functions.top)) is None:
                clashing = rest
    raise contradiction([moment.text for moment in clashing], high)


def sinks_to_zero(functions: Functions) -> bool:
    """Whether all buyers can be as near 0 as nature likes, yet not all at 0.

    Every menu's ratio is then 0. The share w just above 0 needs φ(0) + w (φ(0+) − φ(0)) ≥ 0.
    """
    zero, above = functions(np.array([0.0, 1e-12 * functions.knots[1]]))
    zero, above = np.append(zero, -zero[functions.exact]), np.append(above, -above[functions.exact])
    rise = above - zero
    most = min(1.0, (zero[rise < 0] / -rise[rise < 0]).min(initial=1.0))
    return most > 1e-9 and bool(np.all(zero + most * rise >= -1e-15 * np.abs(rise)))


def sinks_to_cost(moments: Sequence[Moment], cost: float, high: float) -> bool:
    """The same with a unit cost: whether some buyers can be barely above it, and none far above."""
    functions = Functions(moments, min(cost * (1 + _BARELY), high))
    found = _find(functions)
    return found is not None and bool(found.possible[-2:].any())


def _find(functions: Functions) -> Feasible | None:
    """Drop the intervals whose insides can hold no mass, with their limits, until none is left."""
    knots = functions.knots
    real = np.concatenate([knots, (knots[:-1] + knots[1:]) / 2])
    limits = np.append(just_above(knots[:-1]), just_below(knots[1:]))
    curved = functions.curved or not np.isin(functions.starts, np.append(knots, limits)).all()
    if curved:
        best = _best_valuations(functions, np.concatenate([real, limits, functions.ladder()]))
        real = np.union1d(real, np.setdiff1d(best, limits))

    def entry(valuations: Array) -> Indices:
        sides = knots.searchsorted(valuations, "left"), knots.searchsorted(valuations, "right")
        return np.asarray(sides[0] + sides[1] - 1)

    while True:
        points = np.append(real, limits)
        masses, used = _widest_support(functions, points)
        possible = np.zeros(2 * len(knots) - 1, dtype=bool)
        possible[entry(real[used[: len(real)]])] = True
        if not possible.any():
            return None
        allowed = _CURVED_ROUNDING if curved else _ROUNDING
        doubtful = (masses @ _inequalities(functions, points)).min() < -allowed * masses.sum()
        if doubtful and _least_shortfall(functions, points)[0] > allowed:
            return None
        if possible[entry(points[used])].all():
            return Feasible(points[used], masses[used] / masses[used].sum(), possible)
        real, limits = real[possible[entry(real)]], limits[possible[entry(limits)]]


def _inequalities(functions: Functions, points: Array) -> Array:
    phi = functions(points)
    return np.hstack([phi, -phi[:, functions.exact]])


def _least_shortfall(functions: Functions, points: Array) -> tuple[float, Array]:
    """By how little a distribution on the points can miss the statements, and the multipliers."""
    rows = _inequalities(functions, points).T
    is_shortfall = np.arange(len(points) + 1) == len(points)
    units = functions.units(points, rows.T)
    programme = Programme()
    programme.start(1.0 * is_shortfall)
    programme.add_rows(np.append(units, 0.0)[None], _TOTAL, _TOTAL)
    programme.add_rows(np.column_stack([rows * units, np.ones(len(rows))]), 0.0, np.inf)
    found = programme.solve()
    multipliers = found.duals[1 : 1 + len(functions.exact)].copy()
    multipliers[functions.exact] -= found.duals[1 + len(functions.exact) :]
    return float(found.values[-1] / _TOTAL), multipliers


def _best_valuations(functions: Functions, points: Array) -> Array:
    """Add valuations at which curved functions are best met, until the statements can hold."""
    starts = np.union1d(
        functions.starts, np.append(functions.knots, just_above(functions.knots[:-1]))
    )
    ends, series = np.append(just_below(starts[1:]), functions.top), functions.series(starts)
    # Each function's own peak is where most slack can be had.
    places, depths = functions.lowest(-series.transpose(0, 2, 1), starts, ends)
    points = np.union1d(points, np.take_along_axis(places, depths.argmin(axis=1)[:, None], 1))
    for _ in range(_ROUNDS):
        shortfall, multipliers = _least_shortfall(functions, points)
        if shortfall <= _ROUNDING:
            break
        reduced = -series @ multipliers
        reduced[0] -= shortfall  # the dual of the total mass
        places, depths = functions.lowest(reduced, starts, ends)
        deepest = np.argsort(depths)[:_NEW_VALUATIONS]
        better = np.setdiff1d(places[deepest[depths[deepest] < 0]], points)
        if not len(better):
            break
        points = np.union1d(points, better)
    return points


def _widest_support(functions: Functions, points: Array) -> tuple[Array, Mask]:
    """A measure in the set's cone with mass on every point, and slack in every row, that can.

    Each mass is split into a rewarded part of at most 1 and a free part. The cone is closed under
    scaling, so at the optimum every rewarded part is either 0 or 1.
    """
    phi = functions(points)
    phi[np.abs(phi) < _ROUNDING] = 0.0
    sizes = np.maximum(np.abs(phi).max(axis=1), 1.0)
    columns = (phi / sizes[:, None]).T
    slacks = -np.eye(len(columns))[:, ~functions.exact]
    rewarded = np.arange(2 * len(points) + slacks.shape[1]) >= len(points)
    programme = Programme()
    programme.start(np.where(rewarded, -1.0, 0.0), upper=np.where(rewarded, 1.0, np.inf))
    programme.add_rows(
        np.hstack([columns, columns, slacks]), 0.0, np.where(functions.exact, 0, np.inf)
    )
    free, capped = programme.solve().values[: 2 * len(points)].reshape(2, -1)
    return (free + capped) / sizes, capped > 0.5
