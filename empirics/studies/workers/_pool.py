"""Where tasks run: here, and if that proves slow or the user says so, elsewhere."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple, Protocol, Self, TypeVar

from empirics.description import StudyError
from empirics.plugins import can_send, pickled, sent_by_value
from empirics.studies.workers._cluster import Cluster
from empirics.studies.workers._processes import Processes
from empirics.studies.workers._progress_bar import progress_bar
from empirics.studies.workers._remote import Call, one_thread

# In seconds. Starting processes costs about two.
_TRIAL = 1.0  # of work in this process, from which the rest is estimated
_WORTH_SPREADING = 6.0
_LONGEST_ALONE = 20.0  # whatever the estimate says


class Task(Protocol):
    @property
    def weight(self) -> int:
        """Its part of the whole work."""


ATask = TypeVar("ATask", bound=Task)


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (type(jobs) is not int or not (jobs >= 1 or jobs == -1)):
        raise StudyError(f"jobs must be a positive integer, or -1 for all cores (got {jobs!r})")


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
        self._progress, self._plugins, self._modules = progress, plugins, modules
        self._stack, self._may_move = ExitStack(), jobs is None
        self._elsewhere: Cluster | Processes | None = None
        if scheduler is not None:
            self._elsewhere = Cluster(scheduler, self._stack)
        elif jobs not in (None, 1):
            self._elsewhere = Processes(jobs)

    @property
    def count(self) -> int:
        """How many tasks run at a time."""
        return self._elsewhere.count if self._elsewhere else 1

    def __enter__(self) -> Self:
        self._stack.enter_context(one_thread())
        self._stack.enter_context(sent_by_value(self._modules))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(
        self,
        work: Callable[[ATask], Any],
        tasks: Iterable[ATask],
        weight: int,
        record: Callable[[ATask, Any], None],
    ) -> None:
        """Pass each task and the result of its `work` to `record`, as it arrives.

        Tasks are taken only shortly before they run, so they can be sized by earlier results.
        `weight` is that of them all.
        """
        if not weight:
            return
        done, results = 0, self._results(work, iter(tasks), weight)
        with progress_bar(self._progress) as show, closing(results):
            for task, result in results:
                record(task, result)
                done += task.weight
                show(done / weight)

    def _results(
        self, work: Callable[[ATask], Any], tasks: Iterator[ATask], weight: int
    ) -> Generator[tuple[ATask, Any], None, None]:
        began, done = time.perf_counter(), 0
        while self._elsewhere is None:
            if (task := next(tasks, None)) is None:
                return
            yield task, work(task)
            spent, done = time.perf_counter() - began, done + task.weight
            if self._may_move and _proves_long(spent, left=spent * (weight - done) / done):
                self._may_move = False
                self._elsewhere = Processes(-1) if can_send(self._plugins) else None

        sent: dict[int, ATask] = {}
        release = version("robust-mechanisms")

        def calls() -> Iterator[Call]:
            # Tasks travel as bytes: Dask would keep any other large argument on a single worker,
            # and the run would die with that worker.
            for number, task in enumerate(tasks):
                sent[number] = task
                yield number, pickled(partial(work, task)), release

        with closing(self._elsewhere.results(calls())) as results:
            for number, result in results:
                yield sent.pop(number), result


def _proves_long(spent: float, left: float) -> bool:
    """Whether other processes would repay their start, given the seconds of work."""
    return spent > _TRIAL and (left > _WORTH_SPREADING or (left > 0 and spent > _LONGEST_ALONE))


class _Numbered(NamedTuple):
    number: int
    arguments: Sequence[Any]
    weight: int = 1


def _apply(function: Callable[..., Any], task: _Numbered) -> Any:
    return function(*task.arguments)


def run_each(
    function: Callable[..., Any], arguments: Sequence[Sequence[Any]], jobs: int | None, label: str
) -> list[Any]:
    """`function(*one)` for each of `arguments`, in their order."""
    tasks = [_Numbered(*numbered) for numbered in enumerate(arguments)]
    found: list[Any] = [None] * len(tasks)

    def record(task: _Numbered, result: Any) -> None:
        found[task.number] = result

    with Workers(jobs, progress=label, plugins=function) as workers:
        workers.run(partial(_apply, function), tasks, len(tasks), record)
    return found
