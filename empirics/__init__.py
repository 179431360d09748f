"""How well a menu really does: exact revenue, simulated buyers, studies and real data."""

from importlib import import_module as _import
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from empirics.advice import (
        Advice,
        Comparison,
        ExperimentDesign,
        SampleDesign,
        advise,
        compare,
        design_from_experiment,
        design_from_sample,
    )
    from empirics.data import DataError, FileFormat
    from empirics.distributions import (
        DistributionError,
        Empirical,
        Mixture,
        check_distribution,
        max_entropy,
        truncate,
    )
    from empirics.evaluation import Evaluation, Simulation, evaluate, simulate
    from empirics.plugins import register_family, register_mechanism, register_summary
    from empirics.reports import write_advice, write_comparison, write_design, write_report
    from empirics.sellers import Evidence
    from empirics.studies import (
        Family,
        Mechanism,
        Replay,
        Results,
        Study,
        StudyError,
        Summary,
        load_study,
        ranking,
        ranking_latex,
        read_results,
        replay,
        run_study,
    )

__all__ = [
    "Advice",
    "Comparison",
    "DataError",
    "DistributionError",
    "Empirical",
    "Evaluation",
    "Evidence",
    "ExperimentDesign",
    "Family",
    "FileFormat",
    "Mechanism",
    "Mixture",
    "Replay",
    "Results",
    "SampleDesign",
    "Simulation",
    "Study",
    "StudyError",
    "Summary",
    "advise",
    "check_distribution",
    "compare",
    "design_from_experiment",
    "design_from_sample",
    "evaluate",
    "load_study",
    "max_entropy",
    "ranking",
    "ranking_latex",
    "read_results",
    "register_family",
    "register_mechanism",
    "register_summary",
    "replay",
    "run_study",
    "simulate",
    "truncate",
    "write_advice",
    "write_comparison",
    "write_design",
    "write_report",
]

# Names load on first use, so that the command line starts without SciPy or pandas.
_HOMES = (
    "distributions",
    "evaluation",
    "data",
    "plugins",
    "sellers",
    "advice",
    "studies",
    "reports",
)


def __getattr__(name: str) -> Any:
    if name == "plot":
        return _import("empirics.plot")
    if name in __all__:
        for home in _HOMES:
            module = _import(f"empirics.{home}")
            if name in module.__all__:
                return getattr(module, name)
    raise AttributeError(f"module 'empirics' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
