"""Searching for prices: one level at a time, polishing the most promising arrangements."""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.seller import finite_lp
from robust_mechanisms._solvers.seller.polish import polish, walls
from robust_mechanisms._solvers.seller.problem import Problem

# Limits in entries of the finite programme: for screening one level, and for one polish.
_SCREENING = 300_000
_LARGEST_POLISH = 20_000
_BEAM = 3


@dataclass(frozen=True, eq=False)
class Candidate:
    """Ascending prices, some perhaps unused, and their value in the finite programme."""

    prices: Array
    value: float


def first_prices(problem: Problem) -> Array:
    """Single prices to start from, in a column: the knots and a geometric grid."""
    knots = problem.model.knots[1:]
    near = np.outer(knots[[0, -1]], 1 - np.geomspace(1e-4, 0.5, 6))
    grid = np.geomspace(knots[0] / 16, knots[-1], 16)[:-1]
    return np.unique(np.concatenate([knots, grid, near.ravel()]))[:, None]


def grown(problem: Problem, menus: list[Array]) -> Array:
    """Each menu with one more price, on a knot or midway between two prices or knots."""
    knots, rows = problem.model.knots[1:], []
    for prices in menus:
        marks = np.union1d(prices, knots)
        below = marks[0] * np.clip(np.sqrt(marks[0] / knots[-1]), 0.6, 0.999)
        middles = np.sqrt(marks[:-1]) * np.sqrt(marks[1:])
        extra = np.concatenate([[below], middles, np.setdiff1d(knots, prices)])
        rows.append(np.column_stack([np.tile(prices, (len(extra), 1)), extra]))
    return np.sort(np.vstack(rows), axis=1)


def screen(problem: Problem, starts: Array, scale: float) -> list[Candidate]:
    """The best start in each arrangement, best first. Only so many are looked at."""
    allowed = max(_SCREENING // problem.size(starts.shape[1]), 4)
    if len(starts) > allowed:
        starts = starts[np.linspace(0, len(starts) - 1, allowed).astype(int)]
    values, _ = finite_lp.evaluate(problem, starts, starts, scale)
    return _distinct(problem, [Candidate(p, float(v)) for p, v in zip(starts, values, strict=True)])


def improve(problem: Problem, starts: list[Candidate], scale: float) -> list[Candidate]:
    """Polish the best starts, then let prices that came to rest on a knot cross it."""
    size = problem.size(len(starts[0].prices))
    if size > _LARGEST_POLISH:
        return starts[:_BEAM]
    width = 6 if size < 1_000 else 3 if size < 4_000 else 1
    ends = walls(problem)
    found, seen = list(starts), set()
    queue = [start.prices for start in starts[:width]]
    while queue:
        seen |= {_arrangement(ends, prices) for prices in queue}
        record = found[0]
        moved = np.array([polish(problem, prices, scale) for prices in queue])
        found = _distinct(problem, found + screen(problem, moved, scale))
        first_round = len(seen) <= width
        if not first_round and found[0].value <= record.value + 1e-9 * scale * problem.unit:
            break
        crossed = [
            p for p in _crossings(ends, found[0].prices) if _arrangement(ends, p) not in seen
        ]
        ranked = screen(problem, np.array(crossed), scale) if crossed else []
        queue = [start.prices for start in ranked[:width]]
    return found[:_BEAM]


def subdivided(problem: Problem, prices: Array, levels: int) -> Array:
    """Halve the widest gaps, on a log scale, until there are `levels` prices."""
    marks = np.union1d(prices, [problem.model.high])
    marks = marks if len(marks) > 1 else np.append(marks / 2, marks)
    added: list[float] = []
    while len(prices) + len(added) < levels:
        widest = int(np.argmax(marks[1:] / marks[:-1]))
        added.append(np.sqrt(marks[widest]) * np.sqrt(marks[widest + 1]))
        marks = np.insert(marks, widest + 1, added[-1])
    return np.union1d(prices, added)


def _crossings(ends: Array, prices: Array) -> list[Array]:
    """The menu with one price moved into the cell above or below, if it is the nearest to it."""
    cells, menus = ends.searchsorted(prices), []
    for place, cell in enumerate(cells):
        targets = []
        if cell + 1 < len(ends) and cell not in cells[place + 1 :]:
            above = min([ends[cell + 1], *prices[place + 1 :]])
            targets.append(np.sqrt(ends[cell]) * np.sqrt(above))
        if cell > 1 and cell not in cells[:place]:
            below = max([ends[cell - 2], *prices[:place]])
            targets.append(ends[cell - 1] if below < ends[cell - 1] else below * (1 - 1e-3))
        menus += [np.sort(np.append(np.delete(prices, place), target)) for target in targets]
    return menus


def _distinct(problem: Problem, candidates: list[Candidate]) -> list[Candidate]:
    ends = walls(problem)
    best: dict[tuple[int, ...], Candidate] = {}
    for candidate in sorted(candidates, key=lambda candidate: -candidate.value):
        best.setdefault(_arrangement(ends, candidate.prices), candidate)
    return list(best.values())


def _arrangement(ends: Array, prices: Array) -> tuple[int, ...]:
    return tuple(ends.searchsorted(prices).tolist())
