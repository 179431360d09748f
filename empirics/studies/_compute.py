"""The one computation: evidence to beliefs to menus to exact revenue.

A known summary is one replication whose evidence is the whole population. `Chunk` does this for
part of a study, `replay` for one replication of one row, and `sell` for given buyers.
"""

import os
import platform
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.metadata import version
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from empirics.description import Study, StudyError, as_study
from empirics.evaluation._exact import evaluate_members
from empirics.evaluation._simulation import simulate_buyers
from empirics.plugins._finding import no_exit
from empirics.plugins._listening import Heard, listening, one_line
from empirics.sellers import _summaries
from empirics.sellers._mechanisms import MenuBatch, ResolvedMechanism
from empirics.sellers._selling import _believe, _sale, _trade
from empirics.sellers._summaries import (
    Beliefs,
    EvidenceBatch,
    Index,
    Population,
    ResolvedSummary,
    Samples,
)
from empirics.studies._families import Point, ResolvedFamily
from empirics.studies._plan import Places, Plan, make_plan, stream
from empirics.studies._workers import one_thread
from robust_mechanisms import ContradictionError, Knowledge, Menu
from robust_mechanisms._arrays import Array

# What is computed once for a row, for each of its replications, with simulated buyers, and with
# `alternatives`.
TRUTH = ("high", "mass_above_high", "optimal_price", "optimal_revenue", "has_shape")
OUTCOME = ("summary_value", "guarantee", "revenue", "degenerate")
SIMULATED = ("revenue_mc", "revenue_mc_se")
RANGE = ("revenue_low", "revenue_high")

Records: TypeAlias = NDArray[Any]  # a structured array of floats

_PACKAGES = ("robust-mechanisms", "numpy", "scipy", "pandas", "highspy")


@cache
def record_type(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, "<f8") for name in names])


def records(names: Sequence[str], *shape: int) -> Records:
    """Filled with NaN."""
    return np.full((*shape, len(names)), np.nan, "<f8").view(record_type(*names))[..., 0]


def outcome_names(buyers: int, alternatives: bool) -> tuple[str, ...]:
    return OUTCOME + (SIMULATED if buyers else ()) + (RANGE if alternatives else ())


@cache
def versions() -> dict[str, str]:
    """Of what this process computes with."""
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def _revenue_range(offer: MenuBatch | None, revenue: Array, buyers: Population) -> dict[str, Array]:
    """RANGE for each seller, over her equally robust menus. Her own earned `revenue`."""
    low, high = revenue.copy(), revenue.copy()
    for sellers, menus in offer.extremes(buyers) if offer else ():
        earned = evaluate_members(menus, buyers.truth, buyers.member[sellers]).revenue
        low[sellers] = np.minimum(low[sellers], earned)
        high[sellers] = np.maximum(high[sellers], earned)
    return {"revenue_low": low, "revenue_high": high}


# Part of a study


class Failure(NamedTuple):
    replication: int  # the first that failed
    reason: str


class Notice(NamedTuple):
    """A warning from the plug-in that is a row's family, summary or mechanism."""

    kind: str
    replication: int
    message: str


Warned: TypeAlias = set[Notice]  # of one row


@dataclass(eq=False)
class Computed:
    """`truth` for each row of a chunk, and `outcomes` for each row and replication."""

    truth: Records
    outcomes: Records
    versions: dict[str, str]
    seconds: Array  # for each row
    setup_seconds: float = 0.0  # for the distributions and their samples
    failures: dict[int, Failure] = field(default_factory=dict)  # by place in the chunk
    warned: dict[int, Warned] = field(default_factory=dict)  # likewise

    def warn(self, place: int, notice: Notice) -> None:
        self.warned.setdefault(int(place), set()).add(notice)

    def fail(self, place: int, failure: Failure) -> None:
        self.failures[place] = min(failure, self.failures.get(place, failure))


