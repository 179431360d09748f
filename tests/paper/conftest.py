from pathlib import Path

import pytest

from empirics import read_results
from empirics.paper import reproduce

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
    return reproduce(COMPANION, out=tmp_path_factory.mktemp("fresh"), jobs=1).parent


@pytest.fixture(scope="session")
def tables(fresh):
    return {name: read_results(fresh / name).table for name in COMPANION}
