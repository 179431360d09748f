"""Keep rows of totals and averages from passing for data."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from empirics._common.wording import counted
from empirics.data._cells import Cell, Row, is_empty, is_number, is_text, text_of
from empirics.data._options import DataError
from empirics.data._table import ChosenColumns, Column, Table
from empirics.data._wording import show
from empirics.data.columns._numbers import parse_numbers

_SUMS = "(?:grand |sub-?)?totals?|sum|summe|gesamt(?:ergebnis)?|insgesamt|totale|totaal|suma|somme"
_MEANS = "mean|average|avg|mittelwert|durchschnitt|moyenne|promedio"
_OTHERS = r"all|overall|median|min(?:imum)?|max(?:imum)?|count|n|sd|st(?:andard|d)?\.? ?dev\w*|std"
_SUM = re.compile(rf"(?:{_SUMS})(?:\W.*)?", re.IGNORECASE)
_SUMMARY = re.compile(rf"(?:{_SUMS}|{_MEANS})(?:\W.*)?|(?:{_OTHERS}):?", re.IGNORECASE)
_BARE_SUM = re.compile(rf"(?:.* )?(?:{_SUMS}):?", re.IGNORECASE)


def may_mention_total(text: str) -> bool:
    """A quick test that misses no label of a total."""
    lower = text.lower()
    # A search for one letter is many times as quick, and settles a text of numbers.
    return any(word[0] in lower and word in lower for word in ("tota", "sum", "gesamt", "somme"))


def mentions_total(cells: list[Cell]) -> list[int]:
    """The positions of labels such as "Total" and "North total"."""
    if not may_mention_total("\n".join(map(str, cells))):
        return []
    return [i for i, cell in enumerate(cells) if _BARE_SUM.fullmatch(text_of(cell))]


def without_totals(records: ChosenColumns, table: Table) -> ChosenColumns:
    """Drop the summary rows at the end, and point out totals elsewhere."""
    records = _without_summary(records, table)
    column = records.columns[0]
    if kept := [position for position in records.totals if position < len(column.cells)]:
        note = (
            f"Read {counted(len(kept), 'row')} labelled as a total as data, starting with "
            f"{column.where(kept[0])}. Delete any true totals."
        )
        return replace(records, notes=(*records.notes, note))
    return records


def _without_summary(records: ChosenColumns, table: Table) -> ChosenColumns:
    """Drop closing rows labelled "Total" or "Mean", if the arithmetic bears the label out."""
    labels = [_label(row) for row in records.tail]
    start = len(labels)
    for i in reversed(range(len(labels))):
        if _SUMMARY.fullmatch(labels[i]):
            start = i
        elif any(map(is_number, records.tail[i])):
            break
    labels = labels[start:]
    end = len(records.columns[0].cells) - len(labels)
    if not labels or not end:
        return records
    place = records.columns[0].where(end)
    if any(_adds_up(column, table, end, labels) for column in records.columns):
        note = f"Left out {counted(len(labels), 'summary row')} at the end, from {place} on."
        columns = [replace(column, cells=column.cells[:end]) for column in records.columns]
        return replace(records, columns=columns, notes=(*records.notes, note))
    if any(map(_BARE_SUM.fullmatch, labels)):
        offset = next(i for i, label in enumerate(labels) if _BARE_SUM.fullmatch(label))
        raise DataError(
            f"The label {show(labels[offset])} in {records.columns[0].where(end + offset)} "
            "suggests a total, but the rows above do not add up to it. Delete that row and any "
            "subtotals, or change the label if it is data."
        )
    if labels[0].lower() == "n":  # far more often a "no"
        return records
    note = f"Despite its label {show(labels[0])}, {place} was read as data, not as a summary."
    return replace(records, notes=(*records.notes, note))


def check_unlabelled_total(column: Column, values: NDArray[np.float64]) -> list[str]:
    """Catch a last value that is the sum of the others; among a few, that may be chance."""
    last = len(values) - 1 - int(np.isnan(values[::-1]).argmin())
    paying = values[:last] > 0
    terms = np.count_nonzero(paying)
    with np.errstate(over="ignore"):
        if terms < 3 or not math.isclose(values[:last].sum(where=paying), values[last]):
            return []
    if terms >= 10:
        raise column.error(
            last,
            "which is the sum of the values above it. Delete the row if it is a total, "
            "or move it up if it is data.",
        )
    return [
        f"The last value, in {column.where(last)}, is the sum of the others. "
        "It was read as data; delete it if it is a total."
    ]


def _label(row: Row) -> str:
    """The first text in a row, which must come before its last number or stand alone."""
    cells = [cell for cell in row if not is_empty(cell)]
    return next((text_of(cell) for cell in cells[:-1] or cells if is_text(cell)), "")


def _adds_up(column: Column, table: Table, end: int, labels: list[str]) -> bool:
    for position, label in enumerate(labels, start=end):
        is_sum = _SUM.fullmatch(label) or label.lower() in ("all", "overall")
        is_mean = re.match(_MEANS, label, re.IGNORECASE)
        if not (is_sum or is_mean) or not is_number(column.cells[position]):
            continue
        cells = np.concatenate([column.cells[:end], column.cells[position : position + 1]])
        try:
            values, _ = parse_numbers(replace(column, cells=cells), table)
        except DataError:
            continue
        above = values[:-1][~np.isnan(values[:-1])]
        if len(above) > (0 if is_sum else 2):
            with np.errstate(over="ignore"):
                expected = above.sum() if is_sum else above.mean()
            if abs(values[-1] - expected) <= min(0.0051, 0.01 * expected) + 1e-9 * expected:
                return True
    return False
