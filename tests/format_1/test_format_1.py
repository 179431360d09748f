"""Folders as format version 1 wrote them. They stay as they are, and must always open."""

import csv
import shutil
from pathlib import Path

import pandas as pd
import pytest

from empirics import Study, load_study, read_results, run_study, write_report
from empirics.studies import _plan


@pytest.fixture(params=["known", "estimated"])
def folder(request, tmp_path):
    return shutil.copytree(Path(__file__).with_name(request.param), tmp_path / "stored")


def test_the_table_and_the_study_open_whole(folder):
    stored = read_results(folder)
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(stored.table.columns) == list(rows[0])
    assert stored.table["ratio"].tolist() == [float(row["ratio"]) for row in rows]
    described = Study.model_validate(stored.manifest["study"])
    assert dict(described) == dict(load_study(folder / "study.toml"))
    assert f"{len(rows)} rows" in write_report(folder).read_text(encoding="utf-8")


def test_the_checkpoint_resumes_with_nothing_to_compute(folder, caplog, monkeypatch):
    monkeypatch.setattr(_plan, "REVISION", 1)  # as long as no number has been corrected
    stored = read_results(folder).table
    with caplog.at_level("INFO"):
        resumed = run_study(folder / "study.toml", out=folder)
    assert ": 0 results to compute" in caplog.text
    pd.testing.assert_frame_equal(resumed[stored.columns], stored, rtol=1e-12)


def test_the_study_file_still_means_the_same(folder):
    stored = read_results(folder).table
    fresh = run_study(folder / "study.toml")
    pd.testing.assert_frame_equal(fresh[stored.columns], stored, rtol=1e-6, atol=1e-8)
