"""Running calls in other processes of this machine, through joblib."""

import logging
import os
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

from empirics.studies.workers._remote import CRASHED, Call, execute

_WATCH_SECONDS = 0.5  # between a worker's looks at whether the run is still there

_log = logging.getLogger("empirics")


class Processes:
    """`jobs` processes, or for -1 one a core. `count` is how many calls run at a time."""

    def __init__(self, jobs: int | None) -> None:
        self.jobs, self.count = jobs, 1

    def results(self, calls: Iterator[Call]) -> Generator[tuple[int, Any], None, None]:
        """Each call's number and result, as they arrive."""
        import joblib
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        backend = joblib.parallel.get_active_backend()[0]
        how: dict[str, Any] = {}
        if not backend.supports_return_generator:
            _log.info("This joblib back end cannot save results as they arrive, so loky is used.")
            how["backend"] = "loky"
        if how or isinstance(backend, joblib.parallel.LokyBackend):
            how |= {"initializer": _leave_with, "initargs": (os.getpid(),)}
        parallel = joblib.Parallel(self.jobs, batch_size=1, return_as="generator_unordered", **how)
        self.count = joblib.effective_n_jobs(self.jobs)
        try:
            yield from parallel(joblib.delayed(execute)(*call) for call in calls)
        except TerminatedWorkerError as error:
            raise BrokenExecutor(f"a worker process died. {CRASHED}") from error


def _leave_with(parent: int) -> None:
    """End this worker once the run's process is gone, which joblib does not see to."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()
