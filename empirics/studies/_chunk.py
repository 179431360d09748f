"""What a worker computes: from true distributions to samples, menus and their exact revenue.

A chunk is some replications of some rows. Its markets are built as one batch, and all summaries and
mechanisms of a market see the same samples (common random numbers). A study without samples has one
replication, whose evidence is the true distribution. If a batch raises an error, bisection finds
the rows that are at fault, and the others finish.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from empirics.distributions import Distribution, DistributionError
from empirics.evaluation import simulate_buyers
from empirics.plugins import Heard, listening, no_exit, one_line
from empirics.sellers import (
    SHAPES,
    Beliefs,
    EvidenceBatch,
    Population,
    ResolvedMechanism,
    ResolvedSummary,
    Samples,
    joined,
    revenue_range,
    trade,
)
from empirics.studies._families import Point, ResolvedFamily
from empirics.studies._grouping import grouped, numbered
from empirics.studies._plan import Places, Plan
from empirics.studies._records import (
    SIMULATED,
    Computed,
    Failure,
    Notice,
    outcome_names,
    records,
    truth_names,
    versions,
)
from empirics.studies._streams import ALWAYS_KEYED, stream
from robust_mechanisms import ConvergenceError, Menu
from robust_mechanisms._arrays import Array, Indices

# Replications are drawn in blocks of at most so many, and of at most so many observations.
# A random market has few replications, and so smaller blocks. Every sample depends on these
# numbers, so they must never change.
_BLOCK_REPLICATIONS, _BLOCK_REPLICATIONS_OF_A_DRAW = 250, 10
_BLOCK_OBSERVATIONS = 25_000


@dataclass(frozen=True, eq=False)
class Chunk:
    """Replications `start` to `stop` of some `rows` with one family and sample size."""

    rows: Indices
    start: int
    stop: int
    at: Places
    family: ResolvedFamily
    points: dict[int, Point]
    size: int
    summaries: list[ResolvedSummary]
    mechanisms: list[ResolvedMechanism]
    buyers: int
    alternatives: bool
    has_draws: bool  # whether any family of the study does

    @classmethod
    def of(cls, plan: Plan, rows: Indices, start: int, stop: int) -> "Chunk":
        """With only as much of the plan as a worker needs."""
        at = plan.places(rows)
        grid = plan.points[int(at.family[0])]
        points = {p: grid[p] for p in dict.fromkeys(at.point.tolist())}
        family, size = plan.families[int(at.family[0])], plan.sizes[int(at.size[0])]
        study = plan.study
        shared = plan.summaries, plan.mechanisms, study.buyers, study.alternatives, study._has_draws
        return cls(rows, start, stop, at, family, points, size, *shared)

    @property
    def weight(self) -> int:
        """The number of results."""
        return len(self.rows) * (self.stop - self.start)


def isolate(
    work: Callable[[Indices, int, int], None], items: Indices, start: int, stop: int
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
        return isolate(work, first, start, stop) | isolate(work, second, start, stop)
    middle = (start + stop) // 2
    return isolate(work, items, start, middle) or isolate(work, items, middle, stop)


def compute(chunk: Chunk) -> Computed:
    """All of a chunk's results. A row that fails is recorded as such, and the others finish."""
    count = len(chunk.rows)
    names = outcome_names(chunk.buyers, chunk.alternatives)
    outcomes = records(names, count, chunk.stop - chunk.start)
    found = Computed(
        records(truth_names(chunk.has_draws), count), outcomes, versions(), np.zeros(count)
    )
    ends = np.cumsum(chunk.family.batch_sizes(list(chunk.points.values())))
    failed: dict[int, Failure] = {}
    for points in np.split(np.array(list(chunk.points)), ends[:-1]):
        failed |= isolate(partial(_compute_points, chunk, found), points, chunk.start, chunk.stop)
    for place, point in enumerate(chunk.at.point.tolist() if failed else ()):
        if point in failed:
            found.fail(place, failed[point])
    return found


def _compute_points(chunk: Chunk, found: Computed, points: Indices, start: int, stop: int) -> None:
    began = time.perf_counter()
    with listening(chunk.family.code.is_plugin) as heard:
        batch = MarketBatch(chunk, points, start, stop)
        found.setup_seconds += time.perf_counter() - began
        batch.fill(found)
    if heard.messages and len(points) > 1:  # find out which distributions warn
        for point in points[:, None]:
            _compute_points(chunk, found, point, start, stop)
        return
    for message in {message for _, message in heard.messages}:
        for place in np.flatnonzero(chunk.at.point == points[0]).tolist():
            found.warn(place, Notice("family", start, message))


