"""People's answers as a plain sample of amounts."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from empirics.data._answers import Floats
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


def read_valuations(
    source: Source,
    *,
    column: str | None = None,
    weight: str | ArrayLike | None = None,
    person: str | None = None,
    repeats: str | None = None,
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
        repeats=repeats,
        where=where,
        high=high,
        file_format=file_format,
        price_test=False,
        ranges=False,
    )
    answers = read_answers(source, request)
    weights = answers.people if answers.weighted else None
    return Valuations(answers.lower, weights, answers.column, answers.missing, answers.notes)
