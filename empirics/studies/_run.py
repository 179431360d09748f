"""`run_study`: find what is stored and still holds, compute the rest in chunks, and tabulate."""

import logging
import math
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics.description import Study, as_study
from empirics.sellers._summaries import Index
from empirics.studies import _compute, _superseded, _table
from empirics.studies._compute import (
    RANGE,
    TRUTH,
    Chunk,
    Computed,
    Failure,
    Records,
    Warned,
    grouped,
    records,
)
from empirics.studies._plan import Entry, Plan, make_plan
from empirics.studies._ties import Ties, tie_cautions
from empirics.studies._warned import PluginWarning, tally, warning_lines
from empirics.studies._workers import Workers, check_jobs
from empirics.studies.storage import _results as _folder
from empirics.studies.storage._checkpoint import Piece, Run, Store
from robust_mechanisms._arrays import Array

_CHUNK_SECONDS = 0.5
_FORMULA_SECONDS = 1e-5  # the first guess at one result's time
_RANGE_SECONDS = 1e-3  # and with its range, which takes hundreds of evaluations
_MOST_VALUES = 2**22  # observations in a chunk
_MOST_RESULTS = 2**19  # in a chunk
_FEW_REPLICATIONS = 250
_FIRST_COUNT = 100  # of replications, with `precision`
_PROBES = 3

_log = logging.getLogger("empirics")


