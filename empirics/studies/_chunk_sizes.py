"""Load balancing: cutting a study's work into chunks of about half a second.

Long chunks repay vectorisation, and short ones spread evenly over workers and lose little to a
kill. The time of a result ranges from microseconds to seconds, so the first chunk is small, and
each later one is sized by the times measured so far. No number depends on the chunks.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from empirics.studies._chunk import Chunk, compute
from empirics.studies._grouping import grouped, without
from empirics.studies._plan import Plan
from empirics.studies._records import Computed, Failure
from empirics.studies.workers import Workers
from robust_mechanisms._arrays import Array, Indices

_CHUNK_SECONDS = 0.5  # long enough to repay sending and saving it, and little to lose to a kill
_FORMULA_SECONDS = 1e-5  # the first guess at one result's time
_RANGE_SECONDS = 1e-3  # and with its range, which takes hundreds of evaluations
_LEAST_SECONDS = 1e-9  # since a clock can show 0

# These two bound a chunk's memory.
_MOST_VALUES = 2**22  # observations
_MOST_RESULTS = 2**19

# The factor by which chunks may grow, and the samples in the first. Plug-ins and searches grow
# slowly, since one result says little about the next. One formula's time is all fixed cost.
_QUICK_GROWTH, _CAUTIOUS_GROWTH = (1000, 16), (4, 1)

_FEW_REPLICATIONS = 250  # enough to repay the fixed cost of a row in a chunk
_SETUPS_IN_A_CHUNK = 4  # a chunk lasts at least this many times as long as its setup
_MOST_SHRINKING = 8  # of the last chunks, or their fixed costs would outweigh an even finish


class Pending(NamedTuple):
    """Ascending rows that all need replications `start` to `stop`."""

    rows: Indices
    start: int
    stop: int


@dataclass
class _Pace:
    """What one family and sample size has cost so far, in seconds.

    Time goes by samples: there is one for each market and replication, and each gives a result for
    every row of its market. In a study without samples, a market counts as one.
    """

    each: Array  # for one result, by summary and mechanism
    growth: int
    most_samples: int  # in a chunk: it grows with the chunks that have been timed
    shared: float = 0.0  # for one sample, and building its distribution
    least_setup: float = math.inf  # for those of a whole chunk

    @property
    def setup(self) -> float:
        return self.least_setup if self.least_setup < math.inf else 0.0

    @property
    def aim(self) -> float:
        """Each chunk builds its distributions anew, which must not take up most of its time."""
        return max(_CHUNK_SECONDS, _SETUPS_IN_A_CHUNK * self.setup)

    def learn(self, chunk: Chunk, found: Computed) -> None:
        if len(found.failures) == len(chunk.rows):
            return
        count = chunk.stop - chunk.start
        samples = len(chunk.points) * count
        pairs = np.ravel_multi_index((chunk.at.summary, chunk.at.mechanism), self.each.shape)
        timed = np.flatnonzero(results := count * np.bincount(pairs))
        self.each.flat[timed] = np.bincount(pairs, found.seconds)[timed] / results[timed]
        self.shared = found.setup_seconds / samples
        self.least_setup = min(self.least_setup, found.setup_seconds)
        self.most_samples = max(self.most_samples, self.growth * samples)


class Chunker:
    """Cuts pending work into chunks of about `_CHUNK_SECONDS`, and has the workers compute them."""

    def __init__(self, plan: Plan, workers: Workers) -> None:
        self._plan, self._workers = plan, workers
        self._paces: dict[tuple[int, int], _Pace] = {}
        self._left = 0

    def run(
        self,
        pending: Iterable[Pending],
        record: Callable[[Chunk, Computed], None],
        failures: dict[int, Failure],
    ) -> None:
        """Later replications are skipped for the rows that `record` enters in `failures`."""
        parts = []
        for rows, start, stop in pending:
            at = self._plan.places(rows)
            parts += [Pending(some, start, stop) for some in grouped(rows, at.family, at.size)]
        self._left = sum(len(rows) * (stop - start) for rows, start, stop in parts)

        def chunks() -> Iterator[Chunk]:
            for part in parts:
                for work in self._cut(part, failures):
                    chunk = Chunk.of(self._plan, *work)
                    self._left -= chunk.weight
                    yield chunk

        def arrived(chunk: Chunk, found: Computed) -> None:
            self._pace(chunk.rows).learn(chunk, found)
            record(chunk, found)

        self._workers.run(compute, chunks(), self._left, arrived)

    def _pace(self, rows: Indices) -> _Pace:
        plan, at = self._plan, self._plan.places(rows[:1])
        if (key := (int(at.family[0]), int(at.size[0]))) not in self._paces:
            formulas = [summary.rule.formula_levels > 0 for summary in plan.summaries]
            quick = np.outer(formulas, [mechanism.is_quick for mechanism in plan.mechanisms])
            built_in = quick.all() and not plan.families[key[0]].code.is_plugin
            seconds = _RANGE_SECONDS if plan.study.alternatives else _FORMULA_SECONDS
            each = np.where(quick, seconds, _CHUNK_SECONDS)
            self._paces[key] = _Pace(each, *(_QUICK_GROWTH if built_in else _CAUTIOUS_GROWTH))
        return self._paces[key]

    def _cut(self, work: Pending, failures: dict[int, Failure]) -> Iterator[Pending]:
        """Several whole points if they fit, and otherwise one point in parts."""
        rows, count = work.rows, work.stop - work.start
        starts = np.flatnonzero(np.diff(self._plan.places(rows).point, prepend=-1, append=-1))
        pace, point = self._pace(rows), 0
        while point < len(starts) - 1:
            own = rows[starts[point] : starts[point + 1]]
            points = self._samples(own)[0] // count
            if points and pace.setup > _CHUNK_SECONDS / 2:
                points = 1
            last = min(point + max(points, 1), len(starts) - 1)
            if points:
                yield work._replace(rows=rows[starts[point] : starts[last]])
            else:
                yield from self._cut_point(work._replace(rows=own), failures)
            point = last

    def _cut_point(self, work: Pending, failures: dict[int, Failure]) -> Iterator[Pending]:
        """Some replications at a time, and if those take too long, some of the rows."""
        (rows, start, end), pace = work, self._pace(work.rows)
        while start < end:
            failed = [row for row in rows.tolist() if row in failures and failures[row][0] <= start]
            if not len(rows := without(rows, failed)):
                return
            # Each row of a chunk has a fixed cost too, so many rows must not squeeze out the
            # replications that share it.
            together, alone = self._samples(rows)
            stop = min(start + max(together, min(alone, _FEW_REPLICATIONS), 1), end)
            left = rows
            while len(left):
                at = self._plan.places(left)
                seconds = np.cumsum(pace.each[at.summary, at.mechanism]) * (stop - start)
                fitting = max(int(np.searchsorted(seconds, pace.aim, side="right")), 1)
                yield Pending(left[:fitting], start, stop)
                left = left[fitting:]
            start = stop

    def _samples(self, rows: Indices) -> tuple[int, int]:
        """How many fit in a chunk with all these rows of a point, and with only the slowest."""
        plan, pace, at = self._plan, self._pace(rows), self._plan.places(rows)
        values = len(plan.families[at.family[0]].conditions) * (plan.sizes[at.size[0]] or 1)
        in_memory = max(min(_MOST_VALUES // values, _MOST_RESULTS // len(rows)), 1)
        most = min(pace.most_samples, in_memory)
        each = pace.each[at.summary, at.mechanism] + _LEAST_SECONDS
        together, alone = (
            int(min(pace.aim / (pace.shared + seconds), most))
            for seconds in (each.sum(), each.max())
        )
        if self._workers.count > 1:  # chunks shrink towards the end, to finish together
            fair = self._left // (2 * self._workers.count * len(rows))
            together = min(together, max(fair, together // _MOST_SHRINKING, 1))
        return together, alone
