"""HTML pages and their words, written from results alone. `empirics.figures` draws for them."""

import empirics.figures  # noqa: F401  (it must be the first to import Matplotlib)
from empirics.reports._advice_page import write_advice
from empirics.reports._comparison_page import write_comparison
from empirics.reports._design_page import write_design
from empirics.reports._study_page import write_report

__all__ = ["write_advice", "write_comparison", "write_design", "write_report"]
