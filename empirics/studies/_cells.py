"""The computation that every study shares: evidence to menus to exact revenue."""

from typing import NamedTuple

import numpy as np

from empirics.distributions import Distribution
from empirics.distributions._quadrature import Cells
from empirics.evaluation._exact import evaluate_cells
from empirics.studies._evidence import Rows
from empirics.studies._families import require_bound
from empirics.studies._mechanisms import Designer, Offer
from empirics.studies._summaries import Learnt, Summariser
from robust_mechanisms._arrays import Array

# The order of these is part of the checkpoint's format.
TRUTH = ("high", "mass_above_high", "optimal_price", "optimal_revenue")
OUTCOME = ("summary_value", "guarantee", "revenue", "degenerate")
SIMULATED = ("revenue_mc", "revenue_mc_se")


class Outcome(NamedTuple):
    values: Array  # a row for each row of evidence, with the columns OUTCOME
    offer: Offer | None


def describe_truth(truth: Distribution, high: Array) -> Array:
    """A row for each cell, with the columns TRUTH."""
    price, revenue = truth.positive_optimum()
    return np.column_stack([high, truth.share_above(high, truth.cells), price, revenue])


def learn(summary: Summariser, evidence: Rows) -> Learnt:
    if summary.needs_high:
        require_bound(evidence.high)
    return summary(evidence)


def sell(
    mechanism: Designer, evidence: Rows, learnt: Learnt, truth: Distribution, cell: Cells
) -> Outcome:
    """Where the summary supports no menu, the seller earns nothing and is promised nothing."""
    guarantee = np.full(len(cell), 0.0 if mechanism.guarantees else np.nan)
    revenue, degenerate = np.zeros(len(cell)), np.ones(len(cell))
    if offer := mechanism(evidence, learnt):
        guarantee[offer.rows], degenerate[offer.rows] = offer.guarantee, 0.0
        revenue[offer.rows] = evaluate_cells(offer.menus, truth, cell[offer.rows]).revenue
    return Outcome(np.column_stack([learnt.value, guarantee, revenue, degenerate]), offer)


def explain(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())
