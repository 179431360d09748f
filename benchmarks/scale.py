"""Ten times the work against the work itself."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import Row, timed
from empirics import run_study

_STUDY = """
sample_sizes = 100
replications = {}
summaries = ["mean"]
mechanisms = ["1-level", "2-level", "inf-level", "sample-optimal", "fitted-beta"]
families = [{{ name = "beta", parameters = {{ a = 2, b = 3 }} }}]
"""


def command(*arguments: object) -> tuple[float, str]:
    """The wall time of one `empirics` command, and its peak memory."""
    line = [sys.executable, "-m", "empirics", *map(str, arguments)]
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    seconds, (_, status, usage) = timed(lambda: os.wait4(process.pid, 0))
    process.returncode = status
    if status:
        raise subprocess.CalledProcessError(status, line)
    return seconds, f"{usage.ru_maxrss / (1e9 if sys.platform == 'darwin' else 1e9 / 1024):.2f} GB"


def many_replications() -> Iterator[Row]:
    """The times leave out the command's start-up and report, which would flatter the ratio."""
    with TemporaryDirectory() as folder:
        small, large = Path(folder, "small.toml"), Path(folder, "large.toml")
        small.write_text(_STUDY.format(100_000))
        large.write_text(_STUDY.format(1_000_000))
        _, memory = command("run", large, "--out", Path(folder, "out"), "--jobs", 1)
        times = [
            timed(partial(run_study, study, out=study.with_suffix(""), jobs=1, progress=False))[0]
            for study in (large, small)
        ]
    yield Row(f"A million replications ({memory}) against 100,000", *times, at_most=12)


def many_rows() -> Iterator[Row]:
    runs, rng = [], np.random.default_rng(0)
    for millions in 1, 10:
        with TemporaryDirectory() as folder:
            file = Path(folder, "values.csv")
            with file.open("w") as text:
                text.write("valuation\n")
                for _ in range(millions):
                    text.writelines(f"{value:.6f}\n" for value in rng.gamma(4, 12, 1_000_000))
            runs.append(command("compare", file, "--json"))
    (small, _), (large, memory) = runs
    yield Row(f"`compare`, ten million rows ({memory}) against a million", large, small, at_most=12)


CASES = many_replications, many_rows
