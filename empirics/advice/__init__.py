"""From people's answers to prices.

Every kind of data becomes one `ShareBounds` (`_bounds.py`): a sample through `_band.py`, and a
price test through `_tally.py`. `_menus.py` designs for those bounds.
"""

from empirics.advice._compare import compare
from empirics.advice._comparison import Comparison, headline, readable, reading_guide, summary_names
from empirics.advice._from_experiment import ExperimentDesign, design_from_experiment
from empirics.advice._from_sample import SampleDesign, design_from_sample
from empirics.advice._menus import DataDesign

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
