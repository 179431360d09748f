"""Columns whose values only tell rows apart: products, regions and people."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from empirics._common.wording import counted, listing
from empirics.data._answers import Floats
from empirics.data._cells import Cell, is_missing, text_of
from empirics.data._missing import plain_number
from empirics.data._options import DataError
from empirics.data._table import LARGEST_EXACT, Column, Distinct, Table
from empirics.data._wording import show
from empirics.data.columns._numbers import parse_numbers


class Categories:
    """A column's values by their `names`, and for each row the `codes` of its place among them.

    Numbers are one value if they are equal, and texts if only their case or spacing differs. A
    code goes by its label too. Only an empty cell has the name "": NA may be North America.
    """

    def __init__(self, column: Column, table: Table) -> None:
        distinct = Distinct(column)
        numbers = _numbers(distinct, table)
        self.names: list[str] = []
        self._aliases: dict[Cell, set[int]] = {}
        self._label = column.label
        self._spellings: dict[int, dict[str, str]] = {}  # of each number, by their plain forms
        places: dict[Cell, int] = {}
        place_of = np.empty(len(numbers), dtype=np.intp)
        for i in np.argsort(numbers, kind="stable").tolist():
            cell = distinct.cells[i]
            label = column.labels.get(cell, "").strip()
            own = _plain(cell) if np.isnan(numbers[i]) else float(numbers[i])
            place = place_of[i] = places.setdefault(_plain(label) or own, len(places))
            if place == len(self.names):
                self.names.append(label or text_of(cell))
            if isinstance(own, float) and not label:
                self._spellings.setdefault(place, {}).setdefault(_plain(cell), text_of(cell))
            for alias in own, _plain(cell), _plain(label or cell):
                self._aliases.setdefault(alias, set()).add(place)
        self.codes = place_of[distinct.codes]

    def find(self, value: str) -> set[int]:
        """The places of the values that a user may mean."""
        found = self._aliases.get(_plain(value), set())
        with suppress(ValueError):
            found = found or self._aliases.get(float(value), set())
        return found

    def notes_on_spellings(self, places: Iterable[int]) -> list[str]:
        """1.1 and 1.10 are one number, but may be two versions."""
        joined = [self._spellings.get(place, {}).values() for place in places]
        pairs = [listing(map(show, spellings)) for spellings in joined if len(spellings) > 1]
        if not pairs:
            return []
        more = f", and likewise for {counted(len(pairs) - 1, 'other number')}" * (len(pairs) > 1)
        return [
            f"Warning: in {self._label}, {pairs[0]} were taken as one value, since they are equal "
            f"as numbers{more}. If they differ, put a letter before them."
        ]


def _plain(cell: Cell) -> str:
    return " ".join(unicodedata.normalize("NFKC", text_of(cell)).casefold().split())


def _numbers(distinct: Distinct, table: Table) -> Floats:
    """The number in each distinct cell, or NaN. Without a common way to read them, plain ones."""
    cells = replace(distinct.column, cells=np.array(distinct.cells, dtype=object), labels={})
    try:
        numbers, _ = parse_numbers(cells, table)
    except DataError:
        # 1,000 and 1.000 may be a thousand, and are compared as text.
        texts = map(text_of, distinct.cells)
        plain = [None if text[-4:-3] in (",", ".") else plain_number(text) for text in texts]
        numbers = np.array(plain, dtype=float)
    return np.where(abs(numbers) < LARGEST_EXACT, numbers, np.nan)


def parse_people(column: Column, strict: bool = True) -> Floats:
    """A number for each id as it is written, and NaN where there is none."""
    too_long = "which has too many digits to be stored exactly. Store the ids as text."
    if column.cells.dtype.kind == "f":
        if strict:
            column.refuse(abs(column.cells) >= LARGEST_EXACT, too_long)
        return column.cells
    codes, cells = pd.factorize(column.cells.astype(object), use_na_sentinel=False)
    rounded = [isinstance(cell, float) and abs(cell) >= LARGEST_EXACT for cell in cells]
    if strict and any(rounded):
        column.refuse(np.array(rounded)[codes], too_long)
    ids = [None if is_missing(cell) else text_of(cell) for cell in cells]
    people = pd.factorize(np.array(ids, dtype=object))[0][codes]
    return np.where(people < 0, np.nan, people)
