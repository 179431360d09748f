"""From a family's description to its grid points and their true distributions."""

import time
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy

from empirics.description import (
    FAMILY_GRIDS,
    Family,
    Range,
    SameAs,
    Scalar,
    StudyError,
    grid_settings,
)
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
    plugin_fingerprint,
    refuse_shadowing,
)
from empirics.sellers import Unbounded
from robust_mechanisms._arrays import Array

Point: TypeAlias = dict[str, Scalar]

_PAPER_NAMES = {"alpha": "a", "beta": "b"}  # SciPy's names for the Beta distribution's shapes
_NEW_STYLE = ("Normal", "Uniform", "Logistic", "Binomial")
# A family is quick if it gives the shares at so many prices, over such a range, in this time.
_TIMED_PRICES, _TIMED_RANGE, _QUICK_SECONDS = 200, 10, 1e-3


@dataclass(frozen=True, eq=False)
class ResolvedFamily:
    """Makes a family's distributions. Exactly one of `scipy`, `plugin` and `fixed` is set.

    `conditions` are the combinations of the family's other grids, such as the upper bound that
    the seller assumes. They change neither a distribution nor its samples.
    """

    name: str
    label: str
    options: dict[str, Any]
    truncate: tuple[float, float] | None
    conditions: Sequence[dict[str, float]]
    code: Fingerprint
    scipy: str | None = None
    plugin: Function | None = None
    fixed: object = None

    def is_quick(self, point: Point) -> bool:
        """Whether a distribution takes milliseconds. A few of SciPy's take seconds each."""
        if self.scipy == "beta":
            return True
        with suppress(Exception):
            truth, began = self.build([point]), time.perf_counter()
            low = truth.low[0]
            prices = np.linspace(low, min(truth.high[0], low + _TIMED_RANGE), _TIMED_PRICES)
            truth.share_at(prices, np.zeros(len(prices), dtype=np.intp))
            return time.perf_counter() - began < _QUICK_SECONDS
        return False

    def build(self, points: Sequence[Point]) -> Distribution:
        """The batch of true distributions."""
        if self.scipy and points[0] and self.scipy != "poisson_binom":  # whose p is a vector
            given = {key: [point[key] for point in points] for key in points[0]} | self.options
            truth = self._classic(given)
        else:
            parts = [self._single(point) for point in points]
            if any(part.shape for part in parts):
                raise StudyError("a family gives one distribution at a time; use a parameter grid")
            truth = parts[0] if len(parts) == 1 else Stack(parts, (len(parts),))
        if self.truncate:
            truth = truncate(truth, *self.truncate)
        if np.any(truth.low < 0):
            raise Unbounded("the family has negative valuations; give truncate = [0, HIGH]")
        return truth

    def bounds(self, truth: Distribution) -> Array:
        """The seller's upper bounds, of shape (distributions, conditions)."""
        each = [np.full_like(truth.high, one.get("high", truth.high)) for one in self.conditions]
        return np.column_stack(each)

    def _classic(self, given: dict[str, Any]) -> Distribution:
        assert self.scipy
        given = _renamed(self.scipy, given)
        if self.scipy == "beta" and given.keys() == {"a", "b"}:
            return Beta(**given)  # which spares each worker the import of scipy.stats
        return from_classic(getattr(scipy.stats, self.scipy), given)

    def _single(self, point: Point) -> Distribution:
        if self.scipy:
            return self._classic(point | self.options)
        return adapt(self.plugin(**point, **self.options) if self.plugin else self.fixed)


def _renamed(family: str, given: dict[str, Any]) -> dict[str, Any]:
    names = _PAPER_NAMES if family == "beta" else {}
    renamed = {names.get(key, key): value for key, value in given.items()}
    if len(renamed) < len(given):
        raise StudyError("alpha and beta are other names for a and b; give each shape once")
    return renamed


def grid_points(family: Family) -> list[Point]:
    """The grid in a fixed order, whatever the order in which it was written."""
    grids, links = {}, {}
    for name, grid in sorted(family.parameters.items()):
        if isinstance(grid, SameAs):
            links[name] = grid.same_as
        else:
            values = set(grid.values() if isinstance(grid, Range) else grid)
            grids[name] = sorted(values, key=lambda value: (isinstance(value, str), value))
    names = [*grids, *links]
    followed = [names.index(other) for other in links.values()]
    rows: Iterable[tuple[Scalar, ...]] = product(*grids.values())
    if followed:
        rows = ((*row, *(row[i] for i in followed)) for row in rows)
    return [dict(zip(names, row, strict=True)) for row in rows]


def resolve_family(family: Family, finder: Finder) -> ResolvedFamily:
    name, options, stats = family.name, family.options, scipy.stats
    conditions = grid_settings(family, FAMILY_GRIDS)

    def resolved(name: str, code: Fingerprint, **how: Any) -> ResolvedFamily:
        label = family.label or name
        return ResolvedFamily(name, label, options, family.truncate, conditions, code, **how)

    if family.file is not None:
        data = _read(finder.folder / family.file, options)
        code = fingerprint(data.values, data.probabilities)
        return resolved(Path(family.file).name, code, fixed=data)
    if name is None:
        check_names(options, [])
        fixed = family.distribution
        return resolved("distribution", plugin_fingerprint(fixed), fixed=fixed)
    if is_classic(name) and getattr(stats, getattr(name, "name", ""), None) is name:
        name = str(getattr(name, "name", ""))
    if isinstance(name, str) and is_classic(getattr(stats, name, None)):
        _check_classic(name, family)
        return resolved(name, fingerprint(sorted(options.items())), scipy=name)
    new_style = [known for known in _NEW_STYLE if hasattr(stats, known)]
    if name in new_style:
        name = getattr(stats, str(name))
    choices = [known for known, value in vars(stats).items() if is_classic(value)]
    found = finder.find("families", name, [*choices, *new_style])
    check_arguments(found.function, [*family.parameters, *options])
    return resolved(found.name, found.with_options(options), plugin=found.function)


def _check_classic(name: str, family: Family) -> None:
    """Refuse arguments that SciPy's family of this name does not take."""
    refuse_shadowing("families", name)
    classic = getattr(scipy.stats, name)
    shapes = shape_names(classic)
    scale = ["scale"] if isinstance(classic, scipy.stats.rv_continuous) else []
    aliases = _PAPER_NAMES if name == "beta" else {}
    given = _renamed(name, dict.fromkeys([*family.parameters, *family.options]))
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
