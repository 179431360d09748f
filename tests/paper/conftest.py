import os
from pathlib import Path

import pytest
from filelock import FileLock

from empirics import read_results
from empirics.paper import reproduce
from empirics.paper._audit import audit

COMPANION = ("mean-beta", "quantile-beta")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def committed(root):
    return root / "results"


@pytest.fixture(scope="session")
def fresh(tmp_path_factory):
    """A folder with the companion's two parts, made now. Tests must not change it."""
    run = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run = run.parent  # which this run's workers share, so that only one of them makes it
    out, finished = run / "fresh", run / "fresh.finished"
    with FileLock(run / "fresh.lock"):
        if not finished.exists():
            reproduce(COMPANION, out=out, jobs=1)
            finished.touch()
    return out


@pytest.fixture(scope="session")
def tables(fresh):
    return {name: read_results(fresh / name).table for name in COMPANION}


@pytest.fixture(scope="session")
def audits(tables):
    return {name: audit(name, table) for name, table in tables.items()}
