"""From a mechanism as a study describes it to a menu size, a baseline or a plug-in.

Names are looked up and options are checked here, so that a mistake is found before any work.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from empirics.description import Mechanism, StudyError, combinations, unknown
from empirics.plugins import (
    Finder,
    Fingerprint,
    argument_names,
    check_arguments,
    check_names,
    fingerprint,
    is_built_in,
    plugin_fingerprint,
)
from empirics.sellers._baselines import BASELINES
from empirics.sellers._mechanisms import GUESSES, ResolvedMechanism, named_preference
from robust_mechanisms import _objective
from robust_mechanisms._design import checked_levels
from robust_mechanisms._preference import NAMES

_LEVELS = re.compile(r"([1-9][0-9]{0,99}|inf)-level")
_DESIGN_OPTIONS = ("objective", "alpha", "gap", "method", "prefer", "slack")


def resolve_mechanism(
    mechanism: Mechanism, finder: Finder, certify: bool = False
) -> Iterator[ResolvedMechanism]:
    """One for each combination of its `parameters`, whose values its label then shows."""
    for parameters in combinations(mechanism.parameters):
        one = _with_options(mechanism, mechanism.options | parameters, finder)
        shown = ", ".join(f"{name}={_value_text(value)}" for name, value in parameters.items())
        label = f"{one.label} ({shown})" if shown else one.label
        certified = certify and not one.guarantees
        yield replace(one, label=label, parameters=parameters, certify=certified)


def _value_text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _with_options(
    mechanism: Mechanism, options: dict[str, Any], finder: Finder
) -> ResolvedMechanism:
    name = mechanism.name
    size = _LEVELS.fullmatch(name) if isinstance(name, str) else None
    if isinstance(name, str) and is_built_in("mechanisms", name, [name] if size else BASELINES):
        label = mechanism.label or name
        if size:
            check_names(options, list(_DESIGN_OPTIONS))
            _check_objective(options)
            levels = checked_levels(math.inf if size[1] == "inf" else int(size[1]))
            return ResolvedMechanism(name, label, options, _identity(options), levels)
        if name == "fitted" and "family" not in options:
            raise StudyError('fitted needs a SciPy family, as in options.family = "lognorm"')
        check_arguments(BASELINES[name], options)
        baseline = BASELINES[name](**options)
        used = ("known",) if baseline.uses_summary else ("evidence",)
        code = _identity(vars(baseline))
        return ResolvedMechanism(name, label, options, code, baseline=baseline, takes=used)
    built_in = ["1-level", "2-level", "3-level", "N-level", "inf-level", *BASELINES]
    found = finder.find("mechanisms", name, built_in)
    takes = tuple(n for n in ("known", "evidence") if n in argument_names(found.function))
    if not takes:
        raise StudyError(f"{found.name} must take an argument named known or evidence, or both")
    check_arguments(found.function, options, supplied=takes)
    label, code = mechanism.label or found.name, found.with_options(options)
    return ResolvedMechanism(found.name, label, options, code, plugin=found.function, takes=takes)


def _check_objective(options: dict[str, Any]) -> None:
    for key in sorted(options.keys() & {"alpha", "gap", "slack"}):
        if isinstance(options[key], list | dict):
            raise StudyError(f"options.{key} holds one value; for a grid, write parameters.{key}")
    prefer, name = options.get("prefer"), named_preference(options)
    if name not in (None, *NAMES, *GUESSES):
        raise StudyError(f"options.prefer: {unknown('preference', name, [*NAMES, *GUESSES])}")
    if name in GUESSES:
        prefer = NAMES[0]  # there is no guess yet, and any preference allows the same options
    objective = options.get("objective", "ratio")
    _objective.parse(objective, options.get("alpha"), prefer, options.get("slack"))


def _identity(options: dict[str, Any]) -> Fingerprint:
    """A guess is the user's own code, so its stored rows are checked as a plug-in's are."""
    if options.get("prefer") is None or named_preference(options):
        return fingerprint(sorted(options.items()))
    return plugin_fingerprint(options["prefer"], sorted(options.items()))
