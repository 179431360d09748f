"""Turn people's answers into 1 for accepted and 0 for declined."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics._naming import argument
from empirics.data._cells import NO, UNCOMPUTED, YES, Cell, is_missing, is_number
from empirics.data._missing import Missing, normal, sounds_missing
from empirics.data._options import DataError, listed, setting
from empirics.data._table import Column, chunks
from empirics.data._wording import listing, show

_SPREADSHEET_ERROR = re.compile(r"#(div/0!|value!|ref!|name\?|num!|null!)")


class _Answers:
    """A column as its `distinct` answers, and for each cell the `codes` of its place among them."""

    def __init__(self, column: Column) -> None:
        seen: dict[Cell, int] = {}
        self.column = column
        self.codes = np.empty(len(column.cells), dtype=np.intp)
        for part in chunks(len(self.codes)):  # to spare memory
            local, cells = pd.factorize(column.cells[part].astype(object), use_na_sentinel=False)
            places = [seen.setdefault(cell if cell == cell else "", len(seen)) for cell in cells]
            self.codes[part] = np.array(places)[local]
        self.distinct = list(seen)

    def words(self, cell: Cell) -> list[str]:
        """What an answer goes by: the label that the file gives to it, if any, and itself."""
        return [*map(normal, filter(None, [self.column.labels.get(cell)])), normal(cell)]

    def first(self, cell: Cell) -> int:
        return int(np.argmax(self.codes == self.distinct.index(cell)))


def parse_answers(
    columns: Sequence[Column], yes: object, missing: Missing
) -> tuple[list[NDArray[np.float64]], list[str]]:
    """For each column 1 or 0 for each answer, and NaN for a missing one; and notes."""
    answers = [_Answers(column) for column in columns]
    label = columns[0].label if len(columns) == 1 else "the columns of prices"
    given = {tuple(one.words(cell)) for one in answers for cell in one.distinct}
    accepting = None if yes is None else _accepting(yes, given, missing, label)
    meaning = {words: _meaning(words, accepting, missing) for words in given}
    for one in answers:
        for cell in one.distinct:
            if normal(cell) == UNCOMPUTED or _SPREADSHEET_ERROR.fullmatch(normal(cell)):
                problem = "which is not an answer. Recalculate the workbook, or correct the cell."
                raise one.column.error(one.first(cell), problem)
            if meaning[tuple(one.words(cell))] is None:
                unknown = sorted(words[0] for words in given if meaning[words] is None)
                remedy = _remedy(unknown, {words[0] for words in given}, missing)
                problem = f"which is not yes/no, true/false or 1/0. {remedy}"
                raise one.column.error(one.first(cell), problem)
    if ("",) in given and 1 in meaning.values() and 0 not in meaning.values():
        one, cell = next((a, cell) for a in answers for cell in a.distinct if not normal(cell))
        raise DataError(
            f"Every answer in {label} is yes or empty, as in {one.column.where(one.first(cell))}, "
            "so empty may mean no. Fill in those cells, or delete their rows if the answers are "
            "missing."
        )
    notes = []
    declining = sorted({words[0] for words in given if meaning[words] == 0})
    if accepting is not None and declining:
        unsure = list(filter(sounds_missing, declining))
        notes.append(
            f"Counted {listing(map(show, sorted(accepting)))} as accepted, and "
            f"{listing(map(show, declining))} as not accepted."
            + f" To leave out those who gave no answer, pass {missing.suggest(unsure)}."
            * bool(unsure)
        )
    outcomes = [[meaning[tuple(one.words(cell))] for cell in one.distinct] for one in answers]
    pairs = zip(outcomes, answers, strict=True)
    return [np.array(each, dtype=float)[one.codes] for each, one in pairs], notes


def _meaning(words: tuple[str, ...], accepting: set[str] | None, missing: Missing) -> float | None:
    """None if the answer is not understood. A label counts before its code."""
    if accepting is not None and accepting.intersection(words):
        return 1.0
    if is_missing(words[0]) or any(word in missing for word in words):
        return np.nan
    if accepting is not None or words[0] in NO:
        return 0.0
    return 1.0 if words[0] in YES else None


def _remedy(unknown: list[str], every: set[str], missing: Missing) -> str:
    known = every.difference(unknown)
    unsure = [word for word in unknown if sounds_missing(word) or re.match(r"-\d", word)]
    if known & YES and known & NO and len(unknown) <= 3:
        unsure = unknown
    remedy = f"Say with {argument('yes')} which of {_choices(every)} mean yes."
    if all(map(is_number, unknown)):
        remedy = (
            f"For counts, pass {argument('offered')} or {argument('refused')}; for shares, "
            f"{argument('share')}; for coded answers, {argument('yes')}."
        )
    return f"{remedy} If it means no answer, pass {missing.suggest(unsure)}." if unsure else remedy


def _choices(answers: set[str]) -> str:
    return listing(show(answer) for answer in sorted(answers) if not is_missing(answer))


def _accepting(yes: object, given: set[tuple[str, ...]], missing: Missing, label: str) -> set[str]:
    accepting, name = set(map(normal, listed(yes))), argument("yes")
    if not accepting or "" in accepting:
        raise DataError(f"{name} needs one or more answers, none of them empty.")
    if both := sorted(word for word in accepting if word in missing):
        raise DataError(f"{name} and {setting('missing')} both list {listing(map(show, both))}.")
    if absent := sorted(accepting.difference(*given)):
        choices = _choices({words[0] for words in given}) or "all missing"
        raise DataError(
            f"{name} lists {listing(map(show, absent))}, which no one answered. "
            f"The answers in {label} are {choices}."
        )
    return accepting
