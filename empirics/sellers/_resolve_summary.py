"""From a summary as a study describes it to a `Rule` for each point of its grids.

Names are looked up and options are checked here, so that a mistake is found before any work.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from empirics.description import (
    SUMMARY_GRIDS,
    Scalar,
    StudyError,
    Summary,
    combinations,
    grid_settings,
    in_order,
)
from empirics.plugins import (
    Finder,
    Fingerprint,
    argument_names,
    check_arguments,
    fingerprint,
    is_built_in,
)
from empirics.sellers._rules import Intersected, PluginRule, Rule
from empirics.sellers._shapes import strictest_shape
from empirics.sellers._summaries import BUILT_IN, BuiltIn
from robust_mechanisms._arrays import Indices


@dataclass(frozen=True, eq=False)
class ResolvedSummary:
    """One summary at one point of its grids.

    `arguments` has the values of `SUMMARY_GRIDS`, and `parameters` those of its other grids.
    """

    name: str
    label: str
    arguments: dict[str, float]
    code: Fingerprint
    rule: Rule
    parameters: dict[str, Scalar] = field(default_factory=dict)

    @property
    def point(self) -> tuple[Any, ...]:
        """Its place in its grids, by which the table's rows are sorted and told apart."""
        named = tuple((name, in_order(value)) for name, value in self.parameters.items())
        return *(self.arguments.get(key, 0.0) for key in SUMMARY_GRIDS), named

    @property
    def batch(self) -> object:
        """Equal for summaries that can be `joined`: those of one grid, if it has formulas."""
        return (self.name, self.code, *self.arguments) if self.rule.formula_levels else self


def joined(summaries: Sequence[ResolvedSummary], which: Indices) -> Rule:
    """One rule for the sellers of a population, each of whom uses the summary `which`."""
    first = summaries[int(which[0])]
    if (which == which[0]).all():
        return first.rule
    assert isinstance(first.rule, BuiltIn)
    each: dict[str, Any] = {
        key: np.array([summary.arguments.get(key, np.nan) for summary in summaries])[which]
        for key in first.arguments
    }
    rule: Rule = replace(first.rule, **each)
    return rule


def resolve_summary(summary: Summary, finder: Finder) -> Iterator[ResolvedSummary]:
    """One for each point of the summary's grids."""
    points = grid_settings(summary, SUMMARY_GRIDS)
    if summary._parts:
        yield from _intersections(summary, points, finder)
        return
    built_in = is_built_in("summaries", summary.name, BUILT_IN)
    misplaced = set(SUMMARY_GRIDS) & set(summary.options)
    if not built_in:  # a plug-in's own option may have one of these names
        misplaced -= {name for name in ("bias", "radius") if not getattr(summary, name)}
    if misplaced:
        raise StudyError(f"move {', '.join(sorted(misplaced))} out of options, beside name")
    for parameters in combinations(summary.parameters):
        fixed = summary.model_copy(update={"options": summary.options | parameters})
        for one in _built_in(fixed, points) if built_in else _plugged_in(fixed, points, finder):
            yield replace(one, parameters=parameters)


def _built_in(summary: Summary, points: list[dict[str, float]]) -> Iterator[ResolvedSummary]:
    name, options, code = summary.name, summary.options, fingerprint(summary.options)
    check_arguments(BUILT_IN[name], [*points[0], *options])
    for point in points:
        rule = BUILT_IN[name](**point, **options)
        confidence = getattr(rule, "confidence", None)  # it may be the summary's default
        arguments = point | {"confidence": confidence} if confidence else point
        yield ResolvedSummary(name, summary.label or name, arguments, code, rule)


def _plugged_in(
    summary: Summary, points: list[dict[str, float]], finder: Finder
) -> Iterator[ResolvedSummary]:
    found, options = finder.find("summaries", summary.name, BUILT_IN), summary.options
    label, code = summary.label or found.name, found.with_options(options)
    first_argument = argument_names(found.function)[:1]
    check_arguments(found.function, [*points[0], *options], supplied=first_argument)
    for point in points:
        rule = PluginRule(label, found.function, point | options)
        yield ResolvedSummary(found.name, label, point, code, rule)


def _intersections(
    summary: Summary, points: list[dict[str, float]], finder: Finder
) -> Iterator[ResolvedSummary]:
    """The parts share the risk of the list's `confidence` equally, and each takes its `bias`."""
    parts = summary._parts
    # A column holds one value, so where several parts have the same key the label has them.
    clashes = [key for key in SUMMARY_GRIDS if sum(bool(getattr(p, key)) for p in parts) > 1]
    _check_intersection(summary, clashes)
    for point in points:
        shared = {key: [value] for key, value in point.items()}
        if "confidence" in point:
            shared["confidence"] = [1 - (1 - point["confidence"]) / len(parts)]
        each = [resolve_summary(_as_part(part, shared), finder) for part in parts]
        for chosen in product(*each):
            name = " & ".join(one.name for one in chosen)
            label = summary.label or " & ".join(_part_label(one, clashes) for one in chosen)
            own = {k: v for one in chosen for k, v in one.arguments.items() if k not in clashes}
            shape = strictest_shape(one.rule.shape for one in chosen)
            rule = Intersected([one.rule for one in chosen], shape)
            parameters = {key: value for one in chosen for key, value in one.parameters.items()}
            yield ResolvedSummary(name, label, own | point, _joint_code(chosen), rule, parameters)


def _check_intersection(summary: Summary, clashes: list[str]) -> None:
    parts = summary._parts
    of_a_part = [key for key in SUMMARY_GRIDS if key not in ("confidence", "bias")]
    if misplaced := [key for key in (*of_a_part, "options", "parameters") if getattr(summary, key)]:
        raise StudyError(f"give {misplaced[0]} to the part of the intersection that takes it")
    if any(part.name == "wasserstein" and part.radius for part in parts):
        raise StudyError("wasserstein cannot be combined with other summaries; list it by itself")
    if any(part.confidence for part in parts):
        raise StudyError(
            "the parts of an intersection must hold together, so give confidence to the whole: "
            "{ name = [...], confidence = 0.95 }"
        )
    if summary.bias and any(part.bias for part in parts):
        raise StudyError("give bias to the whole intersection or to its parts, not to both")
    varied = [name for part in parts for name in part.parameters]
    if twice := [name for name in varied if varied.count(name) > 1]:
        raise StudyError(f"only one part of the intersection can have a grid for {twice[0]}")
    for key in clashes:
        if any(len(set(getattr(part, key))) > 1 for part in parts):
            raise StudyError(f"several parts of the intersection have a {key}; give each one value")


def _part_label(part: ResolvedSummary, clashes: list[str]) -> str:
    shown = [f"{key}={value:g}" for key, value in part.arguments.items() if key in clashes]
    return f"{part.label}({', '.join(shown)})" if shown else part.label


def _joint_code(parts: Sequence[ResolvedSummary]) -> Fingerprint:
    identities = [(part.name, str(part.arguments), part.code.digest) for part in parts]
    return Fingerprint(
        fingerprint(identities).digest,
        frozenset(module for part in parts for module in part.code.modules),
        any(part.code.is_plugin for part in parts),
    )


def _as_part(part: Summary, shared: dict[str, list[float]]) -> Summary:
    """The parts of an intersection have one upper bound, which mean-variance then uses too."""
    bounded = {"bounded": True} if part.name == "mean-variance" else {}
    return part.model_copy(update=shared | {"options": bounded | part.options})
