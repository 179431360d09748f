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

HEADER = "| Case | Ours | Baseline | Measured | Target | Largest difference |\n" + "|---" * 6 + "|"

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
    """Give `faster`, the least speed-up, or `at_most`, the largest share of the baseline's time."""

    case: str
    seconds: float
    baseline: float
    difference: float | None = None
    faster: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        ratio = self.seconds / self.baseline
        if self.faster is not None:
            measured = f"{1 / ratio:,.{0 if ratio < 0.1 else 2}f}× faster"
            target, met = f"{self.faster:,g}×", 1 / ratio >= self.faster
        else:
            assert self.at_most is not None
            measured = f"{ratio:.2f}× the time"
            target, met = f"at most {self.at_most:g}×", ratio <= self.at_most
        cells = [self.case, f"{self.seconds:.3g} s", f"{self.baseline:.3g} s", measured]
        cells += [f"{target}: {'met' if met else 'MISSED'}"]
        cells += ["" if self.difference is None else f"{self.difference:.1g}"]
        return f"| {' | '.join(cells)} |"


@dataclass(frozen=True)
class Limit:
    """A case measured as an amount, of seconds or of memory, and not against a baseline."""

    case: str
    amount: float
    at_most: float | None = None
    unit: str = "s"

    def __str__(self) -> str:
        target = ""
        if self.at_most is not None:
            met = "met" if self.amount <= self.at_most else "MISSED"
            target = f"at most {self.at_most:g} {self.unit}: {met}"
        return f"| {self.case} | {self.amount:.3g} {self.unit} | | | {target} | |"
