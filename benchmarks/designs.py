"""Single designs."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from benchmarks import baselines
from benchmarks.timing import Row, in_turn, launched, timed
from robust_mechanisms import Demand, Mean, MeanVariance, Quantile, Regular, design
from robust_mechanisms._methods import solve
from robust_mechanisms._objective import Objective

_BOTH = Quantile(40, 0.6, 100) & Mean(45, 100)
_SEARCHED = (
    (Mean(0.5), 3),
    (Mean(0.5), 10),
    (_BOTH, 3),
    (_BOTH, math.inf),
    (Quantile(0.9, 0.3) & Mean(0.1), 2),
    (MeanVariance(1, 1), 2),
    (MeanVariance(0.5, 0.2, 1) & Quantile(0.6, 0.3), 2),
    (Regular(10) & Demand([1], [0.5], high=10), 2),
    (Demand([10, 30, 60, 120], [0.67, 0.52, 0.51, 0.34], high=250), 3),
)
_BALL = """
import numpy as np
from robust_mechanisms import Menu, Wasserstein, worst_case
def worst(size):
    worst_case(Menu([0.2, 0.35]), Wasserstein(np.random.default_rng(0).beta(2, 3, size), 0.02, 1))
"""
_LONG_BAND = """
import numpy as np
from robust_mechanisms import Demand, design
prices = np.linspace(0.001, 0.999, 1000)
shares = 1 - prices**2 * (3 - 2 * prices)
sets = [
    Demand(prices, shares),
    Demand(prices, at_least=shares),
    Demand(prices, at_least=0.9 * shares, at_most=np.minimum(shares + 0.05, 1)),
]
"""


def formulas() -> Iterator[Row]:
    """One call for a batch of quantiles. The default is the formula's own menu, with no choice."""
    known = Quantile(*np.random.default_rng(0).uniform(0.01, 1, (2, 100_000)))
    (default, _), (middle, _) = in_turn(
        lambda: design(known, 2), lambda: design(known, 2, prefer="middle")
    )
    yield Row('100,000 two-price formulas, `prefer="middle"`', middle, "The default", default)


def three_levels() -> Iterator[Row]:
    """The mean over five means. The paper's grid has 161,700 programmes, of which 231 are solved
    with `linprog` for each mean, and scaled up.
    """
    means = 0.1, 0.3, 0.5, 0.7, 0.9
    seconds, _ = timed(lambda: [design(Mean(mean), 3) for mean in means], repeats=9)
    grid = list(combinations(np.arange(1, 101) / 100, 3))
    sample, _ = timed(lambda: [baselines.paper_lp(p, m) for p in grid[::700] for m in means], 3)
    search = sample * len(grid) / len(grid[::700])
    yield Row("Three prices for a mean", seconds / 5, "The paper's grid search", search / 5)


def searches() -> Iterator[Row]:
    """The mean over nine designs of 2 to ∞ levels, for means, variances, shares and a shape."""

    def searched(known: object, levels: float) -> object:
        return solve(known, levels, Objective())

    def each(work: object) -> list[object]:
        return [work(known, levels) for known, levels in _SEARCHED]

    (whole, _), (search, _) = in_turn(partial(each, design), partial(each, searched))
    printed, _ = timed(partial(each, lambda *request: str(design(*request))))
    count = len(_SEARCHED)
    yield Row("A searched design", whole / count, "With no choice among equals", search / count)
    yield Row("The same, printed with its bound and its alternatives", printed / count)


def long_band() -> Iterator[Row]:
    """The slowest of exact shares, lower bounds, and bounds on both sides, for Beta(2, 2).
    The memory is the peak of a process that designs for all three.
    """
    names: dict[str, list[Demand]] = {}
    exec(_LONG_BAND, names)
    exact, searched = (
        max(timed(partial(design, known, 2, method=method), 3)[0] for known in names["sets"])
        for method in ("auto", "numerical")
    )
    _, peak = launched("-c", _LONG_BAND + "[design(known, 2) for known in sets]")
    task = f"Two prices for a band of 1,000 prices ({peak:.2f} GB)"
    yield Row(task, exact, '`method="numerical"`', searched)


def ball() -> Iterator[Row]:
    """`worst_case` of two prices, for a radius of 0.02 round a sample of Beta(2, 3)."""
    names: dict[str, Any] = {}
    exec(_BALL, names)
    (large, _), (small, _) = in_turn(*(partial(names["worst"], size) for size in (10_000, 1000)))
    _, peak = launched("-c", _BALL + "worst(10_000)")
    yield Row(f"A worst case for 10,000 values ({peak:.2f} GB)", large, "For 1,000", small)


CASES = formulas, three_levels, searches, long_band, ball
