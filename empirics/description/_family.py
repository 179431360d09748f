"""The description of some true distributions."""

import math
import numbers
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AllowInfNan, Field, PlainValidator, model_validator

from empirics.description._axes import FAMILY_GRIDS
from empirics.description._value_grids import ParameterGrid, Range, SameAs, as_list
from empirics.description._values import Label, Name, Real, Strict, as_python


def _upper_bounds(value: Any) -> float | list[float] | None:
    if value is None:
        return None
    given = [math.inf if one == "inf" else one for one in as_list(value)]  # as JSON holds it
    if not given:
        raise ValueError("give at least one value")
    if bad := [one for one in given if not _number_above_0(one)]:
        raise ValueError(f"an upper bound must be a positive number (got {bad[0]!r})")
    is_grid = isinstance(as_python(value), list | tuple | range | dict | Range)
    return list(map(float, given)) if is_grid else float(given[0])


def _number_above_0(value: Any) -> bool:
    return isinstance(value, numbers.Real | Decimal) and value is not True and float(value) > 0


class Family(Strict):
    """True distributions: a family's `name` with a grid, a `file`, or one `distribution`.

    Parameters
    ----------
    name
        A name in `scipy.stats`, or a plug-in that returns a distribution.
    file
        A file of valuations, in place of `name`.
    distribution
        Any one distribution, in place of `name`.
    label
        What the table calls the family.
    parameters
        A grid for each argument of `name`. All combinations are run.
    options
        Fixed arguments of `name`, or how to read `file`.
    truncate
        Condition on valuations between these two.
    high
        The upper bound that the seller assumes, or a grid of them. It never changes the
        distribution, whose own bound is the default.

    Raises
    ------
    ValueError
        If a key is unknown or its value is not allowed.

    Examples
    --------
    >>> from empirics import Family
    >>> Family(name="beta", parameters={"alpha": [1, 2], "beta": 2}, high=[1, 1.5]).high
    [1.0, 1.5]
    """

    _stands: ClassVar[str] = "in a family"

    name: Name | None = None
    file: str | Path | None = None
    distribution: Any = None
    label: Label | None = None
    parameters: dict[str, ParameterGrid] = Field(default_factory=dict)
    options: dict[str, Any] = Field(default_factory=dict)
    truncate: tuple[Real, Annotated[float, AllowInfNan()]] | None = None
    high: Annotated[Any, PlainValidator(_upper_bounds)] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(source is not None for source in (self.name, self.file, self.distribution)) != 1:
            raise ValueError("give exactly one of name, file and distribution")
        if self.name is None and self.parameters:
            raise ValueError("parameters go with a name, not with a file or a distribution")
        if self.truncate and not 0 <= self.truncate[0] < self.truncate[1]:
            raise ValueError("truncate must be [low, high] with 0 <= low < high")
        free = [name for name, grid in self.parameters.items() if not isinstance(grid, SameAs)]
        for name, grid in self.parameters.items():
            if not name.isidentifier() or name in self.options:
                raise ValueError(f'"{name}" must be an argument name, and given only once')
            if isinstance(grid, SameAs) and grid.same_as not in free:
                raise ValueError(f"{name} can be the same as one of: {', '.join(free)}")
        return self

    @property
    def _size(self) -> int:
        grids = [grid for grid in self.parameters.values() if not isinstance(grid, SameAs)]
        points = math.prod(grid.size if isinstance(grid, Range) else len(grid) for grid in grids)
        return points * math.prod(len(as_list(getattr(self, key))) or 1 for key in FAMILY_GRIDS)
