"""Studies: sweeps over distributions, summaries and mechanisms, and their stored results.

The names that `empirics` exports are public. The others serve the packages built on this one.
"""

from empirics.studies._evidence import Evidence
from empirics.studies._fields import StudyError
from empirics.studies._folder import (
    MANIFEST,
    REPORT,
    TABLE,
    Results,
    claimed,
    read_manifest,
    read_results,
    write_results,
)
from empirics.studies._load import load_study
from empirics.studies._plugins import register_family, register_mechanism, register_summary
from empirics.studies._replay import Replay, replay
from empirics.studies._run import run_study
from empirics.studies._sellers import Sale, Seller, sell, sellers
from empirics.studies._spec import Family, Mechanism, Study, Summary
from empirics.studies._table import cautions, parameter_columns, setting_columns

__all__ = [
    "MANIFEST",
    "REPORT",
    "TABLE",
    "Evidence",
    "Family",
    "Mechanism",
    "Replay",
    "Results",
    "Sale",
    "Seller",
    "Study",
    "StudyError",
    "Summary",
    "cautions",
    "claimed",
    "load_study",
    "parameter_columns",
    "read_manifest",
    "read_results",
    "register_family",
    "register_mechanism",
    "register_summary",
    "replay",
    "run_study",
    "sell",
    "sellers",
    "setting_columns",
    "write_results",
]
