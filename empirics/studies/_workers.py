"""Running tasks here, in other processes through joblib, or on a Dask cluster."""

import html
import io
import logging
import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from importlib.metadata import version
from itertools import islice
from typing import Any, Protocol, Self, TypeAlias, TypeVar

import cloudpickle
from threadpoolctl import ThreadpoolController

from empirics.description import StudyError
from empirics.plugins._fingerprint import CachedFunction, is_library

# In seconds. Starting processes costs about two.
_TRIAL = 1.0  # of work in this process, from which the rest is estimated
_WORTH_SPREADING = 6.0
_LONGEST_ALONE = 20.0  # whatever the estimate says
_WAIT_FOR_SCHEDULER = 10.0
_WAIT_FOR_FIRST_WORKER = 60.0
_WAIT_FOR_LOST_WORKERS = 30.0

_CRASHED = (
    "A plug-in may have crashed it, or memory ran out. Run with one job and no scheduler to see "
    "the fault; results that had reached the checkpoint are kept"
)

_log = logging.getLogger("empirics")


class Task(Protocol):
    @property
    def weight(self) -> int:
        """Its part of the whole work."""

    def __call__(self) -> Any: ...


ATask = TypeVar("ATask", bound=Task)
Call: TypeAlias = tuple[int, bytes, str]  # the arguments of `_execute`


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (type(jobs) is not int or not (jobs >= 1 or jobs == -1)):
        raise StudyError(f"jobs must be a positive integer, or -1 for all cores (got {jobs!r})")


def one_thread() -> Any:
    """Limit BLAS to one thread: SciPy's optimisers give other last digits on more."""
    return _blas(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _blas(modules_imported: int) -> Any:
    """Found anew after an import, which may have loaded another BLAS."""
    return ThreadpoolController().select(user_api="blas")


class Workers:
    """Where tasks run. Use it as a context manager.

    Without `jobs` the work starts in this process, and moves to all cores if it proves long and
    `plugins` can be sent there. `modules` are the user's own, whose code travels with the tasks.
    `progress` labels a bar, which only a terminal or a notebook shows.
    """

    def __init__(
        self,
        jobs: int | None,
        *,
        progress: str | None = None,
        scheduler: str | None = None,
        plugins: object = None,
        modules: Iterable[str] = (),
    ) -> None:
        self._jobs, self._progress, self._scheduler = jobs, progress, scheduler
        self._plugins, self._modules = plugins, modules
        self._stack = ExitStack()
        self._client: Any = None
        self.count = 1  # how many tasks run at a time

    def __enter__(self) -> Self:
        self._stack.enter_context(one_thread())
        self._stack.enter_context(_by_value(self._modules))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(
        self, tasks: Iterable[ATask], weight: int, record: Callable[[ATask, Any], None]
    ) -> None:
        """Pass each task and its result to `record` as it arrives.

        Tasks are taken only shortly before they run, so they can be sized by earlier results.
        """
        if not weight:
            return
        done = 0
        with _bar(self._progress) as show, closing(self._results(iter(tasks), weight)) as results:
            for task, result in results:
                record(task, result)
                done += task.weight
                show(done / weight)

    def _results(
        self, tasks: Iterator[ATask], weight: int
    ) -> Generator[tuple[ATask, Any], None, None]:
        began, done = time.perf_counter(), 0
        while self._scheduler is None and self._jobs in (None, 1):
            if (task := next(tasks, None)) is None:
                return
            yield task, task()
            spent, done = time.perf_counter() - began, done + task.weight
            left = spent * (weight - done) / done
            long = left > _WORTH_SPREADING or (left > 0 and spent > _LONGEST_ALONE)
            if self._jobs is None and spent > _TRIAL and long:
                self._jobs = -1 if _can_send(self._plugins) else 1

        sent: dict[int, ATask] = {}
        release = version("robust-mechanisms")

        def calls() -> Iterator[Call]:
            # Tasks travel as bytes: Dask would keep any other large argument on a single worker,
            # and the run would die with that worker.
            for number, task in enumerate(tasks):
                sent[number] = task
                yield number, _dumps(task), release

        spread = self._in_processes if self._scheduler is None else self._on_cluster
        with closing(spread(calls())) as results:
            for number, result in results:
                yield sent.pop(number), result

    def _in_processes(self, calls: Iterator[Call]) -> Generator[tuple[int, Any], None, None]:
        import joblib
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        backend = joblib.parallel.get_active_backend()[0]
        how: dict[str, Any] = {}
        if not backend.supports_return_generator:
            _log.info("This joblib back end cannot save results as they arrive, so loky is used.")
            how["backend"] = "loky"
        if how or isinstance(backend, joblib.parallel.LokyBackend):
            how |= {"initializer": _leave_with, "initargs": (os.getpid(),)}
        parallel = joblib.Parallel(self._jobs, batch_size=1, return_as="generator_unordered", **how)
        self.count = joblib.effective_n_jobs(self._jobs)
        try:
            yield from parallel(joblib.delayed(_execute)(*call) for call in calls)
        except TerminatedWorkerError as error:
            raise BrokenExecutor(f"a worker process died. {_CRASHED}") from error

    def _on_cluster(self, calls: Iterator[Call]) -> Generator[tuple[int, Any], None, None]:
        if self._client is None:
            self._client = self._stack.enter_context(_connect(str(self._scheduler)))
        from distributed import KilledWorker

        try:
            yield from self._submit(calls)
        except KilledWorker as error:
            raise BrokenExecutor(f"each Dask worker that took one task died. {_CRASHED}") from error
        except (StudyError, BrokenExecutor):
            raise
        except Exception as error:
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            raise BrokenExecutor(
                f"the Dask cluster at {self._scheduler} failed ({reason}); "
                "when it is back, the same command resumes"
            ) from error

    def _submit(self, calls: Iterator[Call]) -> Iterator[tuple[int, Any]]:
        """Through Dask's own client: joblib's back end waits for ever once no worker is left."""
        running, finished = set[Any](), queue.SimpleQueue[Any]()
        deadline = time.monotonic() + _WAIT_FOR_FIRST_WORKER
        fault = f"no worker has joined the Dask scheduler at {self._scheduler}; start one"
        while True:
            if threads := sum(self._client.nthreads().values()):
                deadline = time.monotonic() + _WAIT_FOR_LOST_WORKERS
                fault = f"every worker of the Dask cluster is gone. {_CRASHED}"
            elif time.monotonic() > deadline:
                raise BrokenExecutor(fault)
            self.count = max(threads, 1)
            for call in islice(calls, max(2 * self.count - len(running), 0)):
                running.add(future := self._client.submit(_execute, *call, pure=False))
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=0.5)
                result = future.result(timeout=5)
            except queue.Empty:
                continue
            except TimeoutError:  # its worker was lost before it handed the result over
                future.add_done_callback(finished.put)
                continue
            running.remove(future)
            yield result


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise StudyError("a scheduler needs Dask; install the package's [cluster] extra") from None
    with ExitStack() as stack:
        # Dask logs a traceback for each broken connection, of which the run reports the upshot.
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        try:
            client = Client(address, timeout=_WAIT_FOR_SCHEDULER, set_as_default=False)  # type: ignore[no-untyped-call]
        except Exception as error:
            raise StudyError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        yield stack.enter_context(client)


