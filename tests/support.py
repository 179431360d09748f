"""What several test modules share."""

import io
import logging
import re
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest
from hypothesis import strategies as st

from empirics.cli import main

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "empirics"]


def command(*arguments):
    """Run `empirics` in this process."""
    out, err = io.StringIO(), io.StringIO()
    argv = ["empirics", *map(str, arguments)]
    with (
        patch.object(sys, "argv", argv),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return subprocess.CompletedProcess(argv, ended.value.code, out.getvalue(), err.getvalue())


@contextmanager
def counted():
    """A list that gains, for each run of a study, how many results it computed and reused."""
    counts, log, handler = [], logging.getLogger("empirics"), logging.Handler()

    def emit(record):
        if found := re.search(r"(\S+) results to compute, (\S+)", record.getMessage()):
            counts.append(tuple(int(count.replace(",", "")) for count in found.groups()))

    handler.emit, level = emit, log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield counts
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def same(table, other):
    pd.testing.assert_frame_equal(table, other, check_exact=True)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def write(folder, files):
    """Write the files, and return the path of the first."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / next(iter(files))


def _cut(data, share):
    return data[: int(share * len(data))]


def _flipped(data, places):
    data = bytearray(data)
    for share, bit in places:
        data[int(share * (len(data) - 1))] ^= 1 << bit
    return bytes(data)


def _zeroed(data, share, size):
    start = int(share * (len(data) - 1)) // size * size
    return data[:start] + bytes(size) + data[start + size :]


_SHARES = st.floats(0, 1) | st.integers(0, 9973).map(lambda i: i * 4001 % 9973 / 9973)
damages = st.one_of(
    st.builds(partial, st.just(_cut), share=_SHARES),
    st.builds(
        partial,
        st.just(_flipped),
        places=st.lists(st.tuples(_SHARES, st.integers(0, 7)), min_size=1, max_size=8),
    ),
    st.builds(partial, st.just(_zeroed), share=_SHARES, size=st.sampled_from([512, 4096])),
)


def resumes_or_refuses(study, out, damage):
    """The table from a damaged checkpoint, or None after one line that names the file."""
    from empirics import StudyError, run_study

    file = out / "checkpoint.sqlite"
    file.write_bytes(damage(file.read_bytes()))
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return run_study(study, out=out)
    except StudyError as error:
        message = str(error)
    assert str(file) in message
    assert "\n" not in message
    return None
