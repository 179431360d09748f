"""The sweep in which the seller estimates the summary: many replications to a chunk."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, TypeAlias

import numpy as np

from empirics.distributions import Distribution
from empirics.studies import _cells
from empirics.studies._cells import OUTCOME, TRUTH
from empirics.studies._evidence import Samples
from empirics.studies._families import Point
from empirics.studies._plan import Plan, Recipe
from empirics.studies._statistics import STATISTICS, mean_and_error, summarise
from empirics.studies._store import Piece, Store
from empirics.studies._workers import CHUNK_SECONDS
from robust_mechanisms._arrays import Array

Pair: TypeAlias = tuple[int, int]  # a summary and a mechanism
Failure: TypeAlias = tuple[int, str]  # the first replication that failed, and why

_MOST_VALUES = 2**22  # observations in memory at a time


def draw_samples(
    recipe: Recipe, point: Point, truth: Distribution, size: int, start: int, stop: int
) -> Array:
    """The samples of replications `start` to `stop`, one a row.

    Replications are drawn in whole blocks, each from its own stream. A replication's sample
    therefore depends on its number alone, not on how many there are or how they are chunked.
    """
    block = max(1, min(250, 25_000 // size))
    blocks = range(start // block, -(-stop // block))
    drawn = [truth.draw(recipe.stream(point, "sample", size, i), block * size, 0) for i in blocks]
    return np.concatenate(drawn).reshape(-1, size)[start % block :][: stop - start]


@dataclass(frozen=True, eq=False)
class Chunk:
    """Replications `start` to `stop` of one distribution and sample size."""

    recipe: Recipe
    point: Point
    size: int
    start: int
    stop: int
    wanted: list[Pair]
    seconds: float

    def __call__(self) -> dict[Pair, Array | Failure]:
        """For each pair, the fields TRUTH followed by OUTCOME for each replication."""
        recipe = self.recipe
        try:
            truth, high = recipe.source.build([self.point])
            header = _cells.describe_truth(truth, high)[0]
            drawn = draw_samples(recipe, self.point, truth, self.size, self.start, self.stop)
        except Exception as error:
            return dict.fromkeys(self.wanted, (self.start, _cells.explain(error)))
        samples = Samples(drawn, np.repeat(high, len(drawn)))
        learnt, results = {}, dict[Pair, Array | Failure]()
        for s, m in self.wanted:
            try:
                if s not in learnt:
                    learnt[s] = _cells.learn(recipe.summaries[s], samples)
                cell = np.zeros(len(drawn), dtype=np.intp)
                sold = _cells.sell(recipe.mechanisms[m], samples, learnt[s], truth, cell)
                results[s, m] = np.append(header, sold.values)
            except Exception as error:
                results[s, m] = self._first_failure((s, m), samples, truth, error)
        return results

    def _first_failure(
        self, pair: Pair, samples: Samples, truth: Distribution, error: Exception
    ) -> Failure:
        rows = np.arange(self.stop - self.start)
        while len(rows) > 1:
            first, rows = np.array_split(rows, 2)
            try:
                learnt = _cells.learn(self.recipe.summaries[pair[0]], samples[first])
                mechanism = self.recipe.mechanisms[pair[1]]
                _cells.sell(mechanism, samples[first], learnt, truth, np.zeros_like(first))
            except Exception as again:
                rows, error = first, again
        return self.start + int(rows[0]), _cells.explain(error)

    def key(self, pair: Pair) -> bytes:
        return self.recipe.key(self.point, self.size, *pair)


class EstimatedSweep:
    def __init__(self, plan: Plan, store: Store) -> None:
        self._plan, self._store, self._count = plan, store, plan.study.replications
        self._pairs = list(product(range(len(plan.summaries)), range(len(plan.mechanisms))))
        self._failures: dict[bytes, Failure] = {}
        self.total = math.prod(plan.shape) * self._count
        self.reused = self.total

    def _groups(self) -> Iterator[tuple[Recipe, Point, int]]:
        for recipe, point in self._plan.distributions:
            yield from product([recipe], [point], self._plan.sizes)

    def chunks(self, least: int) -> list[Chunk]:
        """What is still to compute, in at least `least` chunks if there are enough replications."""
        chunks = []
        longest = -(-self.total // len(self._pairs) // least)
        for recipe, point, size in self._groups():
            stored = {p: self._store.spans(recipe.key(point, size, *p)) for p in self._pairs}
            ends = {min(end, self._count) for spans in stored.values() for s in spans for end in s}
            for low, high in pairwise(sorted({0, self._count, *ends})):
                wanted = [p for p in self._pairs if not any(a <= low < b for a, b in stored[p])]
                self.reused -= len(wanted) * (high - low)
                seconds = size * 6e-8 + sum(recipe.seconds(*pair) for pair in wanted)
                step = max(1, min(int(CHUNK_SECONDS / seconds), _MOST_VALUES // size, longest))
                for start in range(low, high, step) if wanted else ():
                    stop = min(start + step, high)
                    cost = 0.01 + seconds * (stop - start)
                    chunks.append(Chunk(recipe, point, size, start, stop, wanted, cost))
        return chunks

    def record(self, chunk: Chunk, result: dict[Pair, Array | Failure]) -> None:
        pieces = []
        for pair, numbers in result.items():
            key = chunk.key(pair)
            if isinstance(numbers, tuple):
                self._failures[key] = min(numbers, self._failures.get(key, numbers))
            else:
                pieces.append(Piece(key, chunk.start, chunk.stop, numbers))
        self._store.save(pieces)

    def columns(self) -> dict[str, Any]:
        labels = [mechanism.label for mechanism in self._plan.mechanisms]
        table: list[dict[str, Any]] = []
        for (recipe, point, size), s in product(self._groups(), range(len(self._plan.summaries))):
            rows: dict[str, dict[str, Any]] = {}
            ratios = {}
            for m, label in enumerate(labels):
                key = recipe.key(point, size, s, m)
                if failure := self._failures.get(key):
                    rows[label] = {
                        "error": "replication {}: {}".format(*failure),
                        "replications": 0,
                    }
                else:
                    rows[label], ratios[label] = summarise(*self._load(key))
            for one, other in product(ratios, ratios):
                difference = mean_and_error(ratios[one] - ratios[other])
                rows[one][f"vs:{other}"], rows[one][f"vs_se:{other}"] = difference
            table += rows.values()
        names = [*TRUTH, *STATISTICS, *(f"{k}:{x}" for x in labels for k in ("vs", "vs_se"))]
        columns = {name: [row.get(name, np.nan) for row in table] for name in names}
        return columns | {"error": [row.get("error", "") for row in table]}

    def _load(self, key: bytes) -> tuple[Array, Array]:
        outcomes = np.full((len(OUTCOME), self._count), np.nan)
        for _, start, stop, numbers in self._store.load(key):
            header, body = np.split(numbers, [len(TRUTH)])
            kept = max(min(stop, self._count) - start, 0)
            outcomes[:, start : start + kept] = body.reshape(-1, len(OUTCOME))[:kept].T
        return header, outcomes
