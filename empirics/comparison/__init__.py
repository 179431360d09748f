"""Robust menus on real data: valuation samples and price experiments."""

from empirics.comparison._band import SampleDesign, design_from_sample
from empirics.comparison._compare import Comparison, compare
from empirics.comparison._design import DataDesign
from empirics.comparison._experiment import ExperimentDesign, design_from_experiment
from empirics.comparison._readable import headline, readable, reading_guide, summary_names

__all__ = [
    "Comparison",
    "DataDesign",
    "ExperimentDesign",
    "SampleDesign",
    "compare",
    "design_from_experiment",
    "design_from_sample",
    "headline",
    "readable",
    "reading_guide",
    "summary_names",
]
