"""A double-bounded survey: one row a person, whose first answer decided their second price."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from empirics._common.naming import argument
from empirics._common.wording import counted
from empirics.data._answers import Answers
from empirics.data._cells import is_missing, text_of
from empirics.data._options import DataError, listed
from empirics.data._table import Column, Distinct, Table
from empirics.data.columns import parse_yes_no
from empirics.data.layouts._layout import Layout, Rows
from empirics.data.layouts._replies import several_replies_each

_PAIRS = ("yy", "yn", "ny", "nn")
# The roles of the columns, by how many of them `price` and `accepted` name.
_ROLES = {
    (2, 2): ("price", "second price", "accepted", "second accepted"),
    (3, 1): ("price", "higher price", "lower price", "accepted"),
}


def column_names(given: str | Sequence[str], table: Table) -> list[str]:
    """The names in a list, or between commas, unless the commas are part of one name."""
    if isinstance(given, str) and ("," not in given or table.has(given)):
        return [given]
    return listed(given)


class DoubleBounded(Layout):
    required = ("price", "accepted")

    def find(self, notes: list[str]) -> dict[str, int]:
        prices = column_names(self.request.price, self.table)
        replies = column_names(self.request.accepted, self.table)
        roles = _ROLES.get((len(prices), len(replies)))
        if roles is None:
            raise DataError(
                f"{argument('price')} names {counted(len(prices), 'column')} and "
                f"{argument('accepted')} {len(replies)}. A double-bounded survey needs two of "
                "each, in the order of asking; or the first, higher and lower price, and one "
                "column of yy, yn, ny and nn."
            )
        asked = [("price", name) for name in prices] + [("accepted", name) for name in replies]
        positions: dict[str, int] = {}
        for role, (option, name) in zip(roles, asked, strict=True):
            chosen, on_name = self.table.choose({option: name})
            if chosen[option] in positions.values():
                title = self.table.titles([chosen[option]])
                raise DataError(f"{argument(option)} names column {title} a second time.")
            positions[role] = chosen[option]
            notes += on_name
        return positions

    def parse(self, rows: Rows) -> None:
        for role in "price", "second price", "higher price", "lower price":
            if role in rows.columns:
                self.parse_prices(rows, role)
        paired = "second accepted" not in rows.columns
        if paired:
            columns = self._letters(rows.columns["accepted"])
        else:
            columns = [rows.columns["accepted"], rows.columns["second accepted"]]
        (first, second), notes = parse_yes_no(columns, self.request.yes, self.table.missing)
        rows.add("accepted", first, notes)
        rows.values["second accepted"] = second
        if paired:
            higher, lower = rows.values["higher price"], rows.values["lower price"]
            rows.columns["higher price"].refuse(
                higher < lower,
                f"which is below the lower price. Give {argument('price')} the first, the higher "
                "and the lower price, in that order.",
            )
            rows.values["second price"] = np.where(first == 1, higher, lower)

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
        prices = np.stack([rows.values["price"], rows.values["second price"]])
        replies = np.stack([rows.values["accepted"], rows.values["second accepted"]])
        replies[np.isnan(prices)] = np.nan
        if (alone := np.isnan(replies[1])).any():
            rows.notes.append(
                f"In {counted(int(alone.sum()), 'row')}, starting with "
                f"{rows.columns['price'].where(int(alone.argmax()))}, the second price or answer "
                "is missing, and the first answer counts alone."
            )
        return several_replies_each(rows, prices, replies)
