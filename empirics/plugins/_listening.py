"""Hearing the warnings of a user's code, so that a run can count them and give each once."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any

# Python hides these by default, as meant for a library's developers.
_HIDDEN = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


@dataclass
class Heard:
    """Each message comes with the number of `Counted` calls that had returned before it."""

    messages: list[tuple[int, str]] = field(default_factory=list)
    calls: int = 0


_heard = ContextVar[Heard | None]("heard", default=None)


@dataclass(frozen=True)
class Counted:
    """A plug-in's function, whose calls a listener can tell apart."""

    __wrapped__: Callable[..., Any]  # under this name, `inspect` finds its signature

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        result = self.__wrapped__(*arguments, **options)
        if heard := _heard.get():
            heard.calls += 1
        return result


def one_line(text: str) -> str:
    """Fit for a table or a manifest, whatever a user's code put in it."""
    return " ".join(text.replace("\0", " ").split()).encode(errors="replace").decode()


def _show(otherwise: Callable[..., None], message: Any, category: type, *place: Any) -> None:
    if not (heard := _heard.get()):
        otherwise(message, category, *place)
    elif not issubclass(category, _HIDDEN):
        heard.messages.append((heard.calls, one_line(str(message))))


class _Diversion:
    """Sends every warning to `_show`, for as long as any thread listens.

    Python's filters belong to the process, so a Dask worker's threads cannot each set their own.
    """

    def __init__(self) -> None:
        self._lock, self._listeners, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._listeners:
                self._undo.enter_context(warnings.catch_warnings(action="always"))
                warnings.showwarning = partial(_show, warnings.showwarning)
            self._listeners += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._listeners -= 1
            if not self._listeners:
                self._undo.close()


_diversion = _Diversion()


@contextmanager
def listening(wanted: bool = True) -> Iterator[Heard]:
    """If `wanted`, collect this thread's warnings and show none of them."""
    heard = Heard()
    with ExitStack() as stack:
        if wanted:
            stack.enter_context(_diversion)
            stack.callback(_heard.reset, _heard.set(heard))
        yield heard
