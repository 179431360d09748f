"""Robust price menus: what to offer when only a summary of buyers' valuations is known."""

from robust_mechanisms._design import design
from robust_mechanisms._worst_case import worst_case
from robust_mechanisms.ambiguity import (
    Intersection,
    Knowledge,
    Mean,
    MeanVariance,
    Quantile,
    Support,
)
from robust_mechanisms.band import Band
from robust_mechanisms.closed_forms.mean_variance import approximate_two_level, approximation_floor
from robust_mechanisms.constraint import Constraint
from robust_mechanisms.menu import Lottery, Menu
from robust_mechanisms.results import ContradictionError, ConvergenceError, Design, WorstCase
from robust_mechanisms.segments import Segment, SegmentMean

__all__ = [
    "Band",
    "Constraint",
    "ContradictionError",
    "ConvergenceError",
    "Design",
    "Intersection",
    "Knowledge",
    "Lottery",
    "Mean",
    "MeanVariance",
    "Menu",
    "Quantile",
    "Segment",
    "SegmentMean",
    "Support",
    "WorstCase",
    "approximate_two_level",
    "approximation_floor",
    "design",
    "worst_case",
]
