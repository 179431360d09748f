"""`run_study`: from a study to its table."""

import logging
import os
import warnings
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import pandas as pd

from empirics.studies import _folder
from empirics.studies._estimated import EstimatedSweep
from empirics.studies._known import KnownSweep
from empirics.studies._load import as_study
from empirics.studies._plan import Plan, make_plan
from empirics.studies._spec import Study
from empirics.studies._store import Store
from empirics.studies._table import cautions, make_table
from empirics.studies._workers import check_jobs, run_jobs

_log = logging.getLogger("empirics")


def run_study(
    study: Study | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: bool = True,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a study, or a study file, and return one row for each cell and mechanism.

    With `out`, the table and a manifest are written to that folder, and so is a checkpoint from
    which later runs take whatever they share with this one, unless `checkpoint` is false.
    `jobs` is the number of processes (-1 for one a core); by default small studies use one and
    large ones all. `scheduler` is the address of a Dask scheduler. Neither changes the table.
    A row that fails has its reason in the column `error`, and a warning says so.
    """
    check_jobs(jobs)
    plan = make_plan(as_study(study))
    with ExitStack() as stack:
        file = None
        if out is not None:
            stack.enter_context(_folder.claimed(Path(out)))
            file = Path(out, _folder.CHECKPOINT) if checkpoint else None
        store = stack.enter_context(closing(Store(file)))
        sweep: Any = (
            EstimatedSweep(plan, store)
            if plan.study.sample_sizes
            else KnownSweep(plan, store if file else None)
        )
        chunks = sweep.chunks(least=jobs if jobs and jobs > 0 else 1)
        _log.info(
            "%s: %s results to compute, %s from the checkpoint",
            *(plan.study.name, f"{sweep.total - sweep.reused:,}", f"{sweep.reused:,}"),
        )
        run_jobs(
            chunks,
            lambda place, result: sweep.record(chunks[place], result),
            jobs=jobs,
            progress=plan.study.name if progress else None,
            scheduler=scheduler,
            modules=_user_modules(plan),
        )
        table = make_table(plan, sweep.columns())
        if out is not None:
            _folder.write_results(Path(out), plan.study, plan.study.seed, table)
    for caution in cautions(table):
        warnings.warn(caution, stacklevel=2)
    return table


def _user_modules(plan: Plan) -> set[str]:
    parts: list[Any] = [*plan.summaries, *plan.mechanisms, *(r.source for r in plan.recipes)]
    return {name for part in parts for name in part.code.modules}
