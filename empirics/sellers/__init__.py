"""From evidence to knowledge to menus, for a whole batch of sellers at once.

A summary's rule turns evidence into beliefs, a mechanism turns those into menus, and `trade` says
what the menus earn.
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
