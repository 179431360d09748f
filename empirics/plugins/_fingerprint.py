"""A digest of a plug-in's code and of the values that it refers to.

A changed digest proves that stored rows are stale. An equal one proves nothing, since a plug-in
may read a file or hide its state: the sweep also computes a few stored results again.

Pickles cannot serve: they name an importable function without its code, and their bytes vary
between processes. This walks the code, its values and the user's own modules. A library's
function or class counts by its name, if that name leads to it.
"""

import dis
import hashlib
import sys
import types
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, reduce
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from empirics.distributions import Empirical
from empirics.plugins._libraries import ALWAYS_LIBRARIES, is_installed, is_library

CachedFunction: Any = type(cache(len))

_NOISE = {"__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__"}
_NOISE |= {"_abc_impl", "__annotations__", "__dataclass_fields__", "__dataclass_params__"}

# A plug-in may hold one of our distributions, whose names are then part of stored digests. So a
# class or an attribute that is renamed is still digested under its former name.
_FORMER_CLASSES = {"IntegerVariable": "Law", "Stack": "Several"}
_FORMER_ATTRIBUTES = {"_integers": "_law", "_market": "_cell"}

# A walk gives up past these, which take some seconds. An array is one object, and a number none.
_MOST_DEFINITIONS = 10_000
_MOST_OBJECTS = 2_000_000


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    modules: frozenset[str] = frozenset()  # the user's own, which a worker may not have
    is_plugin: bool = False


def fingerprint(subject: object, *extras: object) -> Fingerprint:
    """For plain data, such as the options of something built in, whose digest is stored in keys."""
    effort = _Effort()
    walk = _Walk(subject, effort)
    try:
        digest = walk.digest(extras)
    except (_TooLarge, RecursionError):
        effort.doubts = ["it refers to too much code or data to compare between runs"]
    if effort.doubts:
        reasons = "; ".join(dict.fromkeys(effort.doubts))
        warnings.warn(f"This plug-in's rows cannot be resumed or reused: {reasons}.", stacklevel=2)
        digest = uuid4().hex
    return Fingerprint(digest, frozenset(walk.modules))


def plugin_fingerprint(subject: object, *extras: object) -> Fingerprint:
    """For a user's object. It never equals the digest of plain data."""
    return replace(fingerprint(subject, *extras, "plug-in"), is_plugin=True)


class _TooLarge(Exception):
    pass


@dataclass
class _Effort:
    """What the walks for one digest have met. With any `doubts` it must match no stored row."""

    definitions: int = 0
    objects: int = 0
    doubts: list[str] = field(default_factory=list)

    def count(self, thing: object) -> None:
        self.objects += 1
        self.definitions += isinstance(thing, types.FunctionType | type)
        if self.objects > _MOST_OBJECTS or self.definitions > _MOST_DEFINITIONS:
            raise _TooLarge


@dataclass(frozen=True)
class _Unknowable:
    """Stands for a part that cannot be compared between runs."""

    reason: str


class _Walk:
    def __init__(self, subject: object, effort: _Effort) -> None:
        self.subject, self.effort = subject, effort
        # An installed plug-in's own package is followed, although it lives among the libraries.
        home = str(getattr(subject, "__module__", "")).partition(".")[0]
        self.home = None if home in ALWAYS_LIBRARIES else home
        self.hash = hashlib.sha256()
        self.modules: set[str] = set()
        self.seen: dict[int, tuple[int, object]] = {}

    def digest(self, extras: tuple[object, ...] = ()) -> str:
        self.visit((self.subject, extras))
        return self.hash.hexdigest()

    def follows(self, module: str | None) -> bool:
        if not isinstance(module, str):
            return True
        if not is_library(module):
            self.modules.add(module)
            return True
        return module.partition(".")[0] == self.home

    def visit(self, thing: Any) -> None:
        if thing is None or isinstance(thing, bool | int | float | complex | str | bytes):
            self.hash.update(repr(thing).encode() + b"\0")
        elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            self.visit((str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).digest()))
        elif isinstance(thing, _Unknowable):
            self.effort.doubts.append(thing.reason)
        elif type(thing) in (tuple, frozenset) or id(thing) not in self.seen:
            self.effort.count(thing)
            if type(thing) not in (tuple, frozenset):
                self.seen[id(thing)] = len(self.seen), thing  # kept alive, so its id stays its own
            self.visit(f"<{_stored_name(type(thing))}")
            for part in self.parts(thing):
                self.visit(part)
            self.visit(">")
        else:
            self.visit(f"#{self.seen[id(thing)][0]}")

    def parts(self, thing: Any) -> Iterator[object]:
        match thing:
            case set() | frozenset():
                yield from sorted(_Walk(item, self.effort).digest() for item in thing)
            case list() | tuple():
                yield from thing
            case dict() | types.MappingProxyType():
                yield from thing.items()
            case np.random.RandomState() | np.random.Generator():
                pass  # frozen SciPy distributions hold the global one, which is never drawn from
            case types.ModuleType():
                if self.follows(thing.__name__):
                    yield {k: v for k, v in vars(thing).items() if not k.startswith("__")}
                yield thing.__name__
            case types.CodeType():
                yield from (thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts)
            case types.FunctionType() | type():
                yield from self.definition(thing)
            case types.MethodType():
                yield from (thing.__func__, thing.__self__)
            case property():
                yield thing.fget
            case cached_property():
                yield thing.func
            case staticmethod() | classmethod() | CachedFunction():
                yield thing.__wrapped__
            case _:
                yield _reduced(thing)

    def definition(self, thing: types.FunctionType | type) -> Iterator[object]:
        yield _stored_name(thing)
        # `functools.wraps` gives a function the `__module__` of another.
        module = getattr(thing, "__globals__", {}).get("__name__", thing.__module__)
        own = self.follows(module)
        if not own and not self.follows(thing.__module__) and _name_leads_to(thing):
            yield thing.__module__.partition(".")[0]
        elif isinstance(thing, type):
            yield thing.__bases__
            yield {k: v for k, v in vars(thing).items() if k not in _NOISE and not _is_added(v)}
        else:
            yield from (thing.__code__, thing.__defaults__, thing.__kwdefaults__, vars(thing))
            for cell in thing.__closure__ or ():
                yield cell.cell_contents if cell != types.CellType() else None
            if own:
                yield from _globals_used(thing)