@dataclass(frozen=True, eq=False)
class Chunk:
    """Replications `start` to `stop` of some `rows` with one family and sample size."""

    rows: Index
    start: int
    stop: int
    at: Places
    family: ResolvedFamily
    points: dict[int, Point]
    size: int
    summaries: list[ResolvedSummary]
    mechanisms: list[ResolvedMechanism]
    seed: int
    buyers: int
    alternatives: bool

    @classmethod
    def of(cls, plan: Plan, rows: Index, start: int, stop: int) -> "Chunk":
        """With only as much of the plan as a worker needs."""
        at = plan.places(rows)
        grid = plan.points[int(at.family[0])]
        points = {p: grid[p] for p in dict.fromkeys(at.point.tolist())}
        family, size = plan.families[int(at.family[0])], plan.sizes[int(at.size[0])]
        study = plan.study
        shared = plan.summaries, plan.mechanisms, study.seed, study.buyers, study.alternatives
        return cls(rows, start, stop, at, family, points, size, *shared)

    @property
    def weight(self) -> int:
        """The number of results."""
        return len(self.rows) * (self.stop - self.start)

    def __call__(self) -> Computed:
        count = len(self.rows)
        names = outcome_names(self.buyers, self.alternatives)
        outcomes = records(names, count, self.stop - self.start)
        found = Computed(records(TRUTH, count), outcomes, versions(), np.zeros(count))

        def at_points(points: Index, start: int, stop: int) -> None:
            began = time.perf_counter()
            with listening(self.family.code.is_plugin) as heard:
                market = _Market(self, points, start, stop)
                found.setup_seconds += time.perf_counter() - began
                market.fill(found)
            if heard.messages and len(points) > 1:  # find out which distributions warn
                for point in points[:, None]:
                    at_points(point, start, stop)
                return
            for message in {message for _, message in heard.messages}:
                for place in np.flatnonzero(self.at.point == points[0]).tolist():
                    found.warn(place, Notice("family", start, message))

        failed = _isolate(at_points, np.array(list(self.points)), self.start, self.stop)
        for place, point in enumerate(self.at.point.tolist() if failed else ()):
            if point in failed:
                found.fail(place, failed[point])
        return found


def _isolate(
    work: Callable[[Index, int, int], None], items: Index, start: int, stop: int
) -> dict[int, Failure]:
    """Do the work, and narrow any fault down to its items and their first bad replication."""
    try:
        with no_exit():
            work(items, start, stop)
        return {}
    except Exception as error:
        if len(items) == 1 and stop - start == 1:
            return {int(items[0]): Failure(start, one_line(f"{type(error).__name__}: {error}"))}
    if len(items) > 1:
        first, second = np.array_split(items, 2)
        return _isolate(work, first, start, stop) | _isolate(work, second, start, stop)
    middle = (start + stop) // 2
    return _isolate(work, items, start, middle) or _isolate(work, items, middle, stop)


