"""The shapes of demand, by the names that users give them."""

from collections.abc import Iterable
from typing import NamedTuple

from empirics._common.naming import named
from robust_mechanisms import Knowledge, MonotoneHazard, Regular


class DemandShape(NamedTuple):
    """The `knowledge` that demand has a shape, and the same in `words`."""

    knowledge: type[Regular | MonotoneHazard]
    words: str


# Each shape implies those before it.
SHAPES = {
    "regular": DemandShape(Regular, "demand is regular"),
    "mhr": DemandShape(MonotoneHazard, "demand has a monotone hazard rate"),
}


def with_shape(known: Knowledge, shape: str | None) -> Knowledge:
    if shape is None:
        return known
    if shape not in SHAPES:
        raise ValueError(f"{named('shape')} must be {' or '.join(SHAPES)} (got {shape!r})")
    return known & SHAPES[shape].knowledge(known.high)


def strictest_shape(shapes: Iterable[str | None]) -> str | None:
    """The one that implies the others; None if none is given."""
    return max(filter(None, shapes), key=list(SHAPES).index, default=None)
