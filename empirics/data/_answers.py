"""Turn a column of people's answers into 1 for accepted and 0 for declined."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics.data._cells import Cell, is_missing, is_number, text_of
from empirics.data._format import DataError
from empirics.data._table import Column, chunks
from empirics.data._wording import listing, show
from empirics.data._workbook import UNCOMPUTED

_YES = {"1", "yes", "y", "true", "t", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero"}
_NO = {"0", "no", "n", "false", "f", "nein", "falsch", "non", "faux", "falso"}
_SPREADSHEET_ERROR = re.compile(r"#(div/0!|value!|ref!|name\?|num!|null!)")


def parse_answers(
    column: Column, yes: Iterable[object] | None
) -> tuple[NDArray[np.float64], list[str]]:
    """1 or 0 for each answer, NaN for a missing one, and a note on what counted as no."""
    codes, answers = _distinct_answers(column)
    accepting = _YES if yes is None else _accepting(column, yes, answers)
    outcomes = np.zeros(len(answers))
    for code, answer in enumerate(answers):
        if answer in accepting:
            outcomes[code] = 1
        elif is_missing(answer):
            outcomes[code] = np.nan
        elif answer == UNCOMPUTED or _SPREADSHEET_ERROR.fullmatch(answer):
            problem = "which is not an answer. Recalculate the workbook, or correct the cell."
            raise column.error(int(np.argmax(codes == code)), problem)
        elif yes is None and answer not in _NO:
            remedy = f"Say with --yes which of {_choices(answers)} mean yes."
            if is_number(answer):
                remedy = "For counts, pass --offered; for coded answers, pass --yes."
            problem = f"which is not yes/no, true/false or 1/0. {remedy}"
            raise column.error(int(np.argmax(codes == code)), problem)
    if "" in answers and 1 in outcomes and 0 not in outcomes:
        place = column.where(int(np.argmax(codes == answers.index(""))))
        raise DataError(
            f"Every answer in {column.label} is yes or empty, as in {place}, so empty may mean "
            "no. Fill in those cells, or delete their rows if the answers are missing."
        )
    declining = sorted({a for a, outcome in zip(answers, outcomes, strict=True) if outcome == 0})
    notes = []
    if yes is not None and declining:
        notes.append(
            f"Counted {listing(map(show, sorted(accepting)))} as accepted, and "
            f"{listing(map(show, declining))} as not accepted."
        )
    return outcomes[codes], notes


def _distinct_answers(column: Column) -> tuple[NDArray[np.intp], list[str]]:
    """Each cell's position in a list of the distinct answers; in chunks, to spare memory."""
    seen: dict[str, int] = {}
    codes = np.empty(len(column.cells), dtype=np.intp)
    for part in chunks(len(codes)):
        local, cells = pd.factorize(column.cells[part].astype(object), use_na_sentinel=False)
        codes[part] = np.array([seen.setdefault(_normal(cell), len(seen)) for cell in cells])[local]
    return codes, list(seen)


def _normal(cell: Cell) -> str:
    """An answer in lower case, with 1.0 and 1,00 as 1."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text_of(cell).casefold())


def _choices(answers: list[str]) -> str:
    return listing(show(answer) for answer in sorted(set(answers)) if not is_missing(answer))


def _accepting(column: Column, yes: Iterable[object], answers: list[str]) -> set[str]:
    given = yes.split(",") if isinstance(yes, str) else yes
    accepting = {_normal(str(answer)) for answer in given}
    if not accepting or "" in accepting:
        raise DataError("--yes needs one or more answers, none of them empty.")
    if absent := sorted(accepting - set(answers)):
        raise DataError(
            f"--yes lists {listing(map(show, absent))}, which no one answered. "
            f"The answers in {column.label} are {_choices(answers) or 'all missing'}."
        )
    return accepting
