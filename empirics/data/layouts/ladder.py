"""A price ladder: one row a person, and one column of answers for each price."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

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
from empirics.data._options import DataError, listed
from empirics.data._request import Steps
from empirics.data._table import Column, Table
from empirics.data._wording import show
from empirics.data.columns import check_below, parse_numbers, parse_yes_no
from empirics.data.layouts._layout import Layout, Rows
from empirics.data.layouts._replies import pooled, tally_of

_AMOUNT = re.compile(
    rf"(?<![^\W_])(?:(?:{CURRENCY}) ?{DIGITS}(?!\w)|(?<![.,]){DIGITS} ?(?:{CURRENCY})(?!\w))"
)
_WORDED = re.compile(
    rf"(?i)(?:p|x|(?:.*[ _])?(?:price|at|buy|pay|bid|accept(?:ed)?|wtp|usd|eur|gbp))"
    rf"[ _]?({DIGITS})\??"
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


def stated_steps(steps: Steps) -> list[tuple[str, float]]:
    """Each column's name and its price."""
    if isinstance(steps, Mapping):
        pairs: list[tuple[object, object]] = list(steps.items())
    else:
        pairs = [step.rpartition("=")[::2] for step in listed(steps)]
    try:
        stated = [(str(name).strip(), float(str(price))) for name, price in pairs]
    except ValueError:
        stated = []
    if len(stated) < 2 or not all(name and 0 <= price < math.inf for name, price in stated):
        raise DataError(
            f"{argument('steps')} takes two or more columns, each with its price as a plain "
            f"number, as in {_example_of_steps()}; not {show(steps)}."
        )
    return stated


def _example_of_steps() -> str:
    return argument("steps", {"Q1": 10, "Q2": 19.99})


class Ladder(Layout):
    takes_person = False

    def find(self, notes: list[str]) -> dict[str, int]:
        table, steps = self.table, self.request.steps
        if steps is None:
            positions, prices = _named_prices(table, self.taken, self.request.high, notes)
        else:
            positions, prices = _stated_prices(table, steps, self.request.high, notes)
        if len(set(prices)) < len(prices):
            raise DataError(f"Two of the columns {table.titles(positions)} have the same price.")
        others = [i for i in range(len(table.names)) if i not in positions and i not in self.taken]
        self.prices, positions = np.sort(prices), [positions[i] for i in np.argsort(prices)]
        notes.append(
            f"Read a ladder of the prices {listing(map(show, self.prices))}"
            + (f", and ignored {table.titles(others)}." if others else ".")
        )
        self.roles = [f"step {step}" for step in range(len(positions))]
        return dict(zip(self.roles, positions, strict=True))

    def parse(self, rows: Rows) -> None:
        columns = [rows.columns[role] for role in self.roles]
        replies, notes = parse_yes_no(columns, self.request.yes, self.table.missing)
        rows.values |= zip(self.roles, replies, strict=True)
        rows.notes += notes

    def answers(self, rows: Rows) -> Answers:
        given = np.array([rows.values[role] for role in self.roles])  # prices × rows
        people = rows.weights
        _note_silent_rows(given, rows)
        yes, undecided = _filled_in(given, people > 0, rows)
        if len(unasked := self.prices[np.isnan(given).all(axis=1) & undecided.any(axis=1)]):
            raise DataError(
                f"Nobody answered at the price {show(unasked[0])}. Give the other columns and "
                f"their prices, as in {_example_of_steps()}."
            )
        buyers, open_to = (np.array([row @ people for row in each]) for each in (yes, undecided))
        tally = tally_of(self.prices, buyers, np.full(len(buyers), people.sum()), rows.notes)
        if open_to.any():
            tally = replace(tally, undecided=open_to.astype(np.int64))

        # Count the people by how many prices they surely accept, and how many they may.
        unrefused = np.logical_and.accumulate(given != 0)
        surely = np.logical_or.accumulate((unrefused & (given == 1))[::-1]).sum(axis=0)
        ends = len(self.prices) + 1
        counts = np.bincount(surely * ends + unrefused.sum(axis=0), people).astype(float)
        low, top = np.divmod(np.flatnonzero(counts), ends)
        lower, upper = np.append(0.0, self.prices)[low], np.append(self.prices, np.inf)[top]
        return replace(pooled(lower, upper, counts[counts > 0], None), tally=tally)


