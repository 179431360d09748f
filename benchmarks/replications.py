"""Monte Carlo: replications, simulated buyers, and a second worker."""

import math
from collections.abc import Iterator
from functools import partial
from importlib.resources import files

import numpy as np
from joblib.externals.loky import get_reusable_executor
from scipy import stats

from benchmarks import baselines
from benchmarks.timing import Row, in_turn, timed
from empirics import Family, Study, evaluate, load_study, replay, run_study, simulate
from robust_mechanisms import Mean, _neighbours, design

run = partial(run_study, jobs=1, progress=False)
_BETA = Family(name="beta", parameters={"a": 2, "b": 3})


def closed_forms() -> Iterator[Row]:
    """`run_study` on Beta(2, 3) with an estimated mean and three menus.

    The baseline draws with SciPy and integrates with `quad`, for 500 replications, scaled up. Its
    menus are handed to it free. The difference is in the ratios of those replications.
    """
    study = Study(families=[_BETA], summaries=["mean"], sample_sizes=100, replications=100_000)
    frozen, rng = stats.beta(2, 3), np.random.default_rng(0)
    ours = [[replay(study, row, number) for row in range(3)] for number in range(0, 100_000, 200)]
    best = baselines.best_revenue(frozen)

    def loop() -> list[list[float]]:
        ratios = []
        for three in ours:
            frozen.rvs(100, random_state=rng).mean()
            ratios.append([baselines.revenue(one.menu, frozen) / best for one in three])
        return ratios

    (seconds, _), (sample, ratios) = in_turn(lambda: run(study), loop, repeats=3)
    difference = np.abs(np.array([[one.ratio for one in three] for three in ours]) - ratios).max()
    yield Row("100,000 replications, N = 100", seconds, sample * 200, difference, faster=100)


def searched_menus() -> Iterator[Row]:
    """`run_study` with 10,000 replications on Beta(2, 3) at N = 100, from an empty cache.

    The baseline is one `design` call for each replication: 40 of them, scaled up. The difference
    is in the guarantees of those replications.
    """

    def case(summary: str, levels: int) -> Row:
        study = Study(
            families=[_BETA],
            summaries=[summary],
            mechanisms=[levels],
            sample_sizes=100,
            replications=10_000,
        )
        ours = [replay(study, 0, number) for number in range(40)]

        def cold() -> object:
            for cached in vars(_neighbours).values():
                getattr(cached, "cache_clear", lambda: None)()
            return run(study)

        (seconds, _), (sample, each) = in_turn(
            cold, lambda: [design(one.known, levels) for one in ours], repeats=3
        )
        difference = max(abs(a.guarantee - b.guarantee) for a, b in zip(ours, each, strict=True))
        name = f"10,000 replications of a {levels}-level menu for the {summary}"
        return Row(name, seconds, sample * 250, difference, faster=20 if summary == "mean" else 10)

    yield case("mean", 3)
    yield case("mean-variance", 2)


def buyers() -> Iterator[Row]:
    """`simulate` on Beta(2, 3), against only drawing the valuations with NumPy.

    The difference is in revenue, from the exact value: it is Monte Carlo error.
    """
    menus = [design(Mean(0.4), levels).menu for levels in (1, 2, math.inf)]
    truth, rng = stats.beta(2, 3), np.random.default_rng(0)
    (seconds, found), (drawing, _) = in_turn(
        lambda: simulate(menus, truth, buyers=20_000_000),
        lambda: [len(rng.beta(2, 3, 50_000)) for _ in range(400)],
    )
    difference = np.abs(found.revenue - evaluate(menus, truth).revenue).max()
    yield Row("20 million simulated buyers, three menus", seconds, drawing, difference, at_most=1.5)


def workers() -> Iterator[Row]:
    """The companion's studies with simulated buyers, against the same with one job.

    The large one is `quantile-beta` with 600,000 buyers a cell, and starts its workers every time.
    The small one is `mean-beta`. The difference is in `ratio_mc`.
    """

    def against_one_job(name: str, buyers: int, jobs: int | None) -> tuple[float, float, float]:
        study = load_study(str(files("empirics.paper") / f"{name}.toml"))
        study = study.model_copy(update={"buyers": buyers})
        times, differences = [], []
        for _ in range(5):
            ours, table = timed(partial(run, study, jobs=jobs))
            get_reusable_executor(reuse=True).shutdown()
            one, alone = timed(partial(run, study))
            times.append((ours, one))
            differences.append((table["ratio_mc"] - alone["ratio_mc"]).abs().max())
        return *np.median(times, axis=0), max(differences)

    large = against_one_job("quantile-beta", 600_000, jobs=2)
    yield Row("A Monte Carlo sweep, two workers", *large, faster=1.8)
    small = against_one_job("mean-beta", 20_000, jobs=None)
    yield Row("A small sweep, default workers", *small, at_most=1.05)


CASES = closed_forms, searched_menus, buyers, workers
