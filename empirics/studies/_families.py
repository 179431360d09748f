"""From a family as a study describes it to its markets, the true distributions of valuations.

A point is one combination of parameters, with a draw number if the markets are random. Where it
can, a family builds the markets of many points as one vectorised batch.
"""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy

from empirics.description import FAMILY_GRIDS, Family, Scalar, StudyError, grid_settings
from empirics.distributions import (
    Beta,
    Distribution,
    Empirical,
    Stack,
    adapt,
    from_classic,
    is_classic,
    shape_names,
    truncate,
)
from empirics.plugins import (
    Finder,
    Fingerprint,
    Function,
    check_arguments,
    check_names,
    fingerprint,
    is_built_in,
    plugin_fingerprint,
)
from empirics.sellers import Unbounded
from empirics.studies._draws import RANDOM_FAMILIES, Draws, RandomFamily
from robust_mechanisms._arrays import Array

_PAPER_NAMES = {"alpha": "a", "beta": "b"}  # SciPy's names for the Beta distribution's shapes
_NEW_STYLE = ("Normal", "Uniform", "Logistic", "Binomial")
_EXACT_FLOATS = 2**53  # every whole number below this is a float too


class Point(NamedTuple):
    """One market of a family: the parameters that are not random, and the number of its draw."""

    parameters: dict[str, Scalar]
    draw: int | None = None


@dataclass(frozen=True, eq=False)
class ResolvedFamily:
    """Makes a family's distributions. One of `scipy`, `random`, `plugin` and `fixed` is set.

    `conditions` are the combinations of the family's other grids: the unit cost, and the upper
    bound that the seller assumes. They change neither a distribution nor its samples.
    """

    name: str
    label: str
    seed: int
    options: dict[str, Any]
    truncate: tuple[float, float] | None
    conditions: Sequence[dict[str, float]]
    draws: Draws | None
    code: Fingerprint
    scipy: str | None = None
    random: RandomFamily | None = None
    plugin: Function | None = None
    takes_rng: bool = False
    fixed: object = None

    @property
    def costs(self) -> Array:
        """The unit cost in each condition."""
        return np.array([condition.get("cost", 0.0) for condition in self.conditions])

    def market_name(self, point: Point) -> list[Any]:
        """What a market's samples and stored rows are known by.

        A draw is named by its number. Its parameters may differ in the last bit on another
        processor, and its samples must not.
        """
        plain = {  # 1 and 1.0 agree
            name: float(value) if type(value) is int and value < _EXACT_FLOATS else value
            for name, value in point.parameters.items()
        }
        drawn = [self.draws.description, point.draw] if self.draws else []
        return [self.seed, self.name, plain, self.truncate, *drawn]

    def batch_sizes(self, points: Sequence[Point]) -> list[int]:
        """How these points divide into runs that `build` takes at once."""
        if not self.random:
            return [len(points)]
        return [len(list(run)) for _, run in groupby(point.parameters for point in points)]

    def build(self, points: Sequence[Point], drawn: dict[str, Array] | None = None) -> Distribution:
        """The batch of true distributions. `drawn` stands in for their random parameters."""
        draws = np.array([point.draw or 0 for point in points])
        if drawn is None:
            drawn = self.draws.parameters(draws) if self.draws else {}
        given = {key: [point.parameters[key] for point in points] for key in points[0].parameters}
        given |= {key: values.tolist() for key, values in drawn.items()}
        if self.random and self.draws:
            (size,) = (points[0].parameters | self.options).values()
            truth = self.random.markets(self.draws, draws, int(size))
        elif self.scipy and given and self.scipy != "poisson_binom":  # whose p is a vector
            truth = self._classic(given | self.options)
        else:
            parts = [
                self._single({key: values[i] for key, values in given.items()}, draw)
                for i, draw in enumerate(draws.tolist())
            ]
            if any(part.shape for part in parts):
                raise StudyError("a family gives one distribution at a time; use a parameter grid")
            truth = parts[0] if len(parts) == 1 else Stack(parts, (len(parts),))
        if self.truncate:
            truth = truncate(truth, *self.truncate)
        if np.any(truth.low < 0):
            raise Unbounded(
                "the family has negative valuations; give truncate = [0, HIGH]"
                + ", or if they are people who never buy, give its distribution low = 0"
                * bool(self.plugin)
            )
        return truth

    def bounds(self, truth: Distribution) -> Array:
        """The seller's upper bounds, of shape (distributions, conditions).

        A random family's is the end of its range, since its largest atom would tell her more.
        """
        own = min(1.0, self.truncate[1] if self.truncate else 1.0) if self.random else truth.high
        each = [np.full_like(truth.high, one.get("high", own)) for one in self.conditions]
        return np.column_stack(each)

    def _classic(self, given: dict[str, Any]) -> Distribution:
        assert self.scipy
        given = _renamed(self.scipy, given)
        if self.scipy == "beta" and given.keys() == {"a", "b"}:
            return Beta(**given)  # which spares each worker the import of scipy.stats
        return from_classic(getattr(scipy.stats, self.scipy), given)

    def _single(self, parameters: dict[str, Any], draw: int) -> Distribution:
        if self.scipy:
            return self._classic(parameters | self.options)
        if self.takes_rng and self.draws:
            parameters["rng"] = self.draws.generator(draw)
        return adapt(self.plugin(**parameters, **self.options) if self.plugin else self.fixed)


