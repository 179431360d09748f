"""Telling installed libraries from the user's own modules."""

import sys
from functools import cache
from importlib.metadata import distributions
from pathlib import Path

OURS = ("empirics", "robust_mechanisms")
ALWAYS_LIBRARIES = {*OURS, "numpy", "scipy", "pandas", *sys.stdlib_module_names}


def is_library(name: str) -> bool:
    """Whether a module is installed, and not the user's own."""
    file = getattr(sys.modules.get(name), "__file__", None)
    return name.partition(".")[0] in ALWAYS_LIBRARIES or is_installed(Path(file or ""))


def is_installed(place: Path) -> bool:
    """Whether it lies among the libraries, or an installer put it where it is."""
    if {"site-packages", "dist-packages"} & set(place.parts):
        return True
    return any(step.name in _installed_in(step.parent) for step in (place, *place.parents))


@cache
def _installed_in(folder: Path) -> set[str]:
    """The files and folders here that an installer has recorded, as `pip install --target` does.

    A source tree has no such record, even if it is installed as editable.
    """
    recorded = (one for one in distributions(path=[str(folder)]) if one.read_text("RECORD"))
    return {file.parts[0] for one in recorded for file in one.files or ()}
