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

from empirics._common.naming import argument
from empirics.data._cells import Amount, currency_code, is_missing, narrow, spelling
from empirics.data._missing import Missing
from empirics.data._options import DataError, setting
from empirics.data._table import LARGEST_EXACT, Column, Table, chunks
from empirics.data._wording import show
from empirics.data.columns._decimal import Spellings, find_decimal
from empirics.data.columns._free_text import not_numbers, remedy
from empirics.data.columns._labels import check_labels, without_unanswered

_DOLLARS = {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"}
_PERCENT = re.compile(r"(?i)%|percent|pct|prozent|pourcent|porcent")


def parse_numbers(
    column: Column, table: Table, *, whole: bool = False, coded: bool = False
) -> tuple[NDArray[np.float64], list[str]]:
    """The column's finite, non-negative numbers, with NaN where one is missing, and notes.

    Codes for no answer that are not negative count only in a `coded` column. In one that is
    likely to be `whole`, 1,000 is a thousand unless something says otherwise.
    """
    missing = table.missing
    column = without_unanswered(column, missing)
    if column.cells.dtype.kind == "f":
        values, notes = column.cells.astype(float), list[str]()
    else:
        values, notes = _parse_cells(column, table, whole)
    if codes := [code for code in missing.codes if coded or code < 0]:
        values[np.isin(values, codes)] = np.nan
    notes += check_labels(column, values, missing)
    column.refuse(np.isinf(values), "which is infinite. Correct or empty the cell.")
    if (negative := values < 0).any():
        advice = remedy(column, int(negative.argmax()), missing)
        column.refuse(negative, f"which is negative. {advice}")
    values += 0.0  # turns -0.0 into 0.0
    return values, notes


def parse_counts(column: Column, table: Table) -> tuple[NDArray[np.float64], list[str]]:
    """Whole numbers of people."""
    counts, notes = parse_numbers(column, table, whole=True)
    column.refuse(counts > LARGEST_EXACT, "which is too large to be a number of people.")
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
    column: Column, table: Table, whole: bool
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
    if stray.any():
        raise not_numbers(column, stray, table.missing)
    for style, position in found.items():
        if style.currency:
            currencies.setdefault(style.currency, position)
    _check_one_currency(column, currencies)
    decimal, notes = find_decimal(texts, found, table, whole)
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
) -> tuple[NDArray[np.bool_], Spellings, NDArray[np.bool_]]:
    """Which cells hold a number, how those are written, and which hold other text."""
    present = np.ones(len(cells), dtype=bool)
    stray = np.zeros(len(cells), dtype=bool)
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
            others = {texts[i] for i in np.flatnonzero(~present[part]).tolist()}
            if unknown := {text for text in others if not is_missing(text) and text not in missing}:
                stray[part] = [text in unknown for text in texts]
    return present, found, stray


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
