"""The numerical engine."""

import io
import json
import math
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from benchmarks import baselines
from benchmarks.timing import Limit, Row, timed
from robust_mechanisms import Demand, Mean, MeanVariance, MonotoneHazard, Quantile, Regular, design

ROOT, RELEASE = Path(__file__).parent.parent, "2f99498"
_TIMING = """
import json, sys, time
from math import inf
from robust_mechanisms import *
both = Quantile(40, 0.6, 100) & Mean(45, 100)
shares = {10: 178 / 264, 30: 138 / 267, 60: 129 / 255, 120: 88 / 257}
carson = Intersection(Quantile(price, share, 250) for price, share in shares.items())
design(Mean(0.3), 3), design(MeanVariance(1, 2), 2)
found = []
for arguments in sys.argv[1:]:
    start = time.perf_counter()
    guarantee = eval(f"design({arguments})").guarantee
    found.append((time.perf_counter() - start, guarantee))
print(json.dumps(found))
"""
_RELEASED = {
    "3 levels for a mean": "Mean(0.5), 3",
    "10 levels for a mean": "Mean(0.5), 10",
    "2 levels for a mean, by regret": "Mean(0.5, exact=True), 2, objective='regret'",
    "3 levels for a quantile and a mean": "both, 3",
    "2 levels for a quantile and an exact mean": "Quantile(0.65, 0.54) & Mean(0.49, exact=True), 2",
    "∞ levels for a quantile and a mean": "both, inf",
    "2 levels for four quantiles": "carson, 2",
    "∞ levels for four quantiles": "carson, inf",
    "2 levels for a mean and variance": "MeanVariance(1, 1), 2",
    "2 levels for a mean and variance, by regret": "MeanVariance(1, 1), 2, objective='regret'",
    "10 levels for a mean and variance": "MeanVariance(1, 1), 10",
    "∞ levels for a mean and variance": "MeanVariance(1, 1), inf",
    "200 prices for a mean and variance": "MeanVariance(1, 1), prices=[i / 40 for i in range(200)]",
}


def three_levels() -> Iterator[Row]:
    """`design` for five means, without reading the bound. The baseline is the paper's grid of
    161,700 programmes with `linprog`: 231 for each mean, scaled up. The difference is between the
    guarantee and the paper's programme at our prices.
    """
    means = 0.1, 0.3, 0.5, 0.7, 0.9
    seconds, designs = timed(lambda: [design(Mean(mean), 3) for mean in means], repeats=9)
    grid = list(combinations(np.arange(1, 101) / 100, 3))
    sample, _ = timed(lambda: [baselines.paper_lp(p, m) for p in grid[::700] for m in means], 3)
    search = sample * len(grid) / len(grid[::700])
    difference = max(
        abs(best.guarantee - baselines.paper_lp(best.menu.prices, mean))
        for best, mean in zip(designs, means, strict=True)
    )
    each = seconds / len(means), search / len(means)
    yield Row("A 3-level design for a mean", *each, difference, faster=12_000)


def against_release() -> Iterator[Row]:
    """Each design in a fresh process, five times, against version 0.1 from the git history. That
    version always computes `upper_bound`; here it is not read. The difference is by how much the
    guarantee falls short of that version's, or 0.
    """
    archive = ["git", "-C", str(ROOT), "archive", RELEASE, "robust_mechanisms"]
    packed = subprocess.run(archive, check=True, capture_output=True).stdout
    line = [sys.executable, "-c", _TIMING, *_RELEASED.values()]
    with tempfile.TemporaryDirectory() as old, tarfile.open(fileobj=io.BytesIO(packed)) as files:
        files.extractall(old, filter="data")
        runs = [
            [json.loads(subprocess.check_output(line, cwd=folder)) for folder in (ROOT, old)]
            for _ in range(5)
        ]
    for (name, arguments), (ours, theirs) in zip(
        _RELEASED.items(), np.median(runs, axis=0).swapaxes(0, 1), strict=True
    ):
        shortfall = max((theirs[1] - ours[1]) * (-1 if "regret" in arguments else 1), 0)
        yield Row(f"{name}, against 0.1", ours[0], theirs[0], shortfall, at_most=1.2)


def long_demand() -> Iterator[Limit]:
    """The slowest of exact shares, lower bounds, and bounds on both sides, for Beta(2, 2)."""
    prices = np.linspace(0.001, 0.999, 1000)
    shares = 1 - prices**2 * (3 - 2 * prices)
    sets = (
        Demand(prices, shares),
        Demand(prices, at_least=shares),
        Demand(prices, at_least=0.9 * shares, at_most=np.minimum(shares + 0.05, 1)),
    )
    for levels, limit in (1, 1), (2, 1), (math.inf, 4):
        seconds = max(timed(lambda k=known, n=levels: design(k, n), 3)[0] for known in sets)
        yield Limit(f"A `Demand` with 1,000 prices, `levels={levels}`", seconds, limit)


def shapes() -> Iterator[Limit]:
    """The slowest of both shapes, with and without an upper bound, at five exact shares."""
    sets = [
        shape(high) & Demand([1], [share], high=high)
        for shape in (Regular, MonotoneHazard)
        for high in (10, math.inf)
        for share in (0.01, 0.1, 0.5, 0.75, 0.99)
    ]
    for levels, limit in (2, 1), (math.inf, 5):
        seconds = max(timed(lambda k=known, n=levels: design(k, n), 3)[0] for known in sets)
        yield Limit(f"A shape and one share, `levels={levels}`", seconds, limit)


def small_menus() -> Iterator[Limit]:
    """The slowest of 1, 2 and 3 levels for a mean, a mean and variance with and without an upper
    bound or a quantile, and a mean with bounded demand. The time includes reading `upper_bound`.
    """
    bounded = MeanVariance(0.5, 0.2, high=1)
    sets = [Mean(0.5), MeanVariance(1, 1), MeanVariance(1, 10), bounded]
    sets += [bounded & Quantile(0.6, 0.3), Mean(0.4) & Demand([0.7], at_most=[0.1])]
    seconds = max(
        timed(lambda k=known, n=levels: design(k, n).upper_bound, 3)[0]
        for known in sets
        for levels in (1, 2, 3)
    )
    yield Limit("Up to 3 levels, with the bound", seconds, 5)


CASES = three_levels, against_release, long_demand, shapes, small_menus
