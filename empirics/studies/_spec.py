"""What a study is made of. `docs/studies.md` describes every key."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AllowInfNan, BeforeValidator, Field, PrivateAttr, model_validator

from empirics.studies._fields import Grid, Model, OneOrMany, Range, Real, SameAs, Whole

MOST_ROWS = 2_000_000
MOST_PER_CELL = 50_000_000  # replications times mechanisms
MOST_STORED = 200_000_000  # replications times rows
MOST_OBSERVATIONS = 10_000_000
MOST_DRAWS = 10**12


def _name(value: Any) -> Any:
    if not (isinstance(value, str) or callable(value)):
        raise ValueError(f"expected a name or a function, not {value!r}")
    return value


def _named(value: Any) -> Any:
    """Let a name stand for a table with only that name, and a number for a menu size."""
    if isinstance(value, int | float):
        value = f"{value:g}-level"
    return {"name": value} if isinstance(value, str) or callable(value) else value


Name: TypeAlias = Annotated[str | Callable[..., Any], BeforeValidator(_name)]
Label: TypeAlias = Annotated[str, Field(min_length=1)]
Share: TypeAlias = Annotated[Real, Field(gt=0, le=1)]
Positive: TypeAlias = Annotated[Real, Field(gt=0)]
Named = BeforeValidator(_named)


class Family(Model):
    """True distributions: a family's `name` with a grid, a `file`, or one `distribution`."""

    name: Name | None = None
    file: str | Path | None = None
    distribution: Any = None
    label: Label | None = None
    parameters: dict[str, Grid] = Field(default_factory=dict)
    options: dict[str, Any] = Field(default_factory=dict)
    truncate: tuple[Real, Annotated[float, AllowInfNan()]] | None = None
    high: Positive | None = None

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
        return math.prod(grid.size if isinstance(grid, Range) else len(grid) for grid in grids)


class Summary(Model):
    """What the seller learns. Lists in `share`, `price` and `confidence` are grids."""

    name: Name
    label: Label | None = None
    share: Annotated[list[Share], OneOrMany] = Field(default_factory=list)
    price: Annotated[list[Positive], OneOrMany] = Field(default_factory=list)
    confidence: Annotated[list[Annotated[Real, Field(ge=0.5, lt=1)]], OneOrMany] = Field(
        default_factory=list
    )
    options: dict[str, Any] = Field(default_factory=dict)

    @property
    def _size(self) -> int:
        return math.prod(len(grid) or 1 for grid in (self.share, self.price, self.confidence))


class Mechanism(Model):
    """How the seller turns what she has learnt into a menu."""

    name: Name
    label: Label | None = None
    options: dict[str, Any] = Field(default_factory=dict)


class Study(Model):
    """Every family, summary and mechanism, crossed.

    With `sample_sizes` the seller estimates each summary from that many observations,
    `replications` times over. Without, she knows it, and `buyers` adds a Monte Carlo check.
    """

    format_version: Literal[1] = 1
    name: Label = "study"
    description: str = ""
    seed: Annotated[Whole, Field(ge=0)] = 0
    families: Annotated[list[Annotated[Family, Named]], Field(min_length=1)]
    summaries: Annotated[list[Annotated[Summary, Named]], Field(min_length=1)]
    mechanisms: Annotated[list[Annotated[Mechanism, Named]], Field(min_length=1)] = Field(
        default_factory=lambda: [Mechanism(name=f"{n}-level") for n in ("1", "2", "inf")]
    )
    buyers: Annotated[Whole, Field(ge=0)] = 0
    sample_sizes: Annotated[list[Annotated[Whole, Field(ge=1)]], OneOrMany] = Field(
        default_factory=list
    )
    replications: Annotated[Whole, Field(ge=0)] = 0

    _folder: Path = PrivateAttr(default=Path())  # where the study's relative paths start

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.sample_sizes) != bool(self.replications):
            raise ValueError("sample_sizes and replications go together: give both or neither")
        if self.buyers == 1:
            raise ValueError("buyers must be 0, or at least 2 for a standard error")
        if self.buyers and self.sample_sizes:
            raise ValueError("replications are evaluated exactly; remove buyers or sample_sizes")
        if not self.sample_sizes and any(summary.confidence for summary in self.summaries):
            raise ValueError("confidence applies to estimates; add sample_sizes and replications")

        points = sum(family._size for family in self.families)
        cells = points * sum(summary._size for summary in self.summaries)
        rows = cells * len(self.mechanisms) * (len(self.sample_sizes) or 1)
        draws = cells * self.buyers + points * self.replications * sum(self.sample_sizes)
        for what, size, most in (
            ("rows in its table", rows, MOST_ROWS),
            ("results in a cell", self.replications * len(self.mechanisms), MOST_PER_CELL),
            ("replication results", self.replications * rows, MOST_STORED),
            ("observations in a sample", max(self.sample_sizes, default=0), MOST_OBSERVATIONS),
            ("random valuations", draws, MOST_DRAWS),
        ):
            if size > most:
                raise ValueError(
                    f"the study has {size:,} {what}, past the limit of {most:,}; "
                    "make it smaller or split it into several"
                )
        return self
