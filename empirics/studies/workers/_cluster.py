"""Running calls on a Dask cluster."""

import logging
import queue
import time
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

from empirics.description import StudyError
from empirics.studies.workers._remote import CRASHED, Call, execute

# In seconds
_WAIT_FOR_SCHEDULER = 10.0
_WAIT_FOR_FIRST_WORKER = 60.0
_WAIT_FOR_LOST_WORKERS = 30.0
_WAIT_FOR_RESULT = 5.0  # that a worker has finished, and has yet to hand over
_WATCH_SECONDS = 0.5  # between looks at whether any worker is left

_CALLS_PER_THREAD = 2  # one running and one waiting, so that no thread idles


class Cluster:
    """Connects on first use, until `stack` is closed. `count` is how many calls run at a time."""

    def __init__(self, scheduler: str, stack: ExitStack) -> None:
        self._scheduler, self._stack = scheduler, stack
        self._client: Any = None
        self.count = 1

    def results(self, calls: Iterator[Call]) -> Generator[tuple[int, Any], None, None]:
        """Each call's number and result, as they arrive."""
        if self._client is None:
            self._client = self._stack.enter_context(_connect(str(self._scheduler)))
        from distributed import KilledWorker

        try:
            yield from self._submit(calls)
        except KilledWorker as error:
            raise BrokenExecutor(f"each Dask worker that took one task died. {CRASHED}") from error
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
                fault = f"every worker of the Dask cluster is gone. {CRASHED}"
            elif time.monotonic() > deadline:
                raise BrokenExecutor(fault)
            self.count = max(threads, 1)
            for call in islice(calls, max(_CALLS_PER_THREAD * self.count - len(running), 0)):
                running.add(future := self._client.submit(execute, *call, pure=False))
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=_WATCH_SECONDS)
                result = future.result(timeout=_WAIT_FOR_RESULT)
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
