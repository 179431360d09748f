"""A price ladder: one row a person, and one column of answers for each price."""

import re

import numpy as np
from numpy.typing import NDArray

from empirics._naming import argument
from empirics.data._cells import (
    CURRENCY,
    DIGITS,
    Cell,
    Row,
    is_number,
    narrow,
    resembles_number,
    text_of,
)
from empirics.data._options import DataError
from empirics.data._table import Column, Table
from empirics.data._wording import counted, listing, show
from empirics.data.columns import check_below, parse_answers, parse_numbers, without_totals

_AMOUNT = re.compile(
    rf"(?<![^\W_])(?:(?:{CURRENCY}) ?{DIGITS}(?!\w)|(?<![.,]){DIGITS} ?(?:{CURRENCY})(?!\w))"
)
_WORDED = re.compile(
    rf"(?i)(?:p|x|(?:.*[ _])?(?:price|at|buy|pay|bid|accept(?:ed)?|usd|eur|gbp))[ _]?({DIGITS})\??"
)


def _price_in(name: Cell) -> Cell | None:
    """The amount in a name such as 5, $5, "Would you pay 5 €?" or price_5; not in Q5."""
    if is_number(name):
        return name
    text = narrow(text_of(name))
    amounts = _AMOUNT.findall(text) or [match[1] for match in [_WORDED.fullmatch(text)] if match]
    return amounts[0] if len(amounts) == 1 and is_number(amounts[0]) else None


def names_prices(row: Row) -> bool:
    """Whether a row can be a ladder's header."""
    prices = {text_of(price) for price in map(_price_in, row) if price is not None}
    return len(prices) > 1 and not prices <= {"0", "1"}


def read_ladder(
    table: Table, yes: object, high: float | None
) -> tuple[NDArray[np.float64], NDArray[np.float64], int, list[str]]:
    """The ascending prices, a row of answers for each, how many people were left out, and notes."""
    positions, prices, notes = _find_prices(table, high)
    records = without_totals(table.read(positions), table)
    parsed, more = parse_answers(records.columns, yes, table.missing)
    notes += [*records.notes, *more]
    given = np.array(parsed)
    if not given.size:
        raise DataError("There are no rows of data.")

    # Ladders often skip what is implied. To drop those cells would bias every share.
    accepts = np.logical_or.accumulate(given[::-1] == 1)[::-1]
    refuses = np.logical_or.accumulate(given == 0)
    answers = np.where(np.isnan(given) & (accepts != refuses), accepts, given)
    lacking = np.isnan(answers.sum(axis=0))
    where = records.columns[0].where
    if lacking.all() or (lacking & ~np.isnan(given).all(axis=0)).sum() > max(len(lacking) / 4, 1):
        raise DataError(
            f"For {lacking.sum():,} of {len(lacking):,} people, starting with "
            f"{where(int(lacking.argmax()))}, the answers leave some price open. If each was asked "
            f"only some of the prices, save one row an answer, and leave out {argument('ladder')}."
        )
    if filled := int(np.isnan(given[:, ~lacking]).sum()):
        notes.append(
            f"Filled in {counted(filled, 'missing answer')}: who accepts a price accepts a lower "
            "one, and who refuses a price refuses a higher one."
        )
    if lacking.any():
        notes.append(
            f"Left out {counted(int(lacking.sum()), 'row')} of {len(lacking):,} whose answers "
            f"leave some price open, starting with {where(int(lacking.argmax()))}."
        )
    if (torn := (accepts & refuses).any(axis=0) & ~lacking).any():
        notes.append(
            f"In {counted(int(torn.sum()), 'row')}, starting with {where(int(torn.argmax()))}, a "
            "price is refused and a higher one accepted. The answers were counted as given."
        )
    return prices, answers[:, ~lacking], int(lacking.sum()), notes


def _find_prices(
    table: Table, high: float | None
) -> tuple[list[int], NDArray[np.float64], list[str]]:
    """The positions of the ladder's columns and their prices, both by ascending price."""
    named = {}
    for i, name in enumerate(table.names):
        texts = [table.header[i] if table.header else name, *table.descriptions(i)]
        if found := [price for price in map(_price_in, texts) if price is not None]:
            named[i] = found[0]
        elif resembles_number(name) or _AMOUNT.search(name) or re.search(r"(?i)price.*\d", name):
            raise DataError(
                f"The price in the name {show(name)} is unclear. Rename that column like $5 or 5, "
                "or without digits if it is not a price."
            )
    if len(named) < 2:
        raise DataError(
            f"{argument('ladder')} needs two or more columns that are named for their prices, such "
            f"as 5, $5 or price_5, but the columns are {table.titles()}."
        )
    positions = list(named)
    cells = np.array(list(named.values()), dtype=object)
    header = Column("the header", cells, lambda i: f"column {positions[i] + 1}")
    prices, notes = parse_numbers(header, table)
    check_below(header, prices, high)
    if len(set(prices)) < len(prices):
        raise DataError(f"Two of the columns {table.titles(positions)} have the same price.")
    worded = all(_WORDED.fullmatch(table.names[i]) and str(named[i]).isdigit() for i in positions)
    if worded and prices.tolist() == list(range(1, len(prices) + 1)):
        raise DataError(
            f"The names {table.titles(positions)} may number the prices and not state them. "
            "Rename the columns to their prices, such as $5 or 5."
        )
    others = [i for i in range(len(table.names)) if i not in named]
    notes.append(
        f"Read a ladder of the prices {listing(map(show, np.sort(prices)))}"
        + (f", and ignored {table.titles(others)}." if others else ".")
    )
    order = np.argsort(prices)
    return [positions[i] for i in order], prices[order], notes
