"""Grids of values: one value, a list, a range, or the same as another parameter."""

import math
from decimal import Decimal
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from empirics.description._limits import MOST_ROWS, check_limit
from empirics.description._values import Real, Scalar, Strict, Whole, as_python, storable_text


class Range(Strict):
    """`start` up to and including `stop`: by `step`, or `count` values, even or on a log scale."""

    start: Whole | Real
    stop: Whole | Real
    step: Whole | Real | None = None
    count: Annotated[Whole, Field(ge=2)] | None = None
    log: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise ValueError("give either step or count")
        if self.stop < self.start or (self.step is not None and self.step <= 0):
            raise ValueError("a range needs start <= stop and a positive step")
        if self.log and (self.count is None or self.start <= 0):
            raise ValueError("log needs a count and a positive start")
        check_limit("values in a range", self.size, MOST_ROWS)
        return self

    @property
    def size(self) -> int:
        return self.count or int((_exact(self.stop) - _exact(self.start)) / _exact(self.step)) + 1

    def values(self) -> list[float]:
        """Decimal steps, so that the third of 0.1, 0.2, … is 0.3 and not 0.30000000000000004."""
        if self.count:
            spaced = (np.geomspace if self.log else np.linspace)(self.start, self.stop, self.count)
            return [float(f"{value:.14g}") for value in spaced]
        start, step = _exact(self.start), _exact(self.step)
        kind = int if isinstance(self.start, int) and isinstance(self.step, int) else float
        return [kind(start + i * step) for i in range(self.size)]


def _exact(number: float | None) -> Decimal:
    return Decimal(repr(number))


class SameAs(Strict):
    """A parameter that follows another one."""

    same_as: str


def as_list(value: Any) -> list[Any]:
    """One value, a list or a range, as a list."""
    value = as_python(value)
    if isinstance(value, dict | Range):
        return Range.model_validate(value).values()
    return [as_python(v) for v in value] if isinstance(value, list | tuple | range) else [value]


def _parameter_grid(value: Any) -> list[Scalar] | Range | SameAs:
    if isinstance(value, Range | SameAs):
        return value
    if isinstance(value, dict):
        return (SameAs if "same_as" in value else Range).model_validate(value)
    values = as_list(value)
    if not values:
        raise ValueError("give at least one value")
    for one in values:
        if not isinstance(one, Scalar) or one == "" or (isinstance(one, float) and math.isnan(one)):
            raise ValueError(
                f"a grid holds numbers or words, not {one!r}; other arguments go in `options`"
            )
        storable_text(str(one))
    return values


OneOrMany = BeforeValidator(as_list)
ParameterGrid: TypeAlias = Annotated[Any, PlainValidator(_parameter_grid)]
