"""The description of a whole study."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, PrivateAttr, StrictBool, model_validator

from empirics.description._axes import FAMILY_GRIDS, SUMMARY_GRIDS
from empirics.description._family import Family
from empirics.description._limits import (
    MOST_DRAWS,
    MOST_OBSERVATIONS,
    MOST_PER_CELL,
    MOST_ROWS,
    MOST_STORED,
    check_limit,
)
from empirics.description._mechanism import Mechanism
from empirics.description._summary import Summary
from empirics.description._value_grids import OneOrMany, grid_size
from empirics.description._values import Label, Named, Positive, Strict, Whole, storable_text


class Study(Strict):
    """Every family, summary and mechanism, crossed. `run_study` computes it.

    Parameters
    ----------
    families, summaries, mechanisms
        Lists of `Family`, `Summary` and `Mechanism`, of dicts with their keys, or of names.
    name, description
        The report's title and first lines.
    seed
        Fixes every random draw.
    buyers
        Simulated buyers for each cell, as a check on the exact result of a study without samples.
    sample_sizes, replications
        The seller estimates each summary from this many observations, this many times over.
        Without them she knows it.
    precision
        Stop each distribution and sample size at the first of 100, 200, 400, … replications
        at which every `ratio_se` is at most this. `replications` is then the most to use.
    alternatives
        Add the columns `ratio_low` and `ratio_high`: the least and the greatest true ratio among
        the menus that are as robust as the one offered.
    certify
        Give baselines, plug-ins and menus for other objectives a `guarantee` too: the worst ratio
        of their menu over the distributions that the row's summary allows.
    format_version
        Of the study file. It is 1, and may be left out.

    Raises
    ------
    ValueError
        If a key is unknown, its value is not allowed, or the study is past a limit.

    Examples
    --------
    >>> from empirics import Study
    >>> study = Study(families=["uniform"], summaries=["mean"])
    >>> [mechanism.name for mechanism in study.mechanisms]
    ['1-level', '2-level', 'inf-level']
    """

    _stands: ClassVar[str] = "at the top, above the first [[families]]"

    format_version: Literal[1] = 1
    name: Label = "study"
    description: Annotated[str, AfterValidator(storable_text)] = ""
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
    precision: Positive | None = None
    alternatives: StrictBool = False
    certify: StrictBool = False

    _folder: Path = PrivateAttr(default=Path())  # where the study's relative paths start

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.precision and not (self.sample_sizes and self.replications):
            raise ValueError("precision needs sample_sizes, and replications as the most to use")
        if bool(self.sample_sizes) != bool(self.replications):
            raise ValueError("sample_sizes and replications go together: give both or neither")
        if self.buyers == 1:
            raise ValueError("buyers must be 0, or at least 2 for a standard error")
        if self.buyers and self.sample_sizes:
            raise ValueError("replications are evaluated exactly; remove buyers or sample_sizes")
        if not self.sample_sizes and any(summary.confidence for summary in self.summaries):
            raise ValueError("confidence applies to estimates; add sample_sizes and replications")
        self._check_size()
        return self

    @property
    def _has_draws(self) -> bool:
        return any(family.draws for family in self.families)

    @property
    def _grids(self) -> set[str]:
        """The names of the axes to which some family or summary gives a value."""
        summaries = [one for summary in self.summaries for one in (summary, *summary._parts)]
        return {name for one in summaries for name in SUMMARY_GRIDS if getattr(one, name)} | {
            name for family in self.families for name in FAMILY_GRIDS if getattr(family, name)
        }

    def _check_size(self) -> None:
        points = sum(family._size for family in self.families)
        cells = points * sum(summary._size for summary in self.summaries)
        mechanisms = sum(grid_size(mechanism.parameters) for mechanism in self.mechanisms)
        rows = cells * mechanisms * (len(self.sample_sizes) or 1)
        draws = cells * self.buyers + points * self.replications * sum(self.sample_sizes)
        check_limit("rows in its table", rows, MOST_ROWS)
        check_limit("results in a cell", self.replications * mechanisms, MOST_PER_CELL)
        check_limit("replication results", self.replications * rows, MOST_STORED)
        check_limit(
            "observations in a sample", max(self.sample_sizes, default=0), MOST_OBSERVATIONS
        )
        check_limit("random valuations", draws, MOST_DRAWS)
