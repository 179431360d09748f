"""Signs of life during long work on real data, as records of the `empirics` logger."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

FIRST_REPORT = 2.0  # seconds; the waits then double
_LONGEST_WAIT = 30.0  # a longer silence looks like a hang


@dataclass
class Step:
    """What is being done. The work may reword it as it goes."""

    text: str


@contextmanager
def working(text: str) -> Iterator[Step]:
    """Report the step from time to time, unless it ends quickly."""
    step, ended, start = Step(text), threading.Event(), time.monotonic()

    def report() -> None:
        wait = FIRST_REPORT
        while not ended.wait(wait):
            logging.getLogger("empirics").info("%s (%.0f s)", step.text, time.monotonic() - start)
            wait = min(2 * wait, _LONGEST_WAIT)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield step
    finally:
        ended.set()
        reporter.join()
