"""People's answers as a plain sample of amounts, or as a plain tally of a price test."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from empirics.data._answers import Floats, Tally
from empirics.data._options import FileFormat
from empirics.data._read import read_answers
from empirics.data._request import Request, Where
from empirics.data.tables import Source


@dataclass(frozen=True, eq=False)
class Valuations:
    """Amounts in the source's order, and their weights or None. The rest is as in `Answers`."""

    values: Floats
    weights: Floats | None
    column: str
    missing: int
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Experiment(Tally):
    """The tally of a price test, with `missing` and `notes` as in `Answers`."""

    missing: int
    notes: tuple[str, ...]


def read_valuations(
    source: Source,
    *,
    column: str | None = None,
    weight: str | ArrayLike | None = None,
    person: str | None = None,
    where: Where | None = None,
    high: float | None = None,
    file_format: FileFormat | None = None,
) -> Valuations:
    """Read amounts, and refuse ranges. The arguments are those of `Request`.

    Examples
    --------
    >>> from empirics.data import read_valuations
    >>> sample = read_valuations({"id": [1, 2, 3], "bid": ["$12.50", "NA", "$7"]})
    >>> sample.column, sample.values.tolist(), sample.missing
    ('bid', [12.5, 7.0], 1)
    """
    request = Request(
        column=column,
        weight=weight,
        person=person,
        where=where,
        high=high,
        file_format=file_format,
        price_test=False,
        ranges=False,
    )
    answers = read_answers(source, request)
    weights = answers.people if answers.weighted else None
    return Valuations(answers.lower, weights, answers.column, answers.missing, answers.notes)


def read_experiment(
    source: Source,
    *,
    price: str | Sequence[str] = "price",
    accepted: str | Sequence[str] = "accepted",
    offered: str | None = None,
    refused: str | None = None,
    share: str | None = None,
    ladder: bool = False,
    yes: Iterable[object] | None = None,
    weight: str | ArrayLike | None = None,
    person: str | None = None,
    where: Where | None = None,
    high: float | None = None,
    file_format: FileFormat | None = None,
) -> Experiment:
    """Read a price test in any layout, and tally it. The arguments are those of `Request`.

    Examples
    --------
    >>> from empirics.data import read_experiment
    >>> test = read_experiment({"$5": [1, 1, 0, 1], "$10": [1, 0, 0, 0]}, ladder=True)
    >>> test.prices.tolist(), test.shares.tolist()
    ([5.0, 10.0], [0.75, 0.25])
    """
    request = Request(
        price=price,
        accepted=accepted,
        offered=offered,
        refused=refused,
        share=share,
        ladder=ladder,
        yes=yes,
        weight=weight,
        person=person,
        where=where,
        high=high,
        file_format=file_format,
        price_test=True,
    )
    answers = read_answers(source, request)
    tally = answers.tally
    assert tally is not None
    return Experiment(**vars(tally), missing=answers.missing, notes=answers.notes)
