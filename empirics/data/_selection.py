"""Pick rows by their values in a column, for `where`, or split them, for `by`."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from empirics._common.naming import argument
from empirics._common.wording import counted, listing
from empirics.data._cells import text_of
from empirics.data._options import DataError
from empirics.data._request import Where
from empirics.data._table import Column, Positions, Table
from empirics.data._wording import show
from empirics.data.columns import Categories


def conditions(where: Where | None, table: Table) -> tuple[dict[int, list[str]], list[str]]:
    """The values that are wanted of the column at each position, and notes on their names."""
    wanted: dict[int, list[str]] = {}
    notes = []
    for name, given in _pairs(where):
        chosen, on_name = table.choose({"where": name})
        several = isinstance(given, Iterable) and not isinstance(given, str)
        values = [_text(value) for value in (given if several else [given])]  # type: ignore[attr-defined]
        if not values:
            raise DataError(f"{argument('where')} lists no value for {show(name)}.")
        wanted.setdefault(chosen["where"], []).extend(values)
        notes += on_name
    return wanted, list(dict.fromkeys(notes))


def _pairs(where: Where | None) -> list[tuple[str, object]]:
    if where is None:
        return []
    if isinstance(where, Mapping):
        return [(str(name), value) for name, value in where.items()]
    pairs: list[tuple[str, object]] = []
    for condition in where if isinstance(where, list | tuple) else [where]:
        name, equals, value = str(condition).partition("=")
        compares = name.rstrip().endswith(("!", "<", ">")) or value.startswith("=")
        if not isinstance(condition, str) or not equals or not name.strip() or compares:
            raise DataError(
                f"{argument('where')} takes a column and a value, as in item=lamp, and not "
                f"{show(condition)}."
            )
        pairs.append((name, value))
    return pairs


def _text(value: object) -> str:
    return "" if value is None else text_of(value if isinstance(value, float) else str(value))


def select(wanted: Sequence[tuple[Column, list[str]]], table: Table) -> tuple[Positions, list[str]]:
    """The rows that have one of the wanted values in every column, and notes."""
    keep = np.ones(len(wanted[0][0].cells), dtype=bool)
    met, notes = list[str](), list[str]()
    for column, values in wanted:
        categories = Categories(column, table)
        present = np.flatnonzero(np.bincount(categories.codes[keep])).tolist()
        chosen: set[int] = set()
        for value in values:
            if not (found := categories.find(value).intersection(present)):
                among = f" where {listing(met)}" if met else ""
                names = [categories.names[code] for code in present]
                raise DataError(
                    f"No row{among} has {show(value)} in {column.label}. There, "
                    f"{argument('where')} can pick "
                    f"{listing(show(name) if name else 'an empty value' for name in names)}."
                )
            chosen |= found
        notes += categories.notes_on_spellings(sorted(chosen))
        keep &= np.isin(categories.codes, list(chosen))
        met.append(f"{column.label} is {' or '.join(map(show, values))}")
    kept = np.flatnonzero(keep)
    return kept, [
        f"Used {counted(len(kept), 'row')} of {len(keep):,}, where {listing(met)}.",
        *notes,
    ]


def split(column: Column, table: Table) -> tuple[dict[str, Positions], list[str]]:
    """The rows that have each value, and notes."""
    categories = Categories(column, table)
    order = np.argsort(categories.codes, kind="stable")
    ends = np.cumsum(np.bincount(categories.codes))
    groups = dict(zip(categories.names, np.split(order, ends[:-1]), strict=True))
    unnamed = groups.pop("", None)
    if not groups:
        raise DataError(f"{argument('by')} finds no groups, as {column.label} is empty.")
    notes = categories.notes_on_spellings(range(len(categories.names)))
    if unnamed is not None:
        notes.append(
            f"No group has the {counted(len(unnamed), 'row')} where {column.label} is empty, "
            f"starting with {column.where(int(unnamed[0]))}."
        )
    return groups, notes
