"""Nature's moment problems for given hindsight prices, solved together by column generation."""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._mean_variance.cells import (
    Cells,
    Indices,
    Payment,
    goal,
    starting_points,
    tightest,
)
from robust_mechanisms._solvers.highs import Programme
from robust_mechanisms.results import ConvergenceError

_ROUNDS = 100
_KEPT = 8
_ADDED = 4


@dataclass(frozen=True, eq=False)
class Game:
    """One menu's payment against one spread. `alpha` is None for the ratio."""

    payment: Payment
    spread: float
    alpha: float | None
    tolerance: float

    def goal(self, value: float) -> tuple[float, float]:
        """The weight and target that prove nature cannot get `tolerance` below `value`."""
        floor = value - self.tolerance
        return goal(max(floor, 0.0) if self.alpha is None else floor, self.alpha)


@dataclass(frozen=True, eq=False)
class Reply:
    """A distribution in the set, the piece of each of its atoms, and its value."""

    value: float
    valuations: Array
    pieces: Indices
    probabilities: Array


def settle(game: Game, cells: Cells, best: Reply, *, precise: bool) -> tuple[Reply, Array]:
    """Improve on `best` until no problem in `cells` can beat it by the game's tolerance.

    For the ratio, the weight follows the best value so far (Dinkelbach's method). The proof is
    returned too: a tilt and a curve for each problem. `precise` asks for nearly optimal ones,
    which vary smoothly with the hindsight price, rather than the first that suffice.
    """
    proof = np.zeros((len(cells.low), 2))
    unproved = np.arange(len(proof))
    place, points = starting_points(cells, game.spread)
    for turn in range(_ROUNDS):
        rows = np.arange(len(unproved))[:, None]
        columns = cells[rows, place]
        weight, _ = game.goal(best.value)
        mass, parabola, slack = _mix(game, columns, points, weight)
        found = _best_reply(game, columns, points, mass)
        best = found if found.value < best.value else best

        # A lower weight only raises nature's cost, so these proofs outlast later improvements.
        fresh, margins = tightest(cells, game.payment, game.spread, weight, parabola)
        shortfall = np.maximum(-margins.min(axis=1), 0)
        proof[unproved] = np.column_stack([parabola[:, 1], shortfall - parabola[:, 2]])
        room = parabola[:, 0] + parabola[:, 2] - 2 * shortfall - game.goal(best.value)[1]
        left = room < 0
        if precise:
            left |= shortfall > 0.02 * room + 0.01 * game.tolerance
        if not left.any() or (game.alpha is None and best.value <= game.tolerance):
            return best, proof

        same = (points[:, None] == points[..., None]) & (place[:, None] == place[..., None])
        slack[np.tril(same, -1).any(axis=2)] = np.inf
        kept = np.argsort(np.where(mass > 0, -np.inf, slack), axis=1)[:, : _KEPT + turn]
        added = np.argsort(margins, axis=1)[:, :_ADDED]
        place = np.hstack([place[rows, kept], added])[left]
        points = np.hstack([points[rows, kept], fresh[rows, added]])[left]
        cells, unproved = cells[left], unproved[left]
    raise ConvergenceError(f"nature's problem did not settle at std/mean = {game.spread!r}")


def _mix(game: Game, columns: Cells, points: Array, weight: float) -> tuple[Array, Array, Array]:
    """Each problem's best masses on its points, its dual parabola and the reduced costs."""
    count, width = points.shape
    z = (points - 1) / game.spread
    scale = 1 / (1 + z * z)
    cost = scale * (game.payment(columns.piece, points) - weight * columns.hindsight(points))
    moments = np.stack([scale, scale * z, scale * z * z], axis=1)
    programme = Programme(scaled=True)
    programme.start(cost.ravel())
    programme.add_rows(
        moments.reshape(-1, width),
        np.tile([1, 0, -np.inf], count),
        np.tile([1, 0, 1], count),
        np.repeat(np.arange(cost.size).reshape(count, width), 3, axis=0),
    )
    solution, duals = programme.solve()
    parabola = duals.reshape(count, 3)
    parabola[:, 2] = np.minimum(parabola[:, 2], 0)
    mass = np.maximum(solution.reshape(count, width), 0) * scale
    return mass, parabola, cost - np.einsum("jk,jkc->jc", parabola, moments)


def _best_reply(game: Game, columns: Cells, points: Array, mass: Array) -> Reply:
    """The best of the problems' distributions, each judged against its own best price."""
    inside = mass * columns.rate
    total = inside.sum(axis=1, keepdims=True)
    centre = (inside * points).sum(axis=1, keepdims=True) / np.where(total > 0, total, 1)
    points = np.where(inside > 0, np.clip(centre, columns.low, columns.high), points)
    revenue = (mass * game.payment(columns.piece, points)).sum(axis=1)
    share = (mass[:, None, :] * (points[:, None, :] >= points[:, :, None])).sum(axis=2)
    optimum = (points * share).max(axis=1)
    values = revenue / optimum if game.alpha is None else revenue - game.alpha * optimum
    row = int(values.argmin())
    used = mass[row] > 0
    return Reply(float(values[row]), points[row, used], columns.piece[row, used], mass[row, used])
