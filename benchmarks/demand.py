"""One replication of a study whose seller estimates a demand curve."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import linprog

from benchmarks.studies import BETA, run
from benchmarks.timing import in_turn
from empirics import Study

HEADER = "| Summary | Buyers | Levels | A replication | In programmes |\n|---|--:|--:|--:|--:|"
_THREE = {"name": "demand", "confidence": 0.95, "options": {"prices": [0.2, 0.4, 0.6]}}
_PROGRAMMES = 100


def demand_curves() -> Iterator[str]:
    """`run_study` on Beta(2, 3), on one core, over a second or so of replications. A programme is
    one call of `scipy.optimize.linprog` with 6 rows and 4 columns, timed in turn with the study.
    """
    matrix = np.random.default_rng(0).uniform(0.1, 1, (6, 4))

    def programmes() -> None:
        for _ in range(_PROGRAMMES):
            linprog(-np.ones(4), matrix, np.ones(6))

    band, three = "`demand`, the whole band", "`demand` at three prices, with a confidence"
    for name, summary, size, levels, count in (
        (band, "demand", 100, 1, 10_000),
        (band, "demand", 1000, 1, 1000),
        (band, "demand", 100, 2, 500),
        (band, "demand", 100, math.inf, 20),
        (three, _THREE, 100, 1, 10_000),
        (three, _THREE, 100, 2, 10_000),
    ):
        sizes = {"sample_sizes": size, "replications": count}
        study = Study(families=[BETA], summaries=[summary], mechanisms=[levels], **sizes)
        (seconds, _), (unit, _) = in_turn(partial(run, study), programmes, repeats=3)
        each, shown = seconds / count, "∞" if levels == math.inf else levels
        cost = each / (unit / _PROGRAMMES)
        yield f"| {name} | {size:,} | {shown} | {1000 * each:.3g} ms | {float(f'{cost:.2g}'):g} |"


CASES = (demand_curves,)
