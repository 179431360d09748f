"""Figures and HTML reports, drawn from tables alone."""

from empirics.report._comparison import write_comparison
from empirics.report._study import write_report

__all__ = ["write_comparison", "write_report"]
