"""Robust menus on real data: valuation samples and price experiments."""

from empirics.comparison._experiment import ExperimentDesign, design_from_experiment
from empirics.comparison._valuations import Comparison, compare

__all__ = ["Comparison", "ExperimentDesign", "compare", "design_from_experiment"]