class _Market:
    """The true distributions at a run of a chunk's points, and the samples drawn from them.

    Rows are named by their places in the chunk, and a distribution by its `member` of the batch.
    """

    def __init__(self, chunk: Chunk, points: Index, start: int, stop: int) -> None:
        self._chunk, self._start, self._stop = chunk, start, stop
        self._points = [chunk.points[point] for point in points.tolist()]
        self._places = np.arange(*np.searchsorted(chunk.at.point, [points[0], points[-1] + 1]))
        self._member = np.searchsorted(points, chunk.at.point)
        self.truth = truth = chunk.family.build(self._points)
        self._price, self.best = truth.positive_optimum()
        self._bounds = chunk.family.bounds(truth)
        self._above = np.zeros_like(self._bounds)
        if (tight := np.nonzero(self._bounds < truth.high[:, None]))[0].size:
            self._above[tight] = truth.share_above(self._bounds[tight], tight[0])
        self._samples = np.array([self._draw(i) for i in range(len(points)) if chunk.size])
        self._has_shape = cache(lambda shape: truth.has_shape(shape))
        self._seen: tuple[object, EvidenceBatch] | None = None
        self._beliefs: tuple[bytes, Beliefs] | None = None
        self.heard_from_summary = Heard()  # while it formed those beliefs
        self._menus: dict[int, Menu] = {}

    def _stream(self, member: int, *purpose: object) -> np.random.Generator:
        return stream(self._chunk.seed, self._chunk.family, self._points[member], *purpose)

    def _draw(self, member: int) -> Array:
        """A sample for each replication.

        Replications are drawn in whole blocks, each from its own stream. A replication's sample
        therefore depends on its number alone, not on how many there are or how they are chunked.
        """
        size, start, stop = self._chunk.size, self._start, self._stop
        block = max(1, min(250, 25_000 // size))
        drawn = [
            self.truth.draw(self._stream(member, "sample", size, i), block * size, member)
            for i in range(start // block, -(-stop // block))
        ]
        return np.concatenate(drawn).reshape(-1, size)[start % block :][: stop - start].copy()

    def look(self, places: Index, start: int, stop: int) -> tuple[EvidenceBatch, Beliefs, Index]:
        """Evidence, beliefs and the member faced: a seller for each of these rows and replications.

        The last are kept, since mechanisms share beliefs and summaries share evidence.
        """
        chunk, member = self._chunk, self._member[places]
        high = self._bounds[member, chunk.at.high[places]]
        asked = member.tobytes(), high.tobytes(), start, stop
        if self._seen is None or self._seen[0] != asked:
            seen: EvidenceBatch = Population(self.truth, member, high)
            if chunk.size:
                values = self._samples[member, start - self._start : stop - self._start]
                seen = Samples(values.reshape(-1, chunk.size), np.repeat(high, stop - start))
            self._seen, self._beliefs = (asked, seen), None
        which = chunk.at.summary[places]
        if self._beliefs is None or self._beliefs[0] != which.tobytes():
            rule = _summaries.joined(chunk.summaries, which)
            with listening(chunk.summaries[which[0]].code.is_plugin) as heard:
                self._beliefs = which.tobytes(), _believe(rule, self._seen[1])
            self.heard_from_summary = heard
        return self._seen[1], self._beliefs[1], np.repeat(member, stop - start)

    def fill(self, found: Computed) -> None:
        """Compute the rows at these points, or record why they failed."""
        at, places = self._chunk.at, self._places
        member, high = self._member[places], at.high[places]
        found.truth["high"][places] = self._bounds[member, high]
        found.truth["mass_above_high"][places] = self._above[member, high]
        found.truth["optimal_price"][places] = self._price[member]
        found.truth["optimal_revenue"][places] = self.best[member]

        def attempt(work: Callable[..., None], groups: list[Index]) -> None:
            for group in groups:
                began = time.perf_counter()
                failed = _isolate(partial(work, found), group, self._start, self._stop)
                found.seconds[group] += (time.perf_counter() - began) / len(group)
                for place, failure in failed.items():
                    found.fail(place, failure)

        # A known summary's whole grid is one batch. Samples are batches already.
        batch = _numbered(s if self._chunk.size else s.batch for s in self._chunk.summaries)
        attempt(self._sell, grouped(places, batch[at.summary[places]], at.mechanism[places]))
        if self._chunk.buyers:
            for name in SIMULATED:
                found.outcomes[name][places] = 0.0
            offered = np.array(list(self._menus), dtype=np.intp)
            crowd = _numbered(map(_crowd, self._chunk.summaries))[at.summary[offered]]
            attempt(self._simulate, grouped(offered, self._member[offered], crowd))

    def _sell(self, found: Computed, places: Index, start: int, stop: int) -> None:
        """For rows with one mechanism, whose summaries can be joined."""
        chunk, (seen, beliefs, member) = self._chunk, self.look(places, start, stop)
        mechanism = chunk.mechanisms[chunk.at.mechanism[places[0]]]
        with listening(mechanism.code.is_plugin) as heard:
            offer = mechanism(seen, beliefs)
        outcome = _trade(mechanism, offer, beliefs, self.truth, member)
        if chunk.alternatives and mechanism.is_menu_size:
            buyers = Population(self.truth, member, seen.high)
            outcome |= _revenue_range(offer, outcome["revenue"], buyers)
        # A plug-in is called for one seller after another; a mechanism, for those with a menu.
        everyone = np.arange(len(member))
        for kind, said, sellers in (
            ("summary", self.heard_from_summary, everyone),
            ("mechanism", heard, offer.sellers if offer else everyone),
        ):
            for call, message in said.messages:
                row, replication = divmod(int(sellers[call % len(sellers)]), stop - start)
                found.warn(places[row], Notice(kind, start + replication, message))
        span = slice(start - chunk.start, stop - chunk.start)
        for name, values in outcome.items():
            found.outcomes[name][places, span] = values.reshape(len(places), -1)
        if shape := chunk.summaries[chunk.at.summary[places[0]]].rule.shape:
            found.truth["has_shape"][places] = self._has_shape(shape)[self._member[places]]
        if chunk.buyers and offer:
            self._menus |= {place: offer.menus[i] for i, place in enumerate(places[offer.sellers])}

    def _simulate(self, found: Computed, places: Index, start: int, stop: int) -> None:
        """For rows that face the same buyers."""
        chunk, member = self._chunk, self._member[places[0]]
        rng = self._stream(member, "buyers", *_crowd(chunk.summaries[chunk.at.summary[places[0]]]))
        menus = [self._menus[place] for place in places]
        mean, error = simulate_buyers(menus, self.truth, member, chunk.buyers, rng)
        found.outcomes["revenue_mc"][places, 0] = mean
        found.outcomes["revenue_mc_se"][places, 0] = error


def _numbered(things: Iterable[object]) -> Index:
    """Equal things get equal numbers."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(thing, len(numbers)) for thing in things])


def _crowd(summary: ResolvedSummary) -> tuple[str, tuple[float, ...]]:
    """Names the simulated buyers of a summary. All of its biases face the same ones."""
    return summary.name, summary.point[:-1]


def grouped(items: Index, *labels: Index) -> list[Index]:
    """The items in groups that agree in every label. Each group keeps its order."""
    order = np.lexsort(labels[::-1])
    changes = np.any([np.diff(label[order]) for label in labels], axis=0)
    return np.split(items[order], np.flatnonzero(changes) + 1) if len(items) else []


# One replication


@dataclass(frozen=True, eq=False)
class Replay:
    """One replication of one row, as `replay` returns it.

    Attributes
    ----------
    sample
        The observations; None if the summary was known.
    known, menu
        What the seller believed and offered. Each is None if there was none.
    guarantee, revenue, ratio
        The ratio that she was promised, and what she earned under the true distribution.
    """

    sample: Array | None
    known: Knowledge | None
    menu: Menu | None
    guarantee: float
    revenue: float
    ratio: float


def replay(study: Study | str | os.PathLike[str], row: int, replication: int = 0) -> Replay:
    """Compute one replication of one row of the study's table again. Both count from 0.

    Returns
    -------
    Replay
        The sample, the knowledge and the menu, with what they promised and earned.

    Raises
    ------
    StudyError
        If the study is not valid or has no such row or replication. An error that the run
        recorded for this replication is raised here, with its traceback.

    Examples
    --------
    >>> from empirics import Study, replay
    >>> again = replay(Study(families=["uniform"], summaries=["mean"]), row=0)
    >>> again.menu.prices.round(4), round(again.ratio, 4)
    (array([0.2929]), 0.8284)
    """
    plan = make_plan(as_study(study))
    for name, value, count in (
        ("row", row, len(plan.rows)),
        ("replication", replication, plan.study.replications or 1),
    ):
        if not 0 <= value < count:
            raise StudyError(f"{name} must be between 0 and {count - 1} (got {value})")
    span = int(replication), int(replication) + 1
    chunk = Chunk.of(plan, np.array([row]), *span)
    with one_thread(), no_exit():
        market = _Market(chunk, chunk.at.point, *span)
        seen, beliefs, member = market.look(np.array([0]), *span)
        mechanism = plan.mechanisms[chunk.at.mechanism[0]]
        sale = _sale(mechanism, seen, beliefs, market.truth, member)
    for _, message in market.heard_from_summary.messages:
        warnings.warn(message, stacklevel=2)
    known = None
    with suppress(ContradictionError):
        known = None if beliefs.degenerate[0] else beliefs.known(0)
    sample = seen.values[0] if isinstance(seen, Samples) else None
    ratio = min(float(sale.revenue / market.best[0]), 1.0)
    return Replay(sample, known, sale.menu, sale.guarantee, sale.revenue, ratio)
