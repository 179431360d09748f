"""The shapes of demand, by the names that users give them."""

from robust_mechanisms import Knowledge, MonotoneHazard, Regular

_SHAPES = {"regular": Regular, "mhr": MonotoneHazard}


def with_shape(known: Knowledge, shape: str | None) -> Knowledge:
    if shape is None:
        return known
    if shape not in _SHAPES:
        raise ValueError(f"shape must be regular or mhr (got {shape!r})")
    return known & _SHAPES[shape](known.high)
