"""Figures and HTML reports, drawn from results alone."""

from empirics.report import _backend  # noqa: F401
from empirics.report._comparison import write_comparison
from empirics.report._design import write_design
from empirics.report._study import write_report

__all__ = ["write_comparison", "write_design", "write_report"]
