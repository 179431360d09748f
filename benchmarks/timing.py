"""Clocks, and one row of the printed table."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from statistics import median
from typing import TypeVar

T = TypeVar("T")

HEADER = "| Task | Time | Against | Its time | Ratio |\n|---|--:|---|--:|--:|"

# A child's peak memory starts from its parent's, so a small process stands between the two.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def machine() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "pandas"))
    return f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}."


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The median wall time of `repeats` runs, and the answer."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return median(times), answer


def in_turn(*works: Callable[[], T], repeats: int = 5) -> list[tuple[float, T]]:
    """`timed` for each work. They take turns, so a busy spell of the machine slows them all."""
    rounds = [[timed(work) for work in works] for _ in range(repeats)]
    return [(median(t for t, _ in runs), runs[-1][1]) for runs in zip(*rounds, strict=True)]


def launched(*arguments: object, repeats: int = 1) -> tuple[float, float]:
    """The median wall time of `python ARGUMENTS`, and its median peak memory in GB."""
    line = [sys.executable, "-c", _MEASURE, sys.executable, *map(str, arguments)]
    times, peaks = [], []
    for _ in range(repeats):
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr)
        seconds, peak = map(float, done.stdout.split())
        times.append(seconds)
        peaks.append(peak * (1 if sys.platform == "darwin" else 1024) / 1e9)
    return median(times), median(peaks)


@dataclass(frozen=True)
class Row:
    """A task with its time, and the time of what one would use instead, or compare it with."""

    task: str
    seconds: float
    other: str = ""
    other_seconds: float | None = None

    def __str__(self) -> str:
        cells = [self.task, _duration(self.seconds), self.other, "", ""]
        if self.other_seconds is not None:
            ratio = self.seconds / self.other_seconds
            times = f"{rounded(1 / ratio)}× faster" if ratio < 0.2 else f"{ratio:.2g}× the time"
            cells[3:] = _duration(self.other_seconds), times
        return f"| {' | '.join(cells)} |"


def _duration(seconds: float) -> str:
    amount, unit = (1000 * seconds, "ms") if seconds < 0.1 else (seconds, "s")
    return f"{rounded(amount)} {unit}"


def rounded(number: float) -> str:
    """To the two digits that the noise allows."""
    return f"{float(f'{number:.2g}'):,g}"
