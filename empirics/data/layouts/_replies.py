"""From yes and no at prices to intervals and a tally, for every layout of a price test."""

from dataclasses import replace

import numpy as np
import pandas as pd

from empirics._common.naming import argument
from empirics._common.wording import listing, people_text
from empirics.data._answers import Answers, Floats, Mask, Tally
from empirics.data._options import DataError
from empirics.data._table import LARGEST_EXACT, Positions
from empirics.data._wording import show
from empirics.data.layouts._layout import Rows


def tally_of(prices: Floats, buyers: Floats, people: Floats, notes: list[str]) -> Tally:
    """Add up the `buyers` and the `people` at each distinct price."""
    place, distinct = pd.factorize(prices, sort=True)  # Hashing spares sorting every row.
    bought, asked = np.bincount(place, buyers), np.bincount(place, people)
    if asked.sum() > LARGEST_EXACT:
        raise DataError(f"The counts add up to more than {LARGEST_EXACT:,} people.")
    tested = asked > 0
    if not tested.any():
        raise DataError("No price was offered to anyone: the counts are 0 throughout.")
    if not tested.all():
        notes.append(f"Left out {listing(map(show, distinct[~tested]))}, offered to no one.")
    accepted, offered = bought[tested].astype(np.int64), asked[tested].astype(np.int64)
    return Tally(distinct[tested], accepted / offered, accepted, offered)


def one_reply_each(tally: Tally) -> Answers:
    """At each price, an entry for those who refused it and one for those who accepted it."""
    if tally.accepted is None or tally.offered is None:
        people = np.column_stack([1 - tally.shares, tally.shares])
    else:
        people = np.column_stack([tally.offered - tally.accepted, tally.accepted]).astype(float)
    place, accepts = np.nonzero(people)
    price = tally.prices[place]
    lower, upper = np.where(accepts, price, 0.0), np.where(accepts, np.inf, price)
    included = np.zeros(len(price), dtype=bool)
    return Answers(lower, upper, included, people[place, accepts], price, tally)


def several_replies_each(
    rows: Rows, prices: Floats, replies: Floats, repeats: str | None
) -> Answers:
    """Put together all that each person said.

    Both arrays have a line for each question in the order of asking, and a column for each of
    `rows`. Replies are 1 or 0, or after the first question NaN.
    """
    person, first = rows.people()
    first_price, first_reply, people = prices[0, first], replies[0, first], rows.weights[first]
    first_answers = one_reply_each(tally_of(first_price, first_reply * people, people, rows.notes))
    if repeats == "first":
        return first_answers
    lower, upper, torn = _intervals(person, len(first), prices, replies, repeats == "any")
    if (torn := torn & (people > 0)).any():
        rows.notes.append(
            f"Of {people.sum():,.0f} people, {people[torn].sum():,.0f} accepted a price and "
            f"refused that or a lower one, starting with {_place(rows, first[torn.argmax()])}. "
            + _what_stands(repeats, by_person="person" in rows.values)
        )
    if np.ptp(first_price) > 0:
        _note_on_order(rows, person, first, prices, replies)

    tally = first_answers.tally
    tested = np.sort(pd.unique(prices[~np.isnan(replies)]))
    accepts = np.searchsorted(tested, lower, side="right")  # how many of the tested prices
    if np.array_equal(accepts, np.searchsorted(tested, upper)):
        stopping = np.bincount(accepts, people, minlength=len(tested) + 1)
        buyers = people.sum() - np.cumsum(stopping)[:-1]
        tally = tally_of(tested, buyers, np.full(len(tested), people.sum()), rows.notes)
    elif repeats == "any":
        tally = tally_of(first_price, (lower >= first_price) * people, people, [])
    together = pooled(lower, upper, people, first_price)
    return replace(together, tally=tally, first_answers=first_answers)


def _what_stands(repeats: str | None, by_person: bool) -> str:
    if repeats == "any":
        return "A person's highest yes stands."
    words = "A person's lowest refusal stands, and their yes at or above it does not count."
    if by_person:
        words += (
            f" To let the yes stand, pass {argument('repeats', 'any')}; to use first answers "
            f"alone, {argument('repeats', 'first')}."
        )
    return words


def pooled(lower: Floats, upper: Floats, people: Floats, first_price: Floats | None) -> Answers:
    """One entry for all who accepted the same `lower` price and refused the same `upper` one."""
    ends = {"lower": np.maximum(lower, 0), "upper": upper}
    keys = ends if first_price is None else {"first": first_price, **ends}
    entries = pd.DataFrame({**keys, "people": people}).groupby(list(keys), as_index=False).sum()
    found = {name: entries[name].to_numpy()[entries["people"] > 0] for name in entries.columns}
    included = np.zeros(len(found["people"]), dtype=bool)
    return Answers(found["lower"], found["upper"], included, found["people"], found.get("first"))


def _intervals(
    person: Positions, count: int, prices: Floats, replies: Floats, yes_stands: bool
) -> tuple[Floats, Floats, Mask]:
    """Each person's highest yes and lowest no that stand, and whether any answer was overruled."""

    def highest(chosen: Mask) -> Floats:
        ends = np.full(count, -np.inf)
        np.maximum.at(ends, person, prices.max(axis=0, where=chosen, initial=-np.inf))
        return ends

    def lowest(chosen: Mask) -> Floats:
        ends = np.full(count, np.inf)
        np.minimum.at(ends, person, prices.min(axis=0, where=chosen, initial=np.inf))
        return ends

    yes, no = replies == 1, replies == 0
    lower, upper = highest(yes), lowest(no)
    if yes_stands:
        return lower, lowest(no & (prices > lower[person])), lower >= upper
    return highest(yes & (prices < upper[person])), upper, lower >= upper


def _note_on_order(
    rows: Rows, person: Positions, first: Positions, prices: Floats, replies: Floats
) -> None:
    """Sorted rows or swapped columns make the first price depend on the answers."""
    start = first[person]
    first_price, accepted = prices[0, start], replies[0, start] == 1
    needless = np.where(accepted, prices < first_price, prices > first_price) & ~np.isnan(replies)
    if len(affected := np.flatnonzero(needless.any(axis=0) & (rows.weights > 0))):
        count = int(rows.weights[np.unique(start[affected])].sum())
        rows.notes.append(
            f"Warning: for {people_text(count)}, starting with "
            f"{_place(rows, affected[0])}, the price falls after a first yes or rises after a "
            "first no. If prices depended on answers, check that they are in the order of asking."
        )


def _place(rows: Rows, position: np.integer) -> str:
    return rows.columns["price"].where(int(position))
