"""The seller's LP for given prices (`eq:mean-var`), with its constraints generated as needed."""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._mean_variance.cells import (
    Cells,
    Indices,
    Payment,
    cut,
    goal,
    parabolas,
    piece_edges,
    starting_points,
    tightest,
)
from robust_mechanisms._solvers.highs import Programme
from robust_mechanisms.results import ConvergenceError

_ROUNDS = 200
_ADDED = 3
_TRIED = np.arange(8) / 8


@dataclass(frozen=True, eq=False)
class Plan:
    """The probability that enters at each edge, and the `bound` that no other choice can beat.

    The first edge is 0. `proofs` holds the tilt and curve for each of nature's problems.
    """

    edges: Array
    probabilities: Array
    bound: float
    proofs: Array


def for_prices(prices: Array, spread: float, alpha: float | None) -> Plan:
    """The best probabilities for atoms at `prices`, against every distribution in the set."""
    edges = piece_edges(prices, spread)
    cells = cut(edges, np.arange(len(edges) - 1), edges[:-1], edges[1:])
    return _solve(edges, cells, spread, alpha, 1e-9, banded=False)


def against_grid(grid: Array, spread: float, alpha: float | None) -> Plan:
    """The best menu against distributions on 0 and `grid`, which must hold the mean, 1.

    Raising a price to the next grid point loses no buyer, so the bound holds for every menu.
    """
    edges = piece_edges(grid, spread)
    problem, piece = np.indices((len(edges) - 1, len(edges) - 1))
    base = np.where(piece > problem, edges[problem], 0.0)
    cells = Cells(edges[piece], edges[piece], piece, base, 1.0 * (piece == problem))
    return _solve(edges, _distinct(cells, alpha), spread, alpha, 1e-6, banded=False)


def for_bands(knots: Array, spread: float, alpha: float | None) -> Plan:
    """Good probabilities for bands between `knots`, each with density proportional to 1/p.

    A band's probability enters at its upper edge. Only a few hindsight prices are tried inside
    each band, so the plan's `bound` is an estimate of the guarantee.
    """
    edges = piece_edges(knots, spread)
    tried = (knots[:-1, None] + np.diff(knots)[:, None] * _TRIED).ravel()
    piece = np.concatenate([[0, len(knots)], 1 + np.arange(len(tried)) // len(_TRIED)])
    first, last = np.append(edges[[0, -2]], tried), np.append(edges[[1, -1]], tried)
    cells = cut(edges, piece, first, last)
    return _solve(edges, _distinct(cells, alpha), spread, alpha, 1e-6, banded=True)


def _distinct(cells: Cells, alpha: float | None) -> Cells:
    """For revenue alone the hindsight price plays no part, and nature's problems are all alike."""
    return cells[:1] if alpha == 0 else cells


def _solve(
    edges: Array, cells: Cells, spread: float, alpha: float | None, tolerance: float, banded: bool
) -> Plan:
    size, count = len(edges) - 1, len(cells.low)
    value_at = 2 * size
    programme, ramp = _menus(edges, count, banded)

    def require_margin(problem: Indices, place: Indices, points: Array) -> None:
        chosen = cells[problem, place]
        z, gain = (points - 1) / spread, chosen.hindsight(points)
        onward = ramp[chosen.piece] * (points - edges[chosen.piece])
        tilt_at = value_at + 1 + 2 * problem
        columns = [chosen.piece, chosen.piece + 1, 0 * place + value_at, tilt_at, tilt_at + 1]
        per_value = gain if alpha is None else np.ones_like(gain)
        entries = np.column_stack([1 - onward, onward, -per_value, -z, z * z - 1])
        scale = 1 / (1 + z * z)
        floor = (alpha or 0) * gain * scale
        programme.add_rows(entries * scale[:, None], floor, np.inf, np.column_stack(columns))

    place, points = starting_points(cells, spread)
    rows = np.arange(count)[:, None]
    points = np.clip(points, cells.low[rows, place], cells.high[rows, place])
    require_margin(np.repeat(rows, place.shape[1]), place.ravel(), points.ravel())
    for turn in range(_ROUNDS):
        solution = programme.solve().values
        level, value = solution[:size], float(solution[value_at])
        proofs = solution[value_at + 1 :].reshape(count, 2)
        payment = Payment(edges, level, ramp * np.diff(level, append=0), np.zeros(size))
        weight, target = goal(value, alpha)
        points, margins = tightest(cells, payment, spread, weight, parabolas(target, proofs))
        worst = np.argsort(margins, axis=1, kind="stable")[:, :_ADDED]
        # Prices many orders of magnitude apart can leave HiGHS short of the tightest tolerance.
        allowed = tolerance if turn < _ROUNDS // 2 else max(tolerance, 1e-7)
        problem, rank = np.nonzero(margins[rows, worst] < -allowed)
        if not len(problem):
            masses = np.maximum(solution[size:value_at], 0)
            return Plan(edges[:-1], masses / masses.sum(), value, proofs)
        place = worst[problem, rank]
        require_margin(problem, place, points[problem, place])
    raise ConvergenceError(f"the seller's LP did not settle at std/mean = {spread!r}")


def _menus(edges: Array, problems: int, banded: bool) -> tuple[Programme, Array]:
    """A programme over menus that maximises the value, with none of nature's rows yet.

    Its variables are the payment at each edge, the probability there, the value and the proofs.
    Also returned: how fast each piece's payment moves towards the next, per unit of valuation.
    """
    size = len(edges) - 1
    place = np.arange(2 * size + 1 + 2 * problems)
    free = (place == 2 * size) | ((place > 2 * size) & (place % 2 == 1))
    unused = (place == 0) | (place == size) | ((place == size + 1) & banded)
    programme = Programme(scaled=True)
    programme.start(
        -1.0 * (place == 2 * size), np.where(free, -np.inf, 0), np.where(unused, 0, np.inf)
    )

    prices, ramp = edges[1:-1].copy(), np.zeros(size)
    if banded:
        widths = np.diff(prices)
        ramp[1:-1] = 1 / widths
        prices[1:] = widths / np.log1p(widths / prices[:-1])  # Each band's mean price.
    later, ones = np.arange(1, size), np.ones(size - 1)
    programme.add_rows(ones[None], 1, 1, size + later[None])
    columns = np.column_stack([later, later - 1, size + later])
    programme.add_rows(np.column_stack([ones, -ones, -prices]), 0, 0, columns)
    return programme, ramp