def _is_our_distribution(kind: types.FunctionType | type) -> bool:
    return str(kind.__module__).startswith("empirics.distributions.")


def _stored_name(thing: types.FunctionType | type) -> str:
    name = thing.__qualname__
    return _FORMER_CLASSES.get(name, name) if _is_our_distribution(thing) else name


def _is_added(member: object) -> bool:
    """SciPy gives a distribution's class a property for each parameter when it is first used."""
    module = getattr(member.fget, "__module__", "") if isinstance(member, property) else ""
    return str(module).startswith("scipy.")


def _name_leads_to(thing: types.FunctionType | type) -> bool:
    """False for what a library has generated, such as a class from `make_distribution`."""
    path = thing.__qualname__.split(".")
    found = reduce(
        lambda at, name: getattr(at, name, None), path, sys.modules.get(thing.__module__)
    )
    return getattr(found, "__func__", found) is thing or thing.__module__ == "builtins"


def _globals_used(function: types.FunctionType) -> Iterator[object]:
    codes = [function.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield function.__globals__.get(step.argval)
            elif step.opname == "IMPORT_NAME":
                relative = bool(steps[place - 2].argval)
                yield _late_import(function, function.__module__ if relative else step.argval)


def _late_import(function: types.FunctionType, module: str) -> object:
    """What stands for a module that the function imports only when it is called."""
    top = module.partition(".")[0]
    if top in ALWAYS_LIBRARIES:
        return None
    beside = [str(Path(function.__globals__.get("__file__") or "").parent)]
    spec = getattr(sys.modules.get(top), "__spec__", None)
    spec = spec or (None if top in sys.modules else find_spec(top))
    spec = spec or PathFinder.find_spec(top, beside)
    places = (
        [Path(p) for p in spec.submodule_search_locations or [spec.origin or ""]] if spec else []
    )
    if not all(map(is_installed, places)):
        return _Unknowable(
            f"{function.__qualname__} imports from {top} only when it is called; move that import "
            "to the top of its file"
        )
    if top == function.__module__.partition(".")[0]:  # an installed plug-in's own package
        return [file.read_bytes() for place in places for file in sorted(place.rglob("*.py"))]
    return None


def _reduced(thing: Any) -> object:
    """What pickle would store."""
    try:
        if isinstance(thing, np.ufunc):
            return thing.__name__
        reduced = _as_formerly(_unused(thing)).__reduce_ex__(4)
    except RecursionError:
        raise
    except Exception:
        return getattr(thing, "__qualname__", None) or _Unknowable(
            f"a {type(thing).__name__} that it uses cannot be compared between runs"
        )
    if isinstance(reduced, str):
        return reduced
    return tuple(list(part) if isinstance(part, Iterator) else part for part in reduced)


def _as_formerly(thing: Any) -> Any:
    """One of our distributions with the former names of its attributes."""
    state = getattr(thing, "__dict__", {}) if _is_our_distribution(type(thing)) else {}
    if not state.keys() & _FORMER_ATTRIBUTES.keys():
        return thing
    former = object.__new__(type(thing))
    vars(former).update({_FORMER_ATTRIBUTES.get(name, name): state[name] for name in state})
    return former


def _unused(thing: Any) -> Any:
    """A distribution as it was before use, if it is of a kind that remembers what it computes."""
    is_variable = hasattr(type(thing), "iccdf") and hasattr(type(thing), "reset_cache")
    if not (is_variable or isinstance(thing, Empirical)):
        return thing
    fresh = object.__new__(type(thing))  # `copy` would turn any `Normal` into the standard one
    for name, value in vars(thing).items():
        if not isinstance(getattr(type(thing), name, None), cached_property):
            vars(fresh)[name] = value
    if is_variable:
        fresh.reset_cache()
    return fresh
