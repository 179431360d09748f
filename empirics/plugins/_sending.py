"""Pickling the user's code for workers, which may be unable to import it."""

import io
import logging
import pickle
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from importlib import import_module
from typing import Any

import cloudpickle

from empirics.description import StudyError
from empirics.plugins._fingerprint import CachedFunction
from empirics.plugins._libraries import is_library

_log = logging.getLogger("empirics")


@contextmanager
def sent_by_value(names: Iterable[str]) -> Iterator[None]:
    """Send the code of the user's own modules, and not just their names."""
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
        # SciPy's `poisson_binom` has methods of its own that a copy lacks.
        if type(thing).__name__ == "poisson_binom_gen":
            return _scipy_family, (thing.name,)
        # A cached function would be sent by name, which a worker cannot look up.
        if isinstance(thing, CachedFunction) and not is_library(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _scipy_family(name: str) -> Any:
    return getattr(import_module("scipy.stats"), name)


def _blank(kind: type) -> object:
    return object.__new__(kind)


def pickled(task: object) -> bytes:
    buffer = io.BytesIO()
    try:
        _Pickler(buffer).dump(task)
    except Exception as error:
        raise StudyError(
            f"a plug-in cannot be sent to the workers ({error}); create open files and locks "
            "inside its function, or run with one job"
        ) from error
    return buffer.getvalue()


def can_send(plugins: object) -> bool:
    try:
        pickle.loads(pickled(plugins))
    except Exception as error:
        _log.info("Staying in one process: %s", error)
        return False
    return True
