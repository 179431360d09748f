"""`replay`: one replication of one row, computed again and laid open."""

import os
from dataclasses import dataclass

import numpy as np

from empirics.studies import _cells
from empirics.studies._estimated import draw_samples
from empirics.studies._evidence import Population, Rows, Samples
from empirics.studies._fields import StudyError
from empirics.studies._load import as_study
from empirics.studies._plan import make_plan
from empirics.studies._spec import Study
from empirics.studies._workers import one_thread
from robust_mechanisms import Knowledge, Menu
from robust_mechanisms._arrays import Array


@dataclass(frozen=True, eq=False)
class Replay:
    """`sample` is None if the summary was known; `known` and `menu` if it supported no menu."""

    sample: Array | None
    known: Knowledge | None
    menu: Menu | None
    guarantee: float
    revenue: float
    ratio: float


def replay(study: Study | str | os.PathLike[str], row: int, replication: int = 0) -> Replay:
    """One replication of one row of the study's table, both counted from 0.

    An error that the run recorded is raised here, with its traceback.
    """
    plan = make_plan(as_study(study))
    for name, value, count in (
        ("row", row, np.prod(plan.shape)),
        ("replication", replication, plan.study.replications or 1),
    ):
        if not 0 <= value < count:
            raise StudyError(f"{name} must be between 0 and {count - 1} (got {value})")
    p, n, s, m = map(int, np.unravel_index(row, plan.shape))
    recipe, point = plan.distributions[p]
    truth, high = recipe.source.build([point])
    best = _cells.describe_truth(truth, high)[0, -1]
    sample = None
    evidence: Rows = Population(truth, truth.cells, high)
    if size := plan.sizes[n]:
        sample = draw_samples(recipe, point, truth, size, int(replication), int(replication) + 1)[0]
        evidence = Samples(sample[None], high)
    learnt = _cells.learn(plan.summaries[s], evidence)
    with one_thread():
        sold, offer = _cells.sell(plan.mechanisms[m], evidence, learnt, truth, truth.cells)
    _, guarantee, revenue, _ = sold[0].tolist()
    known = None if learnt.degenerate[0] else learnt.known(0)
    menu = offer.menus[0] if offer else None
    return Replay(sample, known, menu, guarantee, revenue, min(float(revenue / best), 1.0))
