"""A study's design of experiments: its names resolved, and its rows in a fixed order.

A row is one market (a point of a family's grid, or a draw), condition (a cost and an upper bound),
sample size, summary and mechanism. Rows are numbered through the full factorial design, so
`Plan.places` finds a row's coordinates by division and nothing is listed.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from empirics.description import Study, StudyError
from empirics.plugins import Finder, listening, no_exit
from empirics.sellers import (
    ResolvedMechanism,
    ResolvedSummary,
    Unbounded,
    require_bound,
    resolve_mechanism,
    resolve_summary,
)
from empirics.studies._families import Point, ResolvedFamily, grid_points, resolve_family
from robust_mechanisms._arrays import Array, Indices

Entry: TypeAlias = ResolvedFamily | ResolvedSummary | ResolvedMechanism
AnEntry = TypeVar("AnEntry", ResolvedFamily, ResolvedSummary, ResolvedMechanism)


class Places(NamedTuple):
    """For each row, its index in each of the plan's lists.

    `point` and `condition` count within the family. A new axis is a new name in the settings of a
    point, a condition or a summary, and needs no field here.
    """

    family: Indices
    point: Indices
    condition: Indices
    size: Indices
    summary: Indices
    mechanism: Indices


@dataclass(frozen=True, eq=False)
class Plan:
    """The table's rows run over the axes of `Places`, in that order.

    In a study without `sample_sizes`, sellers take their summaries from the true distribution, and
    the one sample size is 0. The rows that differ only in the mechanism are a cell.
    """

    study: Study
    families: list[ResolvedFamily]
    points: list[list[Point]]  # of each family
    sizes: list[int]
    summaries: list[ResolvedSummary]
    mechanisms: list[ResolvedMechanism]

    @property
    def entries(self) -> list[Entry]:
        return [*self.families, *self.summaries, *self.mechanisms]

    @property
    def rows(self) -> Indices:
        return np.arange(self._firsts[-1])

    @cached_property
    def _conditions(self) -> Indices:
        return np.array([len(family.conditions) for family in self.families])

    @cached_property
    def _firsts(self) -> Indices:
        """The first row of each family, and then the number of rows."""
        each = len(self.sizes) * len(self.summaries) * len(self.mechanisms)
        return np.cumsum([0, *(self._conditions * list(map(len, self.points)) * each)])

    def places(self, rows: Indices) -> Places:
        family = np.searchsorted(self._firsts, rows, side="right") - 1
        rest, mechanism = np.divmod(rows - self._firsts[family], len(self.mechanisms))
        rest, summary = np.divmod(rest, len(self.summaries))
        rest, size = np.divmod(rest, len(self.sizes))
        point, condition = np.divmod(rest, self._conditions[family])
        return Places(family, point, condition, size, summary, mechanism)

    def costs(self, rows: Indices) -> Array:
        """The unit cost in each of these rows."""
        at, first = self.places(rows), np.cumsum([0, *self._conditions])
        costs = np.concatenate([one.costs for one in self.families])
        return np.asarray(costs[first[at.family] + at.condition])


def make_plan(study: Study) -> Plan:
    """Resolve a study's names and grids. A fault that shows before the work is raised here."""
    finder, sizes = Finder(study._folder), sorted(set(study.sample_sizes)) or [0]
    summaries: list[ResolvedSummary] = []
    for i, summary in enumerate(study.summaries):
        with _at(f"summaries[{i}]"):
            for learnt in resolve_summary(summary, finder):
                learnt.rule.check_sample_size(sizes[0])
                summaries.append(learnt)
    groups = []  # the mechanisms of each entry, in the order of its grid
    for i, mechanism in enumerate(study.mechanisms):
        with _at(f"mechanisms[{i}]"):
            groups.append(list(resolve_mechanism(mechanism, finder, study.certify)))
            for one in groups[-1]:
                for learnt in summaries:
                    one.check_summary(learnt)
                one.check_sample_size(sizes[0])
    families, points = [], {}
    for i, family in enumerate(study.families):
        with _at(f"families[{i}]"):
            families.append(resolved := resolve_family(family, finder, study.seed))
            points[resolved.label] = grid = grid_points(family)
            _check_ranges(resolved, grid[0])
            _check_bounds(resolved, grid[0], any(s.rule.needs_high for s in summaries))
            _check_cost(resolved, grid)
            _check_repeatable(resolved, grid[0])

    summaries.sort(key=lambda s: (s.label, s.point))
    groups.sort(key=lambda g: (math.isnan(g[0].levels), np.nan_to_num(g[0].levels), g[0].label))
    families.sort(key=lambda f: f.label)
    return Plan(
        study,
        _told_apart("families", families),
        [points[family.label] for family in families],
        sizes,
        _told_apart("summaries", summaries),
        _told_apart("mechanisms", [one for group in groups for one in group]),
    )


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise StudyError(f"{place}: {error}") from error


