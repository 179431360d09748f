"""The table's computed columns.

To add one, enter it in `_COLUMNS`. If it needs a number that `RowResults` cannot derive, name that
in `OUTCOME` in `_records.py`, and compute it in `trade` in `sellers/_selling.py`. Stored rows that
lack it are then computed again.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from empirics.studies._plan import Plan
from empirics.studies._records import Records
from robust_mechanisms._arrays import Array

_ROUNDING = 1e-8  # a ratio may fall short of its guarantee by this share, and not break it
_UNLUCKY_ONE_IN = 20  # for the 5% quantile


@dataclass(frozen=True, eq=False)
class RowResults:
    """The `truth` of some rows, and their `outcomes` in each replication, along the last axis.

    A study without samples has one replication.
    """

    truth: Records
    outcomes: Records

    def outcome(self, name: str) -> Array:
        """NaN if the study does not compute it."""
        if name not in (self.outcomes.dtype.names or ()):
            return np.full(self.outcomes.shape, np.nan)
        return np.ascontiguousarray(self.outcomes[name])

    def mean(self, name: str) -> Array:
        return _mean(self.outcome(name))

    def over_optimum(self, name: str) -> Array:
        return np.asarray(self.outcome(name) / self.truth["optimal_revenue"][:, None])

    def ratio_of(self, name: str) -> Array:
        """For an exact revenue, which only rounding can lift above the optimum."""
        return np.minimum(self.over_optimum(name), 1.0)

    @cached_property
    def ratio(self) -> Array:
        return self.ratio_of("revenue")

    @cached_property
    def guarantee(self) -> Array:
        """In a row that makes promises, a replication without one is promised 0."""
        promised = self.outcome("guarantee")
        never = np.isnan(promised).all(axis=-1, keepdims=True)
        return np.where(np.isnan(promised) & ~never, 0.0, promised)

    @cached_property
    def broken(self) -> Array:
        return is_broken(self.ratio, self.guarantee)

    @cached_property
    def unlucky(self) -> Array:
        """For each row, the 5% quantile of the ratio and its standard error."""
        return np.array([low_quantile(ratios) for ratios in self.ratio])


def is_broken(ratio: Array, guarantee: Array) -> Array:
    """1 where the true ratio is below the guarantee, 0 where not, and NaN without either."""
    return np.where(np.isnan(ratio + guarantee), np.nan, ratio < guarantee * (1 - _ROUNDING))


def _mean(values: Array) -> Array:
    return np.asarray(values.mean(axis=-1))


def _standard_error(values: Array) -> Array:
    if (count := values.shape[-1]) == 1:
        return np.full(len(values), np.nan)
    return np.asarray(values.std(axis=-1, ddof=1) / math.sqrt(count))


def low_quantile(values: Array) -> tuple[float, float]:
    """The 5% order statistic, and its exact bootstrap standard error (Maritz and Jarrett)."""
    ordered, rank = np.sort(values), math.ceil(len(values) / _UNLUCKY_ONE_IN)
    weights = _bootstrap_weights(len(values), rank)
    spread = ordered - ordered[rank - 1]
    variance = (weights * spread**2).sum() - (weights * spread).sum() ** 2
    return ordered[rank - 1], math.sqrt(max(variance, 0)) if len(values) > 1 else math.nan


@lru_cache(maxsize=1)
def _bootstrap_weights(count: int, rank: int) -> Array:
    """The chance that each value is the `rank`-th smallest of a resample."""
    return np.asarray(
        np.diff(special.betainc(rank, count - rank + 1, np.arange(count + 1) / count))
    )


# When a column is shown


def _always(plan: Plan) -> bool:
    return True


def _estimated(plan: Plan) -> bool:
    return bool(plan.study.sample_sizes)


def _known(plan: Plan) -> bool:
    return not plan.study.sample_sizes


def _drawn(plan: Plan) -> bool:
    return plan.study._has_draws


def _with_alternatives(plan: Plan) -> bool:
    return plan.study.alternatives


def _shaped(plan: Plan) -> bool:
    return any(summary.rule.shape for summary in plan.summaries)


def _may_be_wrong(plan: Plan) -> bool:
    several_bounds = any(isinstance(family.high, list) for family in plan.study.families)
    return _estimated(plan) or "bias" in plan.study._grids or several_bounds or _shaped(plan)


class ComputedColumn(NamedTuple):
    name: str
    values: Callable[[RowResults], ArrayLike]  # one for each row
    is_shown: Callable[[Plan], bool] = _always


# In the table's order. The paired differences follow them, and then `_HAS_SHAPE`.
_OF_DRAWS = (
    ComputedColumn("true_mean", lambda rows: rows.truth["true_mean"], _drawn),
    ComputedColumn("true_std", lambda rows: rows.truth["true_std"], _drawn),
)
_COLUMNS = (
    ComputedColumn("high", lambda rows: rows.truth["high"]),
    ComputedColumn("mass_above_high", lambda rows: rows.truth["mass_above_high"]),
    ComputedColumn("optimal_price", lambda rows: rows.truth["optimal_price"]),
    ComputedColumn("optimal_revenue", lambda rows: rows.truth["optimal_revenue"]),
    ComputedColumn("summary_value", lambda rows: rows.mean("summary_value")),
    ComputedColumn("guarantee", lambda rows: _mean(rows.guarantee)),
    ComputedColumn("revenue", lambda rows: rows.mean("revenue")),
    ComputedColumn("degenerate", lambda rows: rows.outcome("degenerate").sum(axis=-1)),
    ComputedColumn("replications", lambda rows: rows.outcomes.shape[-1], _estimated),
    ComputedColumn("ratio", lambda rows: _mean(rows.ratio)),
    ComputedColumn("ratio_se", lambda rows: _standard_error(rows.ratio), _estimated),
    ComputedColumn(
        "ratio_low", lambda rows: _mean(rows.ratio_of("revenue_low")), _with_alternatives
    ),
    ComputedColumn(
        "ratio_high", lambda rows: _mean(rows.ratio_of("revenue_high")), _with_alternatives
    ),
    ComputedColumn("ratio_mc", lambda rows: _mean(rows.over_optimum("revenue_mc")), _known),
    ComputedColumn("ratio_mc_se", lambda rows: _mean(rows.over_optimum("revenue_mc_se")), _known),
    ComputedColumn("ratio_q05", lambda rows: rows.unlucky[:, 0], _estimated),
    ComputedColumn("ratio_q05_se", lambda rows: rows.unlucky[:, 1], _estimated),
    ComputedColumn("broken", lambda rows: _mean(rows.broken), _may_be_wrong),
    ComputedColumn("broken_se", lambda rows: _standard_error(rows.broken), _estimated),
)
_HAS_SHAPE = ComputedColumn("has_shape", lambda rows: rows.truth["has_shape"], _shaped)

# A parameter cannot have one of these names, even in a table without that column.
RESERVED = {"sample_size", "levels", "error", *(column.name for column in _COLUMNS)}


def shown_columns(plan: Plan) -> list[ComputedColumn]:
    """Those that follow from a row's own results."""
    return [column for column in (*_OF_DRAWS, *_COLUMNS, _HAS_SHAPE) if column.is_shown(plan)]


def computed_columns(plan: Plan) -> list[str]:
    """The names of them all, in order."""
    names = [column.name for column in (*_OF_DRAWS, *_COLUMNS) if column.is_shown(plan)]
    for mechanism in plan.mechanisms if _estimated(plan) else ():
        names += [f"vs:{mechanism.label}", f"vs_se:{mechanism.label}"]
    return [*names, _HAS_SHAPE.name] if _HAS_SHAPE.is_shown(plan) else names


def paired_differences(labels: list[str], ratios: Array) -> Iterator[tuple[int, str, Array]]:
    """A mechanism's index, a column, and its value in each cell.

    `ratios` has the shape (cells, mechanisms, replications).
    """
    for one, other in product(range(len(labels)), repeat=2):
        difference = ratios[:, one] - ratios[:, other]
        yield one, f"vs:{labels[other]}", _mean(difference)
        yield one, f"vs_se:{labels[other]}", _standard_error(difference)
