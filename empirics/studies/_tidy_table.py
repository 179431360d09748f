"""The tidy table: what each row is, beside the numbers that were computed for it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from empirics.description import AXES, Role, Scalar
from empirics.studies._columns import RESERVED
from empirics.studies._plan import Places, Plan
from empirics.studies._records import DRAWN
from empirics.studies._roles import IGNORES_SUMMARY, ROLES
from robust_mechanisms._arrays import Array, Indices

if TYPE_CHECKING:
    import pandas as pd


class _Setting(NamedTuple):
    """A column that says what a row is. A parameter has an `owner`, to tell its name apart."""

    name: str
    role: Role
    values: Any
    owner: str = ""


def make_table(plan: Plan, numbers: dict[str, Array], errors: dict[int, str]) -> pd.DataFrame:
    """A failed row keeps only what it is, and its reason."""
    import pandas as pd  # not at the top, so that a worker starts without it

    at = plan.places(plan.rows)
    results = {"levels": np.array([float(m.levels) for m in plan.mechanisms])[at.mechanism]}
    results |= _with_failures(plan, at, numbers, errors)
    settings = list(_settings(plan, at))
    taken = {*RESERVED, *results, *(one.name for one in settings if not one.owner)}
    columns, roles = {}, {}
    for name, role, values, owner in settings:
        while owner and name in taken:
            name = f"{owner}_{name}"
        taken.add(name)
        columns[name], roles[name] = values, role
    table = pd.DataFrame(columns | results, copy=False)
    table.attrs[ROLES] = roles | dict.fromkeys(DRAWN if plan.study._has_draws else (), "drawn")
    table.attrs[IGNORES_SUMMARY] = [m.label for m in plan.mechanisms if "known" not in m.takes]
    return table


def _settings(plan: Plan, at: Places) -> Iterator[_Setting]:
    """In the table's order: the market, the evidence, the summary and the mechanism."""
    yield _Setting("family", "market", _texts([one.label for one in plan.families], at.family))
    points, index = _flattened(plan.points, at.family, at.point)
    yield from _market_parameters(plan, index)
    if plan.study._has_draws:
        draws = np.array([point.draw for point in points], dtype=float)[index]
        yield _Setting("draw", "market", draws if np.isnan(draws).any() else draws.astype(int))
    conditions, index = _flattened([f.conditions for f in plan.families], at.family, at.condition)
    yield from _grids(plan, "family", conditions, index)
    if plan.study.sample_sizes:
        yield _Setting("sample_size", "evidence", np.array(plan.sizes)[at.size])
    yield _Setting("summary", "summary", _texts([s.label for s in plan.summaries], at.summary))
    yield from _grids(plan, "summary", [s.arguments for s in plan.summaries], at.summary)
    yield from _parameters([s.parameters for s in plan.summaries], at.summary, "summary")
    labels = [mechanism.label for mechanism in plan.mechanisms]
    yield _Setting("mechanism", "mechanism", _texts(labels, at.mechanism))
    yield from _parameters([m.parameters for m in plan.mechanisms], at.mechanism, "mechanism")


def _flattened(
    lists: Sequence[Sequence[Any]], family: Indices, within: Indices
) -> tuple[list[Any], Indices]:
    """One list from one for each family, and each row's index in it."""
    first = np.cumsum([0, *map(len, lists)])
    return [item for items in lists for item in items], first[family] + within


def _grids(
    plan: Plan, entry: str, settings: Sequence[dict[str, float]], index: Indices
) -> Iterator[_Setting]:
    """`high` stands among the results, since by default it is the distribution's own bound."""
    for axis in AXES:
        is_shown = axis.always_shown or axis.name in plan.study._grids
        if axis.grid_of == entry and is_shown and axis.name not in RESERVED:
            values = np.array([one.get(axis.name, axis.unset) for one in settings])
            yield _Setting(axis.name, axis.role, values[index])


def _parameters(
    points: Sequence[Mapping[str, Scalar]], index: Indices, role: Role
) -> Iterator[_Setting]:
    """Those of the summaries or of the mechanisms."""
    for name in sorted({name for point in points for name in point}):
        yield _Setting(name, role, _column([point.get(name) for point in points], index), role)


def _market_parameters(plan: Plan, index: Indices) -> Iterator[_Setting]:
    """Those of the families. One is "drawn" if it is random in every family that has it."""
    drawn = [
        family.draws.parameters(np.array([point.draw for point in points])) if family.draws else {}
        for family, points in zip(plan.families, plan.points, strict=True)
    ]
    fixed = {name for points in plan.points for name in points[0].parameters}
    for name in sorted(fixed.union(*drawn)):
        values: list[Scalar | None] = []
        for random, points in zip(drawn, plan.points, strict=True):
            if name in random:
                values += random[name].tolist()
            else:
                values += [point.parameters.get(name) for point in points]
        role: Role = "market" if name in fixed else "drawn"
        yield _Setting(name, role, _column(values, index), "family")


def _column(values: Sequence[Scalar | None], index: Indices) -> Any:
    if {str, bool} & set(map(type, values)):
        return _texts(["" if value is None else str(value) for value in values], index)
    return np.array(values, dtype=float)[index]


def _with_failures(
    plan: Plan, at: Places, numbers: dict[str, Array], errors: dict[int, str]
) -> dict[str, Any]:
    """The computed columns, emptied where a row failed, and the column of reasons."""
    failed, columns = list(errors), dict[str, Any]()
    for name, values in numbers.items():
        values[failed] = 0 if name == "replications" else np.nan
        columns[name] = values.astype(int) if name == "replications" else values
    for row in failed:
        conditions = plan.families[at.family[row]].conditions
        if conditions[0].get("high") != conditions[-1].get("high"):
            # A grid's value says which row this is.
            columns["high"][row] = conditions[at.condition[row]]["high"]
    reasons = np.zeros(len(at.family), dtype=np.intp)
    reasons[failed] = 1 + np.arange(len(failed))
    return columns | {"error": _texts(["", *errors.values()], reasons)}


def _texts(values: list[str], index: Any) -> Any:
    import pandas as pd

    return pd.Index(values).array.take(index)
