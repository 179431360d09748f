"""What a study is made of, and how its file is read. `docs/studies.md` describes every key."""

import math
import numbers
import os
import re
import tomllib
from collections.abc import Callable, Iterable
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import (
    AfterValidator,
    AllowInfNan,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    StrictBool,
    TypeAdapter,
    ValidationError,
    model_validator,
)

MOST_ROWS = 2_000_000
MOST_PER_CELL = 50_000_000  # replications times mechanisms
MOST_STORED = 200_000_000  # replications times rows
MOST_OBSERVATIONS = 10_000_000
MOST_DRAWS = 10**12
MOST_BYTES = 10_000_000

SUMMARY_GRIDS = ("share", "price", "confidence", "bias")

Scalar: TypeAlias = bool | int | float | str


class StudyError(ValueError):
    """The study cannot be run as described, or its folder cannot be used.

    The message names the place in the description, such as `summaries[0].bias`, or the file.
    """


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """A message for a misspelt name: the nearest valid one, then all of them."""
    valid = sorted(choices)
    guess = "".join(f' Did you mean "{c}"?' for c in get_close_matches(str(name), valid, n=1))
    return f'unknown {kind} "{name}".{guess} Valid choices: {", ".join(valid) or "none"}'


def _home_of(key: object) -> str:
    """Where a key that is valid elsewhere belongs."""
    homes: dict[str, type[BaseModel]] = {
        "at the top, above the first [[families]]": Study,
        "in a family": Family,
        "in a summary": Summary,
    }
    found = [home for home, model in homes.items() if key in model.model_fields]
    return f". This key belongs {' or '.join(found)}" if found else ""


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields) + _home_of(key))
        return data


# Single values


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError(f"expected a number, not {value!r}")
    return _plain(value)


def _text(value: str) -> str:
    if found := re.search("[\0\ud800-\udfff]", value):
        raise ValueError(f"a result file cannot hold the character {found[0]!r}; remove it")
    return value


def _name(value: Any) -> Any:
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
Label: TypeAlias = Annotated[str, Field(min_length=1), AfterValidator(_text)]
Name: TypeAlias = Annotated[str | Callable[..., Any], BeforeValidator(_name)]
Named = BeforeValidator(_named)


# Grids


class Range(_Strict):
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
        _limit("values in a range", self.size, MOST_ROWS)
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


def _limit(what: str, size: int, most: int) -> None:
    if size > most:
        raise ValueError(
            f"the study has {size:,} {what}, past the limit of {most:,}; "
            "make it smaller or split it into several"
        )


class SameAs(_Strict):
    """A parameter that follows another one."""

    same_as: str


def _listed(value: Any) -> list[Any]:
    """One value, a list or a range, as a list."""
    value = _plain(value)
    if isinstance(value, dict | Range):
        return Range.model_validate(value).values()
    return [_plain(v) for v in value] if isinstance(value, list | tuple | range) else [value]


def _parameter_grid(value: Any) -> list[Scalar] | Range | SameAs:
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
        _text(str(one))
    return values


def _upper_bounds(value: Any) -> float | list[float] | None:
    if value is None:
        return None
    given = [math.inf if one == "inf" else one for one in _listed(value)]  # as JSON holds it
    if not given:
        raise ValueError("give at least one value")
    if bad := [one for one in given if not _number_above_0(one)]:
        raise ValueError(f"an upper bound must be a positive number (got {bad[0]!r})")
    is_grid = isinstance(_plain(value), list | tuple | range | dict | Range)
    return list(map(float, given)) if is_grid else float(given[0])


def _number_above_0(value: Any) -> bool:
    return isinstance(value, numbers.Real | Decimal) and value is not True and float(value) > 0


def _bias(value: float) -> float:
    if value <= -1:
        raise ValueError(f"a bias must be above -1, such as -0.2 for 20% too low (got {value!r})")
    return value if abs(value) > 1e-15 else 0.0  # an evenly spaced range can just miss 0


OneOrMany = BeforeValidator(_listed)
Grid: TypeAlias = Annotated[Any, PlainValidator(_parameter_grid)]


# The parts of a study


class Family(_Strict):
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

    name: Name | None = None
    file: str | Path | None = None
    distribution: Any = None
    label: Label | None = None
    parameters: dict[str, Grid] = Field(default_factory=dict)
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
        return points * len(_listed(self.high))


