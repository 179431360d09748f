"""Telling a user's own modules, which may change between runs, from installed libraries."""

import sys
import types
import warnings
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from uuid import uuid4

OURS = ("empirics", "robust_mechanisms")


def _is_installed(place: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(place.parts))


def is_library(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None)
    top = name.partition(".")[0]
    return _is_installed(Path(file or "")) or top in OURS or top in sys.stdlib_module_names


def late_import(function: types.FunctionType, module: str) -> object:
    """What stands for a module that the function imports only when it is called."""
    top = module.partition(".")[0]
    if top in OURS or top in sys.stdlib_module_names:
        return None
    beside = [str(Path(function.__globals__.get("__file__") or "").parent)]
    spec = getattr(sys.modules.get(top), "__spec__", None)
    spec = spec or (None if top in sys.modules else find_spec(top))
    spec = spec or PathFinder.find_spec(top, beside)
    places = (
        [Path(p) for p in spec.submodule_search_locations or [spec.origin or ""]] if spec else []
    )
    if not all(map(_is_installed, places)):
        return unknowable(
            f"{function.__qualname__} imports from {top} only when it is called; move that import "
            "to the top of its file"
        )
    if top == function.__module__.partition(".")[0]:  # an installed plug-in's own package
        return [file.read_bytes() for place in places for file in sorted(place.rglob("*.py"))]
    return None


def unknowable(reason: str) -> str:
    """A part that never matches a stored row."""
    warnings.warn(f"This plug-in's rows cannot be resumed or reused: {reason}.", stacklevel=2)
    return uuid4().hex
