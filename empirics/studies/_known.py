"""The sweep in which the seller knows the true summary: many cells to a chunk."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from empirics.distributions._quadrature import Cells
from empirics.evaluation._simulation import simulate_cell
from empirics.studies import _cells
from empirics.studies._cells import OUTCOME, SIMULATED, TRUTH
from empirics.studies._evidence import Population
from empirics.studies._families import Point
from empirics.studies._plan import Plan, Recipe
from empirics.studies._store import Piece, Store
from empirics.studies._workers import CHUNK_SECONDS
from robust_mechanisms import Menu
from robust_mechanisms._arrays import Array

_FIELDS = (*TRUTH, *OUTCOME, *SIMULATED)


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some rows of one family. Each line of `wanted` numbers a mechanism, summary and point."""

    recipe: Recipe
    points: list[Point]
    wanted: Cells
    rows: Cells  # their places in the table
    seconds: float

    def __call__(self) -> tuple[Array, list[str]]:
        return self._isolated(self.wanted)

    def _isolated(self, wanted: Cells) -> tuple[Array, list[str]]:
        """The numbers and the error of each row. A fault is narrowed down to the rows it is in."""
        try:
            return self._compute(wanted), [""] * len(wanted)
        except Exception as error:
            if len(wanted) == 1:
                return np.full((1, len(_FIELDS)), np.nan), [_cells.explain(error)]
        first, second = map(self._isolated, np.array_split(wanted, 2))
        return np.concatenate([first[0], second[0]]), first[1] + second[1]

    def _compute(self, wanted: Cells) -> Array:
        recipe, (mechanism, summary, _) = self.recipe, wanted.T
        used, cell = np.unique(wanted[:, 2], return_inverse=True)
        truth, high = recipe.source.build([self.points[i] for i in used])
        numbers = np.full((len(wanted), len(_FIELDS)), np.nan)
        numbers[:, : len(TRUTH)] = _cells.describe_truth(truth, high)[cell]
        for s in np.unique(summary):
            offered: dict[int, dict[int, Menu]] = {}
            seen: Any = None
            for m in np.unique(mechanism[summary == s]):
                rows = np.flatnonzero((summary == s) & (mechanism == m))
                if not np.array_equal(seen, cell[rows]):
                    seen = cell[rows]
                    evidence = Population(truth, seen, high[seen])
                    learnt = _cells.learn(recipe.summaries[s], evidence)
                sold, offer = _cells.sell(recipe.mechanisms[m], evidence, learnt, truth, seen)
                numbers[rows, len(TRUTH) : -len(SIMULATED)] = sold
                if recipe.buyers:
                    numbers[rows, -len(SIMULATED) :] = 0.0
                if recipe.buyers and offer:
                    for i, row in enumerate(rows[offer.rows]):
                        offered.setdefault(cell[row], {})[row] = offer.menus[i]
            purpose = "buyers", recipe.summaries[s].name, recipe.summaries[s].point
            for one, menus in offered.items():
                rng = recipe.stream(self.points[used[one]], *purpose)
                simulated = simulate_cell(list(menus.values()), truth, one, recipe.buyers, rng)
                numbers[list(menus), -len(SIMULATED) :] = simulated.T
        return numbers

    def keys(self) -> Iterator[bytes]:
        return (self.recipe.key(self.points[p], 0, s, m) for m, s, p in self.wanted.tolist())


class KnownSweep:
    def __init__(self, plan: Plan, store: Store | None) -> None:
        self._plan, self._store = plan, store
        self._each = len(plan.summaries), len(plan.mechanisms)
        self.total = math.prod(plan.shape)
        self._numbers = np.full((self.total, len(_FIELDS)), np.nan)
        self._errors = np.full(self.total, "", dtype=object)
        self.reused = 0

    def chunks(self, least: int) -> list[Chunk]:
        """What is still to compute, in at least `least` chunks if there are enough points."""
        chunks, row = [], 0
        for recipe, points in zip(self._plan.recipes, self._plan.points, strict=True):
            missing = np.ones((len(points), *self._each), dtype=bool)
            rows = row + np.arange(missing.size).reshape(missing.shape)
            row += missing.size
            if self._store:
                for p, s, m in np.ndindex(missing.shape):
                    for piece in self._store.load(recipe.key(points[p], 0, s, m)):
                        self._numbers[rows[p, s, m]], missing[p, s, m] = piece.numbers, False
                        self.reused += 1
            todo = np.flatnonzero(missing.any(axis=(1, 2)))
            seconds = self._seconds(recipe)
            size = max(1, min(int(CHUNK_SECONDS / seconds), -(-len(todo) // least)))
            for start in range(0, len(todo), size):
                some = todo[start : start + size]
                wanted = np.argwhere(missing[some].T)
                places = rows[some].T[tuple(wanted.T)]
                cost = seconds * len(some)
                chunks.append(Chunk(recipe, [points[p] for p in some], wanted, places, cost))
        return chunks

    def _seconds(self, recipe: Recipe) -> float:
        source = recipe.source
        truth = 3e-5 if source.scipy == "beta" else 1e-3 if source.scipy else 0.05
        menus = sum(recipe.seconds(s, m) for s, m in np.ndindex(self._each))
        return truth + menus + self._each[0] * recipe.buyers * 6e-8

    def record(self, chunk: Chunk, result: tuple[Array, list[str]]) -> None:
        self._numbers[chunk.rows], self._errors[chunk.rows] = result
        if self._store:
            rows = zip(chunk.keys(), *result, strict=True)
            self._store.save(Piece(key, 0, 1, numbers) for key, numbers, error in rows if not error)

    def columns(self) -> dict[str, Any]:
        found = dict(zip(_FIELDS, self._numbers.T, strict=True))
        best = found["optimal_revenue"]
        mean, error = (found.pop(name) / best for name in SIMULATED)
        ratio = np.minimum(found["revenue"] / best, 1.0)
        return found | {
            "ratio": ratio,
            "ratio_mc": mean,
            "ratio_mc_se": error,
            "error": self._errors,
        }
