"""Read a sample of valuations."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from empirics._naming import argument
from empirics._progress import working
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
from empirics.data._options import DataError, FileFormat
from empirics.data._table import SAMPLE_ROWS, SHORTHAND, Records, Table
from empirics.data._wording import listing, show
from empirics.data.columns import (
    check_below,
    check_high,
    check_unlabelled_total,
    complete_rows,
    parse_numbers,
    without_totals,
)
from empirics.data.tables import Source, open_table, weights_column

_COUNT_NAME = re.compile(
    r"(?i:counts?|freq|frequency|(number of )?(people|persons|buyers|customers|respondents))"
)
_WEIGHT_NAME = re.compile(rf"(?i).*weights?|w|wt|wgt|n|gewicht|poids|{_COUNT_NAME.pattern}")
_DATE = re.compile(r"\d+([-/.])\d+\1\d+|\d+:\d\d|\d\d?\W+[^\W\d]{3,}\W+\d\d")


@dataclass(frozen=True, eq=False)
class Valuations:
    """A sample of what buyers would pay.

    Attributes
    ----------
    values
        Finite and non-negative, in the order of the source.
    weights
        One for each value, as given and not normalised, or None.
    column
        The name of the column as the source spells it, or "" if it has none.
    missing
        How many rows were left out for lack of a value or a weight.
    notes
        Sentences for the user on how the source was read.
    """

    values: NDArray[np.float64]
    weights: NDArray[np.float64] | None
    column: str
    missing: int
    notes: tuple[str, ...]


def read_valuations(
    source: Source,
    *,
    column: str | None = None,
    weight: str | ArrayLike | None = None,
    high: float | None = None,
    file_format: FileFormat | None = None,
) -> Valuations:
    """Read one valuation a row.

    Parameters
    ----------
    source
        The path of a file, or a DataFrame, Series, mapping or array.
    column
        The column of valuations: its name, its number from 1, or a part of its name that fits no
        other. Needed if several columns hold numbers.
    weight
        The column of weights or, unless `source` is a path, the weights themselves.
    high
        If given, a larger value is an error.
    file_format
        Whatever about the file should not be left to detection.

    Returns
    -------
    Valuations
        The rows that have a value and a weight, with notes on what was inferred or left out.

    Raises
    ------
    DataError
        If the data are invalid or ambiguous.

    Examples
    --------
    >>> from empirics.data import read_valuations
    >>> sample = read_valuations({"id": [1, 2, 3], "bid": ["$12.50", "NA", "$7"]})
    >>> sample.column, sample.values.tolist(), sample.missing
    ('bid', [12.5, 7.0], 1)
    """
    check_high(high)
    wanted = {} if column is None else {"column": str(column)}
    if isinstance(weight, str):
        wanted["weight"] = weight
    with (
        working("Reading the valuations"),
        open_table(source, [*wanted.values()], file_format) as table,
    ):
        chosen, on_names = table.choose(wanted)
        position = _only_numbers(table, chosen) if column is None else chosen["column"]
        chosen = {"column": position, **chosen}
        table.check_distinct(chosen)
        records = table.read(list(chosen.values()))
        if weight is not None and not isinstance(weight, str):
            if table.is_file:
                raise DataError("The weights of a file must be one of its columns, given by name.")
            records.columns.append(weights_column(weight, source, len(records.columns[0].cells)))
        records = without_totals(records, table)
        notes = [*table.notes, *on_names, *records.notes]
        notes += _notes_on_columns(table, list(chosen.values()), column is None, weight is not None)
        return _parse(records, table, table.names[position], high, notes)


def _parse(
    records: Records, table: Table, name: str, high: float | None, notes: list[str]
) -> Valuations:
    first, parsed = records.columns[0], []
    for column in records.columns:
        numbers, more = parse_numbers(column, table, coded=column is first)
        parsed.append(numbers)
        notes += more
    keep, more = complete_rows(records.columns, parsed)
    notes += more
    if table.is_file:
        notes += check_unlabelled_total(first, parsed[0])
    hint = ""
    if codes := likely_codes(parsed[0]):
        hint = f" If that means no answer, pass {table.missing.suggest(codes)}."
        notes.append(
            f"Warning: {listing(map(show, codes))} in {first.label}, far above the other values, "
            f"was read as a valuation.{hint}"
        )
    check_below(first, parsed[0], high, hint)
    missing = len(keep) - int(keep.sum())
    values, *weights = (numbers[keep] if missing else numbers for numbers in parsed)
    if weights and not weights[0].any():
        raise DataError(f"Every weight is 0 in {records.columns[1].label}.")
    return Valuations(values, weights[0] if weights else None, name, missing, tuple(notes))


def _only_numbers(table: Table, taken: dict[str, int]) -> int:
    """The one column that can hold the valuations."""
    free = [i for i in range(len(table.names)) if i not in taken.values()]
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
        f"Choose one with {argument('column')}{hint if weights and not taken else ''}. {SHORTHAND}"
    )


def _may_hold_numbers(cells: list[Cell], name: str) -> bool:
    """Generous on purpose: a column of flawed numbers must not yield to a clean wrong one."""
    present = [cell for cell in cells if not is_missing(cell)]
    if not present:
        return bool(name) and len(cells) == SAMPLE_ROWS  # its numbers may come later
    if any(is_number(cell) or cell == UNCOMPUTED for cell in present):
        return True
    near = sum(resembles_number(cell) and not _DATE.match(text_of(cell)) for cell in present)
    return near > len(present) / 2


def _holds_row_names(table: Table, position: int) -> bool:
    if position in table.index:
        return True
    name = table.names[position]
    texts = [text_of(cell) for cell in table.sample[position]]
    if any(is_number(text) and not text.isdigit() for text in texts):
        return False
    if name and name.lower() not in ("x", "number", "num"):
        return ROW_NAME.fullmatch(name) is not None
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
