"""Summaries as rules: functions from a seller's evidence to her ambiguity set.

A rule serves a batch of sellers, and every array has an entry for each. `_summaries.py` has the
built-in rules; here are those for a plug-in and for the intersection of several summaries.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import robust_mechanisms as rm
from empirics.description import StudyError
from empirics.plugins import Function
from empirics.sellers._evidence import Evidence, EvidenceBatch
from robust_mechanisms import Knowledge
from robust_mechanisms._arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Beliefs:
    """What each seller believes: the summary's `value`, and the set `known(i)`.

    A `degenerate` belief supports no menu. If `batched`, `known` also takes an array of sellers.
    If `may_conflict`, a set can turn out empty, and then supports no menu either.
    """

    value: Array
    known: Callable[[Any], Knowledge]
    degenerate: Mask
    batched: bool = True
    may_conflict: bool = False


class Rule:
    """Turns evidence into beliefs."""

    shape: str | None = None  # the shape of demand that the seller assumes

    @property
    def needs_high(self) -> bool:
        return self.shape is None

    def check_sample_size(self, size: int) -> None:
        """Refuse a size that the rule cannot work with. At 0 the seller sees the population."""

    @property
    def formula_levels(self) -> float:
        """The most prices for which a formula gives the best menu.

        A rule with any must also work with arrays for its grids' values: see `joined`.
        """
        return 0

    def believe(self, evidence: EvidenceBatch) -> Beliefs:
        """The rule's result, once it is clear that the sellers have any upper bound it needs."""
        if self.needs_high:
            require_bound(evidence.high)
        return self(evidence)

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class PluginRule(Rule):
    label: str
    function: Function
    arguments: dict[str, Any]
    needs_high = False

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        sets = [
            self.function(Evidence(evidence, i), **self.arguments)
            for i in range(len(evidence.high))
        ]
        for known in sets:
            if not (known is None or isinstance(known, Knowledge)):
                raise StudyError(
                    f"the summary {self.label} returned {known!r}; it must return a set such as "
                    "Mean(...), or None when the evidence says nothing"
                )
        degenerate = np.array([known is None for known in sets])
        return Beliefs(np.full(len(sets), np.nan), sets.__getitem__, degenerate, batched=False)


@dataclass(frozen=True, eq=False)
class Intersected(Rule):
    """All of `parts` at once. A part that says nothing is left out."""

    parts: Sequence[Rule]
    shape: str | None = None

    @property
    def needs_high(self) -> bool:
        return any(part.needs_high for part in self.parts)

    def check_sample_size(self, size: int) -> None:
        for part in self.parts:
            part.check_sample_size(size)

    def __call__(self, evidence: EvidenceBatch) -> Beliefs:
        each = [part(evidence) for part in self.parts]

        def known(i: int) -> Knowledge:
            sets = [beliefs.known(i) for beliefs in each if not beliefs.degenerate[i]]
            return rm.Intersection(sets) if len(sets) > 1 else sets[0]

        degenerate = np.all([beliefs.degenerate for beliefs in each], axis=0)
        value = np.full(len(evidence.high), np.nan)
        return Beliefs(value, known, degenerate, batched=False, may_conflict=True)


class Unbounded(StudyError):
    """The family needs a bound that the study does not give."""


def require_bound(high: Array) -> None:
    if not np.all(np.isfinite(high)):
        raise Unbounded(
            "the family has no upper bound, which every summary needs but mean-variance and those "
            "with a shape; give truncate = [0, HIGH] to cut the distribution there, or a finite "
            "high = HIGH to leave it whole and let the seller assume that bound"
        )
