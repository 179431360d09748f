"""The package against a researcher's own script."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import baselines
from benchmarks.timing import Limit, Row, launched, timed
from empirics import Family, Study, load_study, run_study
from robust_mechanisms import Knowledge, Mean, Menu, Quantile, design

run = partial(run_study, jobs=1, progress=False)


def menus(known: Knowledge) -> list[Menu]:
    return [design(known, levels).menu for levels in (1, 2, math.inf)]


def shipped(name: str, buyers: int) -> Study:
    study = load_study(str(files("empirics.paper") / f"{name}.toml"))
    return study.model_copy(update={"buyers": buyers})


def against_the_loop(
    case: str, studies: list[Study], freeze: Callable[[Any], Any], faster: float
) -> Row:
    """The loop takes a fifth of the cells at a time, in turn with whole runs of the studies."""
    table = pd.concat(map(run, studies), ignore_index=True)
    cells = [
        (
            row,
            menus(
                Mean(row.summary_value)
                if row.summary == "mean"
                else Quantile(row.summary_value, row.share)
            ),
        )
        for row in table[::3].itertuples()
    ]
    ratios = np.empty((len(cells), 3))

    def loop(start: int) -> None:
        for place in range(start, len(cells), 5):
            frozen = freeze(cells[place][0])
            best = baselines.best_revenue(frozen)
            ratios[place] = [baselines.revenue(menu, frozen) / best for menu in cells[place][1]]

    ours, theirs = [], []
    for start in range(5):
        ours.append(timed(lambda: [run(study) for study in studies], repeats=3)[0])
        theirs.append(timed(partial(loop, start))[0])
    difference = np.abs(table["ratio"] - ratios.ravel()).max()
    return Row(case, median(ours), 5 * median(theirs), difference, faster=faster)


def companion() -> Iterator[Row]:
    """`run_study` with three menus a cell.

    The baseline is a loop that freezes the SciPy distribution, then calls bounded `minimize_scalar`
    and `quad`. Its summaries and menus are handed to it free. The difference is in the ratio, and
    is the baseline's error: ours is tested to 1e-9.
    """
    studies = [shipped(name, buyers=0) for name in ("mean-beta", "quantile-beta")]
    case = "The companion's 1,300 cells, exact, one core"
    yield against_the_loop(case, studies, lambda cell: stats.beta(cell.alpha, cell.beta), 300)


def quadrature() -> Iterator[Row]:
    """As for the companion's cells, with families that have no closed forms here."""

    def case(name: str, **grids: Any) -> Row:
        study = Study(families=[Family(name=name, parameters=grids)], summaries=["mean"])
        return against_the_loop(
            f"1,000 cells of `{name}`, by quadrature",
            [study],
            lambda cell: getattr(stats, name)(**{key: getattr(cell, key) for key in grids}),
            30,
        )

    yield case("truncweibull_min", c={"start": 0.5, "stop": 5, "count": 1000}, a=0, b=1)
    yield case("triang", c={"start": 0, "stop": 1, "count": 1000})


def startup() -> Iterator[Row]:
    """Against a process that imports `scipy.stats`, pandas and seaborn."""
    ours, _ = launched("-m", "empirics", "--help", repeats=5)
    imports, _ = launched("-c", "import scipy.stats, pandas, seaborn", repeats=5)
    yield Row("`empirics --help`", ours, imports, at_most=0.3)


def reproduction() -> Iterator[Limit]:
    """The whole command, once, with its default workers."""
    with TemporaryDirectory() as folder:
        seconds, _ = launched("-m", "empirics", "reproduce", "--out", folder)
    yield Limit("`empirics reproduce`", seconds)


CASES = companion, quadrature, startup, reproduction
