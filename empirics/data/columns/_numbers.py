"""Turn a column into correctly rounded floats, or say which cell is not a number.

Checking ten million cells against a grammar would take too long. So the digits are blanked
out first, which leaves a handful of shapes such as "$9,999.99", and only those are checked.
Python's own float() then converts what is left without signs and separators.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from empirics._naming import argument
from empirics.data._cells import (
    UNCOMPUTED,
    Amount,
    Cell,
    currency_code,
    is_infinite,
    is_missing,
    is_text,
    narrow,
    spelling,
)
from empirics.data._missing import Missing, likely_codes, plain_number, sounds_missing
from empirics.data._options import DataError, setting
from empirics.data._table import Column, Table, chunks
from empirics.data._wording import show
from empirics.data.columns._decimal import Spellings, find_decimal

MOST_PEOPLE = 2**53  # up to here, floats count exactly
_DOLLARS = {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"}
_PERCENT = re.compile(r"(?i)%|percent|pct|prozent|pourcent|porcent")


def parse_numbers(
    column: Column, table: Table, *, counts: bool = False, coded: bool = False
) -> tuple[NDArray[np.float64], list[str]]:
    """The column's finite, non-negative numbers, with NaN where one is missing, and notes.

    Codes for no answer that are not negative count only in a `coded` column.
    """
    if column.cells.dtype.kind == "f":
        values, notes = column.cells.astype(float), list[str]()
    else:
        values, notes = _parse_cells(column, table, counts)
    missing = table.missing
    if codes := [code for code in missing.codes if coded or code < 0]:
        values[np.isin(values, codes)] = np.nan
    notes += _apply_labels(column, values, missing)
    if (bad := np.isinf(values)).any():
        raise column.error(int(bad.argmax()), "which is infinite. Correct or empty the cell.")
    if (bad := values < 0).any():
        first = int(bad.argmax())
        raise column.error(first, f"which is negative. {_remedy(column, first, missing)}")
    values += 0.0  # turns -0.0 into 0.0
    return values, notes


def parse_counts(column: Column, table: Table) -> tuple[NDArray[np.float64], list[str]]:
    """Whole numbers of people."""
    counts, notes = parse_numbers(column, table, counts=True)
    column.refuse(counts > MOST_PEOPLE, "which is too large to be a number of people.")
    column.refuse(
        counts % 1 > 0,
        f"which is not a whole number of people. Give counts, name a column of shares with "
        f"{argument('share')}, or check {setting('decimal')}.",
    )
    return counts, notes


def parse_shares(column: Column, table: Table, name: str) -> tuple[NDArray[np.float64], list[str]]:
    """Fractions, from fractions or percentages. `name` is all that the header says of them."""
    cells = [narrow(cell) if isinstance(cell, str) else cell for cell in column.cells.tolist()]
    signed = np.array(["%" in str(cell) for cell in cells], dtype=bool)
    bare = [re.sub(r"^\s*%|%\s*$", "", cell) if isinstance(cell, str) else cell for cell in cells]
    for position, cell in enumerate(bare):
        if isinstance(cell, Amount) or ((style := spelling(str(cell))) and style.currency):
            raise column.error(position, "which is an amount of money, and not a share.")
    values, notes = parse_numbers(replace(column, cells=np.array(bare, dtype=object)), table)
    if signed.any():
        column.refuse(~signed & (values > 0), "without the % that other rows have. Add it.")
    elif (values > 1).any():
        notes.append(f"Some values in {column.label} are above 1, so all were read as percentages.")
    elif _PERCENT.search(name) and (values > 0).any():
        raise DataError(
            f"The header of {column.label} speaks of percentages, but no value is above 1. Add % "
            "to the values if they are percentages, or rename the column if they are fractions."
        )
    else:
        return values, notes
    column.refuse(values > 100, f"which is above 100%. For counts, pass {argument('accepted')}.")
    return np.round(values / 100, 15), notes


def _parse_cells(
    column: Column, table: Table, counts: bool
) -> tuple[NDArray[np.float64], list[str]]:
    cells, texts = column.cells, column
    values = np.full(len(cells), np.nan)
    currencies: dict[str, int] = {}
    if cells.dtype == object:
        stored = np.array([isinstance(cell, float) for cell in cells], dtype=bool)
        values[stored] = cells[stored]
        for position in np.flatnonzero(stored).tolist():
            if isinstance(amount := cells[position], Amount):
                currencies.setdefault(amount.currency, position)
        texts = replace(column, cells=np.where(stored, "", cells))
    present, found, stray = _survey(texts.cells, table.missing)
    if stray is not None:
        raise _not_a_number(column, stray, table.missing)
    for style, position in found.items():
        if style.currency:
            currencies.setdefault(style.currency, position)
    _check_one_currency(column, currencies)
    decimal, notes = find_decimal(texts, found, table, counts)
    for part in chunks(len(cells)):
        if present[part].any():
            chunk = texts.cells[part] if present[part].all() else texts.cells[part][present[part]]
            values[part][present[part]] = _convert(chunk, decimal, list(currencies))
    return values, notes


def _shapes(texts: list[str]) -> list[bytes]:
    """Each text with 9 for its digits. A leading 0 stays: 0.125 cannot mean 125."""
    joined = "\0".join(texts)
    if joined.count("\0") >= len(texts):
        joined = "\0".join(text.replace("\0", "?") for text in texts)
    data = np.frombuffer(narrow(joined).encode(errors="replace"), dtype=np.uint8)
    digit = (data >= ord("0")) & (data <= ord("9"))
    inside = np.zeros_like(digit)
    inside[1:] = digit[:-1]
    blanked = digit & (inside | (data != ord("0")))
    return bytes(data + blanked * (ord("9") - data)).split(b"\0")


def _survey(
    cells: NDArray[Any], missing: Missing
) -> tuple[NDArray[np.bool_], Spellings, int | None]:
    """Which cells hold a number, how those are written, and the first that holds other text."""
    present = np.ones(len(cells), dtype=bool)
    found: Spellings = {}
    for part in chunks(len(cells)):
        texts = cells[part].tolist()
        shapes = _shapes(texts)
        styles = {shape: spelling(shape.decode()) for shape in dict.fromkeys(shapes)}
        for shape, style in styles.items():
            if style and style not in found:
                found[style] = part.start + shapes.index(shape)
        if None in styles.values():
            present[part] = [styles[shape] is not None for shape in shapes]
            for text in dict.fromkeys(texts[i] for i in np.flatnonzero(~present[part]).tolist()):
                if not is_missing(text) and text not in missing:
                    return present, found, part.start + texts.index(text)
    return present, found, None


def _convert(cells: NDArray[Any], decimal: str, currencies: list[str]) -> NDArray[np.float64]:
    """The values of cells that are all known to be numbers with this decimal mark."""
    text = narrow("\0".join(cells.tolist()))
    for sign in sorted(currencies, key=len, reverse=True):  # EUR has an E, and kr. a point
        text = text.replace(sign, "")
    text = text.replace(decimal + "-", "").replace("−", "-")  # 12,- is 12
    keep = b"0123456789eE+-(\0" + decimal.encode()
    drop = bytes(byte for byte in range(256) if byte not in keep)
    plain = text.encode().translate(bytes.maketrans(b",(", b".-"), drop)
    return np.fromiter(map(float, plain.split(b"\0")), dtype=float, count=len(cells))


def _apply_labels(column: Column, values: NDArray[np.float64], missing: Missing) -> list[str]:
    """Blank the codes whose label means no answer, and refuse those that may not be amounts."""
    notes = []
    for code, label in column.labels.items():
        coded = values == code
        stated = {plain_number(text) for text in re.findall(r"\d+(?:[.,]\d+)?", label)}
        if label in missing or (code and is_missing(label)):  # 0 for "None" is an answer
            values[coded] = np.nan
        elif not coded.any() or (stated == {code} and not _names_no_answer(label)):
            continue
        elif code == 0 and not stated and not sounds_missing(label):
            notes.append(f"In {column.label}, 0 has the label {show(label)}, and was read as 0.")
        else:
            raise column.error(
                int(coded.argmax()),
                f"a code with the label {show(label)}. If it means no answer, pass "
                f"{missing.suggest([code or label])}; otherwise store the amounts themselves.",
            )
    return notes


def _names_no_answer(label: str) -> bool:
    """Labels often repeat their code, as "99. Refused" does."""
    return sounds_missing(re.sub(r"^\W*\d+\W+", "", label))


def _check_one_currency(column: Column, currencies: dict[str, int]) -> None:
    codes: dict[str, tuple[int, str]] = {}
    for sign, position in currencies.items():
        codes.setdefault(currency_code(sign), (position, sign))
    if codes.keys() & _DOLLARS:
        codes.pop("$", None)
    if len(codes) > 1:
        (first, sign), (second, other) = sorted(codes.values())[:2]
        raise column.error(
            second,
            f"in {show(other)}, but {column.where(first)} is in {show(sign)}. "
            "Convert the amounts to one currency.",
        )


def _not_a_number(column: Column, position: int, missing: Missing) -> DataError:
    text = column.cells[position].strip()
    if text == UNCOMPUTED:
        return DataError(
            f"In {column.where(position)}, {column.label} has {UNCOMPUTED}. "
            "Open the workbook in a spreadsheet program, recalculate it and save it."
        )
    problem = f"which is not a number. {_remedy(column, position, missing)}"
    if is_infinite(text):
        problem = "which is infinite. Correct or empty the cell."
    elif "%" in text:
        problem = (
            "which is a percentage. Write amounts, counts and weights as plain numbers, and name "
            f"an experiment's column of shares with {argument('share')}."
        )
    elif re.match(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d\d|\d\d?\.\d\d?\.\d{4}|\d\d?:\d\d", text):
        problem = "which is a date or a time. A spreadsheet may have converted what was typed."
    elif re.search(r"\d[\s,;|]+\S", text) and not re.search(r"[^\W\d]", text):
        problem = f"which is not one number. If it is several, pass {setting('delimiter')}."
    return column.error(position, problem)


def _remedy(column: Column, position: int, missing: Missing) -> str:
    """Suggest at once every word and code nearby that may mean no answer."""

    def may_be_code(cell: Cell) -> bool:
        if is_text(cell):
            worded = cell != UNCOMPUTED and not re.search(r"\d", str(cell))
            return worded or _names_no_answer(str(cell))
        return (value := plain_number(cell)) is not None and value < 0 and value.is_integer()

    if not may_be_code(column.cells[position]):
        return "Correct it, or empty the cell if the value is missing."
    nearby = column.cells[max(position - 10_000, 0) : position + 10_000].tolist()
    distinct = dict.fromkeys([column.cells[position], *nearby])
    cells = [cell for cell in distinct if cell not in missing]
    amounts = np.array([plain_number(cell) for cell in cells], dtype=float)
    codes = [*list(filter(may_be_code, cells))[:6], *likely_codes(amounts)]
    return f"Correct it or, if it means no answer, pass {missing.suggest(codes)}."
