"""What a layout must do, and the rows that it works on."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics._common.naming import argument
from empirics._common.wording import counted, people_text
from empirics.data._answers import Answers, Floats
from empirics.data._options import DataError
from empirics.data._request import Request
from empirics.data._table import Column, Positions, Table
from empirics.data.columns import check_below, complete_rows, parse_numbers


@dataclass(eq=False)
class Rows:
    """Rows of a source: by role, their `columns` and the `values` parsed from those.

    A missing value is NaN. `missing` counts the rows that were left out for having one.
    """

    columns: dict[str, Column]
    values: dict[str, NDArray[Any]]
    notes: list[str]
    missing: int = 0

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())).cells)

    def add(self, role: str, values: Floats, notes: list[str]) -> None:
        self.values[role] = values
        self.notes += notes

    def take(self, positions: Positions) -> "Rows":
        """Some of the rows. Messages still give their places in the source."""
        columns = {role: column.take(positions) for role, column in self.columns.items()}
        values = {role: each[positions] for role, each in self.values.items()}
        return Rows(columns, values, list(self.notes), self.missing)

    def complete(self, roles: Sequence[str]) -> "Rows":
        """The rows that have a value in each of these roles, where the role is in use."""
        roles = [role for role in roles if role in self.values]
        if not roles:
            return self
        columns, values = [self.columns[r] for r in roles], [self.values[r] for r in roles]
        keep, notes = complete_rows(columns, values)
        if keep.all():
            return self
        rows = self.take(np.flatnonzero(keep))
        rows.notes += notes
        rows.missing += len(self) - len(rows)
        return rows

    @property
    def weights(self) -> Floats:
        """How many people each row stands for."""
        return self.values.get("weight", np.broadcast_to(1.0, len(self)))

    def people(self) -> tuple[Positions, Positions]:
        """Each row's person, numbered in order of appearance, and each person's first row."""
        if "person" not in self.values:
            return np.arange(len(self)), np.arange(len(self))
        person = pd.factorize(self.values["person"])[0]
        first = np.flatnonzero(np.diff(np.maximum.accumulate(person), prepend=-1))
        if "weight" in self.values:
            self.columns["weight"].refuse(
                self.weights != self.weights[first][person],
                f"but an earlier row of that {argument('person')} has another weight. "
                "Give each person one weight.",
            )
        return person, first


@dataclass(eq=False)
class Layout(ABC):
    """A way to arrange answers in columns. `find`, `parse` and `answers` are called in turn."""

    table: Table
    request: Request
    taken: Collection[int]

    required: ClassVar[Sequence[str]] = ()  # rows that lack a value in these roles are left out
    takes_person: ClassVar[bool] = True  # whether a person can have several rows
    rows_are_people: ClassVar[bool] = True  # or else each counts the people at some prices
    counts_people: ClassVar[bool] = True  # whether weights must be whole

    @abstractmethod
    def find(self, notes: list[str]) -> dict[str, int]:
        """The position of the column for each of the layout's roles."""

    @abstractmethod
    def parse(self, rows: Rows) -> None:
        """Add values to `rows`, once for the whole source."""

    @abstractmethod
    def answers(self, rows: Rows) -> Answers:
        """The answers in the complete rows of one group. Notes are added to `rows`."""

    def usable(self, rows: Rows) -> Rows:
        """The rows of one group that have a value in every required role."""
        if self.request.repeats == "first":
            rows = rows.complete(["person"])
            first = rows.people()[1]
            rows.notes.append(
                f"Took each person's first answer: {len(first):,} from {counted(len(rows), 'row')}."
            )
            rows = rows.take(first)
        elif "person" in rows.values and "price" in rows.values:
            rows = _with_a_first_answer(rows.complete(["person"]))
        return rows.complete([*self.required, "weight", "person"])

    def parse_prices(self, rows: Rows, role: str) -> None:
        rows.add(role, *parse_numbers(rows.columns[role], self.table))
        check_below(rows.columns[role], rows.values[role], self.request.high)


def _with_a_first_answer(rows: Rows) -> Rows:
    """A later price may depend on the valuation, so it must never pass for a person's first."""
    person, first = rows.people()
    lacking = np.isnan(rows.values["price"][first] + rows.values["accepted"][first])
    if not lacking.any():
        return rows
    if lacking.all():
        raise DataError("There are no usable rows: everyone's first price or answer is missing.")
    kept = rows.take(np.flatnonzero(~lacking[person]))
    kept.missing += len(rows) - len(kept)
    kept.notes.append(
        f"Left out {people_text(int(lacking.sum()))} of {len(first):,} whose first price or answer "
        f"is missing, starting with {rows.columns['price'].where(int(first[lacking.argmax()]))}."
    )
    return kept
