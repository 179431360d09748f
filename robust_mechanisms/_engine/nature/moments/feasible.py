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
from robust_mechanisms._engine.nature.moments.table import Table
from robust_mechanisms.knowledge._statements import Moment
from robust_mechanisms.results import contradiction

# Statements that miss each other by less than this, in units of φ, differ only through rounding.
_ROUNDING = 1e-13
_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Feasible:
    """A distribution with slack wherever there can be any, and where buyers are `possible`.

    Entry 2i of `possible` is knot i, and entry 2i + 1 the open interval after it.
    """

    valuations: Array
    probabilities: Array
    possible: Mask


def feasible(moments: Sequence[Moment], table: Table, high: float) -> Feasible:
    """Raises `ContradictionError`, with statements that clash although no fewer of them do."""
    if (found := _find(table)) is not None:
        return found
    clashing, step = list(moments), len(moments)
    while step := step // 2:
        for place in reversed(range(0, len(clashing), step)):
            rest = clashing[:place] + clashing[place + step :]
            if rest and _find(Table(rest, table.top)) is None:
                clashing = rest
    raise contradiction([moment.text for moment in clashing], high)


def sinks_to_zero(table: Table) -> bool:
    """Whether all buyers can be as near 0 as nature likes, yet not all at 0.

    Every menu's ratio is then 0. The share w just above 0 needs φ(0) + w (φ(0+) − φ(0)) ≥ 0.
    """
    zero, above = table(np.array([0.0, 1e-12 * table.knots[1]]))
    zero, above = np.append(zero, -zero[table.exact]), np.append(above, -above[table.exact])
    rise = above - zero
    most = min(1.0, (zero[rise < 0] / -rise[rise < 0]).min(initial=1.0))
    return most > 1e-9 and bool(np.all(zero + most * rise >= -1e-15 * np.abs(rise)))


def _find(table: Table) -> Feasible | None:
    """Drop the intervals whose insides can hold no mass, with their limits, until none is left."""
    knots = table.knots
    if len(roomy := _roomy(table)):
        return Feasible(roomy[-1:], np.ones(1), np.ones(2 * len(knots) - 1, dtype=bool))
    real = np.concatenate([knots, (knots[:-1] + knots[1:]) / 2])
    limits = np.append(just_above(knots[:-1]), just_below(knots[1:]))
    curved = table.curved or not np.isin(table.starts, np.append(knots, limits)).all()
    if curved:
        best = _best_valuations(table, np.concatenate([real, limits, table.ladder()]))
        real = np.union1d(real, np.setdiff1d(best, limits))

    def entry(valuations: Array) -> Indices:
        sides = knots.searchsorted(valuations, "left"), knots.searchsorted(valuations, "right")
        return np.asarray(sides[0] + sides[1] - 1)

    while True:
        points = np.append(real, limits)
        masses, used = _widest_support(table, points)
        possible = np.zeros(2 * len(knots) - 1, dtype=bool)
        possible[entry(real[used[: len(real)]])] = True
        if not possible.any():
            return None
        # HiGHS's tolerance lets masses through with a shortfall of about 1e-9.
        allowed = 1e-9 if curved else _ROUNDING
        doubtful = (masses @ _inequalities(table, points)).min() < -allowed * masses.sum()
        if doubtful and _least_shortfall(table, points)[0] > allowed:
            return None
        if possible[entry(points[used])].all():
            return Feasible(points[used], masses[used] / masses[used].sum(), possible)
        real, limits = real[possible[entry(real)]], limits[possible[entry(limits)]]


def _roomy(table: Table) -> Array:
    """Knots at which all buyers could be with room to spare, so that a few can be anywhere."""
    height, slope, _ = table.series(table.knots)
    roomy = np.all(np.where(table.exact, (height == 0) & (slope != 0), height > _ROUNDING), axis=1)
    if table.exact.any():  # One equality can be restored by moving the others a little.
        nearby = table(just_below(table.knots[1:])), table(just_above(table.knots[:-1]))
        roomy[1:] &= np.all((nearby[0] > _ROUNDING) | table.exact, axis=1)
        roomy[:-1] &= np.all((nearby[1] > _ROUNDING) | table.exact, axis=1)
        roomy[[0, -1]] = False
    return np.asarray(table.knots[roomy & (table.exact.sum() <= 1)])


def _inequalities(table: Table, points: Array) -> Array:
    phi = table(points)
    return np.hstack([phi, -phi[:, table.exact]])


def _least_shortfall(table: Table, points: Array) -> tuple[float, Array]:
    """By how little a distribution on the points can miss the statements, and the multipliers.

    It is found for a large total mass, beside which HiGHS's tolerance is negligible.
    """
    rows = _inequalities(table, points).T
    total, is_shortfall = 1e4, np.arange(len(points) + 1) == len(points)
    units = table.units(points, rows.T)
    programme = Programme()
    programme.start(1.0 * is_shortfall)
    programme.add_rows(np.append(units, 0.0)[None], total, total)
    programme.add_rows(np.column_stack([rows * units, np.ones(len(rows))]), 0.0, np.inf)
    found = programme.solve()
    multipliers = found.duals[1 : 1 + len(table.exact)].copy()
    multipliers[table.exact] -= found.duals[1 + len(table.exact) :]
    return float(found.values[-1] / total), multipliers


def _best_valuations(table: Table, points: Array) -> Array:
    """Add valuations at which curved functions are best met, until the statements can hold."""
    starts = np.union1d(table.starts, np.append(table.knots, just_above(table.knots[:-1])))
    ends, series = np.append(just_below(starts[1:]), table.top), table.series(starts)
    # Each function's own peak is where most slack can be had.
    places, depths = table.lowest(-series.transpose(0, 2, 1), starts, ends)
    points = np.union1d(points, np.take_along_axis(places, depths.argmin(axis=1)[:, None], 1))
    for _ in range(_ROUNDS):
        shortfall, multipliers = _least_shortfall(table, points)
        if shortfall <= _ROUNDING:
            break
        reduced = -series @ multipliers
        reduced[0] -= shortfall  # the dual of the total mass
        places, depths = table.lowest(reduced, starts, ends)
        better = np.setdiff1d(places[np.argsort(depths)[:8][np.sort(depths)[:8] < 0]], points)
        if not len(better):
            break
        points = np.union1d(points, better)
    return points


def _widest_support(table: Table, points: Array) -> tuple[Array, Mask]:
    """A measure in the set's cone with mass on every point, and slack in every row, that can.

    Each mass is split into a rewarded part of at most 1 and a free part. The cone is closed under
    scaling, so at the optimum every rewarded part is either 0 or 1.
    """
    phi = table(points)
    phi[np.abs(phi) < _ROUNDING] = 0.0
    sizes = np.maximum(np.abs(phi).max(axis=1), 1.0)
    columns = (phi / sizes[:, None]).T
    slacks = -np.eye(len(columns))[:, ~table.exact]
    rewarded = np.arange(2 * len(points) + slacks.shape[1]) >= len(points)
    programme = Programme()
    programme.start(np.where(rewarded, -1.0, 0.0), upper=np.where(rewarded, 1.0, np.inf))
    programme.add_rows(np.hstack([columns, columns, slacks]), 0.0, np.where(table.exact, 0, np.inf))
    free, capped = programme.solve().values[: 2 * len(points)].reshape(2, -1)
    return (free + capped) / sizes, capped > 0.5
