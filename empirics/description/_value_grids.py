"""The values of a parameter: one, a list, a range, a random draw, or those of another."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import product
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from empirics.description._limits import MOST_ROWS, check_limit
from empirics.description._study_error import unknown
from empirics.description._values import Real, Scalar, Strict, Whole, as_python, storable_text
from robust_mechanisms._arrays import Array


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


class RandomValue(Strict):
    """A parameter that is drawn for each market, evenly between two ends or on a log scale."""

    uniform: tuple[Real, Real] | None = None
    loguniform: tuple[Real, Real] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.uniform is None) == (self.loguniform is None):
            raise ValueError("give either uniform = [low, high] or loguniform = [low, high]")
        low, high = self.ends
        if low >= high:
            raise ValueError(f"a random parameter needs low < high (got [{low:g}, {high:g}])")
        if self.loguniform and low <= 0:
            raise ValueError(f"loguniform needs a positive lower end (got {low:g})")
        return self

    @property
    def ends(self) -> tuple[float, float]:
        ends = self.uniform or self.loguniform
        assert ends
        return ends

    def quantile(self, probability: Array) -> Array:
        low, high = self.ends
        if self.loguniform:
            return np.asarray(low * (high / low) ** probability)
        return np.asarray(low + (high - low) * probability)


def as_list(value: Any) -> list[Any]:
    """One value, a list or a range, as a list."""
    value = as_python(value)
    if isinstance(value, dict | Range):
        return Range.model_validate(value).values()
    return [as_python(v) for v in value] if isinstance(value, list | tuple | range) else [value]


def _one_value(value: Any) -> Scalar:
    one = as_python(value)
    if not isinstance(one, Scalar) or one == "" or (isinstance(one, float) and math.isnan(one)):
        raise ValueError(
            f"a grid holds numbers or words, not {one!r}; other arguments go in `options`"
        )
    storable_text(str(one))
    return one


def _grid(value: Any) -> list[Scalar] | Range:
    if isinstance(value, dict) and value.keys() & {*SameAs.model_fields, *RandomValue.model_fields}:
        raise ValueError(
            "give a list or a range; only a family's parameter can be random or follow"
        )
    if isinstance(value, dict | Range):
        return Range.model_validate(value)
    if not (values := as_list(value)):
        raise ValueError("give at least one value")
    return list(map(_one_value, values))


def _family_parameter(value: Any) -> list[Scalar] | Range | SameAs | RandomValue:
    for kind in SameAs, RandomValue:
        if isinstance(value, kind) or (
            isinstance(value, dict) and value.keys() & kind.model_fields
        ):
            return kind.model_validate(value)
    if isinstance(value, dict) and not value.keys() & Range.model_fields:
        keys = [*Range.model_fields, *SameAs.model_fields, *RandomValue.model_fields]
        raise ValueError(unknown("key", next(iter(value), ""), keys))
    return _grid(value)


OneOrMany = BeforeValidator(as_list)
OneValue: TypeAlias = Annotated[Any, PlainValidator(_one_value)]
Grid: TypeAlias = Annotated[Any, PlainValidator(_grid)]
FamilyParameter: TypeAlias = Annotated[Any, PlainValidator(_family_parameter)]


def check_argument_names(names: Iterable[str], *taken: Iterable[str]) -> None:
    for name in names:
        if not name.isidentifier() or any(name in others for others in taken):
            raise ValueError(f'"{name}" must be an argument name, and given only once')


def _grids(parameters: Mapping[str, Any]) -> dict[str, list[Scalar] | Range]:
    return {name: one for name, one in sorted(parameters.items()) if isinstance(one, list | Range)}


def grid_size(parameters: Mapping[str, Any]) -> int:
    grids = _grids(parameters).values()
    return math.prod(grid.size if isinstance(grid, Range) else len(grid) for grid in grids)


def combinations(parameters: Mapping[str, Any]) -> list[dict[str, Scalar]]:
    """Of the parameters that are grids, in one order however they were written."""
    grids = {
        name: sorted(set(as_list(one)), key=in_order) for name, one in _grids(parameters).items()
    }
    return [dict(zip(grids, values, strict=True)) for values in product(*grids.values())]


def in_order(value: Scalar) -> tuple[bool, Scalar]:
    """A sort key: numbers, and then words."""
    return isinstance(value, str), value
