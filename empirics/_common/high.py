"""The one check of `high`, the upper bound on valuations that a user gives."""

import math
from numbers import Real

from empirics._common.data_error import DataError
from empirics._common.naming import argument, named


def check_high(high: float | None, *, optional: bool = False, shape: str | None = None) -> None:
    """It must be positive, and finite unless demand has a `shape`, which bounds its tail."""
    if high is None:
        if not optional:
            raise ValueError(
                f"a design from data needs {argument('high')}, the most that any buyer would pay"
            )
    elif not (isinstance(high, Real) and high > 0):
        raise DataError(f"{argument('high')} must be a positive number, not {high!r}.")
    elif high == math.inf and shape is None:
        remedy = "unless a shape is given: nothing could be guaranteed"
        raise ValueError(f"{named('high')} must be finite {'or left out' if optional else remedy}")
