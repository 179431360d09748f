"""`empirics reproduce`."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from typer import Argument, Option

from empirics.cli._flags import Jobs


def reproduce(
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="[NAME]...",
            help="Parts such as mean-beta or quantile-beta.",
            show_default="all",
        ),
    ] = None,
    out: Annotated[Path, Option(help="The folder for the results.")] = Path("results"),
    jobs: Jobs = None,
    seed: Annotated[int, Option(min=0, help="The seed of the simulated buyers.")] = 0,
) -> None:
    """Reproduce the paper's figures and tables, and audit its electronic companion."""
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".fonts", dir=out) as cache:
        # Matplotlib would otherwise write its font cache to the home folder.
        ours = os.environ.setdefault("MPLCONFIGDIR", os.path.abspath(cache))
        try:
            from empirics import paper

            print(paper.reproduce(names or (), out=out, jobs=jobs, seed=seed))
        finally:
            if ours == os.path.abspath(cache):
                del os.environ["MPLCONFIGDIR"]
