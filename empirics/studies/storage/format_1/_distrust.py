"""The further checks that `_review.py` applies to results converted from format 1."""

import warnings
from collections.abc import Iterable

import numpy as np

from empirics.studies._plan import Plan
from empirics.studies.storage._schema import Run
from robust_mechanisms._arrays import Indices


def has_unknown_versions(run: Run) -> bool:
    """Format 1 kept only the versions of a folder's last run, and those now stand for all."""
    return run.migrated


def further_probes(run: Run, plan: Plan, rows: Indices) -> list[int]:
    """Places among these rows of one family that must be computed again, beside the usual few.

    Version 0.1 lost digits in some thin ranges of a truncation, which may lie anywhere in a grid.
    """
    at = plan.places(rows)
    if not (run.migrated and plan.families[at.family[0]].truncate):
        return []
    return [int(first) for first in np.unique(at.point, return_index=True)[1]]


def explain_dropped_plugin(name: str, runs: Iterable[Run]) -> None:
    """If the checkpoint was converted, warn that this plug-in's old rows are computed again."""
    if any(run.migrated for run in runs):
        warnings.warn(
            "Format 1 could mix up the rows of look-alike plug-ins, so any that it stored "
            f"for {name} are computed again.",
            stacklevel=2,
        )
