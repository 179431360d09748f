"""`design_from_experiment`: a menu from a price test, using all tested prices together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from empirics._common.high import checked_high
from empirics._common.naming import argument, command
from empirics._common.text import objective_text
from empirics._common.wording import counted
from empirics.advice._bounds import ShareBounds
from empirics.advice._menus import BAND, DataDesign
from empirics.advice._tally import notes_on_rises, tally_bounds
from empirics.advice._turnbull import turnbull
from empirics.data import Answers, DataError, FileFormat, Request, Steps, Tally, Where, read_answers
from empirics.sellers import risk
from robust_mechanisms import ContradictionError, ConvergenceError


@dataclass(frozen=True, eq=False)
class ExperimentDesign(DataDesign):
    """A design from a price experiment, with the attributes of a `DataDesign`.

    `table` has a row for each tested `price`: `accepted` and `offered` (NaN if only shares were
    given), the observed `share`, the `revenue` from each person offered it, and the
    `assumed_share` that at least so many buy. A two-sided design also has `assumed_at_most`.
    Where blanks on a ladder leave a price open, `accepted` counts those known to accept it, and
    `share` is the maximum-likelihood estimate.
    """

    @property
    def band(self) -> pd.DataFrame:
        """For each `price`, the observed `share` and the assumed `at_least` and `at_most`."""
        most = self.table.get("assumed_at_most", 1.0)
        return self.table.assign(at_least=self.table["assumed_share"], at_most=most)[BAND]

    @property
    def _source(self) -> str:
        return f"an experiment with {counted(len(self.table), 'tested price')}"

    def _earnings(self) -> list[str]:
        pooled = ", with rising shares pooled," if (self.table["share"].diff() > 0).any() else ""
        return [f"In this test{pooled} it {self._against('person', 'the best tested price')}."]


def design_from_experiment(
    data: Any,
    *,
    high: float,
    levels: float | None = None,
    prices: ArrayLike | None = None,
    confidence: float | None = None,
    two_sided: bool = False,
    shape: str | None = None,
    price: str | Sequence[str] = "price",
    accepted: str | Sequence[str] = "accepted",
    offered: str | None = None,
    refused: str | None = None,
    share: str | None = None,
    ladder: bool = False,
    steps: Steps | None = None,
    yes: Sequence[str] | None = None,
    weight: Any = None,
    person: str | None = None,
    repeats: str | None = None,
    where: Where | None = None,
    file_format: FileFormat | None = None,
    objective: str = "ratio",
    alpha: float | None = None,
    gap: float | None = None,
    prefer: Any = None,
    slack: float | None = None,
    cost: float | None = None,
) -> ExperimentDesign:
    """Design for a price test.

    Parameters
    ----------
    data
        A file, a DataFrame, or a mapping from column names to arrays.
    high
        The most that any buyer would pay. With a `shape` it may be `math.inf`.
    levels, prices, objective, alpha, gap
        As in `design`.
    prefer, slack, cost
        As in `design`. `prefer="data"` takes the menu that earns most if the observed shares are
        true, and an untested price sells only as well as the next tested one above it.
    confidence
        Replace the shares by Clopper–Pearson bounds that all hold together with this probability.
        Without it, the observed shares count as true.
    two_sided
        Refusals bound demand from above, as acceptances do from below. Without `confidence`,
        shares that rise with the price are first pooled by isotonic regression.
    shape
        "regular" or "mhr" (a monotone hazard rate), to assume that demand has that shape.
    price, accepted
        The columns of prices and of answers, with one row a person. For a double-bounded survey
        each names two, as in `advise`.
    offered, refused
        With one row a price, the column of how many were offered it, or of how many refused it.
        `accepted` then holds counts.
    share
        In place of `accepted`, a column of shares or percentages.
    ladder
        There is one row a person, and a column for each price, which is named for it.
    steps
        For a ladder whose names do not say it, a mapping from its columns to their prices.
    yes
        The answers that mean accepted, if they are not yes/no, true/false or 1/0.
    weight, person, repeats, where
        As in `advise`.
    file_format
        Whatever about the file should not be left to detection.

    Returns
    -------
    ExperimentDesign
        The `design`, the shares that it rests on, and its `recommendation` in plain words.

    Raises
    ------
    DataError
        If the data are invalid or ambiguous, or nobody accepted a positive price.
    ContradictionError
        If no falling curve, or none of the given shape, fits the shares or their bounds.
    ValueError
        If another argument is invalid.

    Examples
    --------
    The counts of Carson, Mitchell, Hanemann, Kopp, Presser and Ruud (1992):

    >>> from empirics import design_from_experiment
    >>> test = {"price": [10, 30, 60, 120], "accepted": [178, 138, 129, 88]}
    >>> test["asked"] = [264, 267, 255, 257]
    >>> found = design_from_experiment(test, offered="asked", high=250, levels=1, two_sided=True)
    >>> found.design.menu.prices.tolist(), round(found.design.guarantee, 3)
    ([120.0], 0.48)
    """
    high = checked_high(high, shape=shape)
    if confidence is not None:
        risk(confidence)
    request = Request(
        price=price,
        accepted=accepted,
        offered=offered,
        refused=refused,
        share=share,
        ladder=ladder,
        steps=steps,
        yes=yes,
        weight=weight,
        person=person,
        repeats=repeats,
        where=where,
        high=high,
        file_format=file_format,
        price_test=True,
    )
    answers = read_answers(data, request)
    test = answers.tally
    assert test is not None
    if test.undecided is not None:
        # The estimate settles only the open answers. The others count as they were given.
        most = test.shares + test.undecided / answers.people.sum()
        test = replace(test, shares=turnbull(answers).share_at(test.prices).clip(test.shares, most))
    if not np.any(test.prices * test.shares > 0):
        raise DataError("nobody accepted a positive price, so nothing can be guaranteed")
    design_for = partial(
        ExperimentDesign._from_bounds,
        high=high,
        shape=shape,
        levels=levels,
        prices=prices,
        objective=objective,
        alpha=alpha,
        prefer=prefer,
        slack=slack,
        cost=cost,
    )
    bounds = tally_bounds(
        test, confidence, two_sided, (*answers.notes, *_notes_on_follow_ups(answers, test))
    )
    found = design_for(bounds, gap=gap)
    notes = [] if two_sided else [_note_on_refusals(test, found, design_for)]
    notes += notes_on_rises(test, confidence, two_sided)
    return replace(found, table=_table(test, bounds), notes=(*found.notes, *notes))


def _notes_on_follow_ups(answers: Answers, test: Tally) -> list[str]:
    one_each = test.offered is not None and test.offered.sum() == answers.people.sum()
    if not (answers.followed_up and one_each):
        return []
    return [
        "Only first answers were used, since who saw a later price may depend on an earlier "
        f"answer. {command('advise')} uses them all."
    ]


def _note_on_refusals(
    test: Tally, found: DataDesign, design_for: Callable[[ShareBounds], DataDesign]
) -> str:
    """What the same design would guarantee with bounds from both sides."""
    try:
        other = design_for(tally_bounds(test, found.confidence, two_sided=True)).design
        outcome = f"the guarantee is {objective_text(other.guarantee, other.objective)}"
    except ContradictionError:
        outcome = f"no falling demand curve{' of that shape' * bool(found.shape)} fits the answers"
    except ConvergenceError:
        outcome = "the guarantee may be better"
    return (
        f"Only acceptances were used. With {argument('two_sided', True)} refusals count too, "
        f"and {outcome}."
    )


def _table(test: Tally, bounds: ShareBounds) -> pd.DataFrame:
    columns: dict[str, Any] = {"price": test.prices}
    for name, counts in ("accepted", test.accepted), ("offered", test.offered):
        columns[name] = np.nan if counts is None else counts
    columns |= {"share": test.shares, "revenue": test.prices * test.shares}
    columns["assumed_share"] = bounds.at_least
    if bounds.at_most is not None:
        columns["assumed_at_most"] = bounds.at_most
    return pd.DataFrame(columns)
