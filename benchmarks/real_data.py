"""The commands on real data, each as a whole process."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import Limit, Row, launched

_COMMAND = "-m", "empirics"


@contextmanager
def _valuations(millions: int) -> Iterator[Path]:
    rng = np.random.default_rng(0)
    with TemporaryDirectory() as folder:
        file = Path(folder, "values.csv")
        with file.open("w") as text:
            text.write("valuation\n")
            for _ in range(millions):
                text.writelines(f"{value:.6f}\n" for value in rng.gamma(4, 12, 1_000_000))
        yield file


def _in_turn(ours: tuple[object, ...], baseline: str, repeats: int) -> tuple[float, float]:
    runs = [(launched(*_COMMAND, *ours)[0], launched("-c", baseline)[0]) for _ in range(repeats)]
    return median(run[0] for run in runs), median(run[1] for run in runs)


def compare_speed() -> Iterator[Row]:
    """The whole command, with its 20 splits and its recommendation, on nearly distinct values.

    The baseline is a process that imports pandas and calls `read_csv` on the file.
    """
    with _valuations(3) as file:
        times = _in_turn(("compare", file), f"import pandas; pandas.read_csv({str(file)!r})", 5)
    yield Row("`empirics compare` on 3 million rows, against reading them", *times, at_most=8)


def many_rows() -> Iterator[Row | Limit]:
    """The whole command on ten million nearly distinct values, against a million."""
    runs = []
    for millions in 1, 10:
        with _valuations(millions) as file:
            runs.append(launched(*_COMMAND, "compare", file))
    (small, _), (large, memory) = runs
    yield Row("`empirics compare` on 10 million rows, against a million", large, small, at_most=12)
    yield Limit("`empirics compare` on 10 million rows, peak memory", memory, 1, "GB")


def design_command() -> Iterator[Row]:
    """The whole command, against a process that imports NumPy and `scipy.special`."""
    flags = "design", "--mean", 0.5, "--levels", 2
    times = _in_turn(flags, "import numpy, scipy.special", 11)
    yield Row("`empirics design --mean 0.5 --levels 2`, against its imports", *times, at_most=1.5)


def sample_design() -> Iterator[Limit]:
    """The whole command for 2 levels at 95% confidence, on nearly distinct values."""
    with _valuations(1) as file:
        flags = "--sample", file, "--high", 500, "--levels", 2
        seconds, _ = launched(*_COMMAND, "design", *flags, repeats=3)
    yield Limit("`empirics design --sample` on a million rows", seconds, 10)


def many_prices() -> Iterator[Limit]:
    """The whole command for 2 levels. Demand is linear, and a million people see each price.

    So many people make nearly every share fall from the last, so that none is redundant.
    """
    prices, people = np.arange(1, 501), 1_000_000
    accepted = np.random.default_rng(0).binomial(people, 1 - prices / 510)
    with TemporaryDirectory() as folder:
        file = Path(folder, "test.csv")
        rows = (f"{price},{yes},{people}\n" for price, yes in zip(prices, accepted, strict=True))
        file.write_text("price,accepted,offered\n" + "".join(rows))
        flags = "--experiment", file, "--offered", "offered", "--high", 600, "--levels", 2
        for more in (), ("--two-sided",):
            seconds, _ = launched(*_COMMAND, "design", *flags, *more, repeats=3)
            yield Limit(
                f"An experiment with 500 tested prices{', two-sided' * len(more)}", seconds, 5
            )


CASES = compare_speed, many_rows, design_command, sample_design, many_prices
