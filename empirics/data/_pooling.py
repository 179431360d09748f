"""Notes on rows that were pooled, and may be one person's or be about different products."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from empirics._common.naming import argument
from empirics._common.wording import listing
from empirics.data._cells import is_count, is_missing, text_of
from empirics.data._names import PERSON, PERSON_ID
from empirics.data._table import SAMPLE_ROWS, Column, Table
from empirics.data._wording import fold, show
from empirics.data.columns import parse_people

_ID = "(id|no|nr|number|name|code)"
_PERSON = re.compile(rf"({PERSON})\.?{_ID}?|sub(no|nr|number)?|e?mail|{PERSON_ID.pattern}")
_PRODUCT = re.compile(rf"(item|product|produkt|produit|producto|article|artikel|sku|good)\.?{_ID}?")
_MOST_QUOTED = 3
_SEARCHED_ROWS = 200_000  # more than a survey has people, and quick to search


def possible_person(table: Table, used: Collection[int]) -> dict[str, int]:
    """The role for an unused column of people's ids, if it is worth reading in full.

    Ten million different texts would fill the memory, so in a long source, ids that are not
    numbers are read only if they repeat early.
    """
    candidates = []
    for position in _named(table, _PERSON, used):
        ids = [cell for cell in table.sample[position] if not is_missing(cell)]
        if len(set(ids)) < len(ids):
            return {"possible person": position}
        if len(table.sample[position]) == SAMPLE_ROWS and ids and all(map(is_count, ids)):
            candidates.append(position)
    return {"possible person": candidates[0]} if candidates else {}


def note_on_repeats(column: Column, takes_person: bool) -> list[str]:
    people = parse_people(replace(column, cells=column.cells[:_SEARCHED_ROWS]), strict=False)
    people = people[~np.isnan(people)]
    distinct = len(np.unique(people))
    if distinct == len(people):
        return []
    rows = f"{'the first ' if len(column.cells) > _SEARCHED_ROWS else ''}{len(people):,} rows"
    remedy = f"name it with {argument('person')}" if takes_person else "keep one row for each"
    return [
        f"Warning: {column.label} repeats, with {distinct:,} different in {rows}, "
        f"but each row was counted as another person. If it tells people apart, {remedy}."
    ]


def note_on_products(table: Table, used: Collection[int]) -> list[str]:
    """Only a column that is named like a product counts: most others describe the people."""
    for position in _named(table, _PRODUCT, used):
        cells = [text_of(cell) for cell in table.sample[position] if not is_missing(cell)]
        products = dict.fromkeys(cells)
        if 1 < len(products) <= len(cells) / 2:
            return [
                f"Column {table.titles([position])} has "
                f"{listing(map(show, products), _MOST_QUOTED)}, which were pooled. To pick one, "
                f"pass {argument('where', f'{table.names[position]}={cells[0]}')}."
            ]
    return []


def _named(table: Table, pattern: re.Pattern[str], used: Collection[int]) -> list[int]:
    names = enumerate(table.names)
    return [i for i, name in names if i not in used and pattern.fullmatch(fold(name))]
