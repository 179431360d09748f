"""Folders as format version 2 wrote them. They stay as they are, and must always open."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import counted

from empirics import Study, load_study, read_results, run_study

pytestmark = pytest.mark.filterwarnings("ignore:Up to .* above `high`", "ignore:.* the precision")


@pytest.fixture(params=["known", "estimated"])
def folder(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "stored")


def test_the_stored_study_is_its_file_and_still_means_the_same(folder):
    stored = read_results(folder)
    study = Study.model_validate(stored.manifest["study"])
    assert dict(study) == dict(load_study(folder / "study.toml"))
    pd.testing.assert_frame_equal(run_study(study), stored.table, rtol=1e-6, atol=1e-8)


def test_the_checkpoint_resumes_with_nothing_to_compute(folder):
    stored = read_results(folder)
    with counted() as counts:
        resumed = run_study(folder / "study.toml", out=folder)
    assert {todo for todo, _ in counts} == {0}
    pd.testing.assert_frame_equal(resumed, stored.table, rtol=1e-12)
    assert read_results(folder).manifest["computed_with"] == stored.manifest["computed_with"]
