"""The third step: from a column's cells to numbers, shares or yes/no answers."""

from empirics.data.columns._answers import parse_answers
from empirics.data.columns._checks import check_below, check_high, complete_rows
from empirics.data.columns._numbers import parse_counts, parse_numbers, parse_shares
from empirics.data.columns._totals import check_unlabelled_total, without_totals

__all__ = [
    "check_below",
    "check_high",
    "check_unlabelled_total",
    "complete_rows",
    "parse_answers",
    "parse_counts",
    "parse_numbers",
    "parse_shares",
    "without_totals",
]
