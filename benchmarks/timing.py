"""Clocks, and one row of the printed table."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The shortest wall time of `repeats` runs, and the answer."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return min(times), answer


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
