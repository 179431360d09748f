"""Summaries and mechanisms applied to one set of buyers, outside a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from empirics.distributions import Distribution
from empirics.studies import _cells, _mechanisms, _summaries
from empirics.studies._evidence import Population, Samples
from empirics.studies._plugins import Finder
from empirics.studies._spec import Mechanism, Summary
from robust_mechanisms import Menu
from robust_mechanisms._arrays import Array


@dataclass(frozen=True, eq=False)
class Seller:
    summary: _summaries.Summariser
    mechanism: _mechanisms.Designer


@dataclass(frozen=True, eq=False)
class Sale:
    summary_value: float
    guarantee: float
    revenue: float
    menu: Menu | None


def sellers(summaries: Sequence[Summary], mechanisms: Sequence[Mechanism]) -> list[Seller]:
    finder = Finder(Path())
    learn = [one for summary in summaries for one in _summaries.resolve(summary, finder)]
    offer = [_mechanisms.resolve(mechanism, finder) for mechanism in mechanisms]
    return [Seller(summary, mechanism) for summary in learn for mechanism in offer]


def sell(
    sellers: Sequence[Seller],
    seen: Distribution,
    faced: Distribution,
    high: float,
    sample: Array | None = None,
) -> list[Sale]:
    bound, sales, learnt = np.array([high], dtype=float), [], {}
    for seller in sellers:
        summary = seller.summary
        evidence: Population | Samples = Population(seen, seen.cells, bound)
        if sample is not None and (summary.plugin or "confidence" in summary.arguments):
            evidence = Samples(sample[None], bound)
        if summary not in learnt:
            learnt[summary] = summary(evidence)
        sold, offer = _cells.sell(seller.mechanism, evidence, learnt[summary], faced, faced.cells)
        value, guarantee, revenue, _ = sold[0].tolist()
        sales.append(Sale(value, guarantee, revenue, offer.menus[0] if offer else None))
    return sales
