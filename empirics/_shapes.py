"""The shapes of demand, by the names that users give them."""

import math

from robust_mechanisms import Knowledge, MonotoneHazard, Regular

_SHAPES = {"regular": Regular, "mhr": MonotoneHazard}


def check_bounded(high: float | None, shape: str | None) -> None:
    if shape is None and high == math.inf:
        raise ValueError("high must be finite unless a shape is given: nothing could be guaranteed")


def with_shape(known: Knowledge, shape: str | None) -> Knowledge:
    if shape is None:
        return known
    if shape not in _SHAPES:
        raise ValueError(f"shape must be regular or mhr (got {shape!r})")
    return known & _SHAPES[shape](known.high)