class MarketBatch:
    """The true distributions at a run of a chunk's points, and the samples drawn from them.

    A row is named by its place in the chunk, and a `market` by its index in the batch.
    """

    def __init__(self, chunk: Chunk, points: Indices, start: int, stop: int) -> None:
        self._chunk, self._start, self._stop = chunk, start, stop
        self._points = [chunk.points[point] for point in points.tolist()]
        self._places = np.arange(*np.searchsorted(chunk.at.point, [points[0], points[-1] + 1]))
        self._market = np.searchsorted(points, chunk.at.point)
        self.truth = truth = chunk.family.build(self._points)
        self._costs = chunk.family.costs[chunk.at.condition]
        self._optimal_price, self.optimal_revenue = self._optima()
        self._bounds = chunk.family.bounds(truth)
        self._above_bounds = np.zeros_like(self._bounds)
        if (tight := np.nonzero(self._bounds < truth.high[:, None]))[0].size:
            self._above_bounds[tight] = truth.share_above(self._bounds[tight], tight[0])
        self._samples = np.array([self._draw(i) for i in range(len(points)) if chunk.size])
        self._has_shape = cache(lambda name: truth.has_shape(SHAPES[name].knowledge))
        self._evidence: tuple[object, EvidenceBatch] | None = None
        self._beliefs: tuple[bytes, Beliefs] | None = None
        self.heard_from_summary = Heard()  # while it formed those beliefs
        self._menus: dict[int, Menu] = {}

    def _optima(self) -> Array:
        """The best price and its profit in each row. Only a cost may leave nothing to earn."""
        optima, places = np.full((2, len(self._costs)), np.nan), self._places
        for rows in grouped(places, self._costs[places]):
            cost = float(self._costs[rows[0]])
            best = self.truth.optimum_at(cost) if cost else self.truth.positive_optimum()
            optima[:, rows] = np.array(best)[:, self._market[rows]]
        optima[0, optima[1] == 0] = np.nan
        return optima

    def _stream(self, market: int, *purpose: object) -> np.random.Generator:
        return stream(self._chunk.family.market_name(self._points[market]), *purpose)

    def _draw(self, market: int) -> Array:
        """A sample for each replication.

        Replications are drawn in whole blocks, each from its own stream. A replication's sample
        therefore depends on its number alone, not on how many there are or how they are chunked.
        """
        size, start, stop = self._chunk.size, self._start, self._stop
        most = _BLOCK_REPLICATIONS_OF_A_DRAW if self._chunk.family.draws else _BLOCK_REPLICATIONS
        block = max(1, min(most, _BLOCK_OBSERVATIONS // size))
        drawn = [
            self.truth.draw(self._stream(market, "sample", size, i), block * size, market)
            for i in range(start // block, math.ceil(stop / block))
        ]
        samples, skipped = np.concatenate(drawn).reshape(-1, size), start % block
        return samples[skipped : skipped + stop - start].copy()

    def beliefs_for(
        self, places: Indices, start: int, stop: int
    ) -> tuple[EvidenceBatch, Beliefs, Indices]:
        """Summarise each row's samples. The rows have one cost.

        Returns the evidence, the knowledge and each seller's index in `truth`, all of length rows ×
        replications. Cached, since mechanisms share knowledge and summaries share evidence.
        """
        chunk, market = self._chunk, self._market[places]
        high = self._bounds[market, chunk.at.condition[places]]
        cost, is_drawn = float(self._costs[places[0]]), bool(chunk.family.draws)
        asked = market.tobytes(), high.tobytes(), cost, start, stop
        if self._evidence is None or self._evidence[0] != asked:
            evidence: EvidenceBatch = Population(self.truth, market, high, is_drawn, cost)
            if chunk.size:
                values = self._samples[market, start - self._start : stop - self._start]
                highs = np.repeat(high, stop - start)
                evidence = Samples(values.reshape(-1, chunk.size), highs, cost=cost)
            self._evidence, self._beliefs = (asked, evidence), None
        which = chunk.at.summary[places]
        if self._beliefs is None or self._beliefs[0] != which.tobytes():
            rule = joined(chunk.summaries, which)
            with listening(chunk.summaries[which[0]].code.is_plugin) as heard:
                self._beliefs = which.tobytes(), rule.believe(self._evidence[1])
            self.heard_from_summary = heard
        return self._evidence[1], self._beliefs[1], np.repeat(market, stop - start)

    def fill(self, found: Computed) -> None:
        """Compute the rows at these points, or record why they failed."""
        at, places = self._chunk.at, self._places
        market, high = self._market[places], at.condition[places]
        found.truth["high"][places] = self._bounds[market, high]
        found.truth["mass_above_high"][places] = self._above_bounds[market, high]
        found.truth["optimal_price"][places] = self._optimal_price[places]
        found.truth["optimal_revenue"][places] = self.optimal_revenue[places]
        if self._chunk.family.draws:
            found.truth["true_mean"][places] = _moment(self.truth, "mean")[market]
            found.truth["true_std"][places] = np.sqrt(_moment(self.truth, "variance"))[market]

        def attempt(work: Callable[..., None], groups: list[Indices]) -> None:
            for group in groups:
                began = time.perf_counter()
                failed = isolate(partial(work, found), group, self._start, self._stop)
                found.seconds[group] += (time.perf_counter() - began) / len(group)
                for place, failure in failed.items():
                    found.fail(place, failure)

        # Where nobody would pay more than the cost, nothing is sold and there is no ratio.
        found.outcomes["degenerate"][places, self._span(self._start, self._stop)] = 0.0
        places = places[self.optimal_revenue[places] > 0]
        # Without samples, a summary's whole grid is one batch. Samples are batches already.
        batch = numbered(s if self._chunk.size else s.batch for s in self._chunk.summaries)
        alike = self._costs[places], batch[at.summary[places]], at.mechanism[places]
        attempt(self._sell, grouped(places, *alike))
        if self._chunk.buyers:
            for name in SIMULATED:
                found.outcomes[name][places] = 0.0
            offered = np.array(list(self._menus), dtype=np.intp)
            crowd = numbered(map(_crowd, self._chunk.summaries))[at.summary[offered]]
            alike = self._costs[offered], self._market[offered], crowd
            attempt(self._simulate, grouped(offered, *alike))

    def _span(self, start: int, stop: int) -> slice:
        """Where these replications lie among the chunk's."""
        return slice(start - self._chunk.start, stop - self._chunk.start)

    def _sell(self, found: Computed, places: Indices, start: int, stop: int) -> None:
        """For rows with one cost and one mechanism, whose summaries can be joined."""
        chunk = self._chunk
        evidence, beliefs, market = self.beliefs_for(places, start, stop)
        mechanism = chunk.mechanisms[chunk.at.mechanism[places[0]]]
        with listening(mechanism.code.is_plugin) as heard:
            offered = mechanism(evidence, beliefs)
        outcome = trade(mechanism, offered, beliefs, self.truth, market, evidence.cost)
        if chunk.alternatives and mechanism.is_menu_size:
            buyers = Population(self.truth, market, evidence.high, cost=evidence.cost)
            outcome |= revenue_range(offered, outcome["revenue"], buyers)
        # A plug-in is called for one seller after another; a mechanism, for those with a menu.
        everyone = np.arange(len(market))
        served = offered.sellers if offered else everyone
        for kind, said, sellers in (
            ("summary", self.heard_from_summary, everyone),
            ("mechanism", heard, served),
        ):
            for call, message in said.messages:
                row, replication = divmod(int(sellers[call % len(sellers)]), stop - start)
                found.warn(places[row], Notice(kind, start + replication, message))
        span = self._span(start, stop)
        for name, values in outcome.items():
            found.outcomes[name][places, span] = values.reshape(len(places), -1)
        if shape := chunk.summaries[chunk.at.summary[places[0]]].rule.shape:
            found.truth["has_shape"][places] = self._has_shape(shape)[self._market[places]]
        if chunk.buyers and offered:
            self._menus |= {place: offered.menus[i] for i, place in enumerate(places[served])}

    def _simulate(self, found: Computed, places: Indices, start: int, stop: int) -> None:
        """For rows that face the same buyers, at one cost."""
        chunk, market = self._chunk, self._market[places[0]]
        rng = self._stream(market, "buyers", *_crowd(chunk.summaries[chunk.at.summary[places[0]]]))
        menus = [self._menus[place] for place in places]
        cost = float(self._costs[places[0]])
        mean, error = simulate_buyers(menus, self.truth, market, chunk.buyers, rng, cost)
        found.outcomes["revenue_mc"][places, 0] = mean
        found.outcomes["revenue_mc_se"][places, 0] = error


def _moment(truth: Distribution, name: str) -> Array:
    """The "mean" or the "variance" of each market; NaN where its tail is too heavy to have one."""
    try:
        return np.asarray(getattr(truth, name))
    except (DistributionError, ConvergenceError):
        if not truth.shape:
            return np.array([np.nan])
        return np.concatenate([_moment(truth.pick(i), name) for i in truth.markets])


def _crowd(summary: ResolvedSummary) -> tuple[str, tuple[float, ...]]:
    """Names the simulated buyers of a summary. All of its biases face the same ones."""
    return summary.name, tuple(summary.arguments.get(name, 0.0) for name in ALWAYS_KEYED)
