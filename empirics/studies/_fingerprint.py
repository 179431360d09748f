"""A digest of a plug-in's behaviour, so that stored rows are reused only while it is unchanged.

Pickles cannot serve: they name an importable function without its code, and their bytes vary
between processes. This walks the code, the values that the code refers to, and the user's own
modules. Libraries count by name alone.
"""

import dis
import hashlib
import sys
import types
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from empirics.studies._origins import OURS, is_library, late_import, unknowable

_NOISE = {"__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__"}
_NOISE |= {"_abc_impl", "__annotations__", "__dataclass_fields__", "__dataclass_params__"}


@dataclass(frozen=True)
class Fingerprint:
    digest: str = ""
    modules: frozenset[str] = frozenset()  # the user's own, which a worker may not have


def fingerprint(subject: object, *extras: object) -> Fingerprint:
    walk = _Walk(str(getattr(subject, "__module__", "")).partition(".")[0])
    walk.visit((subject, extras))
    return Fingerprint(walk.hash.hexdigest(), frozenset(walk.modules))


class _Walk:
    def __init__(self, home: str) -> None:
        # An installed plug-in's own package is followed, although it lives among the libraries.
        self.home = None if home in (*OURS, "scipy", "numpy", *sys.stdlib_module_names) else home
        self.hash = hashlib.sha256()
        self.modules: set[str] = set()
        self.seen: dict[int, tuple[int, object]] = {}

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
        elif type(thing) in (tuple, frozenset) or id(thing) not in self.seen:
            if type(thing) not in (tuple, frozenset):
                self.seen[id(thing)] = len(self.seen), thing  # kept alive, so its id stays its own
            self.visit(f"<{type(thing).__qualname__}")
            for part in self.parts(thing):
                self.visit(part)
            self.visit(">")
        else:
            self.visit(f"#{self.seen[id(thing)][0]}")

    def parts(self, thing: Any) -> Iterator[object]:
        match thing:
            case set() | frozenset():
                yield from sorted(fingerprint(item).digest for item in thing)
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
                yield thing.__qualname__
                if not self.follows(thing.__module__):
                    yield thing.__module__.partition(".")[0]
                    yield getattr(thing, "__wrapped__", None)  # a decorated function of the user's
                elif isinstance(thing, type):
                    yield thing.__bases__
                    yield {k: v for k, v in vars(thing).items() if k not in _NOISE}
                else:
                    yield from _function_parts(thing)
            case property():
                yield thing.fget
            case cached_property():
                yield thing.func
            case _ if (wrapped := getattr(thing, "__wrapped__", None)) is not None:
                yield wrapped
            case _:
                yield _reduced(thing)


def _function_parts(function: types.FunctionType) -> Iterator[object]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
    for cell in function.__closure__ or ():
        yield cell.cell_contents if cell != types.CellType() else None
    codes = [function.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, types.CodeType)]
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield function.__globals__.get(step.argval)
            elif step.opname == "IMPORT_NAME":
                relative = bool(steps[place - 2].argval)
                yield late_import(function, function.__module__ if relative else step.argval)


def _reduced(thing: Any) -> object:
    """What pickle would store."""
    try:
        reduced = thing.__name__ if isinstance(thing, np.ufunc) else thing.__reduce_ex__(4)
    except Exception:
        return getattr(thing, "__qualname__", None) or unknowable(
            f"a {type(thing).__name__} that it uses cannot be compared between runs"
        )
    if isinstance(reduced, str):
        return reduced
    return tuple(list(part) if isinstance(part, Iterator) else part for part in reduced)
