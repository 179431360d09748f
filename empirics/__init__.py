"""How well a menu really does: exact revenue, simulated buyers, studies and real data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from empirics.distributions import (
        DistributionError,
        Empirical,
        Mixture,
        check_distribution,
        truncate,
    )
    from empirics.evaluation import Evaluation, Simulation, evaluate, simulate

__all__ = [
    "DistributionError",
    "Empirical",
    "Evaluation",
    "Mixture",
    "Simulation",
    "check_distribution",
    "evaluate",
    "simulate",
    "truncate",
]

# Names load on first use, so that the command line starts without SciPy or pandas.
_HOMES = ("distributions", "evaluation")


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            module = import_module(f"empirics.{home}")
            if name in module.__all__:
                return getattr(module, name)
    raise AttributeError(f"module 'empirics' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
