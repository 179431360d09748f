"""The axes of a study: the settings that it crosses, each declared once, by name and role.

A role says what a setting describes: the market (the true distribution and the cost of serving
it), the seller's evidence, the summary that she makes of it, or her mechanism. The `parameters` of
a family, a summary or a mechanism are further axes, with the role of their owner.

The plan's rows, the table's columns, the checkpoint's keys and the figures all follow from `AXES`.
An axis that a study does not use is in none of them.
"""

import math
from itertools import product
from typing import Any, Literal, NamedTuple, TypeAlias

# "drawn" marks a column that follows from a random market, such as its mean, and sets nothing.
Role: TypeAlias = Literal["market", "drawn", "evidence", "summary", "mechanism"]


class Axis(NamedTuple):
    """One setting, and its column.

    Attributes
    ----------
    grid_of
        The entry of a study whose key of this name holds a grid of values.
    unset
        What the column holds in a row that does not set it. To set this value changes no number.
    always_shown
        Whether a table has the column even if the study does not use the axis.
    """

    name: str
    role: Role
    grid_of: Literal["family", "summary"] | None = None
    unset: float = math.nan
    always_shown: bool = False


AXES = (
    Axis("family", "market"),
    Axis("draw", "market"),
    Axis("cost", "market", "family", unset=0.0),
    Axis("high", "evidence", "family"),
    Axis("sample_size", "evidence"),
    Axis("summary", "summary"),
    Axis("share", "summary", "summary", always_shown=True),
    Axis("price", "summary", "summary", always_shown=True),
    Axis("confidence", "summary", "summary", always_shown=True),
    Axis("radius", "summary", "summary"),
    Axis("bias", "summary", "summary", unset=0.0),
    Axis("mechanism", "mechanism"),
)

FAMILY_GRIDS = tuple(axis.name for axis in AXES if axis.grid_of == "family")
SUMMARY_GRIDS = tuple(axis.name for axis in AXES if axis.grid_of == "summary")


def grid_settings(entry: object, names: tuple[str, ...]) -> list[dict[str, float]]:
    """Every combination of the values that a family or a summary gives these axes, ascending."""
    given: dict[str, Any] = {name: getattr(entry, name) for name in names}
    grids = {
        name: sorted(set(values)) if isinstance(values, list) else [values]
        for name, values in given.items()
        if values
    }
    return [dict(zip(grids, values, strict=True)) for values in product(*grids.values())]
