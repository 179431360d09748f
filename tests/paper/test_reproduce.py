"""The entry point, and the README's account of its folder."""

import json
import os
import re
import shutil

import pytest
from support import command

from empirics import read_results
from empirics.paper import reproduce
from empirics.paper._catalogue import PARTS
from empirics.paper._readme import describe
from empirics.sellers import ResolvedMechanism


@pytest.fixture
def copy(fresh, tmp_path):
    return shutil.copytree(fresh, tmp_path / "results")


@pytest.fixture
def _blank_figures(monkeypatch):
    """For tests of the tables alone. `fresh` has already rendered the same figures."""
    monkeypatch.setattr("empirics.paper._part.figure_files", lambda _: {"pdf": b"", "png": b""})


def shown(text):
    return re.findall(r"^### .*`(.+)`$", text, re.MULTILINE)


@pytest.mark.slow
@pytest.mark.usefixtures("_blank_figures")
def test_two_jobs_write_the_same_table_as_one(fresh, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = command("reproduce", "mean-beta", "--jobs", 2)
    assert done.returncode == 0
    assert done.stdout.strip() == os.path.join("results", "README.md")
    assert "mean-beta" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["results"]
    table = "mean-beta/results.csv"
    assert (tmp_path / "results" / table).read_bytes() == (fresh / table).read_bytes()


@pytest.mark.slow
@pytest.mark.usefixtures("_blank_figures")
def test_the_seed_moves_only_the_simulated_columns(tables, copy):
    text = reproduce("mean-beta", out=copy, jobs=1, seed=5).read_text(encoding="utf-8")
    before, after = tables["mean-beta"], read_results(copy / "mean-beta").table
    moved = [name for name in before if not before[name].equals(after[name])]
    assert moved == ["ratio_mc", "ratio_mc_se"]
    assert re.findall(r"seed (\d+)", text) == ["5", "0"]


def test_a_subset_keeps_what_earlier_runs_left(copy):
    text = reproduce(["payment-steps"], out=copy).read_text(encoding="utf-8")
    assert shown(text) == ["mean-beta", "quantile-beta", "payment-steps"]
    missing = next(line for line in text.splitlines() if line.startswith("Missing"))
    assert set(re.findall("`(.+?)`", missing)) == set(PARTS) - set(shown(text))
    assert all((copy / link).is_file() for link in re.findall(r"\]\((.+?)\)", text))
    manifest = read_results(copy / "payment-steps").manifest
    assert {"format_version", "seed", "versions"} <= set(manifest)


def test_unfinished_and_foreign_folders_are_not_shown(copy):
    (copy / "mean-beta/figure.pdf").unlink()
    assert shown(describe(copy)) == ["quantile-beta"]
    file = copy / "quantile-beta/manifest.json"
    manifest = json.loads(file.read_bytes())
    manifest["study"]["summaries"][0]["share"] = [0.2, 0.5, 0.7]
    file.write_text(json.dumps(manifest))
    assert shown(describe(copy)) == []


def test_a_study_with_failed_rows_is_neither_drawn_nor_audited(copy, monkeypatch):
    def fail(*_):
        raise ArithmeticError("no convergence")

    monkeypatch.setattr(ResolvedMechanism, "__call__", fail)
    with pytest.warns(match="rows failed"), pytest.raises(ArithmeticError, match="no convergence"):
        reproduce(["mean-beta"], out=copy, jobs=1)
    assert not list((copy / "mean-beta").glob("figure.*"))
    assert shown((copy / "README.md").read_text(encoding="utf-8")) == ["quantile-beta"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"names": ["mean-beta", "median"]}, "'median'; choose from: mean-beta, quantile-beta, "),
        ({"jobs": 0}, "jobs must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        reproduce(out=tmp_path / "out", **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "file", ["README.md", "payment-steps/results.csv", "payment-steps/figure.png"]
)
def test_the_users_own_files_are_not_overwritten(tmp_path, file):
    (tmp_path / "payment-steps").mkdir()
    (tmp_path / file).write_text("mine")
    with pytest.raises(ValueError, match="choose another folder"):
        reproduce(["payment-steps"], out=tmp_path)
    assert (tmp_path / file).read_text() == "mine"