def _note_silent_rows(given: Floats, rows: Rows) -> None:
    """Even these are kept. Blanks may depend on the valuation, so to drop any would bias shares."""
    silent = np.asarray(np.isnan(given).all(axis=0))
    if silent.all():
        raise DataError("There are no usable rows: every answer is missing.")
    if silent.any():
        rows.notes.append(
            f"Warning: in {_these(silent, rows)}, there is no answer at any price. The bounds "
            "allow that those people refuse every price, and the estimates take them to be like "
            "the rest. If a blank means no, fill it in; if they were not asked, delete their rows."
        )


def _filled_in(given: Floats, used: Mask, rows: Rows) -> tuple[Mask, Mask]:
    """Who accepts each price, by their reply or by implication, and who leaves it open."""
    yes, blank = given == 1, np.isnan(given) & used
    accepts = np.logical_or.accumulate(yes[::-1])[::-1]
    refuses = np.logical_or.accumulate(given == 0)
    undecided = blank & ~accepts & ~refuses
    if filled := int(np.count_nonzero(blank & ~undecided)):
        rows.notes.append(
            f"Filled in {counted(filled, 'missing answer')}: who accepts a price accepts a lower "
            "one, and who refuses a price refuses a higher one."
        )
    if undecided.any():
        rows.notes.append(
            f"In {_these(undecided.any(axis=0), rows)}, blanks leave some price open. Those people "
            "were kept, with a wider range for their valuation."
        )
    if (torn := (accepts & refuses).any(axis=0)).any():
        rows.notes.append(
            f"In {_these(torn, rows)}, a price is refused and a higher one accepted. The numbers "
            "who accept each price are as given; where a person's answers are taken together, "
            "the refusal stands."
        )
    return yes | (blank & accepts & ~refuses), undecided


def _these(chosen: Any, rows: Rows) -> str:
    first = next(iter(rows.columns.values())).where(int(chosen.argmax()))
    return f"{counted(int(chosen.sum()), 'row')}, starting with {first}"


def _stated_prices(
    table: Table, steps: Steps, high: float | None, notes: list[str]
) -> tuple[list[int], Floats]:
    names, stated = zip(*stated_steps(steps), strict=True)
    positions, on_names = table.choose_each([("steps", name) for name in names])
    notes += on_names
    prices = np.array(stated)
    check_below(Column("the ladder", prices, lambda i: f"column {show(names[i])}"), prices, high)
    return positions, prices


def _named_prices(
    table: Table, taken: Collection[int], high: float | None, notes: list[str]
) -> tuple[list[int], Floats]:
    """The positions of the columns that are named for a price, and those prices."""
    remedy = f"Give the columns and their prices, as in {_example_of_steps()}."
    named = {}
    for i, name in enumerate(table.names):
        if i in taken:
            continue
        texts = [table.header[i] if table.header else name, *table.descriptions(i)]
        if found := [price for price in map(_price_in, texts) if price is not None]:
            named[i] = found[0]
        elif resembles_number(name) or _AMOUNT.search(name) or re.search(r"(?i)price.*\d", name):
            raise DataError(f"The price in the name {show(name)} is unclear. {remedy}")
    if len(named) < 2:
        raise DataError(
            f"{argument('ladder')} needs two or more columns that are named for their prices, such "
            f"as 5, $5 or price_5, but the columns are {table.titles()}. {remedy}"
        )
    positions = list(named)
    cells = np.array(list(named.values()), dtype=object)
    header = Column("the header", cells, lambda i: f"column {positions[i] + 1}")
    prices, on_numbers = parse_numbers(header, table)
    notes += on_numbers
    check_below(header, prices, high)
    worded = all(_WORDED.fullmatch(table.names[i]) and str(named[i]).isdigit() for i in positions)
    if worded and prices[0] <= 1 and np.all(np.diff(prices) == 1):
        raise DataError(
            f"The names {table.titles(positions)} may number the prices and not state them. "
            + remedy
        )
    return positions, prices
