"""Finding a user's family, summary or mechanism by its name."""

import inspect
import sys
import types
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Literal, TypeAlias

from empirics.description import StudyError, unknown
from empirics.plugins._fingerprint import OURS, Fingerprint, plugin_fingerprint
from empirics.plugins._listening import Counted

Kind: TypeAlias = Literal["families", "summaries", "mechanisms"]
Function: TypeAlias = Callable[..., Any]

_MODULE = "empirics_plugin"
_REGISTERED: dict[Kind, dict[str, Function]] = {"families": {}, "summaries": {}, "mechanisms": {}}


def register_family(name: str, function: Function) -> None:
    """Let studies say `name` for `function(**parameters)`, which returns a distribution.

    Returns nothing. A study that uses a registered name of `scipy.stats` raises `StudyError`.

    Examples
    --------
    >>> from scipy import stats
    >>> from empirics import Family, Study, register_family, run_study
    >>> register_family("rising", lambda k: stats.beta(k, 1))
    >>> family = Family(name="rising", parameters={"k": 3})
    >>> study = Study(families=[family], summaries=["mean"])
    >>> run_study(study)["summary_value"].tolist()
    [0.75, 0.75, 0.75]
    """
    _REGISTERED["families"][name] = function


def register_summary(name: str, function: Function) -> None:
    """Let studies say `name` for `function(evidence)`, which returns what the seller knows.

    Returns nothing. A study that uses a registered built-in name raises `StudyError`.

    Examples
    --------
    >>> from empirics import Study, register_summary, run_study
    >>> from robust_mechanisms import Quantile
    >>> def median(evidence):
    ...     return Quantile(evidence.quantile(0.5), 0.5, evidence.high)
    >>> register_summary("median", median)
    >>> study = Study(families=["uniform"], summaries=["median"], mechanisms=[1])
    >>> run_study(study)["guarantee"].tolist()
    [0.5]
    """
    _REGISTERED["summaries"][name] = function


def register_mechanism(name: str, function: Function) -> None:
    """Let studies say `name` for `function(known, evidence)`, which returns a menu.

    The function may take either argument or both. Returns nothing. A study that uses a
    registered built-in name raises `StudyError`.

    Examples
    --------
    >>> from empirics import Study, register_mechanism, run_study
    >>> from robust_mechanisms import Menu
    >>> register_mechanism("half-off", lambda known: Menu([known.mean / 2]))
    >>> study = Study(families=["uniform"], summaries=["mean"], mechanisms=["half-off"])
    >>> run_study(study)["ratio"].round(6).tolist()
    [0.75]
    """
    _REGISTERED["mechanisms"][name] = function


@contextmanager
def no_exit() -> Iterator[None]:
    """Make `sys.exit()` in a user's code an ordinary error, or the command would just end."""
    try:
        yield
    except SystemExit as stop:
        status = "" if stop.code is None else repr(stop.code)
        raise StudyError(f"a plug-in raised SystemExit by calling sys.exit({status})") from stop


@dataclass(frozen=True)
class Plugin:
    name: str
    given: Function
    source: bytes = b""

    @property
    def function(self) -> Function:
        return Counted(self.given)

    def with_options(self, options: dict[str, Any]) -> Fingerprint:
        return plugin_fingerprint(self.given, self.source, sorted(options.items()))


class Finder:
    """Finds the plug-ins of one study, whose files lie in `folder` and are each run once."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._run = folder, cache(_run_file)

    def find(self, kind: Kind, name: str | Function, built_in: Iterable[str]) -> Plugin:
        """For a function, a `file.py:callable`, a registered name or an entry point."""
        if not isinstance(name, str):
            return Plugin(getattr(name, "__name__", type(name).__name__), name)
        file, _, attribute = name.rpartition(":")
        if file.endswith(".py"):
            source, names = self._run((self.folder / file).absolute())
            if not callable(names.get(attribute)):
                own = [k for k, v in names.items() if getattr(v, "__module__", "") == _MODULE]
                raise StudyError(f"{file}: {unknown('callable', attribute, own)}")
            return Plugin(attribute, names[attribute], source)
        if name in _REGISTERED[kind]:
            return Plugin(name, _REGISTERED[kind][name])
        installed = entry_points(group=f"robust_mechanisms.{kind}")
        if name in installed.names:
            with no_exit():
                return Plugin(name, installed[name].load())
        choices = {*built_in, *_REGISTERED[kind], *installed.names, "FILE.py:CALLABLE"}
        raise StudyError(unknown("name", name, choices))


def refuse_shadowing(kind: Kind, name: str) -> None:
    """A plug-in that took a built-in name would be ignored in silence."""
    if name in _REGISTERED[kind]:
        raise StudyError(f'"{name}" is built in; register the plug-in under another name')


def _run_file(file: Path) -> tuple[bytes, dict[str, Any]]:
    """Run the file as a module that cannot be imported, so that workers are sent its code."""
    try:
        source = file.read_bytes()
    except OSError as error:
        raise StudyError(f"cannot read the plug-in file {file}: {error.strerror}") from None
    module = types.ModuleType(_MODULE)
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # dataclasses look their module up while they are made
    sys.path.insert(0, str(file.parent))
    before, cached = set(sys.modules), sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # Python's cache misses an edit made within the same second
    try:
        with no_exit():
            exec(compile(source, file, "exec"), vars(module))
    except Exception as error:
        raise StudyError(f"running {file} raised {type(error).__name__}: {error}") from error
    finally:
        sys.dont_write_bytecode = cached
        sys.path.remove(str(file.parent))
        del sys.modules[module.__name__]
        # Forget the modules beside it too: the next study may have others of the same names.
        for name in set(sys.modules) - before:
            top = file.parent / name.partition(".")[0]
            home = Path(getattr(sys.modules[name], "__file__", None) or "")
            if top.name not in OURS and (home == top.with_suffix(".py") or top in home.parents):
                del sys.modules[name]
    return source, vars(module)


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