def run_study(
    study: Study | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: bool = True,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a study, or a study file.

    Parameters
    ----------
    out
        A folder for the table, a manifest, and a checkpoint from which later runs take whatever
        they share with this one.
    jobs
        The number of processes; -1 for one a core. By default a study starts in this process
        and moves to all cores if it proves long. It does not change the table.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.
    checkpoint
        If false, no checkpoint is read or written.
    progress
        Whether a terminal or a notebook shows a bar.

    Returns
    -------
    pandas.DataFrame
        One row for each cell and mechanism. A row that fails has its reason in the column
        `error`. Warnings say so, and name whatever else a reader of the table must know.

    Raises
    ------
    StudyError
        If the study is not valid, or `out` cannot be used without harm to a file in it.
    concurrent.futures.BrokenExecutor
        If the workers or the cluster die.

    Examples
    --------
    >>> from empirics import Study, run_study
    >>> wrong = {"name": "mean", "bias": [0, 0.9]}
    >>> study = Study(families=["uniform"], summaries=[wrong], mechanisms=[1])
    >>> run_study(study)[["bias", "guarantee", "ratio", "broken"]].round(3)
       bias  guarantee  ratio  broken
    0   0.0      0.293  0.828     0.0
    1   0.9      0.776  0.694     1.0
    """
    check_jobs(jobs)
    plan = make_plan(as_study(study))
    with ExitStack() as stack:
        file = store = None
        if out is not None:
            stack.enter_context(_folder.claimed(Path(out)))
            _folder.writable(Path(out))
            file = Path(out, _folder.CHECKPOINT) if checkpoint else None
        if file or plan.study.replications:
            store = stack.enter_context(closing(Store(file)))
        workers = Workers(
            jobs,
            progress=plan.study.name if progress else None,
            scheduler=scheduler,
            plugins=plan.entries,
            modules={name for entry in plan.entries for name in entry.code.modules},
        )
        sweep = _Sweep(plan, store, stack.enter_context(workers))
        table = sweep.run()
        warned, tied = sweep.plugin_warnings(table), sweep.ties.mechanisms
        if out is not None:
            study, origins = plan.study, sweep.origins()
            _folder.write_results(Path(out), study, study.seed, table, origins, warned, tied)
    cautions = _table.cautions(table, plan.study.precision) + tie_cautions(tied)
    for caution in cautions + warning_lines(warned):
        warnings.warn(caution, stacklevel=2)
    return table


class _Block(NamedTuple):
    """Ascending rows that all need replications `start` to `stop`."""

    rows: Index
    start: int
    stop: int


class _Sweep:
    """One run of a plan. Replications wait in the store, and known summaries' results in memory."""

    def __init__(self, plan: Plan, store: Store | None, workers: Workers) -> None:
        self._plan, self._store, self._workers = plan, store, workers
        self._at, count = plan.places(plan.rows), len(plan.rows)
        self._most = plan.study.replications or 1
        self._outcome = _compute.outcome_names(plan.study.buyers, plan.study.alternatives)
        self._figures = {name: np.full(count, np.nan) for name in _table.figure_columns(plan)}
        self._failures: dict[int, Failure] = {}
        self._warned: dict[int, Warned] = defaultdict(set)
        self._cutter = _Cutter(plan, workers)
        self._runs: dict[str, int] = {}  # the store's numbers for this run, by a worker's versions
        self._used: dict[tuple[tuple[str, str], ...], list[Index]] = defaultdict(list)
        self._stored = np.empty(0, dtype=_SPAN)
        self._doubted: set[tuple[int, int]] = set()  # a row, and a run that is not believed for it
        self.ties = Ties(plan)

    def run(self) -> pd.DataFrame:
        plan, rows, done = self._plan, self._plan.rows, 0
        if self._store and self._store.runs:
            self._stored, self._doubted = _Review(plan, self._store, self._workers).trusted()
        while len(rows):
            count = self._most
            if plan.study.precision:
                count = min(2 * done or _FIRST_COUNT, count)
            self._compute(_without(rows, self._failures), done, count)
            if plan.study.replications:
                self._tabulate(rows, count)
            rows, done = self._imprecise(rows) if count < self._most else rows[:0], count
        lead = "replication {}: " if plan.study.replications else ""
        errors = {r: lead.format(f.replication) + f.reason for r, f in self._failures.items()}
        if not plan.study.replications:
            good = _without(plan.rows, self._failures)
            values, highs = self._figures["summary_value"], self._figures["high"]
            self.ties.look(good, values[good, None], highs[good])
        return _table.make_table(plan, self._figures, errors)

    def origins(self) -> list[tuple[dict[str, str], int]]:
        """The versions that computed the table, each with the number of rows it had a part in."""
        counts = {
            versions: len(np.setdiff1d(np.concatenate(rows), list(self._failures)))
            for versions, rows in self._used.items()
        }
        return [(dict(versions), count) for versions, count in counts.items() if count]

    def plugin_warnings(self, table: pd.DataFrame) -> list[PluginWarning]:
        """Those behind the table, whichever run computed its results."""
        if self._store and self._store.has_warnings:
            rows = np.unique(self._stored["row"])
            for row, key in zip(rows.tolist(), self._plan.keys(rows), strict=True):
                for run, warned in self._store.warned(key):
                    if (row, run) not in self._doubted:
                        self._warned[row] |= warned
        used = table["replications"] if self._plan.study.replications else table["error"] == ""
        return tally(self._plan, self._warned, np.asarray(used, dtype=np.intp))

    def _compute(self, rows: Index, start: int, stop: int) -> None:
        """Bring these rows from `start` replications to `stop`."""
        if len(stored := self._stored):
            overlap = (stored["start"] < stop) & (stored["stop"] > start)
            stored = stored[overlap & np.isin(stored["row"], rows)]
        blocks = _missing(rows, start, stop, stored)
        todo = sum(len(block.rows) * (block.stop - block.start) for block in blocks)
        name, reused = self._plan.study.name, len(rows) * (stop - start) - todo
        _log.info(
            "%s: %s results to compute, %s from the checkpoint%s",
            *(name, f"{todo:,}", f"{reused:,}"),
            f", for {stop:,} replications" if self._plan.study.precision else "",
        )
        if self._store:
            for run in np.unique(stored["run"]).tolist():
                versions = self._store.runs[run].versions
                self._used[tuple(versions.items())].append(stored["row"][stored["run"] == run])
            if not self._plan.study.replications and len(held := np.unique(stored["row"])):
                truth, outcomes = self._load(held, 1)
                self._enter(held, _table.known_figures(truth, outcomes[:, 0]))
        self._cutter.run(blocks, self._record, self._failures)

    def _record(self, chunk: Chunk, found: Computed) -> None:
        for place, failure in found.failures.items():
            row = int(chunk.rows[place])
            self._failures[row] = min(failure, self._failures.get(row, failure))
        for place, warned in found.warned.items():
            self._warned[int(chunk.rows[place])] |= warned
        self._used[tuple(found.versions.items())].append(chunk.rows)
        if not self._plan.study.replications:
            self._enter(chunk.rows, _table.known_figures(found.truth, found.outcomes[:, 0]))
        if self._store:
            if (by := str(found.versions)) not in self._runs:
                run = Run(found.versions, _plugin_digests(self._plan), TRUTH, self._outcome)
                self._runs[by] = self._store.begin(run)
            keys = enumerate(self._plan.keys(chunk.rows))
            good = {place: key for place, key in keys if place not in found.failures}
            pieces = (
                Piece(key, chunk.start, found.truth[place : place + 1], found.outcomes[place])
                for place, key in good.items()
            )
            by_key = {good[place]: some for place, some in found.warned.items() if place in good}
            self._store.save(self._runs[by], pieces, by_key)

    def _enter(self, rows: Index | int, figures: _table.Figures) -> None:
        for name in figures.keys() & self._figures.keys():
            self._figures[name][rows] = figures[name]

    def _load(self, rows: Index, count: int) -> tuple[Records, Records]:
        """Each row's truth, and the outcomes of its first `count` replications."""
        assert self._store
        truth, outcomes = records(TRUTH, len(rows), 1), records(self._outcome, len(rows), count)
        for i, (row, key) in enumerate(zip(rows.tolist(), self._plan.keys(rows), strict=True)):
            for run, piece in self._store.load(key, 0, count - 1):
                if (row, run) not in self._doubted:
                    _copy(piece.truth, truth[i])
                    _copy(piece.outcomes, outcomes[i, piece.start :])
        return truth[:, 0], outcomes

    def _tabulate(self, rows: Index, count: int) -> None:
        for values in self._figures.values():
            values[rows] = np.nan  # a row may have failed since the last count
        labels = [mechanism.label for mechanism in self._plan.mechanisms]
        for cell in rows.reshape(-1, len(labels)):
            good = {labels[m]: row for m, row in enumerate(cell) if row not in self._failures}
            ratios = {}
            for label, row in good.items():
                truth, outcomes = self._load(np.array([row]), count)
                figures, ratios[label] = _table.estimated_figures(truth[0], outcomes[0])
                self._enter(row, figures)
                self.ties.look(np.array([row]), outcomes["summary_value"], truth["high"])
            for label, figures in _table.paired_figures(ratios).items():
                self._enter(good[label], figures)

    def _imprecise(self, rows: Index) -> Index:
        """The rows of each distribution and sample size that has one short of the precision."""
        short = self._figures["ratio_se"] > (self._plan.study.precision or 0)
        at = self._at
        together = grouped(rows, at.family[rows], at.point[rows], at.size[rows])
        return np.sort(np.concatenate([rows[:0], *(g for g in together if short[g].any())]))


def _without(rows: Index, others: Collection[int]) -> Index:
    return rows[~np.isin(rows, list(others))] if others else rows


def _copy(source: Records, target: Records) -> None:
    """By name, and as far as both reach."""
    count = min(len(source), len(target))
    if source.dtype == target.dtype:
        target[:count] = source[:count]
        return
    for name in set(source.dtype.names or ()) & set(target.dtype.names or ()):
        target[name][:count] = source[name][:count]


# What is stored

_SPAN = np.dtype([(name, np.intp) for name in ("row", "start", "stop", "run")])


def _missing(rows: Index, start: int, stop: int, stored: Records) -> list[_Block]:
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
    blocks = [_Block(np.array(some), *span) for span, some in sorted(gaps.items())]
    return [_Block(_without(rows, reached), start, stop), *blocks]


def _plugin_digests(plan: Plan) -> dict[str, list[str]]:
    found = defaultdict(set)
    for entry in plan.entries:
        if entry.code.is_plugin:
            found[entry.name].add(entry.code.digest)
    return {name: sorted(digests) for name, digests in found.items()}


class _Review:
    """Decides which stored results to believe.

    An equal key is enough for built-in code under the same versions. For a plug-in, or under other
    versions, a few results of each earlier run are computed again and must agree.
    """

    def __init__(self, plan: Plan, store: Store, workers: Workers) -> None:
        self._plan, self._store, self._workers = plan, store, workers

    def trusted(self) -> tuple[Records, set[tuple[int, int]]]:
        """The spans to use, and the pairs of a row and a run to pass over."""
        plan, most = self._plan, self._plan.study.replications or 1
        spans = (
            (row, *span)
            for row, key in enumerate(plan.keys(plan.rows))
            for span in self._store.spans(key)
            if span[0] < most
        )
        stored = np.fromiter(spans, dtype=_SPAN)
        self._explain_superseded(np.setdiff1d(plan.rows, stored["row"]))
        lacking = self._lacks_range(stored)
        stored, incomplete = stored[~lacking], stored[lacking]
        at = plan.places(stored["row"])
        labels = np.unique([summary.label for summary in plan.summaries], return_inverse=True)[1]
        groups = grouped(
            np.arange(len(stored)), stored["run"], at.family, labels[at.summary], at.mechanism
        )
        causes = [self._causes_for_doubt(stored[group[0]]) for group in groups]
        probed = [
            stored[group] if cause else stored[:0]
            for group, cause in zip(groups, causes, strict=True)
        ]
        agree = self._agree(probed)
        # What has changed for one group is in doubt for all that it had a part in.
        refuted = {c for cause, fine in zip(causes, agree, strict=True) if not fine for c in cause}
        doubted = np.zeros(len(stored), dtype=bool)
        for group, cause in zip(groups, causes, strict=True):
            doubted[group] = bool(cause & refuted)
        self._explain(stored[~doubted], stored[doubted], sorted({text for _, _, text in refuted}))
        passed_over = np.concatenate([stored[doubted], incomplete])
        return stored[~doubted], set(passed_over[["row", "run"]].tolist())

    def _lacks_range(self, spans: Records) -> NDArray[np.bool_]:
        """Whether each was computed without `alternatives`, and now needs them."""
        plan, runs = self._plan, self._store.runs
        wanted = np.array([plan.study.alternatives and m.is_menu_size for m in plan.mechanisms])
        without = [number for number, run in runs.items() if not set(RANGE) <= set(run.outcome)]
        mechanism = plan.places(spans["row"]).mechanism
        return np.asarray(wanted[mechanism] & np.isin(spans["run"], without))

    def _explain_superseded(self, missing: Index) -> None:
        """Say so if some of these rows are stored, but from before the rule for equal menus."""
        at = self._plan.places(missing)
        rows = missing[self._plan.rests_on_tie_rule[at.summary, at.mechanism]]
        former_keys = self._plan.keys(rows, before_tie_rule=True)
        if count := sum(bool(self._store.spans(key)) for key in former_keys):
            warnings.warn(_superseded.NOTE.format(rows=_table.row_count(count)), stacklevel=2)

    def _causes_for_doubt(self, span: Records) -> set[tuple[int, str, str]]:
        """Whatever could have changed since its run without a trace in its key."""
        plan, number = self._plan, int(span["run"])
        at, run = plan.places(np.array([span["row"]])), self._store.runs[number]
        family = plan.families[at.family[0]]
        entries: dict[str, Entry] = {
            "family": family,
            "summary": plan.summaries[at.summary[0]],
            "mechanism": plan.mechanisms[at.mechanism[0]],
        }
        causes = {
            (number, kind, f"the {kind} {entry.label}")
            for kind, entry in entries.items()
            if entry.code.is_plugin
        }
        if run.migrated or run.versions != _compute.versions():
            causes.add((number, family.label, "an installed package"))
        return causes

    def _agree(self, groups: list[Records]) -> list[bool]:
        """For each group of spans, whether its probes come out as stored."""
        probes = [dict(self._probes(spans)) for spans in groups]
        wanted = defaultdict(set)
        for row, replication in (probe for group in probes for probe in group):
            wanted[replication].add(row)
        again: dict[tuple[int, int], dict[str, float]] = {}

        def record(chunk: Chunk, found: Computed) -> None:
            for place, row in enumerate(chunk.rows.tolist()):
                if place not in found.failures:
                    again[row, chunk.start] = _named(found.truth[place], found.outcomes[place, 0])

        blocks = [_Block(np.array(sorted(rows)), i, i + 1) for i, rows in sorted(wanted.items())]
        _Cutter(self._plan, self._workers).run(blocks, record, {})
        return [
            all(probe in again and _close(stored, again[probe]) for probe, stored in group.items())
            for group in probes
        ]

    def _probes(self, spans: Records) -> Iterator[tuple[tuple[int, int], dict[str, float]]]:
        """A row and replication from the start, the middle and the end, with its stored numbers.

        One without a menu says little, since the mechanism was never asked, so others go first.
        """
        if not len(spans):
            return
        most, at = self._plan.study.replications or 1, self._plan.places(spans["row"])
        places = [(int(share * (len(spans) - 1)), share) for share in np.linspace(0, 1, _PROBES)]
        if (
            self._store.runs[spans["run"][0]].migrated
            and self._plan.families[at.family[0]].truncate
        ):
            # Version 0.1 lost digits in some thin ranges, which may lie anywhere in a grid.
            places += [(int(first), 0.0) for first in np.unique(at.point, return_index=True)[1]]
        for place, share in places:
            for row, start, _, run in spans.take(range(place, place + 50), mode="wrap").tolist():
                pieces = self._store.load(next(self._plan.keys(np.array([row]))), start, start)
                piece = next(piece for number, piece in pieces if number == run)
                sold = np.flatnonzero(piece.outcomes["degenerate"][: most - start] == 0)
                if len(sold):
                    break
            chosen = int(sold[int(share * (len(sold) - 1))]) if len(sold) else 0
            yield (row, start + chosen), _named(piece.truth[0], piece.outcomes[chosen])

    def _explain(self, trusted: Records, doubted: Records, causes: list[str]) -> None:
        """Say why results are computed again, unless a later run has already done so."""
        if len(rows := np.setdiff1d(doubted["row"], trusted["row"])):
            warnings.warn(
                "Stored results no longer come out the same, so they are computed again for "
                f"{_table.row_count(len(rows))}. What may have changed: {', '.join(causes)}.",
                stacklevel=2,
            )
        runs = self._store.runs.values()
        for name, digests in _plugin_digests(self._plan).items():
            before = {digest for run in runs for digest in run.plugins.get(name, ())}
            if before and not before.issuperset(digests):
                _log.info("The plug-in %s or its options changed, so it is computed again.", name)
            elif not before and any(run.migrated for run in runs):
                warnings.warn(
                    f"Format 1 could mix up the rows of look-alike plug-ins, so any that it stored "
                    f"for {name} are computed again.",
                    stacklevel=2,
                )


def _named(truth: Records, outcome: Records) -> dict[str, float]:
    return {name: float(one[name]) for one in (truth, outcome) for name in one.dtype.names or ()}


def _close(stored: dict[str, float], again: dict[str, float]) -> bool:
    """Another processor may give other last digits, and revenue is flat at the best price."""
    return all(
        np.isclose(stored[n], again[n], 1e-5 if n == "optimal_price" else 1e-9, 0, equal_nan=True)
        for n in stored.keys() & again.keys()
    )


# Chunks, sized by the time that earlier ones took


@dataclass
class _Pace:
    """What one family and sample size has cost so far, in seconds.

    Time goes by sellers: there is one for each point and replication, and each has a result for
    every row of her point.
    """

    each: Array  # for one result, by summary and mechanism
    most_sellers: int  # in a chunk: it grows with the chunks that have been timed
    growth: int
    shared: float = 0.0  # for one seller's distribution and sample
    least_setup: float = math.inf  # for those of a whole chunk

    @property
    def setup(self) -> float:
        return self.least_setup if self.least_setup < math.inf else 0.0

    @property
    def aim(self) -> float:
        """Each chunk builds its distributions anew, which must not take up most of its time."""
        return max(_CHUNK_SECONDS, 4 * self.setup)

    def learn(self, chunk: Chunk, found: Computed) -> None:
        if len(found.failures) == len(chunk.rows):
            return
        count = chunk.stop - chunk.start
        sellers = len(chunk.points) * count
        pairs = np.ravel_multi_index((chunk.at.summary, chunk.at.mechanism), self.each.shape)
        timed = np.flatnonzero(results := count * np.bincount(pairs))
        self.each.flat[timed] = np.bincount(pairs, found.seconds)[timed] / results[timed]
        self.shared = found.setup_seconds / sellers
        self.least_setup = min(self.least_setup, found.setup_seconds)
        self.most_sellers = max(self.most_sellers, self.growth * sellers)


class _Cutter:
    """Cuts blocks into chunks of about `_CHUNK_SECONDS`, and has the workers compute them."""

    def __init__(self, plan: Plan, workers: Workers) -> None:
        self._plan, self._workers = plan, workers
        self._paces: dict[tuple[int, int], _Pace] = {}
        self._left = 0

    def run(
        self,
        blocks: Iterable[_Block],
        record: Callable[[Chunk, Computed], None],
        failures: dict[int, Failure],
    ) -> None:
        """Later replications are skipped for the rows that `record` enters in `failures`."""
        parts = []
        for rows, start, stop in blocks:
            at = self._plan.places(rows)
            parts += [_Block(some, start, stop) for some in grouped(rows, at.family, at.size)]
        self._left = sum(len(rows) * (stop - start) for rows, start, stop in parts)

        def chunks() -> Iterator[Chunk]:
            for part in parts:
                for block in self._cut(part, failures):
                    chunk = Chunk.of(self._plan, *block)
                    self._left -= chunk.weight
                    yield chunk

        def arrived(chunk: Chunk, found: Computed) -> None:
            self._pace(chunk.rows).learn(chunk, found)
            record(chunk, found)

        self._workers.run(chunks(), self._left, arrived)

    def _pace(self, rows: Index) -> _Pace:
        """What is not known to be quick starts with a single result."""
        plan, at = self._plan, self._plan.places(rows[:1])
        if (key := (int(at.family[0]), int(at.size[0]))) not in self._paces:
            family, point = plan.families[key[0]], plan.points[key[0]][0]
            formulas = [summary.rule.formula_levels > 0 for summary in plan.summaries]
            quick = np.outer(formulas, [mechanism.is_quick for mechanism in plan.mechanisms])
            built_in = quick.all() and not family.code.is_plugin
            first = 1000 if built_in and not plan.study.buyers and family.is_quick(point) else 1
            seconds = _RANGE_SECONDS if plan.study.alternatives else _FORMULA_SECONDS
            each = np.where(quick, seconds, _CHUNK_SECONDS)
            self._paces[key] = _Pace(each, first, growth=1000 if built_in else 4)
        return self._paces[key]

    def _cut(self, block: _Block, failures: dict[int, Failure]) -> Iterator[_Block]:
        """Several whole points if they fit, and otherwise one point in parts."""
        rows, count = block.rows, block.stop - block.start
        starts = np.flatnonzero(np.diff(self._plan.places(rows).point, prepend=-1, append=-1))
        pace, point = self._pace(rows), 0
        while point < len(starts) - 1:
            own = rows[starts[point] : starts[point + 1]]
            points = self._sellers(own)[0] // count
            if points and pace.setup > _CHUNK_SECONDS / 2:
                points = 1
            last = min(point + max(points, 1), len(starts) - 1)
            if points:
                yield block._replace(rows=rows[starts[point] : starts[last]])
            else:
                yield from self._cut_point(block._replace(rows=own), failures)
            point = last

    def _cut_point(self, block: _Block, failures: dict[int, Failure]) -> Iterator[_Block]:
        """Some replications at a time, and if those take too long, some of the rows."""
        (rows, start, end), pace = block, self._pace(block.rows)
        while start < end:
            failed = [row for row in rows.tolist() if row in failures and failures[row][0] <= start]
            if not len(rows := _without(rows, failed)):
                return
            # Each row of a chunk has a fixed cost too, so many rows must not squeeze out the
            # replications that share it.
            together, alone = self._sellers(rows)
            stop = min(start + max(together, min(alone, _FEW_REPLICATIONS), 1), end)
            left = rows
            while len(left):
                at = self._plan.places(left)
                seconds = np.cumsum(pace.each[at.summary, at.mechanism]) * (stop - start)
                fitting = max(int(np.searchsorted(seconds, pace.aim, side="right")), 1)
                yield _Block(left[:fitting], start, stop)
                left = left[fitting:]
            start = stop

    def _sellers(self, rows: Index) -> tuple[int, int]:
        """How many fit in a chunk with all these rows of a point, and with only the slowest."""
        plan, pace, at = self._plan, self._pace(rows), self._plan.places(rows)
        values = len(plan.families[at.family[0]].highs) * (plan.sizes[at.size[0]] or 1)
        most = min(
            pace.most_sellers, max(min(_MOST_VALUES // values, _MOST_RESULTS // len(rows)), 1)
        )
        each = pace.each[at.summary, at.mechanism] + 1e-9
        together, alone = (
            int(min(pace.aim / (pace.shared + seconds), most))
            for seconds in (each.sum(), each.max())
        )
        if self._workers.count > 1:  # chunks shrink towards the end, to finish together
            fair = self._left // (2 * self._workers.count * len(rows))
            together = min(together, max(fair, together // 8, 1))
        return together, alone
