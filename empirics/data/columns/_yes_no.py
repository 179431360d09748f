"""Turn people's answers into 1 for accepted and 0 for declined."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from empirics._common.naming import argument
from empirics._common.wording import listing
from empirics.data._cells import NO, UNCOMPUTED, YES, Cell, is_missing, is_number
from empirics.data._missing import Missing, normal, sounds_missing
from empirics.data._options import DataError, listed, setting
from empirics.data._table import Column, Distinct
from empirics.data._wording import show

_SPREADSHEET_ERROR = re.compile(r"#(div/0!|value!|ref!|name\?|num!|null!)")


def _words(column: Column, cell: Cell) -> tuple[str, ...]:
    """What an answer goes by: the label that the file gives to it, if any, and itself."""
    return (*map(normal, filter(None, [column.labels.get(cell)])), normal(cell))


def parse_yes_no(
    columns: Sequence[Column], yes: object, missing: Missing
) -> tuple[list[NDArray[np.float64]], list[str]]:
    """For each column 1 or 0 for each answer, and NaN for a missing one; and notes."""
    answers = [Distinct(column) for column in columns]
    label = columns[0].label if len(columns) == 1 else "the columns of answers"
    given = {_words(one.column, cell) for one in answers for cell in one.cells}
    accepting = None if yes is None else _accepting(yes, given, missing, label)
    meaning = {words: _meaning(words, accepting, missing) for words in given}
    for one in answers:
        for code, cell in enumerate(one.cells):
            if normal(cell) == UNCOMPUTED or _SPREADSHEET_ERROR.fullmatch(normal(cell)):
                problem = "which is not an answer. Recalculate the workbook, or correct the cell."
                raise one.column.error(one.first(code), problem)
            if meaning[_words(one.column, cell)] is None:
                unknown = sorted(words[0] for words in given if meaning[words] is None)
                remedy = _remedy(unknown, {words[0] for words in given}, missing)
                problem = f"which is not yes/no, true/false or 1/0. {remedy}"
                raise one.column.error(one.first(code), problem)
    if 1 in meaning.values() and 0 not in meaning.values():
        _refuse_blanks(answers, meaning, missing, label)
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
    outcomes = [[meaning[_words(one.column, cell)] for cell in one.cells] for one in answers]
    pairs = zip(outcomes, answers, strict=True)
    return [np.array(each, dtype=float)[one.codes] for each, one in pairs], notes


def _refuse_blanks(
    answers: list[Distinct],
    meaning: dict[tuple[str, ...], float | None],
    missing: Missing,
    label: str,
) -> None:
    """Where nobody says no, a blank may be how to say it, unless the user calls it missing."""
    for one in answers:
        for code, cell in enumerate(one.cells):
            words = _words(one.column, cell)
            if meaning[words] != 1 and not any(word in missing for word in words):
                blank = show(cell) if words[0] else "empty"
                raise DataError(
                    f"Every answer in {label} is yes or {blank}, as in "
                    f"{one.column.where(one.first(code))}, so {blank} may mean no. Fill in those "
                    "cells, or delete their rows if the answers are missing."
                )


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
