"""Where the distributions of a set can put mass at all.

Nature's best valuations are often limits, such as "just below a price". A limit is only a fair
stand-in if real distributions can approach it. With a mean equal to `high`, all buyers are at
`high` and none just below, although the limit from below has the same mean.
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.highs import Programme
from robust_mechanisms._solvers.model import Mask, Model
from robust_mechanisms.results import ContradictionError

_CURVE_SAMPLES = np.array([1e-6, 1e-4, *np.linspace(0, 1, 65)[1:-1], 1 - 1e-4, 1 - 1e-6])
# Statements that miss each other by less than this, in units of φ, differ only through rounding.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Reach:
    """The `pieces` that can hold mass, and a distribution with slack wherever there can be any."""

    pieces: Mask
    valuations: Array
    probabilities: Array

    def check(self, alpha: float | None) -> None:
        if alpha is None and not self.pieces[1:].any():
            raise ValueError("every valuation is known to be 0, so there is no ratio of revenues")


def find(model: Model) -> Reach:
    """Drop the cells whose insides can hold no mass, with their limits, until none is left."""
    knots = model.knots
    pieces = np.ones(2 * len(knots) - 1, dtype=bool)
    if not model.exact and np.all(model.phi(knots[-1:]) > 0):
        return Reach(pieces, knots[-1:], np.ones(1))

    fractions = _CURVE_SAMPLES if model.curves else np.array([0.5])
    real = np.append(knots, knots[:-1] + np.outer(fractions, np.diff(knots)))
    limits = np.append(model.after(knots[:-1]), model.before(knots[1:]))
    while True:
        points = np.append(real, limits)
        masses, used = _widest_support(model, points)
        found = np.zeros_like(pieces)
        found[model.piece(real[used[: len(real)]])] = True
        if not found.any() or _falls_short(model, points, masses):
            raise ContradictionError(
                "the knowledge is contradictory: no distribution of valuations between 0 and "
                f"{model.high:g} satisfies all of it; remove or weaken one of the statements"
            )
        if found[model.piece(points[used])].all():
            return Reach(found, points[used], masses[used] / masses[used].sum())
        real, limits = real[found[model.piece(real)]], limits[found[model.piece(limits)]]


def sinks_to_zero(model: Model) -> bool:
    """Whether all buyers can be as near 0 as nature likes, yet not all at 0.

    Every menu's ratio is then 0. The share w just above 0 needs φ(0) + w (φ(0+) − φ(0)) ≥ 0.
    """
    zero, above = model.phi(np.append(0.0, model.after(model.knots[:1])))
    rise = above - zero
    most = min(1.0, (zero[rise < 0] / -rise[rise < 0]).min(initial=1.0))
    return most > 0 and bool(np.all(zero + most * rise >= -1e-15 * np.abs(rise)))


def _falls_short(model: Model, points: Array, masses: Array) -> bool:
    """Whether every distribution on the points misses a constraint by more than rounding.

    HiGHS's tolerance lets `masses` through with a shortfall of about 1e-9. If they have one, the
    least possible is found for a large total mass, beside which that tolerance is negligible.
    """
    phi = model.phi(points)
    rows = np.vstack([phi.T, -phi.T[model.equalities]])
    if (rows @ masses).min() >= -_ROUNDING * masses.sum():
        return False
    total, is_shortfall = 1e4, np.arange(len(points) + 1) == len(points)
    units = 1 / np.sqrt(np.maximum(np.abs(phi).max(axis=1), 1.0))
    programme = Programme()
    programme.start(1.0 * is_shortfall)
    programme.add_rows(np.append(units, 0.0)[None], total, total)
    programme.add_rows(np.column_stack([rows * units, np.ones(len(rows))]), 0.0, np.inf)
    return bool(programme.solve().values[-1] > _ROUNDING * total)


def _widest_support(model: Model, points: Array) -> tuple[Array, Mask]:
    """A measure in the set's cone with mass on every point, and slack in every row, that can.

    Each mass is split into a rewarded part of at most 1 and a free part. The cone is closed under
    scaling, so at the optimum every rewarded part is either 0 or 1.
    """
    phi = model.phi(points)
    phi[np.abs(phi) < _ROUNDING] = 0.0
    sizes = np.maximum(np.abs(phi).max(axis=1), 1.0)
    columns = (phi / sizes[:, None]).T
    slacks = -np.eye(len(columns))[:, ~model.equalities]
    rewarded = np.arange(2 * len(points) + slacks.shape[1]) >= len(points)
    programme = Programme()
    programme.start(np.where(rewarded, -1.0, 0.0), upper=np.where(rewarded, 1.0, np.inf))
    programme.add_rows(
        np.hstack([columns, columns, slacks]), 0.0, np.where(model.equalities, 0.0, np.inf)
    )
    free, capped = programme.solve().values[: 2 * len(points)].reshape(2, -1)
    return (free + capped) / sizes, capped > 0.5
