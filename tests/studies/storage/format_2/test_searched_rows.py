"""Rows that were stored before there was a rule for choosing among equally robust menus."""

import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats
from support import counted, same

from empirics import Family, Study, read_results, run_study
from empirics.studies._plan import make_plan
from empirics.studies.storage import _keys
from empirics.studies.storage._superseded import may_search
from robust_mechanisms import Mean, design

MEDIAN = {"name": "quantile", "share": 0.5}
EXACT_MEAN = {"name": "mean", "options": {"exact": True}}


def pieces(folder):
    with closing(sqlite3.connect(folder / "checkpoint.sqlite")) as db:
        return set(db.execute("SELECT * FROM pieces"))


def test_searched_rows_are_computed_again_once_and_the_others_are_kept(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("searched"), tmp_path / "stored")
    stored, before = read_results(folder).table, pieces(folder)
    with counted() as counts, warnings.catch_warnings(record=True, action="always") as caught:
        resumed = run_study(folder / "study.toml", out=folder)
        same(run_study(folder / "study.toml", out=folder), resumed)
    (note,) = (str(warning.message) for warning in caught)
    assert "share the best guarantee" in note
    assert "computed again for 3 rows" in note
    assert counts == [(3 * 4, 3 * 4), (0, 6 * 4)]
    assert before < pieces(folder)
    formula = "summary == 'mean' and mechanism == '1-level'"
    kept = stored.query(f"mechanism == 'sample-optimal' or ({formula})")
    assert resumed["ratio"][kept.index].tolist() == kept["ratio"].tolist()
    pd.testing.assert_frame_equal(resumed, run_study(folder / "study.toml"), rtol=1e-6, atol=1e-8)


def buyers(a):
    return stats.beta(a, 2)


def mean_of(evidence):
    return Mean(evidence.mean())


def one_price(known):
    return design(known, 1)


def test_of_plug_ins_only_those_that_make_a_menu_are_computed_again(tmp_path, monkeypatch):
    """A plug-in's digest depends on the version of Python, so no fixture can hold its rows."""
    study = Study(
        families=[Family(name=buyers, parameters={"a": 2})],
        summaries=["mean", mean_of],
        mechanisms=[1, "fitted-beta", one_price],
    )
    with monkeypatch.context() as before_the_rule:
        before_the_rule.setattr(_keys, "may_search", lambda summary, mechanism: False)
        run_study(study, out=tmp_path)
    with counted() as counts, pytest.warns(match="computed again for 3 rows"):
        run_study(study, out=tmp_path)
    assert counts == [(3, 3)]  # kept: both baselines, and the formula for the built-in mean


@pytest.mark.parametrize(
    ("summary", "levels", "objective", "searched"),
    [
        ("mean", 2, "ratio", False),
        ("mean", 3, "ratio", True),
        ("mean", 3, "revenue", False),
        ("mean", 1, "regret", True),
        (EXACT_MEAN, 1, "regret", False),
        (EXACT_MEAN, 2, "regret", True),
        ("support", 5, "ratio", False),
        (MEDIAN, 5, "ratio", False),
        (MEDIAN, 1, "revenue", True),
        (MEDIAN | {"options": {"exact": True}}, 1, "ratio", True),
        ("mean-variance", 1, "ratio", False),
        ("mean-variance", 2, "ratio", True),
        ({"name": "mean-variance", "options": {"bounded": True}}, 1, "ratio", True),
        (["mean", MEDIAN], 1, "ratio", True),
    ],
)
def test_which_rows_had_no_formula(summary, levels, objective, searched):
    mechanism = {"name": f"{levels}-level", "options": {"objective": objective}}
    study = Study(families=["uniform"], summaries=[summary], mechanisms=[mechanism])
    plan = make_plan(study)
    assert may_search(*plan.summaries, *plan.mechanisms) == searched


def test_rows_of_version_0_3_are_computed_again_only_where_they_change(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("corrected"), tmp_path / "stored")
    stored = read_results(folder).table
    with counted() as counts:
        with pytest.warns(match="finds better menus.*computed again for 2 rows"):
            resumed = run_study(folder / "study.toml", out=folder)
        same(run_study(folder / "study.toml", out=folder), resumed)
    assert counts == [(2, 6), (0, 8)]
    assert list(resumed.columns) == list(stored.columns)
    pd.testing.assert_frame_equal(resumed, run_study(folder / "study.toml"), rtol=1e-6, atol=1e-8)
    row = "summary == 'demand' and mechanism == 'slack'"
    assert resumed.query(row).ratio_low.item() < 0.6955 < stored.query(row).ratio_low.item()
