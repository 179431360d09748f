"""The description of some true distributions."""

import math
import numbers
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AllowInfNan, Field, PlainValidator, model_validator

from empirics.description._axes import FAMILY_GRIDS
from empirics.description._value_grids import (
    FamilyParameter,
    OneOrMany,
    OneValue,
    RandomValue,
    Range,
    SameAs,
    as_list,
    check_argument_names,
    combinations,
    grid_size,
    in_order,
)
from empirics.description._values import (
    Label,
    Name,
    NotNegative,
    Real,
    Scalar,
    Strict,
    Whole,
    as_python,
)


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
        A name in `scipy.stats`, "random-discrete", "random-mixture", or a plug-in that returns a
        distribution.
    file
        A file of valuations, in place of `name`.
    distribution
        Any one distribution, in place of `name`.
    label
        What the table calls the family.
    parameters
        A grid for each argument of `name`. All combinations are run. With `draws`, an argument
        may be random instead: `{"uniform": [low, high]}` or `{"loguniform": [low, high]}`.
    points
        A list of combinations of arguments, where not all are wanted. They cross with
        `parameters`.
    draws
        The number of random markets, at each point of the grid.
    options
        Fixed arguments of `name`, or how to read `file`.
    truncate
        Condition on valuations between these two.
    high
        The upper bound that the seller assumes, or a grid of them. It never changes the
        distribution, whose own bound is the default.
    cost
        What each sale costs the seller, or a grid of such costs. Every revenue is net of it.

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
    parameters: dict[str, FamilyParameter] = Field(default_factory=dict)
    points: Annotated[list[dict[str, OneValue]], Field(min_length=1)] | None = None
    draws: Annotated[Whole, Field(ge=1)] | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    truncate: tuple[Real, Annotated[float, AllowInfNan()]] | None = None
    high: Annotated[Any, PlainValidator(_upper_bounds)] = None
    cost: Annotated[list[NotNegative], OneOrMany] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(source is not None for source in (self.name, self.file, self.distribution)) != 1:
            raise ValueError("give exactly one of name, file and distribution")
        if self.name is None and (self.parameters or self.points or self.draws):
            key = next(key for key in ("parameters", "points", "draws") if getattr(self, key))
            raise ValueError(f"{key} go with a name, not with a file or a distribution")
        if self.truncate and not 0 <= self.truncate[0] < self.truncate[1]:
            raise ValueError("truncate must be [low, high] with 0 <= low < high")
        if any(point.keys() != set(self._listed) for point in self.points or ()):
            raise ValueError(f"every point must give the same names: {', '.join(self._listed)}")
        check_argument_names(self._listed, self.options)
        check_argument_names(self.parameters, self.options, self._listed)
        free = [name for name in self._arguments if name not in self._following]
        for name, other in self._following.items():
            if other not in free:
                raise ValueError(f"{name} can be the same as one of: {', '.join(free)}")
        if self._random and not self.draws:
            raise ValueError(
                f"{min(self._random)} is random, so say how many markets to draw: draws = 1000"
            )
        return self

    @property
    def _listed(self) -> list[str]:
        """The names in `points`."""
        return sorted(self.points[0]) if self.points else []

    @property
    def _arguments(self) -> list[str]:
        return [*self.parameters, *self._listed]

    @property
    def _following(self) -> dict[str, str]:
        return {k: one.same_as for k, one in self.parameters.items() if isinstance(one, SameAs)}

    @property
    def _random(self) -> dict[str, RandomValue]:
        return {k: one for k, one in self.parameters.items() if isinstance(one, RandomValue)}

    def _grid(self) -> list[dict[str, Scalar]]:
        """The combinations of all that is not random, in a fixed order."""
        listed = {tuple(point[name] for name in self._listed) for point in self.points or [{}]}
        grid = [
            dict(zip(self._listed, values, strict=True)) | combination
            for values in sorted(listed, key=lambda values: list(map(in_order, values)))
            for combination in combinations(self.parameters)
        ]
        for name, other in sorted(self._following.items()):
            for point in grid if other not in self._random else ():
                point[name] = point[other]
        return grid

    @property
    def _size(self) -> int:
        markets = grid_size(self.parameters) * len(self.points or [{}]) * (self.draws or 1)
        return markets * math.prod(len(as_list(getattr(self, key))) or 1 for key in FAMILY_GRIDS)
