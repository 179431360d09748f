"""The tidy table: what each row is, beside the numbers that were computed for it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from empirics.description import SUMMARY_GRIDS
from empirics.studies._columns import RESERVED, is_biased
from empirics.studies._plan import Places, Plan
from robust_mechanisms._arrays import Array

if TYPE_CHECKING:
    import pandas as pd


def make_table(plan: Plan, numbers: dict[str, Array], errors: dict[int, str]) -> pd.DataFrame:
    """A failed row keeps only what it is, and its reason."""
    import pandas as pd  # not at the top, so that a worker starts without it

    at = plan.places(plan.rows)
    own = _settings(plan, at) | _with_failures(plan, at, numbers, errors)
    table = {"family": _texts([family.label for family in plan.families], at.family)}
    for name, values in _parameters(plan, at).items():
        table[f"family_{name}" if name in {*table, *own, *RESERVED} else name] = values
    return pd.DataFrame(table | own, copy=False)


def _settings(plan: Plan, at: Places) -> dict[str, Any]:
    """The columns that say who the seller is."""
    columns: dict[str, Any] = {}
    if plan.study.sample_sizes:
        columns["sample_size"] = np.array(plan.sizes)[at.size]
    columns["summary"] = _texts([summary.label for summary in plan.summaries], at.summary)
    for name in SUMMARY_GRIDS:
        if name != "bias" or is_biased(plan):
            absent = 0.0 if name == "bias" else np.nan
            values = [summary.arguments.get(name, absent) for summary in plan.summaries]
            columns[name] = np.array(values)[at.summary]
    columns["mechanism"] = _texts([mechanism.label for mechanism in plan.mechanisms], at.mechanism)
    columns["levels"] = np.array([float(m.levels) for m in plan.mechanisms])[at.mechanism]
    return columns


def _with_failures(
    plan: Plan, at: Places, numbers: dict[str, Array], errors: dict[int, str]
) -> dict[str, Any]:
    """The computed columns, emptied where a row failed, and the column of reasons."""
    failed, columns = list(errors), dict[str, Any]()
    for name, values in numbers.items():
        values[failed] = 0 if name == "replications" else np.nan
        columns[name] = values.astype(int) if name == "replications" else values
    for row in failed:
        if len(highs := plan.families[at.family[row]].highs) > 1:
            columns["high"][row] = highs[at.high[row]]  # a grid's value says which row this is
    reasons = np.zeros(len(at.family), dtype=np.intp)
    reasons[failed] = 1 + np.arange(len(failed))
    return columns | {"error": _texts(["", *errors.values()], reasons)}


def _texts(values: list[str], index: Any) -> Any:
    import pandas as pd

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


def parameter_columns(table: pd.DataFrame) -> list[str]:
    """The columns that hold the families' parameters."""
    names = list(table.columns)
    return names[1 : names.index("sample_size" if "sample_size" in names else "summary")]


def setting_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell one cell from another. `high` is one only where it is a grid."""
    names = list(table.columns)
    names = names[: names.index("mechanism")]
    return [*names, "high"] if table.duplicated([*names, "mechanism"]).any() else names
