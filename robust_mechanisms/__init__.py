"""Robust price menus: what to offer when only a summary of buyers' valuations is known."""

from robust_mechanisms._design import design
from robust_mechanisms.ambiguity import Knowledge, Mean, MeanVariance, Quantile, Support
from robust_mechanisms.band import Band
from robust_mechanisms.menu import Lottery, Menu
from robust_mechanisms.results import ConvergenceError, Design, WorstCase

__all__ = [
    "Band",
    "ConvergenceError",
    "Design",
    "Knowledge",
    "Lottery",
    "Mean",
    "MeanVariance",
    "Menu",
    "Quantile",
    "Support",
    "WorstCase",
    "design",
]
