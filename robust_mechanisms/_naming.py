"""How a message names an argument: as in Python, or as the flag of the command that is running."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The arguments that have a flag of the same name and meaning; None outside a command.
FLAGS: ContextVar[Collection[str] | None] = ContextVar("flags", default=None)


@contextmanager
def naming_flags(flags: Collection[str] = ()) -> Iterator[None]:
    """Messages that are made in this block are for someone at the command line."""
    token = FLAGS.set(flags)
    try:
        yield
    finally:
        FLAGS.reset(token)


def named(name: str, value: float | str | None = None) -> str:
    """Such as high and objective="regret", or else --high and --objective regret."""
    if name in (FLAGS.get() or ()):
        return f"--{name}" if value is None else f"--{name} {value}"
    if value is None:
        return name
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"
