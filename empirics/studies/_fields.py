"""The building blocks of a study's description: strict models, and parameter grids."""

import math
from collections.abc import Iterable
from decimal import Decimal
from difflib import get_close_matches
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

Scalar: TypeAlias = bool | int | float | str


class StudyError(ValueError):
    """The study cannot be run as described."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """A message for a misspelt name: the nearest valid one, then all of them."""
    valid = sorted(choices)
    guess = "".join(f' Did you mean "{c}"?' for c in get_close_matches(str(name), valid, n=1))
    return f'unknown {kind} "{name}".{guess} Valid choices: {", ".join(valid) or "none"}'


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
        return data


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _listed(value: Any) -> Any:
    value = _plain(value)
    return [_plain(v) for v in value] if isinstance(value, list | tuple | range) else [value]


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError(f"expected a number, not {value!r}")
    return _plain(value)


OneOrMany = BeforeValidator(_listed)
Whole: TypeAlias = Annotated[int, BeforeValidator(_number)]
Real: TypeAlias = Annotated[float, BeforeValidator(_number)]


class Range(Model):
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
        return self

    @property
    def size(self) -> int:
        return self.count or int((_exact(self.stop) - _exact(self.start)) / _exact(self.step)) + 1

    def values(self) -> list[Scalar]:
        """Decimal steps, so that the third of 0.1, 0.2, … is 0.3 and not 0.30000000000000004."""
        if self.count:
            spaced = (np.geomspace if self.log else np.linspace)(self.start, self.stop, self.count)
            return [float(f"{value:.14g}") for value in spaced]
        start, step = _exact(self.start), _exact(self.step)
        kind = int if isinstance(self.start, int) and isinstance(self.step, int) else float
        return [kind(start + i * step) for i in range(self.size)]


def _exact(number: float | None) -> Decimal:
    return Decimal(repr(number))


class SameAs(Model):
    """A parameter that follows another one."""

    same_as: str


def _grid(value: Any) -> list[Scalar] | Range | SameAs:
    if isinstance(value, Range | SameAs):
        return value
    if isinstance(value, dict):
        return (SameAs if "same_as" in value else Range).model_validate(value)
    values = _listed(value)
    if not values:
        raise ValueError("give at least one value")
    for one in values:
        if not isinstance(one, Scalar) or one == "" or (isinstance(one, float) and math.isnan(one)):
            raise ValueError(
                f"a grid holds numbers or words, not {one!r}; other arguments go in `options`"
            )
    return list(values)


Grid: TypeAlias = Annotated[Any, PlainValidator(_grid)]
