"""Studies, against a researcher's own script."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks import baselines
from benchmarks.timing import Row, in_turn, launched, timed
from empirics import Family, Study, load_study, replay, run_study
from robust_mechanisms import Mean, Quantile, design

run = partial(run_study, jobs=1, progress=False)
BETA = Family(name="beta", parameters={"a": 2, "b": 3})
_LOOP = "A loop over SciPy"


def _shipped(name: str, buyers: int) -> Study:
    study = load_study(str(files("empirics.paper") / f"{name}.toml"))
    return study.model_copy(update={"buyers": buyers})


def _against_the_loop(task: str, studies: list[Study], freeze: Callable[[Any], Any]) -> Row:
    table = pd.concat(map(run, studies), ignore_index=True)
    cells = []
    for row in table[::3].itertuples():
        value = row.summary_value
        known = Mean(value) if row.summary == "mean" else Quantile(value, row.share)
        cells.append((row, [design(known, levels).menu for levels in (1, 2, math.inf)]))

    def loop() -> list[float]:
        ratios = []
        for row, menus in cells:
            frozen = freeze(row)
            best = baselines.best_revenue(frozen)
            ratios += [baselines.revenue(menu, frozen) / best for menu in menus]
        return ratios

    ours, _ = timed(lambda: [run(study) for study in studies], repeats=9)
    theirs, ratios = timed(loop)
    np.testing.assert_allclose(table["ratio"], ratios, atol=1e-5)
    return Row(task, ours, _LOOP, theirs)


def known_summaries() -> Iterator[Row]:
    """`run_study` with three menus a cell. The loop freezes each distribution and calls
    `minimize_scalar` and `quad`. Its menus are handed to it free, and its ratios must agree.
    """
    studies = [_shipped(name, buyers=0) for name in ("mean-beta", "quantile-beta")]
    yield _against_the_loop(
        "The companion's 1,300 cells", studies, lambda row: stats.beta(row.alpha, row.beta)
    )
    grid = {"c": {"start": 0.5, "stop": 5, "count": 1000}, "a": 0, "b": 1}
    study = Study(families=[Family(name="truncweibull_min", parameters=grid)], summaries=["mean"])
    yield _against_the_loop(
        "1,000 cells of a family with no closed forms",
        [study],
        lambda row: stats.truncweibull_min(row.c, 0, 1),
    )


def replications() -> Iterator[Row]:
    """Beta(2, 3) with a mean estimated from 100 buyers, and three menus. The loop draws with SciPy
    and integrates with `quad`, for 500 replications, scaled up. Its menus are handed to it free.
    """
    study = Study(families=[BETA], summaries=["mean"], sample_sizes=100, replications=100_000)
    frozen, rng = stats.beta(2, 3), np.random.default_rng(0)
    menus = [[replay(study, row, number).menu for row in range(3)] for number in range(500)]

    def loop() -> None:
        for three in menus:
            frozen.rvs(100, random_state=rng).mean()
            for menu in three:
                baselines.revenue(menu, frozen)

    (seconds, _), (sample, _) = in_turn(lambda: run(study), loop, repeats=3)
    yield Row("100,000 replications of a mean", seconds, _LOOP, sample * 200)


def searched_replications() -> Iterator[Row]:
    """The same with a mean and variance and two prices, whose menus are interpolated. `design` is
    called for 40 replications, scaled up.
    """
    sizes = {"sample_sizes": 100, "replications": 10_000}
    study = Study(families=[BETA], summaries=["mean-variance"], mechanisms=[2], **sizes)
    seconds, _ = timed(lambda: run(study))
    sets = [replay(study, 0, number).known for number in range(40)]
    sample, _ = timed(lambda: [design(known, 2) for known in sets])
    yield Row("10,000 replications of a searched menu", seconds, "`design` for each", sample * 250)


def stored() -> Iterator[Row]:
    """A grid of 100,000 Betas with three menus, into a new folder."""
    grids = {"alpha": {"start": 0.5, "stop": 5, "count": 400}}
    grids["beta"] = {"start": 0.5, "stop": 5, "count": 250}
    study = Study(families=[Family(name="beta", parameters=grids)], summaries=["mean"])

    def in_a_folder(write: Callable[[str], Any]) -> None:
        with TemporaryDirectory() as folder:
            write(folder)

    (ours, _), (theirs, _) = in_turn(
        partial(in_a_folder, lambda folder: run(study, out=folder)),
        partial(in_a_folder, lambda folder: run(study).to_csv(f"{folder}/table.csv", index=False)),
        repeats=3,
    )
    yield Row("300,000 rows with `out=`", ours, "In memory, and pandas' `to_csv`", theirs)


def workers() -> Iterator[Row]:
    """The companion's quantile study with 600,000 buyers a cell, the workers' start included."""
    study = _shipped("quantile-beta", 600_000)
    two, one = (timed(partial(run, study, jobs=jobs))[0] for jobs in (2, 1))
    yield Row("540 million simulated buyers, two workers", two, "One worker", one)


def reproduction() -> Iterator[Row]:
    """The whole command, once, with its default workers."""
    with TemporaryDirectory() as folder:
        seconds, _ = launched("-m", "empirics", "reproduce", "--out", folder)
    yield Row("`empirics reproduce`", seconds)


CASES = known_summaries, replications, searched_replications, stored, workers, reproduction