def _check_ranges(family: ResolvedFamily, point: Point) -> None:
    """Refuse a random parameter's range unless the family takes the values at both of its ends."""
    for drawn in family.draws.near_ends() if family.draws else ():
        try:
            with no_exit(), listening(family.code.is_plugin):
                family.build([point], drawn)
        except Unbounded:
            raise
        except Exception as error:
            values = ", ".join(f"{key} = {value[0]:.6g}" for key, value in drawn.items())
            raise StudyError(
                f"{family.label} does not allow {values} ({error}); give each random parameter a "
                "range in which all values are allowed"
            ) from error


def _check_bounds(family: ResolvedFamily, point: Point, needs_high: bool) -> None:
    """Refuse a missing bound at once. Any other fault is left to be recorded with its rows."""
    try:
        with no_exit(), listening(family.code.is_plugin):  # its rows will record any warning
            truth = family.build([point])
    except Unbounded:
        raise
    except Exception:
        return
    if needs_high:
        require_bound(family.bounds(truth))


def _check_repeatable(family: ResolvedFamily, point: Point) -> None:
    """A plug-in that draws from another source than `rng` could not be replayed or resumed."""
    if not family.takes_rng:
        return
    try:
        with no_exit(), listening(True):
            first, again = (family.build([point]).optimum[1] for _ in range(2))
    except Exception:  # its rows will record the fault
        return
    if not np.array_equal(first, again):
        raise StudyError(
            "the same draw gave two different markets; take all random numbers from the argument "
            "rng, and not from numpy.random or random"
        )


def _check_cost(family: ResolvedFamily, points: list[Point]) -> None:
    """Refuse a cost that reaches `high` in every market. If only in some, those have no ratio."""
    if not (cost := float(family.costs.max())):
        return
    for point in points:
        try:
            with no_exit(), listening(family.code.is_plugin):
                high = family.bounds(family.build([point])).min()
        except Exception:  # its rows will record the fault
            return
        if cost < high:
            return
        if family.random or "high" in family.conditions[0]:  # all markets have this bound
            break
    raise StudyError(
        f"cost must be below high, or no sale could earn anything (got cost={cost:g}, "
        f"high={high:g}); lower the cost, or give it in the units of the valuations"
    )


def _told_apart(kind: str, entries: Sequence[AnEntry]) -> list[AnEntry]:
    """Require distinct labels, and key look-alike plug-ins by them, so that none share a row."""
    labels = Counter((entry.label, getattr(entry, "point", ())) for entry in entries)
    for (label, _), count in labels.items():
        if count > 1:
            raise StudyError(f'two {kind} are called "{label}"; give each its own label')
    alike = Counter(digest for digest, _ in {(e.code.digest, e.label) for e in entries})
    return [
        replace(entry, code=replace(entry.code, digest=f"{entry.code.digest} {entry.label}"))
        if entry.code.is_plugin and alike[entry.code.digest] > 1
        else entry
        for entry in entries
    ]
