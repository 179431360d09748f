"""Selling to given buyers."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from empirics.description import Mechanism, StudyError, Summary
from empirics.distributions import Distribution
from empirics.evaluation._exact import evaluate_members
from empirics.plugins._finding import Finder, no_exit
from empirics.sellers import _mechanisms, _summaries
from empirics.sellers._mechanisms import MenuBatch, ResolvedMechanism
from empirics.sellers._summaries import (
    Beliefs,
    EvidenceBatch,
    Index,
    Population,
    ResolvedSummary,
    Rule,
    Samples,
)
from robust_mechanisms import Menu
from robust_mechanisms._arrays import Array


class Unbounded(StudyError):
    """The family needs a bound that the study does not give."""


def require_bound(high: Array) -> None:
    if not np.all(np.isfinite(high)):
        raise Unbounded(
            "the family has no upper bound, which every summary needs but mean-variance and those "
            "with a shape; give truncate = [0, HIGH] to cut the distribution there, or a finite "
            "high = HIGH to leave it whole and let the seller assume that bound"
        )


def _believe(rule: Rule, seen: EvidenceBatch) -> Beliefs:
    if rule.needs_high:
        require_bound(seen.high)
    return rule(seen)


def _trade(
    mechanism: ResolvedMechanism,
    offer: MenuBatch | None,
    beliefs: Beliefs,
    truth: Distribution,
    member: Index,
) -> dict[str, Array]:
    """OUTCOME for each seller. Without a menu she earns nothing and is promised nothing."""
    guarantee = np.full(len(member), 0.0 if mechanism.guarantees else np.nan)
    revenue, degenerate = np.zeros(len(member)), np.ones(len(member))
    if offer:
        guarantee[offer.sellers], degenerate[offer.sellers] = offer.guarantee, 0.0
        revenue[offer.sellers] = evaluate_members(offer.menus, truth, member[offer.sellers]).revenue
    outcome = {"guarantee": guarantee, "revenue": revenue, "degenerate": degenerate}
    return outcome | {"summary_value": beliefs.value}


@dataclass(frozen=True, eq=False)
class Strategy:
    summary: ResolvedSummary
    mechanism: ResolvedMechanism

    @property
    def uses_sample(self) -> bool:
        """Whether `sell` shows this seller the observations, and not only their distribution."""
        return self.summary.code.is_plugin or "confidence" in self.summary.arguments


@dataclass(frozen=True, eq=False)
class Sale:
    """`menu` is None where the summary supports none."""

    summary_value: float
    guarantee: float
    revenue: float
    menu: Menu | None


def _sale(
    mechanism: ResolvedMechanism,
    seen: EvidenceBatch,
    beliefs: Beliefs,
    truth: Distribution,
    member: Index,
) -> Sale:
    offer = mechanism(seen, beliefs)
    outcome = _trade(mechanism, offer, beliefs, truth, member)
    figures = {name: float(outcome[name][0]) for name in ("summary_value", "guarantee", "revenue")}
    return Sale(**figures, menu=offer.menus[0] if offer else None)


def strategies(summaries: Sequence[Summary], mechanisms: Sequence[Mechanism]) -> list[Strategy]:
    """Each point of each summary's grids with each mechanism, in the order given."""
    finder = Finder(Path())
    resolved = [one for summary in summaries for one in _summaries.resolve(summary, finder)]
    designers = [_mechanisms.resolve(mechanism, finder) for mechanism in mechanisms]
    return [Strategy(summary, designer) for summary in resolved for designer in designers]


def sell(
    strategies: Sequence[Strategy],
    seen: Distribution,
    faced: Distribution,
    high: float,
    sample: Array | None = None,
) -> list[Sale]:
    """What each seller offers after looking at `seen`, and earns from the buyers of `faced`.

    `sample` holds the observations behind `seen`, for plug-in summaries and confidence bounds.
    A seller who prefers her sample takes the menu that earns most from `seen`.
    """
    bound, sales = np.array([high], dtype=float), []
    believed: dict[ResolvedSummary, Beliefs] = {}
    for seller in strategies:
        summary = seller.summary
        evidence: EvidenceBatch = Population(seen, seen.members, bound)
        if sample is not None and seller.uses_sample:
            evidence = Samples(sample[None], bound)
        with no_exit():
            if summary not in believed:
                believed[summary] = _believe(summary.rule, evidence)
            sales.append(_sale(seller.mechanism, evidence, believed[summary], faced, faced.members))
    return sales
