"""Finding a user's family, summary or mechanism by its name."""

import sys
import types
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Any

from empirics.description import StudyError, unknown
from empirics.plugins._fingerprint import Fingerprint, plugin_fingerprint
from empirics.plugins._libraries import OURS
from empirics.plugins._listening import Counted
from empirics.plugins._registry import REGISTERED, Function, Kind

_MODULE = "empirics_plugin"
# Built-in names that were free in an earlier release. A user's plug-in of such a name keeps it.
_ONCE_FREE = {"random-discrete", "random-mixture", "wasserstein", "max-entropy", "fitted"}


@contextmanager
def no_exit() -> Iterator[None]:
    """Make `sys.exit()` in a user's code an ordinary error, or the command would just end."""
    try:
        yield
    except SystemExit as stop:
        status = "" if stop.code is None else repr(stop.code)
        raise StudyError(f"a plug-in raised SystemExit by calling sys.exit({status})") from stop


def is_built_in(kind: Kind, name: object, built_in: Container[object]) -> bool:
    """Refuses a plug-in that has taken the name, which would otherwise be ignored in silence."""
    if not (isinstance(name, str) and name in built_in):
        return False
    if name in _ONCE_FREE:
        return name not in REGISTERED[kind] and name not in _installed(kind).names
    if name in REGISTERED[kind]:
        raise StudyError(f'"{name}" is built in; register the plug-in under another name')
    return True


def _installed(kind: Kind) -> EntryPoints:
    return entry_points(group=f"robust_mechanisms.{kind}")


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
        if name in REGISTERED[kind]:
            return Plugin(name, REGISTERED[kind][name])
        installed = _installed(kind)
        if name in installed.names:
            with no_exit():
                return Plugin(name, installed[name].load())
        choices = {*built_in, *REGISTERED[kind], *installed.names, "FILE.py:CALLABLE"}
        raise StudyError(unknown("name", name, choices))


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
