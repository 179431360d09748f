"""Checking a study's options against the function that is to take them."""

import inspect
from collections.abc import Iterable

from empirics.description import StudyError, unknown
from empirics.plugins._registry import Function


def argument_names(function: Function) -> list[str]:
    return list(inspect.signature(function).parameters)


def check_arguments(function: Function, names: Iterable[str], supplied: Iterable[str] = ()) -> None:
    """Refuse `names` unless they, with those that the study machinery supplies, fit the call."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    valid = {p.name for p in named} - set(supplied)
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        valid |= set(names)
    check_names(names, valid, {p.name for p in named if p.default is p.empty} - set(supplied))


def check_names(names: Iterable[str], valid: Iterable[str], required: Iterable[str] = ()) -> None:
    for name in sorted(set(names) - set(valid)):
        raise StudyError(unknown("argument", name, valid))
    if missing := set(required) - set(names):
        raise StudyError(f"give a value for {', '.join(sorted(missing))}")
