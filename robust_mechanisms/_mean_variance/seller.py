"""The seller's LP for given prices (`eq:mean-var`), with its constraints generated as needed."""

from dataclasses import dataclass, replace

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._mean_variance._lp import Program
from robust_mechanisms._mean_variance.cells import (
    Cells,
    Indices,
    Payment,
    cut,
    piece_edges,
    starting_points,
    tightest,
)
from robust_mechanisms.results import ConvergenceError

_ROUNDS = 200
_ADDED = 3
_FEW = 20
_TRIED = np.arange(8) / 8


@dataclass(frozen=True, eq=False)
class Plan:
    """The probability that enters at each edge, and the `bound` that no other choice can beat.

    `proofs` holds the tilt and curve for each of nature's problems.
    """

    edges: Array
    probabilities: Array
    bound: float
    proofs: Array


def for_prices(prices: Array, spread: float, alpha: float | None, tolerance: float = 1e-9) -> Plan:
    """The best probabilities for atoms at `prices`, against every distribution in the set."""
    edges = piece_edges(prices, spread)
    cells = cut(edges, np.arange(len(edges) - 1), edges[:-1], edges[1:])
    return _solve(edges, cells, spread, alpha, tolerance, banded=False)


def against_grid(grid: Array, spread: float, alpha: float | None) -> Plan:
    """The best menu against distributions on `grid`, which must hold the mean, 1.

    Raising a price to the next grid point loses no buyer, so the bound holds for every menu.
    """
    edges = piece_edges(grid, spread)
    points, piece = np.meshgrid(edges[:-1], np.arange(len(edges) - 1))
    base = np.where(points >= points.T, points.T, 0.0)
    cells = Cells(points, points, piece.T, base, np.zeros_like(base))
    own = np.eye(len(base))
    cells = replace(cells, base=base * (1 - own), rate=own)
    return _solve(edges, cells, spread, alpha, 1e-6, banded=False)


def for_bands(knots: Array, spread: float, alpha: float | None) -> Plan:
    """Good probabilities for bands between `knots`, each with density proportional to 1/p.

    Inside each band only a few hindsight prices are tried, so the plan's `bound` is an estimate.
    """
    edges = piece_edges(knots, spread)
    tried = (knots[:-1, None] + np.diff(knots)[:, None] * _TRIED).ravel()
    piece = np.concatenate([[0, len(knots)], 1 + np.arange(len(tried)) // len(_TRIED)])
    first, last = np.append(edges[[0, -2]], tried), np.append(edges[[1, -1]], tried)
    cells = cut(edges, piece, first, last)
    return _solve(edges, cells, spread, alpha, 1e-6, banded=True)


def _solve(
    edges: Array, cells: Cells, spread: float, alpha: float | None, tolerance: float, banded: bool
) -> Plan:
    """Variables: the payment and the probability at each edge, the value, and the proofs."""
    if alpha == 0 and len(cells.low) > _FEW:  # Without hindsight, nature's problems are all alike.
        cells = cells[:1]
    size, count = len(edges) - 1, len(cells.low)
    value_at = 2 * size
    prices = edges[:-1].copy()
    ramp = np.zeros(size)  # How fast each piece moves towards the next piece's payment.
    lower, upper = np.zeros(value_at + 1 + 2 * count), np.full(value_at + 1 + 2 * count, np.inf)
    lower[value_at] = -np.inf
    lower[value_at + 1 :: 2] = -np.inf
    upper[[0, size]] = 0
    if banded:
        widths = np.diff(edges[1:-1])
        ramp[1:-1] = 1 / widths
        prices[2:] = widths / np.log1p(widths / edges[1:-2])
        upper[size + 1] = 0
    program = Program(-1.0 * (np.arange(len(lower)) == value_at), lower, upper)
    later = np.arange(1, size)
    program.add_rows(size + later[None], np.ones((1, size - 1)), 1.0, 1.0)
    program.add_rows(
        np.column_stack([later, later - 1, size + later]),
        np.column_stack([np.ones(size - 1), -np.ones(size - 1), -prices[1:]]),
        0.0,
        0.0,
    )

    def add(problem: Indices, place: Indices, points: Array) -> None:
        chosen = cells[problem, place]
        z, gain = (points - 1) / spread, chosen.hindsight(points)
        onward = ramp[chosen.piece] * (points - edges[chosen.piece])
        tilt_at = value_at + 1 + 2 * problem
        index = [
            chosen.piece,
            chosen.piece + 1,
            np.full_like(place, value_at),
            tilt_at,
            tilt_at + 1,
        ]
        per_value = gain if alpha is None else np.ones_like(gain)
        entries = np.column_stack([1 - onward, onward, -per_value, -z, z * z - 1])
        scale = 1 / (1 + z * z)
        floor = (alpha or 0) * gain * scale
        program.add_rows(np.column_stack(index), entries * scale[:, None], floor, np.inf)

    place, points = starting_points(cells, spread)
    rows = np.arange(count)[:, None]
    points = np.clip(points, cells.low[rows, place], cells.high[rows, place])
    add(np.repeat(rows, place.shape[1]), place.ravel(), points.ravel())
    for _ in range(_ROUNDS):
        solution, _ = program.solve()
        level, value = solution[:size], float(solution[value_at])
        proofs = solution[value_at + 1 :].reshape(count, 2)
        payment = Payment(edges, level, ramp * np.diff(level, append=0), np.zeros(size))
        weight, target = (value, 0.0) if alpha is None else (alpha, value)
        parabola = np.column_stack([target + proofs[:, 1], proofs[:, 0], -proofs[:, 1]])
        points, margins = tightest(cells, payment, spread, weight, parabola)
        worst = np.argsort(margins, axis=1)[:, :_ADDED]
        problem, rank = np.nonzero(margins[rows, worst] < -tolerance)
        if not len(problem):
            masses = np.maximum(solution[size:value_at], 0)
            return Plan(edges[:-1], masses / masses.sum(), value, proofs)
        place = worst[problem, rank]
        add(problem, place, points[problem, place])
    raise ConvergenceError(f"the seller's LP did not settle at std/mean = {spread!r}")
