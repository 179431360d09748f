"""From a mechanism's description to a menu size, a baseline or a plug-in."""

import math
import re
from typing import Any

from empirics.description import Mechanism, StudyError, unknown
from empirics.plugins import (
    Finder,
    Fingerprint,
    argument_names,
    check_arguments,
    check_names,
    fingerprint,
    plugin_fingerprint,
    refuse_shadowing,
)
from empirics.sellers._baselines import BASELINES
from empirics.sellers._mechanisms import OWN_SAMPLE, ResolvedMechanism, named_preference
from robust_mechanisms import _objective
from robust_mechanisms._design import checked_levels
from robust_mechanisms._preference import NAMES

_LEVELS = re.compile(r"([1-9][0-9]{0,99}|inf)-level")
_DESIGN_OPTIONS = ("objective", "alpha", "gap", "method", "prefer", "slack")


def resolve_mechanism(mechanism: Mechanism, finder: Finder) -> ResolvedMechanism:
    name, options = mechanism.name, mechanism.options
    if isinstance(name, str) and ((size := _LEVELS.fullmatch(name)) or name in BASELINES):
        refuse_shadowing("mechanisms", name)
        check_names(options, list(_DESIGN_OPTIONS) if size else [])
        label, code = mechanism.label or name, _identity(options)
        if size:
            _check_objective(options)
            levels = checked_levels(math.inf if size[1] == "inf" else int(size[1]))
            return ResolvedMechanism(name, label, options, code, levels)
        return ResolvedMechanism(name, label, options, code, takes=("evidence",))
    built_in = ["1-level", "2-level", "3-level", "N-level", "inf-level", *BASELINES]
    found = finder.find("mechanisms", name, built_in)
    takes = tuple(n for n in ("known", "evidence") if n in argument_names(found.function))
    if not takes:
        raise StudyError(f"{found.name} must take an argument named known or evidence, or both")
    check_arguments(found.function, options, supplied=takes)
    label, code = mechanism.label or found.name, found.with_options(options)
    return ResolvedMechanism(found.name, label, options, code, plugin=found.function, takes=takes)


def _check_objective(options: dict[str, Any]) -> None:
    prefer, name = options.get("prefer"), named_preference(options)
    if name not in (None, *NAMES, OWN_SAMPLE):
        raise StudyError(f"options.prefer: {unknown('preference', name, [*NAMES, OWN_SAMPLE])}")
    if name == OWN_SAMPLE:
        prefer = NAMES[0]  # there is no sample yet, and any preference allows the same options
    objective = options.get("objective", "ratio")
    _objective.parse(objective, options.get("alpha"), prefer, options.get("slack"))


def _identity(options: dict[str, Any]) -> Fingerprint:
    """A guess is the user's own code, so its stored rows are checked as a plug-in's are."""
    if options.get("prefer") is None or named_preference(options):
        return fingerprint(sorted(options.items()))
    return plugin_fingerprint(options["prefer"], sorted(options.items()))