def _renamed(family: str, given: dict[str, Any]) -> dict[str, Any]:
    names = _PAPER_NAMES if family == "beta" else {}
    renamed = {names.get(key, key): value for key, value in given.items()}
    if len(renamed) < len(given):
        raise StudyError("alpha and beta are other names for a and b; give each shape once")
    return renamed


def grid_points(family: Family) -> list[Point]:
    """Its markets in a fixed order: every draw at each point of the grid in turn."""
    draws = range(family.draws) if family.draws else [None]
    return [Point(parameters, draw) for parameters in family._grid() for draw in draws]


def resolve_family(family: Family, finder: Finder, seed: int) -> ResolvedFamily:
    name, options, stats = family.name, family.options, scipy.stats
    conditions = grid_settings(family, FAMILY_GRIDS)

    def resolved(name: str, code: Fingerprint, **how: Any) -> ResolvedFamily:
        if family.draws and not (family._random or how.get("random") or how.get("takes_rng")):
            raise StudyError(
                "draws needs something random, or every market would be the same: give a parameter "
                "{ uniform = [low, high] } or { loguniform = [low, high] }, let a plug-in take an "
                "argument rng, or remove draws"
            )
        label, draws = family.label or name, Draws.of(family, name, seed) if family.draws else None
        shared = options, family.truncate, conditions, draws, code
        return ResolvedFamily(name, label, seed, *shared, **how)

    if family.file is not None:
        data = _read(finder.folder / family.file, options)
        code = fingerprint(data.values, data.probabilities)
        return resolved(Path(family.file).name, code, fixed=data)
    if name is None:
        check_names(options, [])
        fixed = family.distribution
        return resolved("distribution", plugin_fingerprint(fixed), fixed=fixed)
    if isinstance(name, str) and is_built_in("families", name, RANDOM_FAMILIES):
        RANDOM_FAMILIES[name].check(family)
        return resolved(name, fingerprint(sorted(options.items())), random=RANDOM_FAMILIES[name])
    if is_classic(name) and getattr(stats, getattr(name, "name", ""), None) is name:
        name = str(getattr(name, "name", ""))
    classics = [known for known, value in vars(stats).items() if is_classic(value)]
    if isinstance(name, str) and is_built_in("families", name, classics):
        _check_classic(name, family)
        return resolved(name, fingerprint(sorted(options.items())), scipy=name)
    new_style = [known for known in _NEW_STYLE if hasattr(stats, known)]
    if name in new_style:
        name = getattr(stats, str(name))
    found = finder.find("families", name, [*classics, *new_style, *RANDOM_FAMILIES])
    given = [*family._arguments, *options]
    takes_rng = _takes_rng(found.function, family, given)
    check_arguments(found.function, given, supplied=["rng"] * takes_rng)
    code = found.with_options(options)
    return resolved(found.name, code, plugin=found.function, takes_rng=takes_rng)


def _takes_rng(plugin: Function, family: Family, given: list[str]) -> bool:
    """Whether the study gives the plug-in a generator for each draw."""
    try:
        rng = inspect.signature(plugin).parameters["rng"]
    except (KeyError, TypeError, ValueError):
        return False
    if not family.draws and "rng" not in given and rng.default is rng.empty:
        raise StudyError("the family takes rng, so say how many markets to draw: draws = 1000")
    return bool(family.draws)


def _check_classic(name: str, family: Family) -> None:
    """Refuse arguments that SciPy's family of this name does not take."""
    classic = getattr(scipy.stats, name)
    shapes = shape_names(classic)
    scale = ["scale"] if isinstance(classic, scipy.stats.rv_continuous) else []
    aliases = _PAPER_NAMES if name == "beta" else {}
    given = _renamed(name, dict.fromkeys([*family._arguments, *family.options]))
    check_names(given, [*shapes, "loc", *scale, *aliases], required=shapes)
    if name != "poisson_binom" and any(np.ndim(value) for value in family.options.values()):
        raise StudyError("options hold single values; put a list in parameters")


def _read(file: Path, options: dict[str, Any]) -> Empirical:
    from empirics.data import FileFormat, read_valuations  # which imports pandas

    layout = {field.name for field in fields(FileFormat)}
    check_names(options, {"column", "weight", *layout})
    data = read_valuations(
        file,
        column=options.get("column"),
        weight=options.get("weight"),
        file_format=FileFormat(**{key: options[key] for key in layout & set(options)}),
    )
    for note in data.notes:
        warnings.warn(f"{file.name}: {note}", stacklevel=2)
    return Empirical(data.values, data.weights)
