"""Ten times the work against the work itself."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import Row, launched, timed
from empirics import run_study

_STUDY = """
sample_sizes = 100
replications = {}
summaries = ["mean"]
mechanisms = ["1-level", "2-level", "inf-level", "sample-optimal", "fitted-beta"]
families = [{{ name = "beta", parameters = {{ a = 2, b = 3 }} }}]
"""


def many_replications() -> Iterator[Row]:
    """`run_study` with a checkpoint, N = 100 and five mechanisms, against a tenth of the work.

    The memory is the peak of the whole command. The times leave out its start-up and report,
    which would flatter the ratio.
    """
    with TemporaryDirectory() as folder:
        small, large = Path(folder, "small.toml"), Path(folder, "large.toml")
        small.write_text(_STUDY.format(100_000))
        large.write_text(_STUDY.format(1_000_000))
        _, peak = launched(
            "-m", "empirics", "run", large, "--out", Path(folder, "out"), "--jobs", 1
        )
        times = [
            timed(partial(run_study, study, out=study.with_suffix(""), jobs=1, progress=False))[0]
            for study in (large, small)
        ]
    yield Row(f"A million replications ({peak:.2f} GB) against 100,000", *times, at_most=12)


CASES = (many_replications,)
