"""Robust menus on real data: valuation samples and price experiments."""

from empirics.advice._band import SampleDesign, design_from_sample
from empirics.advice._compare import Comparison, compare
from empirics.advice._design import DataDesign
from empirics.advice._experiment import ExperimentDesign, design_from_experiment
from empirics.advice._readable import headline, readable, reading_guide, summary_names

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
