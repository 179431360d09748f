"""One run of a study: reuse the stored results that still hold, compute the rest, and tabulate.

A result is one replication of one row. With `precision`, replications start at 100 and double until
`ratio_se` is at most that, or `replications` is reached. This is sequential Monte Carlo sampling.
Rows with the same distribution and sample size stop together.
"""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from empirics.studies._chunk import Chunk
from empirics.studies._chunk_sizes import Chunker, Pending
from empirics.studies._columns import (
    RowResults,
    computed_columns,
    paired_differences,
    shown_columns,
)
from empirics.studies._grouping import grouped, without
from empirics.studies._plan import Plan
from empirics.studies._plugin_warnings import PluginWarning, tally
from empirics.studies._records import (
    Computed,
    Failure,
    Records,
    Warned,
    by_name,
    outcome_names,
    records,
    truth_names,
)
from empirics.studies._tidy_table import make_table
from empirics.studies._tie_caution import Ties
from empirics.studies.storage import (
    REVISION,
    SPAN,
    Checkpoint,
    Piece,
    Probe,
    Review,
    Run,
    plugin_digests,
    row_keys,
)
from empirics.studies.workers import Workers
from robust_mechanisms._arrays import Indices

if TYPE_CHECKING:
    import pandas as pd

Versions: TypeAlias = tuple[tuple[str, str], ...]  # of a worker, as pairs that can be a key

_FIRST_COUNT = 100  # of replications with `precision`: fewer give too rough a standard error
_MOST_LOADED = 2**18  # results in memory at once, or else one cell's

_log = logging.getLogger("empirics")


