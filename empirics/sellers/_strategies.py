"""Strategies, each a summary with a mechanism, tried on one data set outside a study.

`compare` uses this for its held-out figures: design on one sample, and sell to another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from empirics.description import Mechanism, Summary
from empirics.distributions import Distribution
from empirics.plugins import Finder, no_exit
from empirics.sellers._evidence import EvidenceBatch, Population, Samples
from empirics.sellers._mechanisms import ResolvedMechanism
from empirics.sellers._resolve_mechanism import resolve_mechanism
from empirics.sellers._resolve_summary import ResolvedSummary, resolve_summary
from empirics.sellers._rules import Beliefs
from empirics.sellers._selling import Sale, single_sale
from robust_mechanisms._arrays import Array


@dataclass(frozen=True, eq=False)
class Strategy:
    """What a seller learns, and how she turns it into a menu."""

    summary: ResolvedSummary
    mechanism: ResolvedMechanism

    @property
    def uses_sample(self) -> bool:
        """Whether `sell` shows this seller the observations, and not only their distribution."""
        return self.summary.code.is_plugin or "confidence" in self.summary.arguments


def strategies(summaries: Sequence[Summary], mechanisms: Sequence[Mechanism]) -> list[Strategy]:
    """Each point of each summary's grids with each mechanism, in the order given."""
    finder = Finder(Path())
    learnt = [one for summary in summaries for one in resolve_summary(summary, finder)]
    used = [one for mechanism in mechanisms for one in resolve_mechanism(mechanism, finder)]
    return [Strategy(summary, mechanism) for summary in learnt for mechanism in used]


def sell(
    strategies: Sequence[Strategy],
    seen: Distribution,
    faced: Distribution,
    high: float,
    sample: Array | None = None,
    cost: float = 0.0,
) -> list[Sale]:
    """What each strategy offers after looking at `seen`, and earns from the buyers of `faced`.

    `sample` holds the observations behind `seen`, for plug-in summaries and confidence bounds.
    A seller who prefers her sample takes the menu that earns most from `seen`. Revenues are net
    of the unit `cost`.
    """
    bound, sales = np.array([high], dtype=float), []
    believed: dict[ResolvedSummary, Beliefs] = {}
    for strategy in strategies:
        summary = strategy.summary
        evidence: EvidenceBatch = Population(seen, seen.markets, bound, cost=cost)
        if sample is not None and strategy.uses_sample:
            evidence = Samples(sample[None], bound, as_drawn=False, cost=cost)
        with no_exit():
            if summary not in believed:
                believed[summary] = summary.rule.believe(evidence)
            sales.append(
                single_sale(strategy.mechanism, evidence, believed[summary], faced, faced.markets)
            )
    return sales
