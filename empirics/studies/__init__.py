"""Studies: sweeps over distributions, summaries and mechanisms, and their stored results.

The names that `empirics` exports are public. The others serve the packages built on this one.
"""

from importlib import import_module as _import
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from empirics.description import (
        Family,
        Mechanism,
        Study,
        StudyError,
        Summary,
        load_study,
    )
    from empirics.studies._compute import Replay, replay
    from empirics.studies._run import run_study
    from empirics.studies._table import cautions, parameter_columns, setting_columns
    from empirics.studies._ties import tie_cautions
    from empirics.studies._warned import warning_lines
    from empirics.studies._workers import check_jobs, run_each
    from empirics.studies.storage._results import (
        MANIFEST,
        REPORT,
        TABLE,
        Results,
        claimed,
        read_manifest,
        read_results,
        write_results,
    )

__all__ = [
    "MANIFEST",
    "REPORT",
    "TABLE",
    "Family",
    "Mechanism",
    "Replay",
    "Results",
    "Study",
    "StudyError",
    "Summary",
    "cautions",
    "check_jobs",
    "claimed",
    "load_study",
    "parameter_columns",
    "read_manifest",
    "read_results",
    "replay",
    "run_each",
    "run_study",
    "setting_columns",
    "tie_cautions",
    "warning_lines",
    "write_results",
]

# Names load on first use, so that a worker starts without pandas.
_HOMES = (
    "workers",
    "compute",
    "table",
    "ties",
    "warned",
    "run",
)


def __getattr__(name: str) -> Any:
    for home in (
        ["description", "studies.storage._results", *(f"studies._{h}" for h in _HOMES)]
        if name in __all__
        else ()
    ):
        if hasattr(module := _import(f"empirics.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
