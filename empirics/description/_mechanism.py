"""The description of how the seller chooses her menu."""

from typing import Any, Self

from pydantic import Field, model_validator

from empirics.description._value_grids import Grid, check_argument_names
from empirics.description._values import Label, Name, Strict


class Mechanism(Strict):
    """How the seller turns what she has learnt into a menu.

    Parameters
    ----------
    name
        "1-level", "2-level", …, "inf-level", a baseline or a plug-in. The baselines are
        "max-entropy", "sample-optimal", "fitted" and "fitted-beta".
    label
        What the table calls the mechanism.
    options
        Fixed arguments. A menu size takes those of `design`: `objective`, `alpha`, `gap`,
        `method`, `prefer` and `slack`. `prefer` may also be "sample", the seller's own sample,
        or "max-entropy". "fitted" takes a SciPy `family`, and the parameters to hold `fixed`.
    parameters
        A grid for each of some options. Each combination is a mechanism of its own, with a label
        such as "1-level (slack=0.05)".

    Raises
    ------
    ValueError
        If a key is unknown or its value is not allowed.

    Examples
    --------
    >>> from empirics import Mechanism
    >>> Mechanism(name="2-level", label="cautious", options={"objective": "revenue"}).label
    'cautious'
    """

    name: Name
    label: Label | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, Grid] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_argument_names(self.parameters, self.options)
        return self
