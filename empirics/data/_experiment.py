"""Read a price experiment, in any of its layouts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from empirics._naming import argument
from empirics._progress import working
from empirics.data._cells import is_number, text_of
from empirics.data._ladder import names_prices, read_ladder
from empirics.data._options import DataError, FileFormat
from empirics.data._table import Column, Table
from empirics.data._wording import counted, fold, listing, show
from empirics.data.columns import (
    check_below,
    check_high,
    complete_rows,
    parse_answers,
    parse_counts,
    parse_numbers,
    parse_shares,
    without_totals,
)
from empirics.data.columns._numbers import MOST_PEOPLE
from empirics.data.tables import Source, open_table

Floats = NDArray[np.float64]

_GROUP_SIZES = {"offered", "asked", "shown", "trials", "visitors", "n", "count", "freq", "weight"}
_CLASHES = {
    "ladder": ("price", "accepted", "offered", "refused", "share"),
    "share": ("accepted", "refused", "yes"),
    "refused": ("offered", "yes"),
    "offered": ("yes",),
}


@dataclass(frozen=True, eq=False)
class Experiment:
    """The share of people who accepted each of the tested prices.

    Attributes
    ----------
    prices
        The distinct prices, ascending.
    shares
        The share who accepted each price.
    accepted, offered
        How many accepted each price, and how many were offered it, which is at least 1.
        Both are None if the source gives shares alone.
    missing
        How many rows were left out for lack of a price, an answer or a count.
    notes
        Sentences for the user on how the source was read.
    """

    prices: Floats
    shares: Floats
    accepted: NDArray[np.int64] | None
    offered: NDArray[np.int64] | None
    missing: int
    notes: tuple[str, ...]


def read_experiment(
    source: Source,
    *,
    price: str = "price",
    accepted: str = "accepted",
    offered: str | None = None,
    refused: str | None = None,
    share: str | None = None,
    ladder: bool = False,
    yes: Iterable[object] | None = None,
    high: float | None = None,
    file_format: FileFormat | None = None,
) -> Experiment:
    """Read a price test. It has one row a person, unless `offered`, `refused` or `share` is given.

    Parameters
    ----------
    source
        The path of a file, a DataFrame, or a mapping from names to arrays.
    price
        The column of prices.
    accepted
        The column of answers or, with `offered` or `refused`, of the numbers who accepted.
    offered, refused
        The column of the numbers of people who were offered each price, or who refused it.
    share
        In place of `accepted`, a column of shares or percentages. `offered` is then optional.
    ladder
        Each person answered for several prices, and the columns are named for the prices.
    yes
        The answers that count as accepted; all others count as declined. Not needed for yes/no,
        true/false or 1/0.
    high
        If given, a larger price is an error.
    file_format
        Whatever about the file should not be left to detection.

    Returns
    -------
    Experiment
        One entry for each distinct price, with notes on what was inferred or left out.

    Raises
    ------
    DataError
        If the data are invalid or ambiguous, or the arguments mix two layouts.

    Examples
    --------
    >>> from empirics.data import read_experiment
    >>> test = read_experiment({"$5": [1, 1, 0, 1], "$10": [1, 0, 0, 0]}, ladder=True)
    >>> test.prices.tolist(), test.shares.tolist()
    ([5.0, 10.0], [0.75, 0.25])
    """
    check_high(high)
    names = {"price": price, "accepted": accepted, "share": share}
    names |= {"offered": offered, "refused": refused}
    given = {option for option, name in names.items() if name is not None}
    given -= {option for option in ("price", "accepted") if names[option] == option}
    _check_one_layout(given | {o for o, on in (("ladder", ladder), ("yes", yes is not None)) if on})
    if share is not None:
        del names["accepted"]
    wanted = {option: str(name) for option, name in names.items() if name is not None}
    with (
        working("Reading the experiment"),
        open_table(source, names_prices if ladder else [*wanted.values()], file_format) as table,
    ):
        if not ladder:
            return _read_rows(table, wanted, yes, high)
        prices, answers, missing, notes = read_ladder(table, yes, high)
        people = np.full(len(prices), float(answers.shape[1]))
        return _tally(prices, answers.sum(axis=1), people, missing, [*table.notes, *notes])


def _check_one_layout(given: set[str]) -> None:
    for option, others in _CLASHES.items():
        for other in others:
            if {option, other} <= given:
                raise DataError(
                    f"{argument(option)} and {argument(other)} are for different layouts of an "
                    "experiment: give one, not both."
                )


def _read_rows(table: Table, wanted: dict[str, str], yes: object, high: float | None) -> Experiment:
    """Every layout that has a column of prices."""
    chosen, on_names = table.choose(wanted)
    table.check_distinct(chosen)
    records = without_totals(table.read(list(chosen.values())), table)
    columns = dict(zip(chosen, records.columns, strict=True))
    notes = [*table.notes, *on_names, *records.notes]
    parsed: dict[str, Floats] = {}
    for option, column in columns.items():
        if option == "price":
            parsed[option], more = parse_numbers(column, table)
            check_below(column, parsed[option], high)
        elif option == "share":
            parsed[option], more = parse_shares(
                column, table, " ".join(table.texts(chosen[option]))
            )
        elif len(columns) > 2:
            parsed[option], more = parse_counts(column, table)
        else:
            notes += _check_one_row_a_person(table, list(chosen.values()), yes is not None)
            (parsed[option],), more = parse_answers([column], yes, table.missing)
        notes += more
    keep, more = complete_rows(records.columns, list(parsed.values()))
    notes += more
    prices, missing = parsed["price"][keep], len(keep) - int(keep.sum())
    if list(parsed) == ["price", "share"]:
        return _shares_alone(prices, parsed["share"][keep], missing, notes)

    if "share" in parsed:
        people = parsed["offered"]
        buyers, more = _counts_from_shares(columns["share"], parsed["share"], people)
        notes += more
    else:
        buyers = parsed["accepted"]
        people = buyers + parsed["refused"] if "refused" in parsed else np.ones(len(buyers))
        people = parsed.get("offered", people)
        if (excess := buyers > people).any():
            columns["accepted"].refuse(
                excess,
                f"which is more than the {show(people[excess.argmax()])} who were offered it. "
                f"Check {argument('accepted')} and {argument('offered')}.",
            )
    if len(columns) > 2 and (distinct := len(set(prices))) < len(prices):
        notes.append(f"Added up {len(prices):,} rows to {counted(distinct, 'distinct price')}.")
    return _tally(prices, buyers[keep], people[keep], missing, notes)


def _tally(
    prices: Floats, buyers: Floats, people: Floats, missing: int, notes: list[str]
) -> Experiment:
    distinct, group = np.unique(prices, return_inverse=True)
    bought, asked = np.bincount(group, buyers), np.bincount(group, people)
    if asked.sum() > MOST_PEOPLE:
        raise DataError(f"The counts add up to more than {MOST_PEOPLE:,} people.")
    tested = asked > 0
    if not tested.any():
        raise DataError("No price was offered to anyone: the counts are 0 throughout.")
    if not tested.all():
        notes.append(f"Left out {listing(map(show, distinct[~tested]))}, offered to no one.")
    accepted, offered = bought[tested].astype(np.int64), asked[tested].astype(np.int64)
    shares = accepted / offered
    return Experiment(distinct[tested], shares, accepted, offered, missing, tuple(notes))


def _shares_alone(prices: Floats, shares: Floats, missing: int, notes: list[str]) -> Experiment:
    distinct, first, repeats = np.unique(prices, return_index=True, return_counts=True)
    if len(distinct) < len(prices):
        raise DataError(
            f"The price {show(distinct[repeats.argmax()])} has several shares, which cannot be "
            f"pooled without the numbers of people. Name their column with {argument('offered')}."
        )
    return Experiment(distinct, shares[first], None, None, missing, tuple(notes))


def _counts_from_shares(column: Column, shares: Floats, people: Floats) -> tuple[Floats, list[str]]:
    """The nearest whole numbers, which must give back the shares as they were rounded."""
    given = shares[~np.isnan(shares)]
    digits = next((d for d in range(1, 12) if np.all(abs(given.round(d) - given) < 1e-13)), 12)
    buyers = np.rint(shares * people)
    if (bad := abs(buyers - shares * people) > people * (10.0**-digits + 1e-7)).any():
        column.refuse(
            bad,
            f"which is not a whole number out of {show(people[bad.argmax()])} people. Check "
            f"{argument('offered')}, or leave it out to take the shares as they are.",
        )
    if not (most := int(np.nanmax(people) / 10 ** max(digits, 2) / 2)):
        return buyers, []
    return buyers, [
        f"The numbers who accepted were worked out from rounded shares, and may be off by {most:,}."
    ]


def _check_one_row_a_person(table: Table, used: list[int], coded: bool) -> list[str]:
    """Counts of 0 and 1 look like answers, so an unnamed column of group sizes is a trap."""
    prices, answers = (table.sample[i] for i in used)
    notes = []
    for i, name in enumerate(table.names):
        sizes = {text_of(cell) for cell in table.sample[i] if is_number(cell)}
        if i in used or fold(name) not in _GROUP_SIZES or sizes <= {"1"}:
            continue
        grouped = fold(name) == "offered" or len(set(prices)) == len(prices)
        if grouped and not coded and any(map(is_number, answers)):
            raise DataError(
                f"Column {show(name)} suggests one row a price. If so, name it with "
                f"{argument('offered')}; if each row is one person, pass {argument('yes', ['1'])}."
            )
        notes.append(f"Each row counts as one person; column {show(name)} was ignored.")
    return notes
