"""One row a price, with the number or the share of people who accepted it."""

import numpy as np

from empirics._common.naming import argument
from empirics._common.wording import counted
from empirics.data._answers import Answers, Floats, Tally
from empirics.data._cells import is_missing
from empirics.data._missing import Missing
from empirics.data._options import DataError
from empirics.data._table import Column
from empirics.data._wording import show
from empirics.data.columns import parse_counts, parse_shares
from empirics.data.layouts._layout import Layout, Rows
from empirics.data.layouts._replies import one_reply_each, tally_of


class Counts(Layout):
    required = ("price", "accepted", "share", "offered", "refused")
    takes_person = rows_are_people = False

    def find(self, notes: list[str]) -> dict[str, int]:
        answer = "accepted" if self.request.share is None else "share"
        names = self.request.names("price", answer, "offered", "refused")
        self.positions, on_names = self.table.choose(names)
        notes += on_names
        return self.positions

    def parse(self, rows: Rows) -> None:
        self.parse_prices(rows, "price")
        if "share" in self.positions:
            header = " ".join(self.table.texts(self.positions["share"]))
            rows.add("share", *parse_shares(rows.columns["share"], self.table, header))
        for role in "accepted", "offered", "refused":
            if role in self.positions:
                rows.add(role, *parse_counts(rows.columns[role], self.table))
        for role in "accepted", "refused", "share":
            if role in self.positions:
                prices, missing = rows.values["price"], self.table.missing
                _check_blanks(rows.columns[role], rows.values[role], prices, missing)

    def answers(self, rows: Rows) -> Answers:
        values, prices = rows.values, rows.values["price"]
        if "refused" in values:
            people = values["accepted"] + values["refused"]
        elif "offered" in values:
            people = values["offered"]
        else:
            return one_reply_each(_shares_alone(prices, values["share"]))
        if "share" in values:
            buyers, notes = _counts_from_shares(rows.columns["share"], values["share"], people)
            rows.notes += notes
        else:
            buyers = values["accepted"]
            excess = buyers > people
            rows.columns["accepted"].refuse(
                excess,
                f"which is more than the {show(people[excess.argmax()])} who were offered it. "
                f"Check {argument('accepted')} and {argument('offered')}.",
            )
        if (distinct := len(np.unique(prices))) < len(prices):
            rows.notes.append(
                f"Added up {len(prices):,} rows to {counted(distinct, 'distinct price')}."
            )
        return one_reply_each(tally_of(prices, buyers, people, rows.notes))


def _check_blanks(column: Column, counts: Floats, prices: Floats, missing: Missing) -> None:
    """A pivot table leaves 0 empty. To drop those rows would bias the sum of a price's others."""
    blank = np.isnan(counts)
    if blank.any() and not np.any(counts == 0):
        empty = np.array([is_missing(c) and c not in missing for c in column.cells.tolist()])
        column.refuse(
            empty & np.isin(prices, prices[~blank]),
            "and no row has 0, so it may mean 0. Fill it in, or if unknown delete the row.",
        )


def _shares_alone(prices: Floats, shares: Floats) -> Tally:
    distinct, first, repeats = np.unique(prices, return_index=True, return_counts=True)
    if len(distinct) < len(prices):
        raise DataError(
            f"The price {show(distinct[repeats.argmax()])} has several shares, which cannot be "
            f"pooled without the numbers of people. Name their column with {argument('offered')}."
        )
    return Tally(distinct, shares[first], None, None)


def _counts_from_shares(column: Column, shares: Floats, people: Floats) -> tuple[Floats, list[str]]:
    """The nearest whole numbers, which must give back the shares as they were rounded."""
    digits = next((d for d in range(1, 12) if np.all(abs(shares.round(d) - shares) < 1e-13)), 12)
    buyers = np.rint(shares * people)
    if (bad := abs(buyers - shares * people) > people * (10.0**-digits + 1e-7)).any():
        column.refuse(
            bad,
            f"which is not a whole number out of {show(people[bad.argmax()])} people. Check "
            f"{argument('offered')}, or leave it out to take the shares as they are.",
        )
    if not (most := int(people.max() / 10 ** max(digits, 2) / 2)):
        return buyers, []
    return buyers, [
        f"The numbers who accepted were worked out from rounded shares, and may be off by {most:,}."
    ]