class Sweep:
    """Computes the results that a plan lacks, and builds its table.

    Replications are kept in the checkpoint until they are averaged, which bounds the memory.
    """

    def __init__(self, plan: Plan, checkpoint: Checkpoint | None, workers: Workers) -> None:
        self._plan, self._checkpoint, self._workers = plan, checkpoint, workers
        self._at, count = plan.places(plan.rows), len(plan.rows)
        self._truth = truth_names(plan.study._has_draws)
        self._outcome = outcome_names(plan.study.buyers, plan.study.alternatives)
        self._numbers = {name: np.full(count, np.nan) for name in computed_columns(plan)}
        self._columns = shown_columns(plan)
        self._failures: dict[int, Failure] = {}
        self._warned: dict[int, Warned] = defaultdict(set)
        self._chunker = Chunker(plan, workers)
        self._runs: dict[Versions, int] = {}  # this run's numbers in the checkpoint
        self._used: dict[Versions, list[Indices]] = defaultdict(list)  # for which rows
        self._stored = np.empty(0, dtype=SPAN)
        self._doubted: set[tuple[int, int]] = set()  # a row, and a run that is not believed for it
        self.ties = Ties(plan)

    def run(self) -> pd.DataFrame:
        plan = self._plan
        if self._checkpoint and self._checkpoint.runs:
            review = Review(plan, self._checkpoint, self._compute_again)
            self._stored, self._doubted = review.trusted()
        if plan.study.replications:
            self._replicate()
        else:
            self._compute(plan.rows, 0, 1)
        lead = "replication {}: " if plan.study.replications else ""
        errors = {r: lead.format(f.replication) + f.reason for r, f in self._failures.items()}
        return make_table(plan, self._numbers, errors)

    def _replicate(self) -> None:
        """All replications at once or, with `precision`, twice as many until they are enough."""
        study, rows, done = self._plan.study, self._plan.rows, 0
        while len(rows) and done < study.replications:
            count = study.replications
            if study.precision:
                count = min(2 * done or _FIRST_COUNT, count)
            self._compute(without(rows, self._failures), done, count)
            self._tabulate(rows, count)
            if study.precision:
                rows = self._imprecise(rows)
            done = count

    def origins(self) -> list[tuple[dict[str, str], int]]:
        """The versions that computed the table, each with the number of rows it had a part in."""
        counts = {
            versions: len(np.setdiff1d(np.concatenate(rows), list(self._failures)))
            for versions, rows in self._used.items()
        }
        return [(dict(versions), count) for versions, count in counts.items() if count]

    def plugin_warnings(self, table: pd.DataFrame) -> list[PluginWarning]:
        """Those behind the table, whichever run computed its results."""
        if self._checkpoint and self._checkpoint.has_warnings:
            rows = np.unique(self._stored["row"])
            for row, key in zip(rows.tolist(), row_keys(self._plan, rows), strict=True):
                for run, warned in self._checkpoint.warned(key):
                    if (row, run) not in self._doubted:
                        self._warned[row] |= warned
        used = table["replications"] if self._plan.study.replications else table["error"] == ""
        return tally(self._plan, self._warned, np.asarray(used, dtype=np.intp))

    def _compute(self, rows: Indices, start: int, stop: int) -> None:
        """Bring these rows from `start` replications to `stop`."""
        if len(stored := self._stored):
            overlap = (stored["start"] < stop) & (stored["stop"] > start)
            stored = stored[overlap & np.isin(stored["row"], rows)]
        pending = _missing(rows, start, stop, stored)
        todo = sum(len(work.rows) * (work.stop - work.start) for work in pending)
        name, reused = self._plan.study.name, len(rows) * (stop - start) - todo
        _log.info(
            "%s: %s results to compute, %s from the checkpoint%s",
            *(name, f"{todo:,}", f"{reused:,}"),
            f", for {stop:,} replications" if self._plan.study.precision else "",
        )
        if self._checkpoint:
            for run in np.unique(stored["run"]).tolist():
                versions = self._checkpoint.runs[run].versions
                self._used[tuple(versions.items())].append(stored["row"][stored["run"] == run])
            if not self._plan.study.replications and len(held := np.unique(stored["row"])):
                self._enter(held, self._load(held, 1))
        self._chunker.run(pending, self._record, self._failures)

    def _record(self, chunk: Chunk, found: Computed) -> None:
        for place, failure in found.failures.items():
            row = int(chunk.rows[place])
            self._failures[row] = min(failure, self._failures.get(row, failure))
        for place, warned in found.warned.items():
            self._warned[int(chunk.rows[place])] |= warned
        self._used[tuple(found.versions.items())].append(chunk.rows)
        if not self._plan.study.replications:
            self._enter(chunk.rows, RowResults(found.truth, found.outcomes))
        if self._checkpoint:
            self._save(self._checkpoint, chunk, found)

    def _save(self, checkpoint: Checkpoint, chunk: Chunk, found: Computed) -> None:
        if (computed_with := tuple(found.versions.items())) not in self._runs:
            plugins = plugin_digests(self._plan)
            run = Run(found.versions, plugins, self._truth, self._outcome, revision=REVISION)
            self._runs[computed_with] = checkpoint.begin(run)
        keys = enumerate(row_keys(self._plan, chunk.rows))
        good = {place: key for place, key in keys if place not in found.failures}
        pieces = (
            Piece(key, chunk.start, found.truth[place : place + 1], found.outcomes[place])
            for place, key in good.items()
        )
        warned = {good[place]: some for place, some in found.warned.items() if place in good}
        checkpoint.save(self._runs[computed_with], pieces, warned)

    def _compute_again(self, probes: Iterable[Probe]) -> dict[Probe, dict[str, float]]:
        """The numbers of each probe that does not fail. Nothing is recorded."""
        wanted = defaultdict(set)
        for row, replication in probes:
            wanted[replication].add(row)
        again: dict[Probe, dict[str, float]] = {}

        def keep(chunk: Chunk, found: Computed) -> None:
            for place, row in enumerate(chunk.rows.tolist()):
                if place not in found.failures:
                    again[row, chunk.start] = by_name(found.truth[place], found.outcomes[place, 0])

        pending = [Pending(np.array(sorted(rows)), i, i + 1) for i, rows in sorted(wanted.items())]
        Chunker(self._plan, self._workers).run(pending, keep, {})
        return again

    def _enter(self, rows: Indices, results: RowResults) -> None:
        for column in self._columns:
            self._numbers[column.name][rows] = column.values(results)
        self.ties.check(rows, results)

    def _load(self, rows: Indices, count: int) -> RowResults:
        """Each row's truth, and the outcomes of its first `count` replications."""
        assert self._checkpoint
        truth, outcomes = (
            records(self._truth, len(rows), 1),
            records(self._outcome, len(rows), count),
        )
        for i, (row, key) in enumerate(zip(rows.tolist(), row_keys(self._plan, rows), strict=True)):
            for run, piece in self._checkpoint.load(key, 0, count - 1):
                if (row, run) not in self._doubted:
                    _copy(piece.truth, truth[i])
                    _copy(piece.outcomes, outcomes[i, piece.start :])
        return RowResults(truth[:, 0], outcomes)

    def _tabulate(self, rows: Indices, count: int) -> None:
        for values in self._numbers.values():
            values[rows] = np.nan  # a row may have failed since the last count
        labels = [mechanism.label for mechanism in self._plan.mechanisms]
        cells = rows.reshape(-1, len(labels))
        at_once = max(_MOST_LOADED // (count * len(labels)), 1)
        for some in np.split(cells, range(at_once, len(cells), at_once)):
            good = np.array([row not in self._failures for row in some.ravel().tolist()])
            if not good.any():
                continue
            loaded = some.ravel()[good]
            results = self._load(loaded, count)
            self._enter(loaded, results)
            ratios = np.full((some.size, count), np.nan)
            ratios[good] = results.ratio
            for place, column, values in paired_differences(
                labels, ratios.reshape(*some.shape, -1)
            ):
                self._numbers[column][some[:, place]] = values

    def _imprecise(self, rows: Indices) -> Indices:
        """The rows of each distribution and sample size that has one short of the precision."""
        short = self._numbers["ratio_se"] > (self._plan.study.precision or 0)
        at = self._at
        together = grouped(rows, at.family[rows], at.point[rows], at.size[rows])
        return np.sort(np.concatenate([rows[:0], *(g for g in together if short[g].any())]))


def _copy(source: Records, target: Records) -> None:
    """By name, and as far as both reach."""
    count = min(len(source), len(target))
    if source.dtype == target.dtype:
        target[:count] = source[:count]
        return
    for name in set(source.dtype.names or ()) & set(target.dtype.names or ()):
        target[name][:count] = source[name][:count]


def _missing(rows: Indices, start: int, stop: int, stored: Records) -> list[Pending]:
    """What the `stored` spans, in order of row and start, leave of these rows' replications."""
    gaps: dict[tuple[int, int], list[int]] = defaultdict(list)
    reached: dict[int, int] = {}
    for row, first, last, _ in stored.tolist():
        if (so_far := reached.get(row, start)) < first:
            gaps[so_far, first].append(row)
        reached[row] = max(so_far, last)
    for row, so_far in reached.items():
        if so_far < stop:
            gaps[so_far, stop].append(row)
    pending = [Pending(np.array(some), *span) for span, some in sorted(gaps.items())]
    return [Pending(without(rows, reached), start, stop), *pending]
