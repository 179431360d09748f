"""The description of what the seller learns."""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter, model_validator

from empirics.description._axes import SUMMARY_GRIDS
from empirics.description._value_grids import Grid, OneOrMany, check_argument_names, grid_size
from empirics.description._values import (
    Label,
    Named,
    NotNegative,
    Positive,
    Real,
    Strict,
    name_or_function,
)

_NO_BIAS = 1e-15  # an evenly spaced range can miss 0 by this much


def _bias(value: float) -> float:
    if value <= -1:
        raise ValueError(f"a bias must be above -1, such as -0.2 for 20% too low (got {value!r})")
    return value if abs(value) > _NO_BIAS else 0.0


def _name_or_parts(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return name_or_function(value)
    parts = TypeAdapter(list[Annotated[Summary, Named]]).validate_python(value)
    if len(parts) < 2 or any(part._parts for part in parts):
        raise ValueError("an intersection is one flat list of two or more summaries")
    return parts


class Summary(Strict):
    """What the seller learns from the true distribution, or from a sample of it.

    Parameters
    ----------
    name
        "mean", "quantile", "support", "mean-variance", "mean-deviation", "demand", "wasserstein"
        or a plug-in. A list of summaries is their intersection.
    label
        What the table calls the summary.
    share, price
        Where a quantile is taken. These two and the next three may be grids.
    confidence
        Use bounds that hold with this probability in place of plain estimates.
    radius
        Of the Wasserstein ball round the sample, in money.
    bias
        The seller uses (1 + bias) times the summary's value, capped to what is possible.
    options
        Fixed arguments, such as the `prices` of "demand".
    parameters
        A grid for each of some options. All combinations are run.

    Raises
    ------
    ValueError
        If a key is unknown or its value is not allowed.

    Examples
    --------
    >>> from empirics import Summary
    >>> Summary(name="mean", bias={"start": -0.2, "stop": 0.2, "step": 0.2}).bias
    [-0.2, 0.0, 0.2]
    """

    _stands: ClassVar[str] = "in a summary"

    name: Annotated[Any, PlainValidator(_name_or_parts)]
    label: Label | None = None
    share: Annotated[list[Annotated[Real, Field(gt=0, le=1)]], OneOrMany] = Field(
        default_factory=list
    )
    price: Annotated[list[Positive], OneOrMany] = Field(default_factory=list)
    confidence: Annotated[list[Annotated[Real, Field(ge=0.5, lt=1)]], OneOrMany] = Field(
        default_factory=list
    )
    options: dict[str, Any] = Field(default_factory=dict)
    bias: Annotated[list[Annotated[Real, AfterValidator(_bias)]], OneOrMany] = Field(
        default_factory=list
    )
    radius: Annotated[list[NotNegative], OneOrMany] = Field(default_factory=list)
    parameters: dict[str, Grid] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _gather_grids(cls, data: Any) -> Any:
        """`parameters.share` is another way to write `share`, and so on."""
        if not (isinstance(data, dict) and isinstance(given := data.get("parameters"), dict)):
            return data
        grids = {key: given[key] for key in SUMMARY_GRIDS if key in given and key not in data}
        rest = {key: values for key, values in given.items() if key not in grids}
        return data | grids | {"parameters": rest}

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_argument_names(self.parameters, self.options, SUMMARY_GRIDS)
        return self

    @property
    def _parts(self) -> list["Summary"]:
        return self.name if isinstance(self.name, list) else []

    @property
    def _size(self) -> int:
        own = math.prod(len(getattr(self, key)) or 1 for key in SUMMARY_GRIDS)
        return own * grid_size(self.parameters) * math.prod(part._size for part in self._parts)
