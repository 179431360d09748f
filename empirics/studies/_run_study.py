"""`run_study`: lock the output folder, run the study's sweep, and write its results."""

from __future__ import annotations

import os
import warnings
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from empirics.description import Study, as_study
from empirics.studies._cautions import cautions
from empirics.studies._plan import make_plan
from empirics.studies._plugin_warnings import warning_lines
from empirics.studies._sweep import Sweep
from empirics.studies._tie_caution import tie_cautions
from empirics.studies._worst_markets import worst_markets
from empirics.studies.storage import (
    CHECKPOINT,
    Checkpoint,
    Source,
    check_data,
    claimed,
    writable,
    write_results,
)
from empirics.studies.workers import Workers, check_jobs

if TYPE_CHECKING:
    import pandas as pd


def run_study(
    study: Study | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: bool = True,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a study, or a study file.

    Parameters
    ----------
    study
        A `Study`, or the path of its TOML file.
    out
        A folder for the table, its ranking, a manifest, the study's source, and a checkpoint from
        which later runs take whatever they share with this one.
    jobs
        The number of processes; -1 for one a core. By default a study starts in this process
        and moves to all cores if it proves long. It does not change the table.
    scheduler
        The address of a Dask scheduler, whose workers then do the work.
    checkpoint
        If false, no checkpoint is read or written.
    progress
        Whether a terminal or a notebook shows a bar.

    Returns
    -------
    pandas.DataFrame
        One row for each cell and mechanism. A row that fails has its reason in the column
        `error`. Warnings say so, and name whatever else a reader of the table must know.

    Raises
    ------
    StudyError
        If the study is not valid, or `out` cannot be used without harm to a file in it.
    concurrent.futures.BrokenExecutor
        If the workers or the cluster die.

    Examples
    --------
    >>> from empirics import Study, run_study
    >>> wrong = {"name": "mean", "bias": [0, 0.9]}
    >>> study = Study(families=["uniform"], summaries=[wrong], mechanisms=[1])
    >>> run_study(study)[["bias", "guarantee", "ratio", "broken"]].round(3)
       bias  guarantee  ratio  broken
    0   0.0      0.293  0.828     0.0
    1   0.9      0.776  0.694     1.0
    """
    check_jobs(jobs)
    study_file = None if isinstance(study, Study) else Path(study)
    check_data(study := as_study(study))
    plan = make_plan(study)
    with ExitStack() as stack:
        file = stored = None
        if out is not None:
            stack.enter_context(claimed(Path(out)))
            writable(Path(out))
            source = Source.of(plan, study_file)  # now, since the files may be edited meanwhile
            file = Path(out, CHECKPOINT) if checkpoint else None
        if file or plan.study.replications:
            stored = stack.enter_context(closing(Checkpoint(file)))
        workers = Workers(
            jobs,
            progress=plan.study.name if progress else None,
            scheduler=scheduler,
            plugins=plan.entries,
            modules={name for entry in plan.entries for name in entry.code.modules},
        )
        sweep = Sweep(plan, stored, stack.enter_context(workers))
        table = sweep.run()
        warned, tied = sweep.plugin_warnings(table), sweep.ties.mechanisms
        if out is not None:
            study, origins = plan.study, sweep.origins()
            worst = worst_markets(plan, table)
            write_results(Path(out), study, study.seed, table, origins, warned, tied, source, worst)
    notes = cautions(table, plan.study.precision) + tie_cautions(tied, table)
    for caution in notes + warning_lines(warned):
        warnings.warn(caution, stacklevel=2)
    return table
