"""The versions of what computes a study's numbers."""

import platform
from functools import cache
from importlib.metadata import version

_PACKAGES = ("robust-mechanisms", "numpy", "scipy", "pandas", "highspy")


@cache
def versions() -> dict[str, str]:
    """Of what this process computes with."""
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
