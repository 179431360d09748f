"""One row an amount or a range: what somebody would pay, or bid."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from empirics._common.naming import argument
from empirics._common.wording import counted, listing
from empirics.data._answers import Answers
from empirics.data._cells import (
    ROW_NAME,
    UNCOMPUTED,
    Cell,
    is_missing,
    is_number,
    resembles_number,
    text_of,
)
from empirics.data._missing import likely_codes
from empirics.data._names import PERSON_ID
from empirics.data._options import DataError
from empirics.data._ranges import range_in
from empirics.data._table import SAMPLE_ROWS, SHORTHAND, Table
from empirics.data._wording import fold, show
from empirics.data.columns import (
    check_below,
    check_unlabelled_total,
    parse_amounts,
    parse_ends,
    parse_intervals,
)
from empirics.data.layouts._layout import Layout, Rows

_COUNT_NAME = re.compile(
    r"(?i:counts?|freq|frequency|(number of )?(people|persons|buyers|customers|respondents))"
)
_WEIGHT_NAME = re.compile(rf"(?i).*weights?|w|wt|wgt|n|gewicht|poids|{_COUNT_NAME.pattern}")
_DATE = re.compile(r"\d+([-/.])\d+\1\d+|\d+:\d\d|\d\d?\W+[^\W\d]{3,}\W+\d\d")


class Amounts(Layout):
    required = ("column",)
    counts_people = False

    def find(self, notes: list[str]) -> dict[str, int]:
        guessed, weighted = self.request.column is None, self.request.weight is not None
        if self.request.column is None:
            positions = [_only_numbers(self.table, self.taken, weighted)]
        else:
            positions = self._named(self.request.column, notes)
        self.position = positions[0]
        notes += _notes_on_columns(self.table, [*positions, *self.taken], guessed, weighted)
        return dict(zip(("column", "upper end"), positions, strict=False))

    def _named(self, given: str | Sequence[str], notes: list[str]) -> list[int]:
        names = self.table.names_in(given)
        if len(names) == 2 and not self.request.ranges:
            raise DataError(f"Amounts are needed here, but {argument('column')} names a range.")
        if len(names) not in (1, 2):
            raise DataError(
                f"{argument('column')} takes one column, or two for the lower and upper end of a "
                f"range, and not {len(names)}."
            )
        positions, on_names = self.table.choose_each([("column", name) for name in names])
        notes += on_names
        return positions

    def parse(self, rows: Rows) -> None:
        column = rows.columns["column"]
        if "upper end" in rows.columns:
            (lower, upper, included), notes = parse_ends(
                column, rows.columns["upper end"], self.table
            )
        else:
            parse = parse_intervals if self.request.ranges else parse_amounts
            (lower, upper, included), notes = parse(column, self.table)
        rows.add("column", lower, notes)
        if upper is not lower:
            rows.values |= {"upper": upper, "included": included}
        elif self.table.is_file:
            rows.notes += check_unlabelled_total(column, lower)
        hint = ""
        if codes := likely_codes(lower):
            hint = f" If that means no answer, pass {self.table.missing.suggest(codes)}."
            rows.notes.append(
                f"Warning: {listing(map(show, codes))} in {column.label}, far above the other "
                f"values, was read as a valuation.{hint}"
            )
        check_below(column, lower, self.request.high, hint)

    def answers(self, rows: Rows) -> Answers:
        lower, people = rows.values["column"], rows.weights
        upper = rows.values.get("upper", lower)
        included = rows.values.get("included", np.broadcast_to(True, len(lower)))
        if "person" in rows.values and self.request.repeats != "first":
            person, first = rows.people()
            lowers, uppers = np.zeros(len(first)), np.zeros(len(first))
            np.maximum.at(lowers, person, lower)
            np.maximum.at(uppers, person, upper)
            reaching = person[included & (upper == uppers[person])]
            included = np.bincount(reaching, minlength=len(first)) > 0
            lower, upper, people = lowers, uppers, people[first]
            rows.notes.append(
                f"Took each person's highest answer: {len(first):,} from "
                f"{counted(len(rows), 'row')}."
            )
        return Answers(lower, upper, included, people, column=self.table.names[self.position])


def _only_numbers(table: Table, taken: Collection[int], weighted: bool) -> int:
    """The one column that can hold the valuations."""
    free = [i for i in range(len(table.names)) if i not in taken]
    if len(table.names) == 1:
        return 0
    numeric = [i for i in free if _may_hold_numbers(table.sample[i], table.names[i])]
    candidates = [i for i in numeric if not _holds_row_names(table, i)]
    if all(_WEIGHT_NAME.fullmatch(table.names[i]) for i in candidates) and candidates:
        candidates = numeric  # a tally: what looked like row names may be the values
    if len(candidates) == 1:
        return candidates[0]
    if not table.sample[0]:
        raise DataError("There are no rows of data.")
    if not candidates:
        raise DataError(
            f"None of the columns {table.choices(free)} seems to hold valuations. "
            f"Choose one with {argument('column')}."
        )
    weights = [i for i in candidates if _WEIGHT_NAME.fullmatch(table.names[i])]
    hint = f", and pass {argument('weight')} to weight it by {table.titles(weights[:1])}"
    raise DataError(
        f"Several columns could hold the valuations: {table.choices(candidates)}. "
        f"Choose one with {argument('column')}{hint if weights and not weighted else ''}. "
        + SHORTHAND
    )


def _may_hold_numbers(cells: list[Cell], name: str) -> bool:
    """Generous on purpose: a column of flawed numbers must not yield to a clean wrong one."""
    present = [cell for cell in cells if not is_missing(cell)]
    if not present:
        return bool(name) and len(cells) == SAMPLE_ROWS  # its numbers may come later
    if any(is_number(cell) or cell == UNCOMPUTED for cell in present):
        return True
    return sum(map(_is_nearly_a_number, present)) > len(present) / 2


def _is_nearly_a_number(cell: Cell) -> bool:
    if range_in(cell):
        return True
    return resembles_number(cell) and not _DATE.match(text_of(cell))


def _holds_row_names(table: Table, position: int) -> bool:
    if position in table.index:
        return True
    name = table.names[position]
    texts = [text_of(cell) for cell in table.sample[position]]
    if any(is_number(text) and not text.isdigit() for text in texts):
        return False
    if name and name.lower() not in ("x", "number", "num"):
        return bool(ROW_NAME.fullmatch(name) or PERSON_ID.fullmatch(fold(name)))
    if not name and position == 0 and any(table.names):
        return len(set(texts)) == len(texts)
    counting = ([str(i + origin) for i in range(len(texts))] for origin in (0, 1))
    return position == 0 and len(texts) > 2 and texts in counting


def _notes_on_columns(table: Table, used: list[int], guessed: bool, weighted: bool) -> list[str]:
    others = [i for i in range(len(table.names)) if i not in used]
    notes = []
    if guessed and others:
        notes.append(
            f"Read the valuations from column {table.titles(used[:1])}, "
            f"and ignored {'column' if len(others) == 1 else 'columns'} {table.titles(others)}."
        )
    if guessed and not others and _holds_row_names(table, used[0]) and table.names[used[0]]:
        notes.append(f"Warning: the only column, {table.titles(used)}, seems to number the rows.")
    if guessed and not weighted and _COUNT_NAME.fullmatch(table.names[used[0]]):
        notes.append(
            f"Warning: {table.titles(used[:1])} seems to count people, not to hold amounts."
        )
    weights = [i for i in others if _WEIGHT_NAME.fullmatch(table.names[i])]
    if weights and not weighted:
        notes.append(
            f"Every row counts equally. To weight the rows by {table.titles(weights[:1])}, "
            f"pass {argument('weight')}."
        )
    return notes
