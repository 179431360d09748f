"""`replay`: one replication of one row, with all that led to its numbers."""

import os
import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from empirics.description import Study, StudyError, as_study
from empirics.distributions import Distribution
from empirics.plugins import no_exit
from empirics.sellers import Samples, single_sale
from empirics.studies._chunk import Chunk, MarketBatch
from empirics.studies._plan import Plan, make_plan
from empirics.studies.workers import one_thread
from robust_mechanisms import ContradictionError, Knowledge, Menu
from robust_mechanisms._arrays import Array


@dataclass(frozen=True, eq=False)
class Replay:
    """One replication of one row, as `replay` returns it.

    Attributes
    ----------
    distribution
        The row's market. It prints what it is, and serves wherever a distribution does.
    sample
        The observations; None if the summary was known.
    known, menu
        What the seller believed and offered. Each is None if there was none.
    guarantee, revenue, ratio
        The ratio that she was promised, and what she earned under the true distribution.
    """

    sample: Array | None
    known: Knowledge | None
    menu: Menu | None
    guarantee: float
    revenue: float
    ratio: float
    distribution: Distribution | None = None


def replay(study: Study | str | os.PathLike[str], row: int, replication: int = 0) -> Replay:
    """Compute one replication of one row of the study's table again. Both count from 0.

    Returns
    -------
    Replay
        The sample, the knowledge and the menu, with what they promised and earned.

    Raises
    ------
    StudyError
        If the study is not valid or has no such row or replication. An error that the run
        recorded for this replication is raised here, with its traceback.

    Examples
    --------
    >>> from empirics import Study, replay
    >>> again = replay(Study(families=["uniform"], summaries=["mean"]), row=0)
    >>> again.menu.prices.round(4), round(again.ratio, 4)
    (array([0.2929]), 0.8284)
    """
    plan = make_plan(as_study(study))
    for name, value, count in (
        ("row", row, len(plan.rows)),
        ("replication", replication, plan.study.replications or 1),
    ):
        if not 0 <= value < count:
            raise StudyError(f"{name} must be between 0 and {count - 1} (got {value})")
    return replay_of(plan, int(row), int(replication))


def replay_of(plan: Plan, row: int, replication: int) -> Replay:
    span = replication, replication + 1
    chunk = Chunk.of(plan, np.array([row]), *span)
    with one_thread(), no_exit():
        batch = MarketBatch(chunk, chunk.at.point, *span)
        if not batch.optimal_revenue[0]:
            raise StudyError(
                f"in row {row} nobody would pay more than the cost, so no menu was offered; its "
                f"market is {batch.truth.pick(0)!r}"
            )
        evidence, beliefs, market = batch.beliefs_for(np.array([0]), *span)
        mechanism = plan.mechanisms[chunk.at.mechanism[0]]
        sale = single_sale(mechanism, evidence, beliefs, batch.truth, market)
    for _, message in batch.heard_from_summary.messages:
        warnings.warn(message, stacklevel=3)
    known = None
    with suppress(ContradictionError):
        known = None if beliefs.degenerate[0] else beliefs.known(0)
    sample = evidence.values[0] if isinstance(evidence, Samples) else None
    ratio = min(float(sale.revenue / batch.optimal_revenue[0]), 1.0)
    return Replay(
        sample, known, sale.menu, sale.guarantee, sale.revenue, ratio, batch.truth.pick(0)
    )