@dataclass(frozen=True)
class _Numbered:
    number: int
    work: Callable[[], Any]
    weight: int = 1

    def __call__(self) -> Any:
        return self.work()


def run_each(
    function: Callable[..., Any], arguments: Sequence[Sequence[Any]], jobs: int | None, label: str
) -> list[Any]:
    """`function(*one)` for each of `arguments`, in their order."""
    tasks = [_Numbered(i, partial(function, *one)) for i, one in enumerate(arguments)]
    found: dict[int, Any] = {}
    with Workers(jobs, progress=label, plugins=function) as workers:
        workers.run(tasks, len(tasks), lambda task, result: found.update({task.number: result}))
    return [found[task.number] for task in tasks]


# In a worker


def _execute(number: int, task: bytes, release: str) -> tuple[int, Any]:
    if (here := version("robust-mechanisms")) != release:
        raise StudyError(f"a worker has robust-mechanisms {here}; install {release} on all of them")
    try:
        work = pickle.loads(task)
    except Exception as error:
        raise StudyError(
            f"a worker cannot load a plug-in ({type(error).__name__}: {error}); give the workers "
            "this version of Python and the libraries that the plug-in uses"
        ) from None
    one_thread()  # for good, since a worker's other threads may be running tasks
    return number, work()


def _leave_with(parent: int) -> None:
    """End this worker once the run's process is gone, which joblib does not see to."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


# Sending the user's code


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
        # A cached function would be sent by name, which a worker cannot look up.
        if isinstance(thing, CachedFunction) and not is_library(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _blank(kind: type) -> object:
    return object.__new__(kind)


def _dumps(task: object) -> bytes:
    buffer = io.BytesIO()
    try:
        _Pickler(buffer).dump(task)
    except Exception as error:
        raise StudyError(
            f"a plug-in cannot be sent to the workers ({error}); create open files and locks "
            "inside its function, or run with one job"
        ) from error
    return buffer.getvalue()


def _can_send(plugins: object) -> bool:
    try:
        pickle.loads(_dumps(plugins))
    except Exception as error:
        _log.info("Staying in one process: %s", error)
        return False
    return True


# Progress


@contextmanager
def _bar(label: str | None) -> Iterator[Callable[[float], None]]:
    """A function that shows the share of the work that is done."""
    if label is None:
        yield lambda share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_jupyter:  # where rich draws nothing without ipywidgets
        from IPython.display import display  # type: ignore[import-not-found, unused-ignore]

        def drawn(share: float) -> dict[str, str]:
            bar = f'{html.escape(label)} <progress value="{share:.3f}"></progress> {share:.0%}'
            return {"text/html": bar, "text/plain": f"{label} {share:.0%}"}

        shown = cache(lambda percent: handle.update(drawn(percent / 100), raw=True))
        handle = display(drawn(0), raw=True, display_id=True)  # type: ignore[no-untyped-call, unused-ignore]
        try:
            yield lambda share: shown(int(100 * share))
        finally:
            handle.update({"text/html": "", "text/plain": ""}, raw=True)
    elif console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=1)
            yield lambda share: bar.update(task, completed=share)
    else:
        yield lambda share: None
