"""Running chunks here, in other processes or on a Dask cluster, through joblib."""

import io
import pickle
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Any, Protocol

import cloudpickle
import joblib

from empirics.studies._fields import StudyError

CHUNK_SECONDS = 0.5
_WORTH_SPREADING = 6.0  # seconds of work; starting the processes costs about two


class Job(Protocol):
    @property
    def seconds(self) -> float: ...

    def __call__(self) -> Any: ...


def run_jobs(
    chunks: Sequence[Job], jobs: int | None, scheduler: str | None, modules: Iterable[str]
) -> Iterator[tuple[int, Any]]:
    """Each chunk's place and result as it arrives. `modules` are sent along with the chunks."""
    if jobs is None:
        jobs = -1 if sum(chunk.seconds for chunk in chunks) > _WORTH_SPREADING else 1
    if not chunks or (jobs == 1 and scheduler is None):
        yield from ((place, chunk()) for place, chunk in enumerate(chunks))
        return
    with ExitStack() as stack:
        stack.enter_context(_by_value(modules))
        if scheduler is not None:
            stack.enter_context(_cluster(scheduler))
        # Chunks travel as bytes: Dask would keep any other large argument on a single worker,
        # and the run would die with that worker.
        release = version("robust-mechanisms")
        calls = (
            joblib.delayed(_execute)(place, _dumps(chunk), release)
            for place, chunk in enumerate(chunks)
        )
        spread = -1 if scheduler is not None else jobs
        yield from joblib.Parallel(spread, batch_size=1, return_as="generator_unordered")(calls)


def _execute(place: int, chunk: bytes, release: str) -> tuple[int, Any]:
    if (here := version("robust-mechanisms")) != release:
        raise StudyError(f"a worker has robust-mechanisms {here}; install {release} on all of them")
    return place, pickle.loads(chunk)()


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise StudyError("a scheduler needs Dask; install the package's [cluster] extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise StudyError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client, joblib.parallel_config("dask", client=client, wait_for_workers_timeout=60):
        yield


@contextmanager
def _by_value(names: Iterable[str]) -> Iterator[None]:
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


def _dumps(chunk: Job) -> bytes:
    buffer = io.BytesIO()
    try:
        _Pickler(buffer).dump(chunk)
    except Exception as error:
        raise StudyError(
            f"a plug-in cannot be sent to the workers ({error}); create open files and locks "
            "inside its function, or run with one job"
        ) from error
    return buffer.getvalue()