def _name_or_parts(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return _name(value)
    parts = TypeAdapter(list[Annotated[Summary, Named]]).validate_python(value)
    if len(parts) < 2 or any(part._parts for part in parts):
        raise ValueError("an intersection is one flat list of two or more summaries")
    return parts


class Summary(_Strict):
    """What the seller learns from the true distribution, or from a sample of it.

    Parameters
    ----------
    name
        "mean", "quantile", "support", "mean-variance", "mean-deviation", "demand" or a plug-in.
        A list of summaries is their intersection.
    label
        What the table calls the summary.
    share, price
        Where a quantile is taken. These two and the next two may be grids.
    confidence
        Use bounds that hold with this probability in place of plain estimates.
    bias
        The seller uses (1 + bias) times the summary's value, capped to what is possible.
    options
        Fixed arguments, such as the `prices` of "demand".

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

    @property
    def _parts(self) -> list["Summary"]:
        return self.name if isinstance(self.name, list) else []

    @property
    def _size(self) -> int:
        own = math.prod(len(getattr(self, key)) or 1 for key in SUMMARY_GRIDS)
        return own * math.prod(part._size for part in self._parts)


class Mechanism(_Strict):
    """How the seller turns what she has learnt into a menu.

    Parameters
    ----------
    name
        "1-level", "2-level", …, "inf-level", "sample-optimal", "fitted-beta" or a plug-in.
    label
        What the table calls the mechanism.
    options
        Fixed arguments. A menu size takes those of `design`: `objective`, `alpha`, `gap`,
        `method`, `prefer` and `slack`. `prefer` may also be "sample", the seller's own sample.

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


class Study(_Strict):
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
        Simulated buyers for each cell, as a check on the exact result of a known summary.
    sample_sizes, replications
        The seller estimates each summary from this many observations, this many times over.
        Without them she knows it.
    precision
        Stop each distribution and sample size at the first of 100, 200, 400, … replications
        at which every `ratio_se` is at most this. `replications` is then the most to use.
    alternatives
        Add the columns `ratio_low` and `ratio_high`: the least and the greatest true ratio among
        the menus that are as robust as the one offered.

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

    format_version: Literal[1] = 1
    name: Label = "study"
    description: Annotated[str, AfterValidator(_text)] = ""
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

        points = sum(family._size for family in self.families)
        cells = points * sum(summary._size for summary in self.summaries)
        rows = cells * len(self.mechanisms) * (len(self.sample_sizes) or 1)
        draws = cells * self.buyers + points * self.replications * sum(self.sample_sizes)
        _limit("rows in its table", rows, MOST_ROWS)
        _limit("results in a cell", self.replications * len(self.mechanisms), MOST_PER_CELL)
        _limit("replication results", self.replications * rows, MOST_STORED)
        _limit("observations in a sample", max(self.sample_sizes, default=0), MOST_OBSERVATIONS)
        _limit("random valuations", draws, MOST_DRAWS)
        return self


# Reading


def load_study(path: str | os.PathLike[str]) -> Study:
    r"""Read a study from a TOML file. Paths inside it start from the file's folder.

    Returns
    -------
    Study
        The checked description. Its plug-ins are not run until the study is.

    Raises
    ------
    StudyError
        If the file cannot be read or is not a valid study. The message names each faulty key.

    Examples
    --------
    >>> from pathlib import Path
    >>> from empirics import load_study
    >>> _ = Path("study.toml").write_text('families = ["uniform"]\nsummaries = ["mean"]')
    >>> load_study("study.toml").summaries[0].name
    'mean'
    """
    file = Path(path)
    try:
        if file.stat().st_size > MOST_BYTES:
            raise StudyError(f"{file} is over {MOST_BYTES:,} bytes; write long grids as ranges")
        raw = file.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        study = Study.model_validate(tomllib.loads(text))
    except OSError as error:
        raise StudyError(f"cannot read the study file {file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise StudyError(f"{file} is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise StudyError(f"{file} is not valid TOML: {error}") from None
    except ValidationError as error:
        raise StudyError(f"{file}: {_faults(error)}") from None
    study._folder = file.resolve().parent
    return study


def as_study(study: Study | str | os.PathLike[str]) -> Study:
    """A checked study. `model_copy` skips pydantic's checks, so a given one is checked again."""
    if not isinstance(study, Study):
        return load_study(study)
    try:
        checked = Study.model_validate(_unpacked(study))
    except ValidationError as error:
        raise StudyError(_faults(error)) from None
    checked._folder = study._folder
    return checked


def _unpacked(part: Any) -> Any:
    if isinstance(part, Study | Family | Summary | Mechanism):
        return {key: _unpacked(value) for key, value in part}
    return [_unpacked(item) for item in part] if type(part) is list else part


def _faults(error: ValidationError) -> str:
    """The first fault of each key, with its place, such as `families[0].parameters.alpha`."""
    faults: dict[str, str] = {}
    for fault in error.errors():
        steps = [step for step in fault["loc"] if "[" not in str(step)]  # not a union's members
        place = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).lstrip(".")
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] not in ("value_error", "missing"):
            message += f" (got {fault['input']!r})"
        key = re.sub(r"(\.\w+)\[\d+\]$", r"\1", place)
        faults.setdefault(key, f"{place}: {message}" if place else message)
    return "\n".join(faults.values())
