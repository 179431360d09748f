"""Running chunks here, in other processes or on a Dask cluster, through joblib."""

import os
import pickle
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from functools import cache
from importlib.metadata import version
from typing import Any, Protocol

import joblib
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress
from threadpoolctl import ThreadpoolController

from empirics.studies._fields import StudyError
from empirics.studies._shipping import by_value, dumps

CHUNK_SECONDS = 0.5
_WORTH_SPREADING = 6.0  # seconds of work; starting the processes costs about two


class Job(Protocol):
    @property
    def seconds(self) -> float: ...

    def __call__(self) -> Any: ...


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (type(jobs) is not int or not (jobs >= 1 or jobs == -1)):
        raise StudyError(f"jobs must be a positive integer, or -1 for all cores (got {jobs!r})")


def run_jobs(
    chunks: Sequence[Job],
    record: Callable[[int, Any], None],
    *,
    jobs: int | None,
    progress: str | None,
    scheduler: str | None = None,
    modules: Iterable[str] = (),
) -> None:
    """Pass each chunk's place and result to `record` as it arrives.

    `progress` labels a bar, which only a terminal or notebook shows. `modules` are sent along
    with the chunks.
    """
    console, seconds = Console(stderr=True), sum(chunk.seconds for chunk in chunks)
    bar = Progress(console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(escape(progress or ""), total=seconds)
    shown = progress is not None and (console.is_terminal or console.is_jupyter)
    if jobs is None:
        jobs = -1 if seconds > _WORTH_SPREADING else 1
    arrivals = _arrivals(chunks, jobs, scheduler, modules)
    with bar if shown else nullcontext(), one_thread(), closing(arrivals):
        for place, result in arrivals:
            record(place, result)
            bar.advance(task, chunks[place].seconds)


def one_thread() -> Any:
    """Limit BLAS to one thread: SciPy's optimisers give other last digits on more."""
    return _blas().limit(limits=1)


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


def _arrivals(
    chunks: Sequence[Job], jobs: int, scheduler: str | None, modules: Iterable[str]
) -> Generator[tuple[int, Any], None, None]:
    if not chunks or (jobs == 1 and scheduler is None):
        yield from ((place, chunk()) for place, chunk in enumerate(chunks))
        return
    with ExitStack() as stack:
        stack.enter_context(by_value(modules))
        if scheduler is not None:
            stack.enter_context(_cluster(scheduler))
        # Chunks travel as bytes: Dask would keep any other large argument on a single worker,
        # and the run would die with that worker.
        release = version("robust-mechanisms")
        parent = os.getpid() if scheduler is None else None
        calls = (
            joblib.delayed(_execute)(place, dumps(chunk), release, parent)
            for place, chunk in enumerate(chunks)
        )
        spread = -1 if scheduler is not None else jobs
        yield from joblib.Parallel(spread, batch_size=1, return_as="generator_unordered")(calls)


def _execute(place: int, chunk: bytes, release: str, parent: int | None) -> tuple[int, Any]:
    if parent == os.getppid():
        _leave_with(parent)
    if (here := version("robust-mechanisms")) != release:
        raise StudyError(f"a worker has robust-mechanisms {here}; install {release} on all of them")
    job = pickle.loads(chunk)
    one_thread()  # for good, since a worker's other threads may be running chunks
    return place, job()


@cache
def _leave_with(parent: int) -> None:
    """End this worker when the run's process is killed, which joblib does not see to."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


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
