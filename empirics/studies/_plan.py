"""A study with every name resolved: its rows in a fixed order, their keys and random streams."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from empirics.description import Study, StudyError
from empirics.plugins._finding import Finder, no_exit
from empirics.plugins._listening import listening
from empirics.sellers import _mechanisms, _summaries
from empirics.sellers._mechanisms import ResolvedMechanism
from empirics.sellers._selling import Unbounded, require_bound
from empirics.sellers._summaries import Index, ResolvedSummary
from empirics.studies import _families, _superseded
from empirics.studies._families import Point, ResolvedFamily

# Part of every stored row's key. Raise it with any correction that changes a computed number,
# so that checkpoints from before the correction are recomputed rather than reused.
REVISION = 1

Entry: TypeAlias = ResolvedFamily | ResolvedSummary | ResolvedMechanism
AnEntry = TypeVar("AnEntry", ResolvedFamily, ResolvedSummary, ResolvedMechanism)


class Places(NamedTuple):
    """Where rows stand on each axis of a plan. `point` and `high` count within the family."""

    family: Index
    point: Index
    high: Index
    size: Index
    summary: Index
    mechanism: Index


@dataclass(frozen=True, eq=False)
class Plan:
    """The table's rows run over the axes of `Places`, in that order.

    A known summary has the one sample size 0. The rows that differ only in the mechanism are a
    cell.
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
    def rows(self) -> Index:
        return np.arange(self._firsts[-1])

    @cached_property
    def _highs(self) -> Index:
        return np.array([len(family.highs) for family in self.families])

    @cached_property
    def _firsts(self) -> Index:
        """The first row of each family, and then the number of rows."""
        each = len(self.sizes) * len(self.summaries) * len(self.mechanisms)
        return np.cumsum([0, *(self._highs * list(map(len, self.points)) * each)])

    def places(self, rows: Index) -> Places:
        family = np.searchsorted(self._firsts, rows, side="right") - 1
        rest, mechanism = np.divmod(rows - self._firsts[family], len(self.mechanisms))
        rest, summary = np.divmod(rest, len(self.summaries))
        rest, size = np.divmod(rest, len(self.sizes))
        point, high = np.divmod(rest, self._highs[family])
        return Places(family, point, high, size, summary, mechanism)

    @cached_property
    def rests_on_tie_rule(self) -> NDArray[np.bool_]:
        """By summary and mechanism: whether the rule that picks among equal menus has a part."""
        return np.array(
            [[_superseded.may_search(s, m) for m in self.mechanisms] for s in self.summaries]
        )

    def keys(self, rows: Index, *, before_tie_rule: bool = False) -> Iterator[bytes]:
        """Name each row for the checkpoint, by everything that its numbers depend on."""
        for f, p, h, n, s, m in zip(*(map(int, axis) for axis in self.places(rows)), strict=True):
            family, summary, mechanism = self.families[f], self.summaries[s], self.mechanisms[m]
            truth = _distribution_name(self.study.seed, family, self.points[f][p])
            *grid, bias = summary.point
            biased = [summary.arguments.get("bias")] if bias or summary.code.is_plugin else []
            ruled = self.rests_on_tie_rule[s, m] and not before_tie_rule
            yield _digest(
                [REVISION, self.study.buyers, self.sizes[n]],
                [truth, family.highs[h], family.code.digest],
                [summary.name, grid, summary.code.digest, *biased],
                [mechanism.name, mechanism.code.digest, *[_superseded.TIE_RULE] * int(ruled)],
            )


def stream(
    seed: int, family: ResolvedFamily, point: Point, *purpose: object
) -> np.random.Generator:
    """Random numbers that depend on what they are for, and not on a place in the study."""
    digest = _digest(_distribution_name(seed, family, point), purpose)
    return np.random.default_rng(int.from_bytes(digest))


def _distribution_name(seed: int, family: ResolvedFamily, point: Point) -> list[Any]:
    plain = {k: float(v) if type(v) is int and v < 2**53 else v for k, v in point.items()}
    return [seed, family.name, plain, family.truncate]  # 1 and 1.0 agree


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).digest()[:16]


def make_plan(study: Study) -> Plan:
    finder = Finder(study._folder)
    summaries: list[ResolvedSummary] = []
    for i, summary in enumerate(study.summaries):
        with _at(f"summaries[{i}]"):
            summaries += _summaries.resolve(summary, finder)
            if summaries[-1].rule.needs_sample and not study.sample_sizes:
                raise StudyError("give options.prices, or sample_sizes for a band from a sample")
    mechanisms = []
    for i, mechanism in enumerate(study.mechanisms):
        with _at(f"mechanisms[{i}]"):
            mechanisms.append(_mechanisms.resolve(mechanism, finder))
            for one in summaries:
                mechanisms[-1].check_size(one)
            if mechanism.name == "sample-optimal" and not study.sample_sizes:
                raise StudyError("sample-optimal needs sample_sizes and replications")
            if mechanisms[-1].prefers_sample and not study.sample_sizes:
                raise StudyError(
                    'prefer = "sample" needs sample_sizes and replications; a seller who knows '
                    'her summary can prefer "lowest", "middle" or "highest"'
                )
    families, points = [], {}
    for i, family in enumerate(study.families):
        with _at(f"families[{i}]"):
            families.append(builder := _families.resolve(family, finder))
            points[builder.label] = grid = _families.points(family)
            _check_bounds(builder, grid[0], any(s.rule.needs_high for s in summaries))

    summaries.sort(key=lambda s: (s.label, s.point))
    mechanisms.sort(key=lambda m: (math.isnan(m.levels), np.nan_to_num(m.levels), m.label))
    families.sort(key=lambda f: f.label)
    return Plan(
        study,
        _told_apart("families", families),
        [points[family.label] for family in families],
        sorted(set(study.sample_sizes)) or [0],
        _told_apart("summaries", summaries),
        _told_apart("mechanisms", mechanisms),
    )


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise StudyError(f"{place}: {error}") from error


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
