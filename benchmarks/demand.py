"""The cost of one market or replication of a study, in small linear programmes."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linprog

from benchmarks.studies import BETA, run
from benchmarks.timing import in_turn, rounded
from empirics import Study
from robust_mechanisms import _interpolation

HEADER = "| One market or replication of | Time | In programmes |\n|---|--:|--:|"
_THREE = {"name": "demand", "confidence": 0.95, "options": {"prices": [0.2, 0.4, 0.6]}}
_SHAPE = {"loguniform": [0.1, 10]}
_BETAS = {"name": "beta", "parameters": {"alpha": _SHAPE, "beta": _SHAPE}}
_MATRIX = np.random.default_rng(0).uniform(0.1, 1, (6, 4))
_PROGRAMMES = 100


def _row(task: str, count: int, repeats: int = 3, **keys: Any) -> str:
    def programmes() -> None:
        for _ in range(_PROGRAMMES):
            linprog(-np.ones(4), _MATRIX, np.ones(6))

    def study() -> None:
        for cached in _interpolation._node, _interpolation._stretch:
            cached.cache_clear()
        run(Study(**keys))

    (seconds, _), (unit, _) = in_turn(study, programmes, repeats=repeats)
    each = seconds / count
    return f"| {task} | {rounded(1000 * each)} ms | {rounded(each / unit * _PROGRAMMES)} |"


def demand_curves() -> Iterator[str]:
    """`run_study` on Beta(2, 3), on one core, over at least 20 replications. A programme is
    one call of `scipy.optimize.linprog` with 6 rows and 4 columns, timed in turn with the study.
    """
    ball = {"name": "wasserstein", "radius": 0.02}
    for name, summary, size, levels, count in (
        ("The confidence band", "demand", 100, 1, 10_000),
        ("The confidence band", "demand", 1000, 1, 1000),
        ("The confidence band", "demand", 100, 2, 500),
        ("The confidence band", "demand", 100, math.inf, 50),
        ("Bounds at three prices", _THREE, 100, 1, 10_000),
        ("Bounds at three prices", _THREE, 100, 2, 10_000),
        ("A Wasserstein ball", ball, 100, 1, 100),
        ("A Wasserstein ball", ball, 100, 2, 20),
    ):
        task = f"{name}, {size:,} buyers, {levels:g}-level".replace("inf", "∞")
        keys = {"summaries": [summary], "mechanisms": [levels], "sample_sizes": size}
        yield _row(task, count, families=[BETA], replications=count, **keys)


def random_markets() -> Iterator[str]:
    """The same for drawn markets and a known summary, by default a mean with 1, 2 and ∞ levels. The
    lattice of interpolated menus is built anew in each run.
    """

    def row(task: str, draws: int, family: dict[str, Any] = _BETAS, **keys: Any) -> str:
        keys = {"families": [family | {"draws": draws}], "summaries": ["mean"]} | keys
        return _row(f"{task}, {draws:,} draws", draws, **keys)

    yield row("Betas", 10_000)
    yield row("Betas", 100_000)
    yield row("Betas, with `max-entropy` too", 10_000, mechanisms=[1, 2, math.inf, "max-entropy"])
    yield row("Betas with a cost of 0.05", 10_000, _BETAS | {"cost": 0.05})
    yield row("Ten atoms", 10_000, {"name": "random-discrete", "parameters": {"atoms": 10}})
    yield row("Three Betas", 1000, {"name": "random-mixture", "parameters": {"components": 3}})
    slow = partial(row, draws=10_000, repeats=1)
    yield slow("Betas, 3-level", mechanisms=[3])
    yield slow("Betas, `mean-variance`, 2-level", mechanisms=[2], summaries=["mean-variance"])
    yield slow("Betas, `mean-deviation`, 2-level", mechanisms=[2], summaries=["mean-deviation"])


CASES = demand_curves, random_markets
