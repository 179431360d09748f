"""The checks of the upper bound on valuations, `high`, and of the unit cost that a user gives."""

import math
from numbers import Real
from typing import Any

from empirics._common.data_error import DataError
from empirics._common.naming import argument, named
from robust_mechanisms._arrays import as_typed


def checked_high(high: Any, *, optional: bool = False, shape: str | None = None) -> Any:
    """It must be positive, and finite unless demand has a `shape`, which bounds its tail."""
    if high is None:
        if not optional:
            raise ValueError(
                f"a design from data needs {argument('high')}, the most that any buyer would pay"
            )
    elif not (isinstance(high, Real) and float(high) > 0):
        raise DataError(f"{argument('high')} must be a positive number, not {high!r}.")
    elif high == math.inf and shape is None:
        remedy = "unless a shape is given: nothing could be guaranteed"
        raise ValueError(f"{named('high')} must be finite {'or left out' if optional else remedy}")
    return as_typed(high)


def checked_cost(cost: Any, high: float | None) -> Any:
    if not (isinstance(cost, Real) and 0 <= float(cost) < math.inf):
        raise ValueError(f"{argument('cost')} must be a number, 0 or more, not {cost!r}.")
    if high is not None and float(cost) >= high:
        raise ValueError(
            f"{argument('cost', cost)} must be below {argument('high', high)}, or no sale could "
            "make a profit."
        )
    return as_typed(cost)
