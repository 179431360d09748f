"""Robust price menus: what to offer when only a summary of buyers' valuations is known."""

from robust_mechanisms._design import design, worst_case
from robust_mechanisms.band import Band
from robust_mechanisms.closed_forms.mean_variance import approximate_two_level, approximation_floor
from robust_mechanisms.knowledge._base import Intersection, Knowledge
from robust_mechanisms.knowledge.constraint import Constraint
from robust_mechanisms.knowledge.demand import Demand
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.knowledge.mean_deviation import MeanDeviation
from robust_mechanisms.knowledge.mean_variance import MeanVariance
from robust_mechanisms.knowledge.quantile import Quantile
from robust_mechanisms.knowledge.segment import Segment, SegmentMean
from robust_mechanisms.knowledge.shape import MonotoneHazard, Regular
from robust_mechanisms.knowledge.support import Support
from robust_mechanisms.knowledge.wasserstein import Wasserstein
from robust_mechanisms.menu import Lottery, Menu
from robust_mechanisms.results import ContradictionError, ConvergenceError, Design, WorstCase

__all__ = [
    "Band",
    "Constraint",
    "ContradictionError",
    "ConvergenceError",
    "Demand",
    "Design",
    "Intersection",
    "Knowledge",
    "Lottery",
    "Mean",
    "MeanDeviation",
    "MeanVariance",
    "Menu",
    "MonotoneHazard",
    "Quantile",
    "Regular",
    "Segment",
    "SegmentMean",
    "Support",
    "Wasserstein",
    "WorstCase",
    "approximate_two_level",
    "approximation_floor",
    "design",
    "worst_case",
]
