"""Turn a column of amounts, ranges or both into the ends of intervals."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from empirics._common.naming import argument
from empirics.data._answers import Floats, Mask
from empirics.data._cells import Cell, is_infinite, is_text
from empirics.data._missing import plain_number
from empirics.data._options import DataError
from empirics.data._ranges import WrittenRange, is_amount_or_range, range_in
from empirics.data._table import SAMPLE_ROWS, Column, Distinct, Table
from empirics.data._wording import show
from empirics.data.columns._free_text import not_numbers
from empirics.data.columns._labels import without_unanswered
from empirics.data.columns._numbers import parse_numbers

_DATE_SERIALS = (36_526, 54_789)  # the days of the years 2000 to 2049, as spreadsheets count them
_LAST_DAY = 31  # a range can be taken for a date only if it starts no higher
_HUNDREDS = re.compile(r"\D*\d{3}\D*")


class Intervals(NamedTuple):
    """As in `Answers`, with NaN in `lower` where the answer is missing."""

    lower: Floats
    upper: Floats
    upper_included: Mask


def parse_amounts(column: Column, table: Table) -> tuple[Intervals, list[str]]:
    """Amounts alone, each of which is both ends of its interval."""
    try:
        return _amounts(column, table)
    except DataError:
        ranged = _ranged_rows(column, table)
        if not ranged.any():
            raise
    first = int(ranged.argmax())
    cell = column.cells[first]
    flag = argument("sample")
    design = f"design {flag}" if flag.startswith("-") else "design_from_sample"
    raise DataError(
        f"Amounts are needed here, but {column.label} holds ranges, such as "
        f"{show(column.labels.get(cell, cell))} in {column.where(first)}. "
        f"`advise` and `{design}` take ranges."
    )


def parse_intervals(column: Column, table: Table) -> tuple[Intervals, list[str]]:
    """Amounts and ranges. Ranges are few and repeat, so each is read once; amounts may not be."""
    if not any(map(range_in, [*column.cells[:SAMPLE_ROWS].tolist(), *column.labels.values()])):
        try:
            return _amounts(column, table)
        except DataError:
            if not _ranged_rows(column, table).any():
                raise
    return _with_ranges(without_unanswered(column, table.missing), table)


def parse_ends(starts: Column, stops: Column, table: Table) -> tuple[Intervals, list[str]]:
    """Ranges in two columns. An end that is missing or infinite is open, unless both are."""
    lower, notes = parse_numbers(_without_infinities(starts), table, coded=True)
    upper, more = parse_numbers(_without_infinities(stops), table, coded=True)
    stops.refuse(
        upper < lower,
        f"which is below the range's start. Give {argument('column')} the lower end first.",
    )
    if not (bounded := ~np.isnan(upper)).any():
        raise DataError(
            f"No range has an upper end, since {stops.label} is empty. Check the second name in "
            f"{argument('column')}, or give only the first."
        )
    lower[np.isnan(lower) & bounded] = 0
    return Intervals(lower, np.where(bounded, upper, np.inf), bounded), notes + more


def _without_infinities(column: Column) -> Column:
    if column.cells.dtype.kind == "f":
        return replace(column, cells=np.where(np.isinf(column.cells), np.nan, column.cells))
    distinct = Distinct(column)
    cells = np.array(["" if is_infinite(cell) else cell for cell in distinct.cells], dtype=object)
    return replace(column, cells=cells[distinct.codes])


def _amounts(column: Column, table: Table) -> tuple[Intervals, list[str]]:
    values, notes = parse_numbers(column, table, coded=True)
    return Intervals(values, values, np.broadcast_to(True, len(values))), notes


def _ranged_rows(column: Column, table: Table) -> Mask:
    if column.cells.dtype.kind == "f" and not column.labels:
        return np.zeros(len(column.cells), dtype=bool)
    distinct = Distinct(column)
    ranged = [range_in(_meant(cell, column, table)) is not None for cell in distinct.cells]
    return np.array(ranged, dtype=bool)[distinct.codes]


def _meant(cell: Cell, column: Column, table: Table) -> Cell:
    """What a cell stands for: nothing, the range or amount in its label, or itself."""
    label = column.labels.get(cell, "")
    if cell in table.missing or label in table.missing:
        return ""
    return label if is_amount_or_range(label) else cell


def _with_ranges(column: Column, table: Table) -> tuple[Intervals, list[str]]:
    distinct = Distinct(column)
    meant = [_meant(cell, column, table) for cell in distinct.cells]
    ranges = [range_in(cell) for cell in meant]
    ranged = np.array([one is not None for one in ranges])
    if not ranged.any():
        return _amounts(column, table)
    stray = np.array(list(map(is_text, meant))) & ~ranged
    if stray.any():
        raise not_numbers(column, stray[distinct.codes], table.missing)

    found, notes = _parse_ranges(distinct, meant, ranges, table)
    lower, upper, included = found
    empty = (lower > upper) | ((lower == upper) & ~included)
    distinct.refuse(empty, "a range that does not end above its start. Correct it.")
    if np.any(lower[ranged] <= _LAST_DAY) and lower[ranged].max() < _DATE_SERIALS[0] / 10:
        distinct.refuse(
            ~ranged & (lower % 1 == 0) & (lower >= _DATE_SERIALS[0]) & (lower <= _DATE_SERIALS[1]),
            "which is far above the ranges, and is how a spreadsheet stores a date. It may have "
            "converted a range such as 5-10. Type that again as 5 to 10.",
        )
    _check_codes(distinct, found, ranged)
    return Intervals(lower[distinct.codes], upper[distinct.codes], included[distinct.codes]), notes


def _parse_ranges(
    distinct: Distinct, meant: list[Cell], ranges: list[WrittenRange | None], table: Table
) -> tuple[Intervals, list[str]]:
    """Read all ends as one column, so that they share a currency and a decimal mark."""
    pairs = zip(meant, ranges, strict=True)
    ends = [end for cell, one in pairs for end in ((one.lower, one.upper) if one else (cell, cell))]
    column = distinct.column
    unread = {code: label for code, label in column.labels.items() if not is_amount_or_range(label)}
    both = replace(
        column,
        cells=np.array(ends, dtype=object),
        where=lambda position: column.where(distinct.first(position // 2)),
        labels=unread,
    )
    # After a range that ends at 500 or 999, the next one's 1,000 is a thousand.
    whole = any(
        _HUNDREDS.fullmatch(one.lower) or _HUNDREDS.fullmatch(one.upper) for one in ranges if one
    )
    values, notes = parse_numbers(both, table, whole=whole)
    lower, upper = values[::2], values[1::2]
    lower[[one is not None and not one.lower for one in ranges]] = 0
    upper[[one is not None and not one.upper for one in ranges]] = np.inf
    included = np.array([one is None or one.upper_included for one in ranges])
    return Intervals(lower, upper, included), notes


def _check_codes(distinct: Distinct, found: Intervals, ranged: Mask) -> None:
    """Where 2 stands for "$10-$20", a 7 with no label is likelier a code than an amount."""
    labelled = np.array([cell in distinct.column.labels for cell in distinct.cells])
    codes = np.array([plain_number(cell) for cell in distinct.cells], dtype=float)
    within = (found.lower <= codes) & (codes <= found.upper)
    if np.any(labelled & ranged & ~within):
        distinct.refuse(
            ~labelled & ~ranged & ~np.isnan(found.lower),
            "a code with no label, among codes for ranges. Label it, or list it as missing.",
        )
