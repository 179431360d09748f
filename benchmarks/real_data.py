"""The commands on real data, each as a whole process."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import empirics
from benchmarks.timing import Row, launched, timed

_COMMAND = "-m", "empirics"
_READING = "Reading it with pandas"


def _valuations(rows: int) -> pd.DataFrame:
    return pd.DataFrame({"valuation": np.random.default_rng(0).gamma(4, 12, rows).round(6)})


def _price_test(rows: int, prices: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    offered = (rng.integers(1, prices + 1, rows) * (100 / prices)).round(6)
    return pd.DataFrame({"price": offered, "accepted": 1 * (rng.uniform(0, 100, rows) >= offered)})


@contextmanager
def _saved(table: pd.DataFrame) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder, "data.csv"), index=False)
        yield file


def _against_reading(command: str, table: pd.DataFrame) -> tuple[float, str, float]:
    with _saved(table) as file:
        reading = f"import pandas; pandas.read_csv({str(file)!r})"
        runs = [(launched(*_COMMAND, command, file), launched("-c", reading)) for _ in range(3)]
    return median(ours[0] for ours, _ in runs), _READING, median(read[0] for _, read in runs)


def advice() -> Iterator[Row]:
    """The whole command, against a process that imports pandas and calls `read_csv`. The amounts
    are nearly all distinct, and the price test has 100 prices.
    """
    rows = 3_000_000
    yield Row("`advise` on 3 million amounts", *_against_reading("advise", _valuations(rows)))
    test = _price_test(rows, 100)
    yield Row("`advise` on a test of 3 million people", *_against_reading("advise", test))


def growth() -> Iterator[Row]:
    """`empirics.advise` on a file, without the start of Python. There are ten people a price."""
    times = []
    for prices in 300_000, 30_000:
        with _saved(_price_test(10 * prices, prices)) as file:
            times.append(timed(lambda: empirics.advise(file), repeats=3)[0])
    yield Row(
        "`advise` on a test of 300,000 prices", times[0], "A tenth of the rows and prices", times[1]
    )


def comparison() -> Iterator[Row]:
    """The whole command, with its 20 splits. The memory is its peak."""
    with _saved(_valuations(10_000_000)) as file:
        seconds, peak = launched(*_COMMAND, "compare", file)
        reading, _ = launched("-c", f"import pandas; pandas.read_csv({str(file)!r})")
    yield Row(f"`compare` on 10 million amounts ({peak:.2f} GB)", seconds, _READING, reading)


CASES = advice, growth, comparison
