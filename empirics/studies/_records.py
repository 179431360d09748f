"""The raw results of a replication, as the checkpoint keeps them, and the versions behind them.

`truth` holds a row's numbers that are the same in every replication, such as the optimal revenue,
and `outcome` what the seller's menu promised and earned. The table's columns are made from these.
"""

import platform
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from robust_mechanisms._arrays import Array

_PACKAGES = ("robust-mechanisms", "numpy", "scipy", "pandas", "highspy")


@cache
def versions() -> dict[str, str]:
    """Of what this process computes with."""
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


# What is computed once for a row, once more for a drawn market, for each of a row's replications,
# with simulated buyers, and with `alternatives`.
TRUTH = ("high", "mass_above_high", "optimal_price", "optimal_revenue", "has_shape")
DRAWN = ("true_mean", "true_std")
OUTCOME = ("summary_value", "guarantee", "revenue", "degenerate")
SIMULATED = ("revenue_mc", "revenue_mc_se")
RANGE = ("revenue_low", "revenue_high")

Records: TypeAlias = NDArray[Any]  # a structured array of floats


@cache
def record_type(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, "<f8") for name in names])


def records(names: Sequence[str], *shape: int) -> Records:
    """Filled with NaN."""
    return np.full((*shape, len(names)), np.nan, "<f8").view(record_type(*names))[..., 0]


def truth_names(has_draws: bool) -> tuple[str, ...]:
    return TRUTH + (DRAWN if has_draws else ())


def outcome_names(buyers: int, alternatives: bool) -> tuple[str, ...]:
    return OUTCOME + (SIMULATED if buyers else ()) + (RANGE if alternatives else ())


def by_name(truth: Records, outcome: Records) -> dict[str, float]:
    """The numbers of one replication of one row."""
    return {name: float(one[name]) for one in (truth, outcome) for name in one.dtype.names or ()}


class Failure(NamedTuple):
    replication: int  # the first that failed
    reason: str


class Notice(NamedTuple):
    """A warning from the plug-in that is a row's family, summary or mechanism."""

    kind: str
    replication: int
    message: str


Warned: TypeAlias = set[Notice]  # of one row


@dataclass(eq=False)
class Computed:
    """`truth` for each row of a chunk, and `outcomes` for each row and replication."""

    truth: Records
    outcomes: Records
    versions: dict[str, str]
    seconds: Array  # for each row
    setup_seconds: float = 0.0  # for the distributions and their samples
    failures: dict[int, Failure] = field(default_factory=dict)  # by place in the chunk
    warned: dict[int, Warned] = field(default_factory=dict)  # likewise

    def warn(self, place: int, notice: Notice) -> None:
        self.warned.setdefault(int(place), set()).add(notice)

    def fail(self, place: int, failure: Failure) -> None:
        self.failures[place] = min(failure, self.failures.get(place, failure))
