"""A price ladder: one row a person, and one column of answers for each price."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from empirics._common.naming import argument
from empirics._common.wording import counted, listing
from empirics.data._answers import Answers, Floats, Mask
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
from empirics.data._wording import show
from empirics.data.columns import check_below, parse_numbers, parse_yes_no
from empirics.data.layouts._layout import Layout, Rows
from empirics.data.layouts._replies import pooled, tally_of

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


class Ladder(Layout):
    takes_person = False

    def find(self, notes: list[str]) -> dict[str, int]:
        positions, self.prices, on_names = _find_prices(self.table, self.taken, self.request.high)
        notes += on_names
        self.roles = [f"step {step}" for step in range(len(positions))]
        return dict(zip(self.roles, positions, strict=True))

    def parse(self, rows: Rows) -> None:
        columns = [rows.columns[role] for role in self.roles]
        replies, notes = parse_yes_no(columns, self.request.yes, self.table.missing)
        rows.values |= zip(self.roles, replies, strict=True)
        rows.notes += notes

    def answers(self, rows: Rows) -> Answers:
        yes, lacking = _filled_in(np.array([rows.values[role] for role in self.roles]), rows)
        rows.missing += int(lacking.sum())
        people = np.where(lacking, 0.0, rows.weights)
        buyers = np.array([at_a_price @ people for at_a_price in yes])
        tally = tally_of(self.prices, buyers, np.full(len(buyers), people.sum()), rows.notes)
        steps = np.logical_and.accumulate(yes).sum(axis=0)  # up to the first refusal
        stopping = np.bincount(steps, people, minlength=len(self.prices) + 1).astype(float)
        lower, upper = np.append(0.0, self.prices), np.append(self.prices, np.inf)
        return replace(pooled(lower, upper, stopping, None), tally=tally)


def _filled_in(given: Floats, rows: Rows) -> tuple[Mask, Mask]:
    """Who accepts each price, by their reply or by implication, and who leaves a price open."""
    # Ladders often skip what is implied. To drop those cells would bias every share.
    yes, skipped = given == 1, np.isnan(given)
    accepts = np.logical_or.accumulate(yes[::-1])[::-1]
    refuses = np.logical_or.accumulate(given == 0)
    lacking = (skipped & (accepts == refuses)).any(axis=0)
    where = next(iter(rows.columns.values())).where
    if lacking.all() or (lacking & ~skipped.all(axis=0)).sum() > max(len(lacking) / 4, 1):
        raise DataError(
            f"For {lacking.sum():,} of {len(lacking):,} people, starting with "
            f"{where(int(lacking.argmax()))}, the answers leave some price open. If each was asked "
            f"only some of the prices, save one row an answer, and leave out {argument('ladder')}."
        )
    if filled := int(np.count_nonzero(skipped & ~lacking)):
        rows.notes.append(
            f"Filled in {counted(filled, 'missing answer')}: who accepts a price accepts a lower "
            "one, and who refuses a price refuses a higher one."
        )
    if lacking.any():
        rows.notes.append(
            f"Left out {counted(int(lacking.sum()), 'row')} of {len(lacking):,} whose answers "
            f"leave some price open, starting with {where(int(lacking.argmax()))}."
        )
    if (torn := (accepts & refuses).any(axis=0) & ~lacking).any():
        rows.notes.append(
            f"In {counted(int(torn.sum()), 'row')}, starting with {where(int(torn.argmax()))}, a "
            "price is refused and a higher one accepted. The numbers who accept each price are "
            "as given; where a person's answers are taken together, the refusal stands."
        )
    return yes | (skipped & accepts), lacking


def _find_prices(
    table: Table, taken: Collection[int], high: float | None
) -> tuple[list[int], Floats, list[str]]:
    """The positions of the ladder's columns and their prices, both by ascending price."""
    named = {}
    for i, name in enumerate(table.names):
        if i in taken:
            continue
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
    others = [i for i in range(len(table.names)) if i not in named and i not in taken]
    notes.append(
        f"Read a ladder of the prices {listing(map(show, np.sort(prices)))}"
        + (f", and ignored {table.titles(others)}." if others else ".")
    )
    order = np.argsort(prices)
    return [positions[i] for i in order], prices[order], notes
