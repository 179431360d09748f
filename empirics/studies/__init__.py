"""Studies: sweeps over distributions, summaries and mechanisms, and their stored results."""

from empirics.studies._evidence import Evidence
from empirics.studies._fields import StudyError
from empirics.studies._folder import Results, read_results
from empirics.studies._load import load_study
from empirics.studies._plugins import register_family, register_mechanism, register_summary
from empirics.studies._replay import Replay, replay
from empirics.studies._run import run_study
from empirics.studies._spec import Family, Mechanism, Study, Summary

__all__ = [
    "Evidence",
    "Family",
    "Mechanism",
    "Replay",
    "Results",
    "Study",
    "StudyError",
    "Summary",
    "load_study",
    "read_results",
    "register_family",
    "register_mechanism",
    "register_summary",
    "replay",
    "run_study",
]
