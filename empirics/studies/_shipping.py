"""Turning a chunk, with the user's code in it, into bytes that any worker can open."""

import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import cloudpickle

from empirics.studies._fields import StudyError


@contextmanager
def by_value(names: Iterable[str]) -> Iterator[None]:
    """Send the code of the user's own modules, which workers may be unable to import."""
    new = set(names) - cloudpickle.list_registry_pickle_by_value() - {"__main__"}
    with ExitStack() as stack:
        for module in (sys.modules[name] for name in new if name in sys.modules):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        # Unpickled the usual way, any `scipy.stats.Normal` silently becomes the standard normal,
        # because `__new__` without arguments returns that subclass.
        if type(thing).__module__ == "scipy.stats._new_distributions" and hasattr(thing, "ccdf"):
            return _blank, (type(thing),), vars(thing)
        return super().reducer_override(thing)


def _blank(kind: type) -> object:
    return object.__new__(kind)


def dumps(chunk: object) -> bytes:
    buffer = io.BytesIO()
    try:
        _Pickler(buffer).dump(chunk)
    except Exception as error:
        raise StudyError(
            f"a plug-in cannot be sent to the workers ({error}); create open files and locks "
            "inside its function, or run with one job"
        ) from error
    return buffer.getvalue()
