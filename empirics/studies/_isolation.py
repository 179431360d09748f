"""Narrowing a fault in a batch down to the rows and the replication that have it."""

from collections.abc import Callable

import numpy as np

from empirics.plugins import no_exit, one_line
from empirics.studies._records import Failure
from robust_mechanisms._arrays import Indices


def isolate(
    work: Callable[[Indices, int, int], None], items: Indices, start: int, stop: int
) -> dict[int, Failure]:
    """Do the work, and narrow any fault down to its items and their first bad replication."""
    try:
        with no_exit():
            work(items, start, stop)
        return {}
    except Exception as error:
        if len(items) == 1 and stop - start == 1:
            return {int(items[0]): Failure(start, one_line(f"{type(error).__name__}: {error}"))}
    if len(items) > 1:
        first, second = np.array_split(items, 2)
        return isolate(work, first, start, stop) | isolate(work, second, start, stop)
    middle = (start + stop) // 2
    return isolate(work, items, start, middle) or isolate(work, items, middle, stop)
