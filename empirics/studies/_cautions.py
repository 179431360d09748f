"""Warnings that a study's table calls for: failed rows, broken assumptions, missing precision."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from empirics._common.wording import counted
from empirics.studies._roles import IGNORES_SUMMARY

if TYPE_CHECKING:
    import pandas as pd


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
    if unprofitable := int((table["optimal_revenue"].to_numpy() == 0).sum()):
        found.append(
            f"In {counted(unprofitable, 'row')} nobody would pay more than the cost, so there is "
            "no ratio; `optimal_revenue` is 0 there, and a ranking counts such markets apart."
        )
    degenerate = table["mechanism"][table["degenerate"].to_numpy() > 0]
    unfitted = degenerate.isin(table.attrs.get(IGNORES_SUMMARY, ()))
    if empty := int((~unfitted).sum()):
        found.append(
            f"In {counted(empty, 'row')} the summary was at times 0 or contradicted itself, which "
            "supports no menu or guess and counts as earning nothing; see the column `degenerate`."
        )
    if unfitted.any():
        found.append(
            f"In {counted(int(unfitted.sum()), 'row')} the fit of "
            f"{', '.join(degenerate[unfitted].unique())} at times failed or had no best price, "
            "which counts as earning nothing; see the column `degenerate`. It may help to hold a "
            "parameter fixed, as in options.fixed = { scale = 1 }."
        )
    if "has_shape" in list(table.columns)[-2:] and (
        lacking := int((table["has_shape"] == 0).sum())
    ):
        found.append(
            f"In {counted(lacking, 'row')} the true distribution lacks the shape that the seller "
            "assumes, so her guarantee need not hold; see the column `has_shape`."
        )
    if precision:
        short = table[~(table["ratio_se"] <= precision) & ~failed]
        if len(short):
            found.append(
                f"{counted(len(short), 'row')} did not reach the precision of {precision:g} within "
                f"{short['replications'].max():,} replications; `ratio_se` is up to "
                f"{short['ratio_se'].max():.3g}. Raise `replications` to go on from there."
            )
    return found
