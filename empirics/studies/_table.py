"""The tidy table: what each row is, beside the figures that were computed for it."""

import math
from functools import lru_cache
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from empirics.description import SUMMARY_GRIDS
from empirics.studies._compute import OUTCOME, TRUTH, Records
from empirics.studies._plan import Places, Plan
from robust_mechanisms._arrays import Array

Figures: TypeAlias = dict[str, Any]  # numbers or arrays, by the name of their column

_FIRST = ("high", "mass_above_high", "optimal_price", "optimal_revenue", *OUTCOME)
_KNOWN = ("ratio", "ratio_mc", "ratio_mc_se")
_RANGE = {"ratio_low": "revenue_low", "ratio_high": "revenue_high"}  # each with its outcome
_ESTIMATED = (
    "replications",
    *(n + se for n in ("ratio", "ratio_q05", "broken") for se in ("", "_se")),
)

# A parameter that is named like one of these, or like another column of its table, gets a prefix.
_RESERVED = {"sample_size", *_FIRST, *_KNOWN, *_ESTIMATED, *_RANGE}


def figure_columns(plan: Plan) -> list[str]:
    """The computed columns, in order. Those for a seller who may be wrong appear only then."""
    study, shaped = plan.study, any(summary.rule.shape for summary in plan.summaries)
    if study.sample_sizes:
        labels = [mechanism.label for mechanism in plan.mechanisms]
        names = [*_ESTIMATED, *(f"{k}:{label}" for label in labels for k in ("vs", "vs_se"))]
    else:
        wrong = _is_biased(plan) or any(isinstance(family.high, list) for family in study.families)
        names = [*_KNOWN, *["broken"] * (wrong or shaped)]
    if study.alternatives:
        after = names.index("ratio_se" if study.sample_sizes else "ratio") + 1
        names[after:after] = _RANGE
    return [*_FIRST, *names, *["has_shape"] * shaped]


def _is_biased(plan: Plan) -> bool:
    return any(s.bias or any(part.bias for part in s._parts) for s in plan.study.summaries)


# Figures


def _ratio(truth: Records, outcomes: Records, revenue: str = "revenue") -> Array:
    return np.asarray(np.minimum(outcomes[revenue] / truth["optimal_revenue"], 1.0))


def _ratio_range(truth: Records, outcomes: Records) -> dict[str, Array]:
    """Empty without `alternatives`."""
    held = outcomes.dtype.names or ()
    return {name: _ratio(truth, outcomes, end) for name, end in _RANGE.items() if end in held}


def _broken(ratio: Array, guarantee: Array) -> Array:
    return np.where(np.isnan(guarantee), np.nan, ratio < guarantee * (1 - 1e-8))


def known_figures(truth: Records, outcomes: Records) -> Figures:
    """For any number of rows, each with its one outcome."""
    found = {name: truth[name] for name in TRUTH} | {name: outcomes[name] for name in OUTCOME}
    found["ratio"] = _ratio(truth, outcomes)
    found["broken"] = _broken(found["ratio"], found["guarantee"])
    if "revenue_mc" in (outcomes.dtype.names or ()):
        found["ratio_mc"] = outcomes["revenue_mc"] / truth["optimal_revenue"]
        found["ratio_mc_se"] = outcomes["revenue_mc_se"] / truth["optimal_revenue"]
    return found | _ratio_range(truth, outcomes)


def estimated_figures(truth: Records, outcomes: Records) -> tuple[Figures, Array]:
    """For one row with all of its replications. Also gives each replication's ratio."""
    ratio = _ratio(truth, outcomes)
    each = {name: outcomes[name].copy() for name in OUTCOME}
    if not np.isnan(each["guarantee"]).all():  # a replication with no promise cannot break it
        each["guarantee"] = np.nan_to_num(each["guarantee"])
    found = {name: truth[name] for name in TRUTH} | {name: each[name].mean() for name in OUTCOME}
    found |= {"degenerate": each["degenerate"].sum(), "replications": len(ratio)}
    found["ratio"], found["ratio_se"] = mean_and_error(ratio)
    found |= {name: ends.mean() for name, ends in _ratio_range(truth, outcomes).items()}
    found["ratio_q05"], found["ratio_q05_se"] = low_quantile(ratio)
    found["broken"], found["broken_se"] = mean_and_error(_broken(ratio, each["guarantee"]))
    return found, ratio


def paired_figures(ratios: dict[str, Array]) -> dict[str, Figures]:
    """For each mechanism of a cell, its differences from them all on the same samples."""
    found: dict[str, Figures] = {label: {} for label in ratios}
    for one, other in product(ratios, ratios):
        difference = mean_and_error(ratios[one] - ratios[other])
        found[one][f"vs:{other}"], found[one][f"vs_se:{other}"] = difference
    return found


