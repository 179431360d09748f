"""Read a price experiment."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from empirics.data._answers import parse_answers
from empirics.data._cells import is_number, text_of
from empirics.data._format import DataError, FileFormat
from empirics.data._numbers import parse_numbers
from empirics.data._source import (
    Source,
    check_below,
    check_distinct,
    check_high,
    complete_rows,
    open_table,
    refuse,
)
from empirics.data._table import Column, Table
from empirics.data._totals import without_totals
from empirics.data._wording import counted, fold, listing, show

_GROUP_SIZES = {"offered", "asked", "shown", "trials", "visitors", "n", "count", "freq", "weight"}
_MAX_PEOPLE = 2**53  # up to here, floats count exactly


@dataclass(frozen=True, eq=False)
class Experiment:
    """How many people accepted each of the tested prices.

    Attributes:
        prices: The distinct prices, ascending.
        accepted: How many accepted each price.
        offered: How many were offered each price; at least 1.
        missing: How many rows were left out for lack of a price, an answer or a count.
        notes: Sentences for the user on how the source was read.
    """

    prices: NDArray[np.float64]
    accepted: NDArray[np.int64]
    offered: NDArray[np.int64]
    missing: int
    notes: tuple[str, ...]


def read_experiment(
    source: Source,
    *,
    price: str = "price",
    accepted: str = "accepted",
    offered: str | None = None,
    yes: Iterable[object] | None = None,
    high: float | None = None,
    file_format: FileFormat | None = None,
) -> Experiment:
    """Read a price test with one row a person or, given `offered`, one row a price.

    Args:
        source: The path of a CSV, TSV or xlsx file, a DataFrame, or a mapping of name to array.
        price: The column of prices.
        accepted: The column of answers or, given `offered`, of the numbers who accepted.
        offered: The column of the numbers of people who were offered each price.
        yes: The answers that count as accepted; all others count as declined. Not needed
            for yes/no, true/false or 1/0.
        high: If given, a larger price is an error.
        file_format: Whatever about the file should not be left to detection.

    Raises:
        DataError: If the data are invalid or ambiguous.
    """
    check_high(high)
    if yes is not None and offered is not None:
        raise DataError(
            "--yes is for one row a person and --offered for one row a price: not both."
        )
    if yes is not None and not isinstance(yes, Iterable):
        yes = [yes]
    names = {"--price": price, "--accepted": accepted}
    if offered is not None:
        names["--offered"] = offered
    table = open_table(source, [str(name) for name in names.values()], file_format)
    chosen = {flag: table.find(name, flag) for flag, name in names.items()}
    check_distinct(table, chosen)
    records = without_totals(table.read(list(chosen.values())), table)
    columns = records.columns

    prices, more = parse_numbers(columns[0], table)
    notes = [*table.notes, *records.notes, *more]
    check_below(columns[0], prices, high)
    if offered is None:
        notes += _check_one_row_a_person(table, list(chosen.values()), yes is not None)
        buyers, more = parse_answers(columns[1], yes)
        people = np.ones(len(prices))
    else:
        buyers, people, more = _parse_counts(table, columns[1], columns[2])
    notes += more
    keep, more = complete_rows(columns, [prices, buyers, people][: len(columns)])
    notes += more

    distinct, group = np.unique(prices[keep], return_inverse=True)
    bought, asked = (np.bincount(group, counts[keep]) for counts in (buyers, people))
    if asked.sum() > _MAX_PEOPLE:
        raise DataError(f"The counts add up to more than {_MAX_PEOPLE:,} people.")
    if offered is not None and len(distinct) < len(group):
        notes.append(f"Added up {len(group):,} rows to {counted(len(distinct), 'distinct price')}.")
    tested = asked > 0
    if not tested.any():
        raise DataError(f"No price was offered to anyone: {columns[2].label} is 0 throughout.")
    if not tested.all():
        notes.append(f"Left out {listing(map(show, distinct[~tested]))}, offered to no one.")
    return Experiment(
        prices=distinct[tested],
        accepted=bought[tested].astype(np.int64),
        offered=asked[tested].astype(np.int64),
        missing=len(keep) - int(keep.sum()),
        notes=tuple(notes),
    )


def _parse_counts(
    table: Table, accepted: Column, offered: Column
) -> tuple[NDArray[np.float64], NDArray[np.float64], list[str]]:
    parsed, notes = [], []
    for column in (accepted, offered):
        counts, more = parse_numbers(column, table, counts=True)
        refuse(column, counts > _MAX_PEOPLE, "which is too large to be a number of people.")
        problem = "which is not a whole number of people. Give counts, or check --decimal."
        refuse(column, counts % 1 > 0, problem)
        parsed.append(counts)
        notes += more
    buyers, people = parsed
    if (excess := buyers > people).any():
        problem = f"which is more than the {show(people[excess.argmax()])} who were offered it."
        refuse(accepted, excess, problem + " Check --accepted and --offered.")
    return buyers, people, notes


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
                f"Column {show(name)} suggests one row a price. If so, name it with --offered; "
                "if each row is one person, pass --yes 1."
            )
        notes.append(f"Each row counts as one person; column {show(name)} was ignored.")
    return notes
