"""What is reported of a row's replications, each figure with its Monte Carlo standard error."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from empirics.studies._cells import TRUTH
from robust_mechanisms._arrays import Array

STATISTICS = (
    *("summary_value", "guarantee", "revenue", "degenerate", "replications"),
    *("ratio", "ratio_se", "ratio_q05", "ratio_q05_se", "broken", "broken_se"),
)


def mean_and_error(values: Array) -> tuple[float, float]:
    error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return float(values.mean()), float(error)


def summarise(truth: Array, outcomes: Array) -> tuple[dict[str, float], Array]:
    """The row of the table, and each replication's ratio."""
    row = dict(zip(TRUTH, truth, strict=True))
    value, guarantee, revenue, degenerate = outcomes
    ratio = np.minimum(revenue / row["optimal_revenue"], 1.0)
    broken = (math.nan, math.nan)
    if not np.isnan(guarantee).all():
        guarantee = np.nan_to_num(guarantee)  # a replication with no promise cannot break it
        broken = mean_and_error((ratio < guarantee * (1 - 1e-8)).astype(float))
    figures = [value.mean(), guarantee.mean(), revenue.mean(), degenerate.sum(), len(ratio)]
    figures += [*mean_and_error(ratio), *low_quantile(ratio), *broken]
    return row | dict(zip(STATISTICS, figures, strict=True)), ratio


def low_quantile(values: Array) -> tuple[float, float]:
    """The 5% order statistic, and its exact bootstrap standard error (Maritz and Jarrett)."""
    ordered, rank = np.sort(values), math.ceil(len(values) / 20)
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