def mean_and_error(values: Array) -> tuple[float, float]:
    error = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return float(values.mean()), float(error)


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


# The table


def make_table(plan: Plan, figures: dict[str, Array], errors: dict[int, str]) -> pd.DataFrame:
    """A failed row keeps only what it is, and its reason."""
    at, failed = plan.places(plan.rows), list(errors)
    own: dict[str, Any] = {}
    if plan.study.sample_sizes:
        own["sample_size"] = np.array(plan.sizes)[at.size]
    own["summary"] = _texts([summary.label for summary in plan.summaries], at.summary)
    for name in SUMMARY_GRIDS:
        if name != "bias" or _is_biased(plan):
            absent = 0.0 if name == "bias" else np.nan
            own[name] = np.array([s.arguments.get(name, absent) for s in plan.summaries])[
                at.summary
            ]
    own["mechanism"] = _texts([mechanism.label for mechanism in plan.mechanisms], at.mechanism)
    own["levels"] = np.array([float(m.levels) for m in plan.mechanisms])[at.mechanism]
    for name, values in figures.items():
        values[failed] = 0 if name == "replications" else np.nan
        own[name] = values.astype(int) if name == "replications" else values
    for row in failed:
        if len(highs := plan.families[at.family[row]].highs) > 1:
            own["high"][row] = highs[at.high[row]]
    reasons = np.zeros(len(at.family), dtype=np.intp)
    reasons[failed] = 1 + np.arange(len(failed))
    own["error"] = _texts(["", *errors.values()], reasons)

    table = {"family": _texts([family.label for family in plan.families], at.family)}
    for name, values in _parameters(plan, at).items():
        table[f"family_{name}" if name in {*table, *own, *_RESERVED} else name] = values
    return pd.DataFrame(table | own, copy=False)


def _texts(values: list[str], index: Any) -> Any:
    return pd.Index(values).array.take(index)


def _parameters(plan: Plan, at: Places) -> dict[str, Any]:
    points = [point for family in plan.points for point in family]
    index = np.cumsum([0, *map(len, plan.points)])[at.family] + at.point
    columns = {}
    for name in sorted({name for family in plan.points for name in family[0]}):
        values = [point.get(name) for point in points]
        if {str, bool} & set(map(type, values)):
            columns[name] = _texts(["" if value is None else str(value) for value in values], index)
        else:
            columns[name] = np.array(values, dtype=float)[index]
    return columns


# Reading a table


def parameter_columns(table: pd.DataFrame) -> list[str]:
    """The columns that hold the families' parameters."""
    names = list(table.columns)
    return names[1 : names.index("sample_size" if "sample_size" in names else "summary")]


def setting_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell one cell from another. `high` is one only where it is a grid."""
    names = list(table.columns)
    names = names[: names.index("mechanism")]
    return [*names, "high"] if table.duplicated([*names, "mechanism"]).any() else names


def row_count(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def cautions(table: pd.DataFrame, precision: float | None = None) -> list[str]:
    """What a reader of the table must know. `precision` is the study's."""
    found = []
    failed = np.isnan(table["ratio"].to_numpy())  # much quicker to find than a text
    if failed.any() and len(errors := table["error"][table["error"] != ""]):
        found.append(
            f"{len(errors):,} of {len(table):,} rows failed; see the column `error`. "
            f"The first is row {errors.index[0]}: {errors.iloc[0]}"
        )
    if (above := np.nanmax(table["mass_above_high"].to_numpy(), initial=0)) > 0:
        found.append(
            f"Up to {above:.3g} of the buyers value the good above `high`, so a guarantee that "
            "rests on that bound need not hold; see the column `mass_above_high`."
        )
    if empty := int((table["degenerate"].to_numpy() > 0).sum()):
        found.append(
            f"In {empty:,} rows the summary was at times 0 or contradicted itself, which supports "
            "no menu and counts as earning nothing; see the column `degenerate`."
        )
    if "has_shape" in list(table.columns)[-2:] and (
        lacking := int((table["has_shape"] == 0).sum())
    ):
        found.append(
            f"In {row_count(lacking)} the true distribution lacks the shape that the seller "
            "assumes, so her guarantee need not hold; see the column `has_shape`."
        )
    if precision:
        short = table[~(table["ratio_se"] <= precision) & ~failed]
        if len(short):
            found.append(
                f"{row_count(len(short))} did not reach the precision of {precision:g} within "
                f"{short['replications'].max():,} replications; `ratio_se` is up to "
                f"{short['ratio_se'].max():.3g}. Raise `replications` to go on from there."
            )
    return found
