"""How a message names what the user can set: as an argument in Python, as a flag in a command."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_FLAGS = ContextVar("flags", default=False)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Messages that are made in this block are for someone at the command line."""
    token = _FLAGS.set(True)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def argument(name: str, value: object = ..., *, of: str = "") -> str:
    """Such as `two_sided=True` or --two-sided. In Python it is an argument `of` that class."""
    if isinstance(value, float):
        value = int(value) if value.is_integer() and value < 1e15 else float(value)
    if _FLAGS.get():
        return _flag(name.replace("_", "-"), value)
    given = f"{name}={'...' if value is ... else repr(value)}"
    return f"`{of}({given})`" if of else f"`{name if value is ... else given}`"


def _flag(name: str, value: object) -> str:
    if value is ... or isinstance(value, bool):
        return f"--no-{name}" if value is False else f"--{name}"
    if isinstance(value, list):
        value = ",".join(f'"{item}"' if "," in item else item for item in value)
    text = str(value)
    if text in (".", ","):
        return f"--{name} '{text}'"
    if "'" in text and not set(text) & set('"$`\\!'):  # easier to read than shlex's way
        return f'--{name} "{text}"'
    return f"--{name} {shlex.quote(text)}"
