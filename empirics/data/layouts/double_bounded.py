"""A double-bounded survey: each person's first answer decided their second price.

It has one row a person, or one row for each set of prices, with the numbers who answered each way.
"""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from empirics._common.naming import argument
from empirics._common.wording import counted
from empirics.data._answers import Answers
from empirics.data._cells import is_missing, text_of
from empirics.data._options import DataError
from empirics.data._table import Column, Distinct
from empirics.data._wording import fold
from empirics.data.columns import parse_counts, parse_yes_no
from empirics.data.layouts._layout import Layout, Rows
from empirics.data.layouts._replies import several_replies_each

_PAIRS = ("yy", "yn", "ny", "nn")
# The roles of the columns, by how many of them `price` and `accepted` name.
_ROLES = {
    (2, 2): ("price", "second price", "accepted", "second accepted"),
    (3, 1): ("price", "higher price", "lower price", "accepted"),
    (3, 4): ("price", "higher price", "lower price", *_PAIRS),
}


class DoubleBounded(Layout):
    required: ClassVar[tuple[str, ...]] = ("price", "accepted")

    def find(self, notes: list[str]) -> dict[str, int]:
        prices = self.table.names_in(self.request.price)
        replies = self.table.names_in(self.request.accepted)
        roles = _ROLES.get((len(prices), len(replies)))
        if roles is None:
            raise DataError(
                f"{argument('price')} names {counted(len(prices), 'column')} and "
                f"{argument('accepted')} {len(replies)}. A double-bounded survey needs two of "
                "each, in the order of asking; or the first, higher and lower price, and one "
                "column of yy, yn, ny and nn, or four that count those."
            )
        asked = [("price", name) for name in prices] + [("accepted", name) for name in replies]
        positions, on_names = self.table.choose_each(asked)
        notes += on_names
        return dict(zip(roles, positions, strict=True))

    def parse(self, rows: Rows) -> None:
        self._parse_all_prices(rows)
        paired = "second accepted" not in rows.columns
        if paired:
            columns = self._letters(rows.columns["accepted"])
        else:
            columns = [rows.columns["accepted"], rows.columns["second accepted"]]
        (first, second), notes = parse_yes_no(columns, self.request.yes, self.table.missing)
        rows.add("accepted", first, notes)
        rows.values["second accepted"] = second

    def _parse_all_prices(self, rows: Rows) -> None:
        for role in "price", "second price", "higher price", "lower price":
            if role in rows.columns:
                self.parse_prices(rows, role)
        if "higher price" in rows.columns:
            rows.columns["higher price"].refuse(
                rows.values["higher price"] < rows.values["lower price"],
                f"which is below the lower price. Give {argument('price')} the first, the higher "
                "and the lower price, in that order.",
            )

    def _letters(self, column: Column) -> list[Column]:
        """A column of yy, yn, ny and nn as two columns of y and n."""
        distinct = Distinct(column)
        texts = [text_of(column.labels.get(cell, cell)).lower() for cell in distinct.cells]
        pairs = ["" if is_missing(text) or text in self.table.missing else text for text in texts]
        unknown = np.array([pair not in ("", *_PAIRS) for pair in pairs])
        distinct.refuse(unknown, "which is not yy, yn, ny or nn.")
        letters = np.array([[pair[:1], pair[1:]] for pair in pairs], dtype=object)
        return [replace(column, cells=each[distinct.codes], labels={}) for each in letters.T]

    def answers(self, rows: Rows) -> Answers:
        values = rows.values
        second = values.get("second price")
        if second is None:
            second = np.where(
                values["accepted"] == 1, values["higher price"], values["lower price"]
            )
        prices = np.stack([values["price"], second])
        replies = np.stack([values["accepted"], values["second accepted"]])
        replies[np.isnan(prices)] = np.nan
        if (alone := np.isnan(replies[1])).any():
            rows.notes.append(
                f"In {counted(int(alone.sum()), 'row')}, starting with "
                f"{rows.columns['price'].where(int(alone.argmax()))}, the second price or answer "
                "is missing, and the first answer counts alone."
            )
        return several_replies_each(rows, prices, replies, self.request.repeats)


class PatternCounts(DoubleBounded):
    """A row has the first, higher and lower price, and how many said yy, yn, ny and nn."""

    required = ("price",)
    takes_person = rows_are_people = False

    def find(self, notes: list[str]) -> dict[str, int]:
        for option in filter(self.request.gives, ("yes", "weight", "person")):
            raise DataError(f"{argument(option)} does not go with counts of yy, yn, ny and nn.")
        positions = super().find(notes)
        by_name = {fold(self.table.names[positions[pair]]): positions[pair] for pair in _PAIRS}
        return positions | by_name if by_name.keys() == set(_PAIRS) else positions

    def parse(self, rows: Rows) -> None:
        self._parse_all_prices(rows)
        for pair in _PAIRS:
            rows.add(pair, *parse_counts(rows.columns[pair], self.table))
            lacking = np.isnan(rows.values[pair]) & ~np.isnan(rows.values["price"])
            rows.columns[pair].refuse(lacking, "where a count is needed. Write 0 for nobody.")

    def answers(self, rows: Rows) -> Answers:
        people = np.concatenate([rows.values[pair] for pair in _PAIRS])
        first, second = np.repeat([[1.0, 1, 0, 0], [1.0, 0, 1, 0]], len(rows), axis=1)
        rows_by_pair = rows.take(np.tile(np.arange(len(rows)), len(_PAIRS)))
        rows_by_pair.values |= {"accepted": first, "second accepted": second, "weight": people}
        rows_by_pair.notes = rows.notes
        return super().answers(rows_by_pair)
