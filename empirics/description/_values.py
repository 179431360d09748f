"""The checks that all parts of a description share: of their keys, and of single values."""

import re
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, TypeAlias

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from empirics.description._study_error import unknown

Scalar: TypeAlias = bool | int | float | str


class Strict(BaseModel):
    """A table of the study file. `_stands` says where, if a user could mix it up with another."""

    _stands: ClassVar[str] = ""
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields) + _home_of(key))
        return data


def _home_of(key: object) -> str:
    """Where a key that is valid elsewhere belongs."""
    tables = [table for table in Strict.__subclasses__() if key in table.model_fields]
    homes = sorted({table._stands for table in tables} - {""})
    return f". This key belongs {' or '.join(homes)}" if homes else ""


def as_python(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError(f"expected a number, not {value!r}")
    return as_python(value)


def storable_text(value: str) -> str:
    if found := re.search("[\0\ud800-\udfff]", value):
        raise ValueError(f"a result file cannot hold the character {found[0]!r}; remove it")
    return value


def name_or_function(value: Any) -> Any:
    if not (isinstance(value, str) or callable(value)):
        raise ValueError(f"expected a name or a function, not {value!r}")
    return value


def _named(value: Any) -> Any:
    """Let a name stand for a table with only that name, and a number for a menu size."""
    if isinstance(value, int | float):
        value = f"{value:{'.15g' if isinstance(value, float) else 'd'}}-level"
    return {"name": value} if isinstance(value, str | list | tuple) or callable(value) else value


Whole: TypeAlias = Annotated[int, BeforeValidator(_number)]
Real: TypeAlias = Annotated[float, BeforeValidator(_number)]
Positive: TypeAlias = Annotated[Real, Field(gt=0)]
NotNegative: TypeAlias = Annotated[Real, Field(ge=0), AfterValidator(abs)]  # −0 is 0
Label: TypeAlias = Annotated[str, Field(min_length=1), AfterValidator(storable_text)]
Name: TypeAlias = Annotated[str | Callable[..., Any], BeforeValidator(name_or_function)]
Named = BeforeValidator(_named)
