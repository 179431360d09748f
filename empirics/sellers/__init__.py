"""The seller's path from evidence to an ambiguity set to a menu, for a batch of sellers at once.

A seller is one entry of a batch: in a study, one row in one replication. Her evidence is a sample,
or the true distribution. A summary's `Rule` turns it into `Beliefs`, which hold her ambiguity set.
A mechanism turns those into a menu, and `trade` computes what it earns from the true distribution.
"""

from empirics.sellers._confidence import DemandBounds, risk, sample_band, share_bound, share_bounds
from empirics.sellers._evidence import Evidence, EvidenceBatch, Population, Samples
from empirics.sellers._mechanisms import ResolvedMechanism
from empirics.sellers._resolve_mechanism import resolve_mechanism
from empirics.sellers._resolve_summary import ResolvedSummary, joined, resolve_summary
from empirics.sellers._rules import Beliefs, Intersected, Rule, Unbounded, require_bound
from empirics.sellers._selling import Sale, revenue_range, single_sale, trade
from empirics.sellers._shapes import SHAPES, with_shape
from empirics.sellers._strategies import Strategy, sell, strategies
from empirics.sellers._summaries import (
    DemandSummary,
    MeanDeviationSummary,
    MeanSummary,
    MeanVarianceSummary,
    QuantileSummary,
    SupportSummary,
)

__all__ = [
    "SHAPES",
    "Beliefs",
    "DemandBounds",
    "DemandSummary",
    "Evidence",
    "EvidenceBatch",
    "Intersected",
    "MeanDeviationSummary",
    "MeanSummary",
    "MeanVarianceSummary",
    "Population",
    "QuantileSummary",
    "ResolvedMechanism",
    "ResolvedSummary",
    "Rule",
    "Sale",
    "Samples",
    "Strategy",
    "SupportSummary",
    "Unbounded",
    "joined",
    "require_bound",
    "resolve_mechanism",
    "resolve_summary",
    "revenue_range",
    "risk",
    "sample_band",
    "sell",
    "share_bound",
    "share_bounds",
    "single_sale",
    "strategies",
    "trade",
    "with_shape",
]
