"""Turn a column into correctly rounded floats, or say which cell is not a number.

Checking ten million cells against a grammar would take too long. So the digits are blanked
out first, which leaves a handful of shapes such as "$9,999.99", and only those are checked.
Python's own float() then converts what is left without signs and separators.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from empirics.data._cells import Amount, currency_code, is_infinite, is_missing, spelling
from empirics.data._decimal import Spellings, find_decimal
from empirics.data._format import DataError
from empirics.data._table import Column, Table, chunks
from empirics.data._wording import show
from empirics.data._workbook import UNCOMPUTED

_DOLLARS = {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"}


def parse_numbers(
    column: Column, table: Table, *, counts: bool = False
) -> tuple[NDArray[np.float64], list[str]]:
    """The column's finite, non-negative numbers, with NaN where one is missing, and notes."""
    cells = column.cells
    notes: list[str] = []
    if cells.dtype.kind == "f":
        values = cells.astype(float)
    else:
        values = np.full(len(cells), np.nan)
        currencies: dict[str, int] = {}
        texts = column
        if cells.dtype == object:
            stored = np.array([isinstance(cell, float) for cell in cells], dtype=bool)
            values[stored] = cells[stored]
            for position in np.flatnonzero(stored).tolist():
                if isinstance(amount := cells[position], Amount):
                    currencies.setdefault(amount.currency, position)
            texts = replace(column, cells=np.where(stored, "", cells))
        present, found = _survey(texts)
        for style, position in found.items():
            if style.currency:
                currencies.setdefault(style.currency, position)
        _check_one_currency(column, currencies)
        decimal, notes = find_decimal(texts, found, table, counts)
        for part in chunks(len(cells)):
            if present[part].any():
                chunk = (
                    texts.cells[part] if present[part].all() else texts.cells[part][present[part]]
                )
                values[part][present[part]] = _convert(chunk, decimal, list(currencies))
    for bad, problem in ((np.isinf(values), "infinite"), (values < 0, "negative")):
        if bad.any():
            raise column.error(int(bad.argmax()), f"which is {problem}. Correct or empty the cell.")
    return values + 0.0, notes  # the sum turns -0.0 into 0.0


def _shapes(texts: list[str]) -> list[bytes]:
    """Each text with 9 for its digits. A leading 0 stays: 0.125 cannot mean 125."""
    joined = "\0".join(texts)
    if joined.count("\0") >= len(texts):
        joined = "\0".join(text.replace("\0", "?") for text in texts)
    data = np.frombuffer(joined.encode(errors="replace"), dtype=np.uint8)
    digit = (data >= ord("0")) & (data <= ord("9"))
    inside = np.zeros_like(digit)
    inside[1:] = digit[:-1]
    blanked = digit & (inside | (data != ord("0")))
    return np.where(blanked, np.uint8(ord("9")), data).tobytes().split(b"\0")


def _survey(column: Column) -> tuple[NDArray[np.bool_], Spellings]:
    """Which cells hold a number, and how those are written. Any other text is an error."""
    present = np.ones(len(column.cells), dtype=bool)
    found: Spellings = {}
    for part in chunks(len(present)):
        codes, shapes = pd.factorize(np.array(_shapes(column.cells[part].tolist()), dtype=object))
        # Codes are given out in order, so each first appears where their running maximum rises.
        firsts = np.searchsorted(np.maximum.accumulate(codes), np.arange(len(shapes)))
        is_present = np.zeros(len(shapes), dtype=bool)
        for code, shape in enumerate(shapes):
            text, position = shape.decode(), part.start + int(firsts[code])
            if style := spelling(text):
                found.setdefault(style, position)
                is_present[code] = True
            elif not is_missing(text):
                raise _not_a_number(column, position)
        present[part] = is_present[codes]
    return present, found


def _convert(cells: NDArray[Any], decimal: str, currencies: list[str]) -> NDArray[np.float64]:
    """The values of cells that are all known to be numbers with this decimal mark."""
    text = "\0".join(cells.tolist())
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


def _not_a_number(column: Column, position: int) -> DataError:
    text = column.cells[position].strip()
    if text == UNCOMPUTED:
        return DataError(
            f"In {column.where(position)}, {column.label} has {UNCOMPUTED}. "
            "Open the workbook in a spreadsheet program, recalculate it and save it."
        )
    problem = "which is not a number. Correct it, or empty the cell if the value is missing."
    if is_infinite(text):
        problem = "which is infinite. Correct or empty the cell."
    elif "%" in text:
        problem = "which is a percentage. Write amounts, counts and weights as plain numbers."
    elif re.match(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d\d|\d\d?\.\d\d?\.\d{4}|\d\d?:\d\d", text):
        problem = "which is a date or a time. A spreadsheet may have converted what was typed."
    elif re.search(r"\d[\s,;|]+\S", text) and not re.search(r"[^\W\d]", text):
        problem = "which is not one number. Correct it, or pass --delimiter if it is several."
    return column.error(position, problem)
