"""`empirics run` and `empirics replay`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from empirics.cli._flags import Jobs
from empirics.cli._output import note, print_json

StudyFile = Annotated[Path, Argument(metavar="STUDY.toml", help="The study file.")]


def run(
    study: StudyFile,
    out: Annotated[Path, Option(help="The folder for the results.")],
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    width: Annotated[
        float | None,
        Option(metavar="INCHES", help="The width of the figures, such as 3.3 for a column."),
    ] = None,
) -> None:
    """Run a study, or resume it, and write its table, figures and report."""
    from empirics import run_study, write_report
    from empirics.figures import check_width

    check_width(width)
    try:
        table = run_study(study, out=out, jobs=jobs, scheduler=scheduler)
    except KeyboardInterrupt:
        note("What was finished is saved; the same command resumes.")
        raise
    print(out / "results.csv", write_report(out, width=width), sep="\n")
    if (table["error"] != "").any():
        note("The same command retries the failed rows; `empirics replay` runs one on its own.")
        raise typer.Exit(1)


def replay(
    study: StudyFile,
    row: Annotated[int, Option(help="The row of results.csv; the first under the header is 0.")],
    replication: Annotated[int, Option(help="The replication, counted from 0.")] = 0,
) -> None:
    """Compute one replication of a study again, and print its market, menu and ratio as JSON."""
    import empirics
    from empirics._common.text import menu_data

    again = empirics.replay(study, row, replication)
    sample = None if again.sample is None else again.sample.tolist()
    known = None if again.known is None else repr(again.known)
    figures = {"guarantee": again.guarantee, "revenue": again.revenue, "ratio": again.ratio}
    market = {"distribution": repr(again.distribution), "sample": sample, "known": known}
    print_json(market | menu_data(again.menu) | figures)
