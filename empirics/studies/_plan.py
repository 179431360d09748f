"""A study with every name resolved, in a fixed order, and the identities of its cells."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from empirics.studies import _families, _mechanisms, _summaries
from empirics.studies._families import Point, Source, Unbounded
from empirics.studies._fields import StudyError
from empirics.studies._mechanisms import Designer
from empirics.studies._plugins import Finder
from empirics.studies._spec import Study
from empirics.studies._summaries import Summariser

# Part of every stored row's key. Raise it with any correction that changes a computed number,
# so that checkpoints from before the correction are recomputed rather than reused.
REVISION = 1


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a worker needs to compute any cell of one family."""

    source: Source
    summaries: Sequence[Summariser]
    mechanisms: Sequence[Designer]
    seed: int
    buyers: int

    def _identity(self, point: Point) -> list[Any]:
        """What the distribution is called, wherever it stands in the study. 1 and 1.0 agree."""
        plain = {k: float(v) if type(v) is int and v < 2**53 else v for k, v in point.items()}
        return [self.seed, self.source.name, plain, self.source.truncate]

    def stream(self, point: Point, *purpose: object) -> np.random.Generator:
        return np.random.default_rng(int.from_bytes(_digest(self._identity(point), purpose)))

    def key(self, point: Point, size: int, summary: int, mechanism: int) -> bytes:
        """Names a stored row by everything that its numbers depend on."""
        learn, offer = self.summaries[summary], self.mechanisms[mechanism]
        return _digest(
            [REVISION, self.buyers, size],
            [self._identity(point), self.source.high, self.source.code.digest],
            [learn.name, learn.point, learn.code.digest],
            [offer.name, offer.code.digest],
        )

    def seconds(self, summary: int, mechanism: int) -> float:
        """A rough cost of one menu, which sets only the size of chunks and the default `jobs`."""
        learn, offer = self.summaries[summary], self.mechanisms[mechanism]
        if math.isnan(offer.levels):
            return 2e-3 if offer.plugin or learn.plugin else 1e-5
        formula = offer.levels in (1, 2, math.inf) or learn.name in ("support", "quantile")
        if learn.name == "mean-variance":
            formula = offer.levels == 1
        if not formula or offer.options:
            return 0.1
        return 1e-2 if learn.plugin else 1e-5


def _digest(*parts: object) -> bytes:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).digest()[:16]


@dataclass(frozen=True, eq=False)
class Plan:
    """The table's rows run over families, points, sizes, summaries and mechanisms, in order."""

    study: Study
    recipes: list[Recipe]
    points: list[list[Point]]
    sizes: list[int]

    @property
    def summaries(self) -> Sequence[Summariser]:
        return self.recipes[0].summaries

    @property
    def mechanisms(self) -> Sequence[Designer]:
        return self.recipes[0].mechanisms

    @property
    def distributions(self) -> list[tuple[Recipe, Point]]:
        """Every point of every family."""
        families = zip(self.recipes, self.points, strict=True)
        return [(recipe, point) for recipe, points in families for point in points]

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The table's rows, as `distributions` by sizes by summaries by mechanisms."""
        count = sum(map(len, self.points))
        return count, len(self.sizes), len(self.summaries), len(self.mechanisms)


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise StudyError(f"{place}: {error}") from error


def make_plan(study: Study) -> Plan:
    finder = Finder(study._folder)
    summaries: list[Summariser] = []
    for i, summary in enumerate(study.summaries):
        with _at(f"summaries[{i}]"):
            summaries += _summaries.resolve(summary, finder)
    mechanisms = []
    for i, mechanism in enumerate(study.mechanisms):
        with _at(f"mechanisms[{i}]"):
            mechanisms.append(_mechanisms.resolve(mechanism, finder))
            if mechanism.name == "sample-optimal" and not study.sample_sizes:
                raise StudyError("sample-optimal needs sample_sizes and replications")
    families = []
    for i, family in enumerate(study.families):
        with _at(f"families[{i}]"):
            source, points = _families.resolve(family, finder), _families.points(family)
            _check_bounds(source, points[0], any(s.needs_high for s in summaries))
            families.append((source, points))

    summaries.sort(key=lambda s: (s.label, s.point))
    mechanisms.sort(key=lambda m: (math.isnan(m.levels), np.nan_to_num(m.levels), m.label))
    families.sort(key=lambda family: family[0].label)
    _require_distinct("summaries", [(s.label, s.point) for s in summaries])
    _require_distinct("mechanisms", [(m.label,) for m in mechanisms])
    _require_distinct("families", [(source.label,) for source, _ in families])
    recipes = [Recipe(f[0], summaries, mechanisms, study.seed, study.buyers) for f in families]
    return Plan(study, recipes, [f[1] for f in families], sorted(set(study.sample_sizes)) or [0])


def _check_bounds(source: Source, point: Point, needs_high: bool) -> None:
    """Refuse a missing bound at once. Any other fault is left to be recorded with its cell."""
    try:
        high = source.build([point])[1]
    except Unbounded:
        raise
    except Exception:
        return
    if needs_high:
        _families.require_bound(high)


def _require_distinct(kind: str, names: Sequence[tuple[Any, ...]]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise StudyError(f'two {kind} are called "{name[0]}"; give each its own label')
        seen.add(name)
