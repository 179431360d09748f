"""The seller's view of a set: the few valuations and hindsight prices that she must guard."""

from dataclasses import dataclass, field, replace

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.highs import Programme
from robust_mechanisms._solvers.model import Indices, Mask, Model
from robust_mechanisms._solvers.reach import Reach


@dataclass(frozen=True, eq=False)
class Problem:
    """A set and an objective, with the valuations that matter whatever the prices are.

    Nature may use `hindsight` both as valuations and as the optimal price, and `others` as
    valuations only. Without an exact mean these and the left limits of the prices are all that
    she needs. With one they are a start, and `including` adds what is found to be missing.
    """

    model: Model
    reach: Reach
    alpha: float | None
    hindsight: Array
    others: Array
    programme: Programme = field(default_factory=Programme)

    @property
    def unit(self) -> float:
        """What a value of 1 on the interval [0, 1] is in the user's units."""
        return 1.0 if self.alpha is None else self.model.high

    def including(self, valuations: Array, price: float) -> "Problem":
        hindsight = np.union1d(self.hindsight, [price])
        others = np.setdiff1d(np.append(self.others, valuations), hindsight)
        return replace(self, hindsight=hindsight, others=others)

    def size(self, levels: int) -> int:
        """About how many entries the linear programme for this many prices has."""
        prices = 1 if self.alpha == 0 else levels + len(self.hindsight)
        points = levels * (1 + self.model.exact) + len(self.hindsight) + len(self.others)
        steps = self.model.steps
        return int(prices * points * (1 + levels + min(steps.sum(), points) + (~steps).sum()))


@dataclass(frozen=True, eq=False)
class Layout:
    """Nature's `points` against each menu of a batch, which runs along the first axis.

    The first points are the left limits of the prices; with an exact mean the last are the
    prices themselves. The first `rows.shape[1]` also serve as hindsight prices, and `rows` says
    which pairs of such a price and a point can occur. `kept` indexes the functions in `phi`.
    """

    points: Array
    rows: Mask
    buys: Mask
    phi: Array
    kept: Indices


def pose(model: Model, reach: Reach, alpha: float | None) -> Problem:
    """Besides `high`, nature stops only where a function is about to fall.

    `thm:finitelp0` lists left limits alone. A breakpoint can be better for nature than both its
    sides, as where two closed segments touch, so the breakpoints themselves are needed too.
    """
    reach.check(alpha)
    knots = model.knots
    arrive, leave = model.jumps()
    before, after = model.before(knots), model.after(knots)
    stops = [before[(arrive < 0).any(axis=1)], knots[(leave < 0).any(axis=1)], knots[-1:]]
    others = np.empty(0)
    if model.exact:
        top = np.flatnonzero(reach.pieces)[-1]
        stops += [model.centres[model.equalities[: len(model.centres)]]]
        stops += [(before if top % 2 else knots)[[(top + 1) // 2]]]
        others = np.concatenate([knots, before[arrive.any(axis=1)], after[leave.any(axis=1)]])
        if model.curves:
            others = np.append(others, _sparse_member(model, reach))
    hindsight, others = np.unique(np.concatenate(stops)), np.unique(others)
    hindsight, others = (v[reach.pieces[model.piece(v)]] for v in (hindsight, others))
    return Problem(model, reach, alpha, hindsight, np.setdiff1d(others, hindsight))


def lay_out(problem: Problem, prices: Array) -> Layout:
    model = problem.model
    fixed = np.append(problem.hindsight, problem.others)
    parts = [model.before(prices), np.broadcast_to(fixed, (len(prices), len(fixed)))]
    points = np.minimum(np.hstack([*parts, prices] if model.exact else parts), model.high)
    possible = problem.reach.pieces[model.piece(points)]
    if problem.alpha == 0:
        hindsight, allowed = points[:, :1], np.ones((len(prices), 1), dtype=bool)
    else:
        hindsight = points[:, : prices.shape[1] + len(problem.hindsight)]
        allowed = possible[:, : hindsight.shape[1]] & (
            (hindsight > 0) | (problem.alpha is not None)
        )
    phi = model.phi(points)
    kept = _needed(phi, model.steps)
    return Layout(
        points,
        allowed[:, :, None] & possible[:, None, :],
        points[:, None, :] >= hindsight[:, :, None],
        np.take_along_axis(phi, kept[:, None, :], axis=2),
        kept,
    )


def _needed(phi: Array, steps: Mask) -> Indices:
    """Leave out step functions that another implies on these points, as most of a price test's do.

    Every menu of the batch keeps equally many functions, so some implied ones may stay.
    """
    implied = np.zeros((len(phi), len(steps)), dtype=bool)
    if steps.sum() > 2:
        values = phi[:, :, steps]
        above = np.ones((len(phi), values.shape[2], values.shape[2]), dtype=bool)
        for point in values.transpose(1, 0, 2):
            above &= point[:, :, None] >= point[:, None, :]
        earlier = np.tri(values.shape[2], k=-1, dtype=bool)
        implied[:, steps] = (above & (earlier | ~above.transpose(0, 2, 1))).any(axis=2)
    return np.argsort(implied, axis=1, kind="stable")[:, : (~implied).sum(axis=1).max()]


def _sparse_member(model: Model, reach: Reach) -> Array:
    """A few valuations that can carry a distribution in the set, so that nature has a move."""
    programme = Programme()
    programme.start(np.zeros(len(reach.valuations)))
    programme.add_rows(np.ones((1, len(reach.valuations))), 1.0, 1.0)
    programme.add_rows(model.phi(reach.valuations).T, 0.0, np.where(model.equalities, 0, np.inf))
    return reach.valuations[programme.solve().values > 0]
