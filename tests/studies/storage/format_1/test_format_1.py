"""Folders as format version 1 wrote them. They stay as they are, and must always open."""

import csv
import runpy
import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import counted, damages, resumes_or_refuses

from empirics import Family, Study, load_study, read_results, run_study, write_report
from empirics.studies._plan import make_plan
from empirics.studies.storage import row_keys
from empirics.studies.storage.format_1._conversion import _SHOWN


def alike(table, other):
    """Revenue is flat at its peak, so the best price has fewer digits than the rest."""
    np.testing.assert_allclose(table.pop("optimal_price"), other.pop("optimal_price"), rtol=1e-6)
    pd.testing.assert_frame_equal(table, other, rtol=1e-11, atol=1e-14)


def copied(name, parent):
    return shutil.copytree(Path(__file__).with_name(name), parent / "stored")


@pytest.fixture(params=["known", "estimated"])
def folder(request, tmp_path):
    return copied(request.param, tmp_path)


def test_the_table_and_the_study_open_whole(folder):
    stored = read_results(folder)
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert list(stored.table.columns) == list(rows[0])
    assert stored.table["ratio"].tolist() == [float(row["ratio"]) for row in rows]
    described = Study.model_validate(stored.manifest["study"])
    assert dict(described) == dict(load_study(folder / "study.toml"))
    assert f"{len(rows)} rows" in write_report(folder).read_text(encoding="utf-8")


def searched(table):
    """The rows that no formula gave: those for the revenue under a quantile."""
    return (table["summary"] == "quantile") & (table["mechanism"] == "=cautious")


def test_the_checkpoint_resumes_with_only_searched_rows_to_compute(folder):
    stored = read_results(folder).table
    with counted() as counts, warnings.catch_warnings(record=True, action="always") as caught:
        resumed = run_study(folder / "study.toml", out=folder)
    again = searched(stored)
    assert counts[0][0] == again.sum()
    assert sum("computed again" in str(warning.message) for warning in caught) == again.any()
    pd.testing.assert_frame_equal(resumed[stored.columns][~again], stored[~again], rtol=1e-12)


def test_the_study_file_still_means_the_same(folder):
    stored = read_results(folder).table
    fresh = run_study(folder / "study.toml")
    pd.testing.assert_frame_equal(fresh[stored.columns], stored, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("finished", [True, False])
@pytest.mark.filterwarnings("ignore:Where several menus share")
def test_a_stored_study_extends(folder, finished):
    """A run that was stopped left only its checkpoint."""
    study, stored = load_study(folder / "study.toml"), read_results(folder).table
    for name in () if finished else ("results.csv", "manifest.json"):
        (folder / name).unlink()
    grown = study.model_copy(
        update={"mechanisms": [*study.mechanisms, {"name": "1-level", "label": "one"}]}
        | ({"replications": 25} if study.replications else {})
    )
    with counted() as counts:
        table = run_study(grown, out=folder)
    assert counts[0][1] == (~searched(stored)).sum() * (study.replications or 1)
    alike(table, run_study(grown))
    assert read_results(folder).manifest["format_version"] == 2


def test_rows_that_look_alikes_shared_are_computed_again(tmp_path):
    folder = copied("twins", tmp_path)
    assert read_results(folder).table["optimal_revenue"].round(4).tolist()[1:] == [0.0962] * 2
    plugins = runpy.run_path(folder / "twins.py")
    families = [Family(name=plugins[n], label=n, parameters={"c": 3}) for n in ("low", "high")]
    families.append(Family(name="beta", parameters={"a": 2, "b": 2}))
    study = Study(
        families=families, summaries=["mean"], mechanisms=[2], sample_sizes=20, replications=10
    )
    with counted() as counts, pytest.warns(match="Format 1 could mix up") as caught:
        table = run_study(study, out=folder)
    assert table["optimal_revenue"].round(4).tolist() == [0.26, 0.8523, 0.0962]
    assert (counts, len(caught)) == ([(20, 10)], 1)


@pytest.mark.filterwarnings("ignore:Where several menus share")
def test_a_standard_error_of_0_is_computed_again(tmp_path):
    folder = copied("known", tmp_path)
    stored = read_results(folder).table
    for name in "results.csv", "manifest.json":
        (folder / name).unlink()
    with closing(sqlite3.connect(folder / "checkpoint.sqlite")) as db, db:
        (numbers,) = db.execute("SELECT numbers FROM pieces WHERE rowid = 2").fetchone()
        db.execute("UPDATE pieces SET numbers = ? WHERE rowid = 2", [numbers[:-8] + bytes(8)])
    with counted() as counts:
        table = run_study(folder / "study.toml", out=folder)
    assert counts == [(1 + 3, 14)]  # and the searched rows
    np.testing.assert_allclose(table["ratio_mc_se"], stored["ratio_mc_se"], rtol=1e-12)


@settings(max_examples=20)
@given(name=st.sampled_from(["known", "estimated"]), damage=damages)
def test_a_damaged_checkpoint_is_checked_against_its_table(tmp_path_factory, name, damage):
    folder = copied(name, tmp_path_factory.mktemp("damaged"))
    stored = read_results(folder).table
    if (table := resumes_or_refuses(folder / "study.toml", folder, damage)) is not None:
        alike(table, stored)


def test_a_corrected_truncation_is_found_anywhere_in_its_grid(tmp_path):
    family = Family(name="gamma", parameters={"a": range(1, 8)}, truncate=(0, 9))
    study = Study(families=[family], summaries=["mean"], mechanisms=[1])
    numbers = run_study(study)[list(_SHOWN)]
    numbers.loc[1, "revenue"] *= 1.001
    plan = make_plan(study)
    with closing(sqlite3.connect(tmp_path / "checkpoint.sqlite")) as db, db:
        db.execute("PRAGMA user_version = 1")
        db.execute("CREATE TABLE pieces (key BLOB, start INTEGER, stop INTEGER, numbers BLOB)")
        keys = row_keys(plan, plan.rows)
        pieces = zip(keys, map(np.ndarray.tobytes, numbers.to_numpy()), strict=True)
        db.executemany("INSERT INTO pieces VALUES (?, 0, 1, ?)", pieces)
    with pytest.warns(match="computed again for 7 rows"):
        assert run_study(study, out=tmp_path).equals(run_study(study))
