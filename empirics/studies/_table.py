"""The tidy table: what each row is, beside what was computed for it."""

from typing import Any

import numpy as np
import pandas as pd

from empirics.studies._cells import TRUTH
from empirics.studies._plan import Plan
from empirics.studies._statistics import STATISTICS
from empirics.studies._summaries import GRIDS

_OWN = {
    "family",
    "sample_size",
    "summary",
    "mechanism",
    "levels",
    "error",
    "ratio_mc",
    "ratio_mc_se",
}
_OWN |= {*GRIDS, *TRUTH, *STATISTICS}


def make_table(plan: Plan, computed: dict[str, Any]) -> pd.DataFrame:
    """The columns between `family` and `sample_size` or `summary` are the families' parameters."""
    recipes, points = zip(*plan.distributions, strict=True)
    by_point: dict[str, Any] = {"family": [recipe.source.label for recipe in recipes]}
    for name in sorted({name for family in plan.points for name in family[0]}):
        values = [point.get(name) for point in points]
        if any(isinstance(value, str | bool) for value in values):
            column = np.array(["" if value is None else str(value) for value in values])
        else:
            column = np.array(values, dtype=float)
        by_point[f"family_{name}" if name in _OWN else name] = column

    by_size = {"sample_size": plan.sizes} if plan.study.sample_sizes else {}
    by_summary: dict[str, Any] = {"summary": [summary.label for summary in plan.summaries]}
    for name in GRIDS:
        by_summary[name] = [summary.arguments.get(name, np.nan) for summary in plan.summaries]
    by_mechanism = {
        "mechanism": [mechanism.label for mechanism in plan.mechanisms],
        "levels": [float(mechanism.levels) for mechanism in plan.mechanisms],
    }
    axes: list[dict[str, Any]] = [by_point, by_size, by_summary, by_mechanism]
    identity = {
        name: np.asarray(values)[index.ravel()]
        for columns, index in zip(axes, np.indices(plan.shape), strict=True)
        for name, values in columns.items()
    }
    return pd.DataFrame(identity | computed).astype({"error": str})


def parameter_columns(table: pd.DataFrame) -> list[str]:
    names = list(table.columns)
    return names[1 : names.index("sample_size" if "sample_size" in names else "summary")]


def setting_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell one cell from another. `high` is one only where it is a grid."""
    names = list(table.columns)
    names = names[: names.index("mechanism")]
    return [*names, "high"] if table.duplicated([*names, "mechanism"]).any() else names


def cautions(table: pd.DataFrame, precision: float | None = None) -> list[str]:
    """What a reader of the table must know."""
    found = []
    if len(errors := table["error"][table["error"] != ""]):
        found.append(
            f"{len(errors):,} of {len(table):,} rows failed; see the column `error`. "
            f"The first is row {errors.index[0]}: {errors.iloc[0]}"
        )
    if (above := table["mass_above_high"].max()) > 0:
        found.append(
            f"Up to {above:.3g} of the buyers value the good above `high`, so a guarantee that "
            "rests on that bound need not hold; see the column `mass_above_high`."
        )
    if empty := int((table["degenerate"] > 0).sum()):
        found.append(
            f"In {empty:,} rows the summary was at times 0, which supports no menu and counts as "
            "earning nothing; see the column `degenerate`."
        )
    return found
