"""Evidence to knowledge to menus."""

from empirics.sellers._confidence import DemandBounds, risk, sample_band, share_bound, share_bounds
from empirics.sellers._selling import Sale, Strategy, sell, strategies
from empirics.sellers._shapes import SHAPES, with_shape
from empirics.sellers._summaries import Evidence

__all__ = [
    "SHAPES",
    "DemandBounds",
    "Evidence",
    "Sale",
    "Strategy",
    "risk",
    "sample_band",
    "sell",
    "share_bound",
    "share_bounds",
    "strategies",
    "with_shape",
]
