"""The third step: from a column's cells to numbers, intervals, yes or no, or categories."""

from empirics.data.columns._categories import Categories, parse_people
from empirics.data.columns._checks import check_below, complete_rows
from empirics.data.columns._intervals import parse_amounts, parse_ends, parse_intervals
from empirics.data.columns._numbers import parse_counts, parse_numbers, parse_shares
from empirics.data.columns._totals import (
    check_unlabelled_total,
    may_mention_total,
    mentions_total,
    without_totals,
)
from empirics.data.columns._yes_no import parse_yes_no

__all__ = [
    "Categories",
    "check_below",
    "check_unlabelled_total",
    "complete_rows",
    "may_mention_total",
    "mentions_total",
    "parse_amounts",
    "parse_counts",
    "parse_ends",
    "parse_intervals",
    "parse_numbers",
    "parse_people",
    "parse_shares",
    "parse_yes_no",
    "without_totals",
]
