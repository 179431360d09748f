"""The out-of-sample performance of menus: their exact expected revenue under the true distribution.

Arrays have an entry for each seller, and `market` says which distribution of a batch she faces.
"""

from dataclasses import dataclass

import numpy as np

from empirics.distributions import Distribution
from empirics.evaluation import evaluate_markets
from empirics.sellers._evidence import EvidenceBatch, Population
from empirics.sellers._mechanisms import MenuBatch, ResolvedMechanism
from empirics.sellers._rules import Beliefs
from robust_mechanisms import Menu
from robust_mechanisms._arrays import Array, Indices


def trade(
    mechanism: ResolvedMechanism,
    offered: MenuBatch | None,
    beliefs: Beliefs,
    truth: Distribution,
    market: Indices,
    cost: float,
) -> dict[str, Array]:
    """Each seller's outcome with the buyers of her `market`.

    Without a menu she is `degenerate` and earns 0. The guarantee is NaN if no ratio is promised.
    """
    guarantee = np.full(len(market), 0.0 if mechanism.guarantees or mechanism.certify else np.nan)
    revenue, degenerate = np.zeros(len(market)), np.ones(len(market))
    if offered:
        guarantee[offered.sellers], degenerate[offered.sellers] = offered.guarantee, 0.0
        revenue[offered.sellers] = evaluate_markets(
            offered.menus, truth, market[offered.sellers], cost
        ).revenue
    outcome = {"guarantee": guarantee, "revenue": revenue, "degenerate": degenerate}
    return outcome | {"summary_value": beliefs.value}


def revenue_range(
    offered: MenuBatch | None, revenue: Array, buyers: Population
) -> dict[str, Array]:
    """The least and most that a seller's equally robust menus earn. Hers earned `revenue`."""
    low, high = revenue.copy(), revenue.copy()
    for sellers, menus in offered.extremes(buyers) if offered else ():
        earned = evaluate_markets(menus, buyers.truth, buyers.market[sellers], buyers.cost).revenue
        low[sellers] = np.minimum(low[sellers], earned)
        high[sellers] = np.maximum(high[sellers], earned)
    return {"revenue_low": low, "revenue_high": high}


@dataclass(frozen=True, eq=False)
class Sale:
    """One seller's outcome. `menu` is None where the summary supports none."""

    summary_value: float
    guarantee: float
    revenue: float
    menu: Menu | None


def single_sale(
    mechanism: ResolvedMechanism,
    evidence: EvidenceBatch,
    beliefs: Beliefs,
    truth: Distribution,
    market: Indices,
) -> Sale:
    offered = mechanism(evidence, beliefs)
    outcome = trade(mechanism, offered, beliefs, truth, market, evidence.cost)
    numbers = {name: float(outcome[name][0]) for name in ("summary_value", "guarantee", "revenue")}
    return Sale(**numbers, menu=offered.menus[0] if offered else None)
