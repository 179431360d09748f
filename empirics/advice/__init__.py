"""From people's answers to prices.

Every kind of data becomes one `ShareBounds` (`_bounds.py`): amounts, ranges and ladders through
`_band.py`, and other price tests through `_runs.py` or, price by price, `_tally.py`. From those
bounds `_advise.py` picks a price, and `_menus.py` designs a menu.
"""

from empirics.advice._advice import Advice, short_table
from empirics.advice._advise import advise
from empirics.advice._compare import compare
from empirics.advice._comparison import Comparison, headline, readable, reading_guide, summary_names
from empirics.advice._from_experiment import ExperimentDesign, design_from_experiment
from empirics.advice._from_sample import SampleDesign, design_from_sample
from empirics.advice._menus import DataDesign

__all__ = [
    "Advice",
    "Comparison",
    "DataDesign",
    "ExperimentDesign",
    "SampleDesign",
    "advise",
    "compare",
    "design_from_experiment",
    "design_from_sample",
    "headline",
    "readable",
    "reading_guide",
    "short_table",
    "summary_names",
]
