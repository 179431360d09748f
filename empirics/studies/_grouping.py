"""Group-by for arrays of row numbers, without pandas, which a worker does not load."""

from collections.abc import Collection, Iterable

import numpy as np

from robust_mechanisms._arrays import Array, Indices


def grouped(items: Indices, *labels: Indices | Array) -> list[Indices]:
    """The items in groups that agree in every label. Each group keeps its order."""
    order = np.lexsort(labels[::-1])
    changes = np.any([np.diff(label[order]) for label in labels], axis=0)
    return np.split(items[order], np.flatnonzero(changes) + 1) if len(items) else []


def numbered(things: Iterable[object]) -> Indices:
    """Equal things get equal numbers."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(thing, len(numbers)) for thing in things])


def without(rows: Indices, others: Collection[int]) -> Indices:
    return rows[~np.isin(rows, list(others))] if others else rows
