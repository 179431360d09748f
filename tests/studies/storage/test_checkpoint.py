"""A result folder is believed only as far as it can be verified, and holds nothing hostage."""

import errno
import json
import os
import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from support import command, counted, damages, resumes_or_refuses, same, write

from empirics import Family, Study, StudyError, read_results, run_study, write_report
from empirics.studies._records import versions
from empirics.studies.storage import _checkpoint, _review, _schema

BETAS = Family(name="beta", parameters={"a": range(1, 7), "b": 2})
STUDY = Study(families=[BETAS], summaries=["mean"], sample_sizes=5, replications=60)
SMALL = Study(families=["uniform"], summaries=["mean"])


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    out = tmp_path_factory.mktemp("stored")
    run_study(STUDY.model_copy(update={"replications": 25}), out=out)
    return out, run_study(STUDY, out=out)


@settings(max_examples=40)
@given(damage=damages)
def test_a_damaged_checkpoint_gives_a_fresh_runs_table_or_one_message(
    tmp_path_factory, stored, damage
):
    out = shutil.copytree(stored[0], tmp_path_factory.mktemp("damaged") / "out")
    if (table := resumes_or_refuses(STUDY, out, damage)) is not None:
        same(table, stored[1])


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-1000], lambda data: data[:-100] + b"\1" + data[-99:]]
)
def test_only_the_damaged_pieces_are_computed_again_with_a_note(tmp_path, stored, damage):
    file = shutil.copytree(stored[0], tmp_path / "out") / "checkpoint.sqlite"
    file.write_bytes(damage(file.read_bytes()))
    with counted() as counts:
        with pytest.warns(match="checkpoint.sqlite is damaged"):
            same(run_study(STUDY, out=file.parent), stored[1])
        with warnings.catch_warnings(action="error"):
            run_study(STUDY, out=file.parent)
    assert 0 < counts[0][0] <= 120
    assert counts[1] == (0, 1080)


def test_a_locked_checkpoint_is_not_blamed(tmp_path, monkeypatch):
    monkeypatch.setattr(_schema, "_WAIT_FOR_LOCK", 0.01)
    study = write(tmp_path, {"s.toml": 'families = ["uniform"]\nsummaries = ["mean"]'})
    run_study(study, out=tmp_path / "out")
    write(tmp_path, {"s.toml": 'families = ["uniform"]\nsummaries = ["mean", "mean-variance"]'})
    for lock in "EXCLUSIVE", "IMMEDIATE":  # met on opening, and on saving
        with closing(sqlite3.connect(tmp_path / "out" / "checkpoint.sqlite")) as other:
            other.execute(f"BEGIN {lock}")
            done = command("run", study, "--out", tmp_path / "out")
        assert done.returncode == 2
        assert "locked); close the program that has it open" in done.stderr
        assert "move it" not in done.stderr


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.EAGAIN])
def test_a_file_system_without_locks_is_named(tmp_path, monkeypatch, code):
    """Older filelock reports every such failure as it does EAGAIN: as a lock that is taken."""

    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with pytest.raises(StudyError, match=r"has no locks.*local disk"):
        run_study(SMALL, out=tmp_path)


def test_a_checkpoint_without_locks_is_not_taken_for_a_full_disk(tmp_path, monkeypatch):
    def connect(_):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorcode = sqlite3.SQLITE_IOERR_LOCK
        raise error

    monkeypatch.setattr(_checkpoint, "connect", connect)
    with pytest.raises(StudyError, match=r"has no locks.*local disk"):
        run_study(SMALL, out=tmp_path)


@pytest.mark.parametrize("name", ["results.csv", "ranking.csv"])
@pytest.mark.parametrize("opened_during_the_run", [False, True])
def test_a_table_that_is_open_in_excel_is_named_and_nothing_is_lost(
    tmp_path, monkeypatch, stored, name, opened_during_the_run
):
    """Windows refuses to delete, rename or replace such a file."""

    def unless_held(function):
        def guarded(*files, **keywords):
            if out / name in map(Path, files) and (counts or not opened_during_the_run):
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(*files, **keywords)

        return guarded

    def files():
        return {file: file.read_bytes() for file in out.glob("*.*") if file.suffix != ".sqlite"}

    out = shutil.copytree(stored[0], tmp_path / "out")
    before, longer = files(), STUDY.model_copy(update={"replications": 70})
    with counted() as counts:
        with monkeypatch.context() as patch:
            for function in "replace", "unlink":
                patch.setattr(os, function, unless_held(getattr(os, function)))
            with pytest.raises(StudyError, match=rf"{name} cannot be replaced.*Excel, close it"):
                run_study(longer, out=out)
        assert files() == before
        run_study(longer, out=out)
    assert [todo for todo, _ in counts] == ([180, 0] if opened_during_the_run else [180])


def test_a_file_that_the_lock_links_to_is_not_emptied(tmp_path):
    mine = write(tmp_path, {"notes.txt": "mine"})
    (tmp_path / ".lock").symlink_to(mine)
    with pytest.raises(StudyError, match="cannot write to"):
        run_study(SMALL, out=tmp_path)
    assert mine.read_text() == "mine"


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    def small(file, connect=_schema.connect):
        db = connect(file)
        db.execute("PRAGMA max_page_count = 5")
        return db

    monkeypatch.setattr(_checkpoint, "connect", small)
    with pytest.raises(StudyError, match=r"disk is full\); see that its disk has room"):
        run_study(STUDY, out=tmp_path)


def test_a_database_of_the_users_own_is_left_alone(tmp_path):
    file = tmp_path / "checkpoint.sqlite"
    for table in "notes (text)", "pieces (a, b, c, d)":
        with closing(sqlite3.connect(file)) as db:
            db.execute(f"CREATE TABLE {table}")
        before = file.read_bytes()
        with pytest.raises(StudyError, match="move it away"):
            run_study(SMALL, out=tmp_path)
        assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("results.csv", "my own work", "results.csv was not written by empirics"),
        ("report.html", "my own page", "report.html was not written by empirics"),
        ("manifest.json", "[]", "choose another folder"),
        ("manifest.json", '{"format_version": 3, "study": {}}', "newer"),
        ("checkpoint.sqlite", "not a database" * 20, "move it away"),
    ],
)
def test_a_folder_with_other_contents_is_left_alone(tmp_path, name, text, message):
    file = write(tmp_path, {name: text})
    with pytest.raises(StudyError, match=message):
        run_study(SMALL, out=tmp_path)
    assert file.read_text() == text


def test_a_new_table_removes_our_figures_and_not_their_look_alikes(tmp_path):
    run_study(SMALL, out=tmp_path)
    write_report(tmp_path)
    theirs = {"ratio-2.png": "mine", "broken.pdf": "mine too", "ratio.pdf": "touched up"}
    write(tmp_path, theirs)
    run_study(SMALL, out=tmp_path)
    left = [file for file in tmp_path.iterdir() if file.suffix in (".png", ".pdf", ".html")]
    assert {file.name: file.read_text() for file in left} == theirs


def test_an_edited_table_is_refused_before_any_work(tmp_path):
    run_study(SMALL, out=tmp_path)
    with (tmp_path / "results.csv").open("a") as table:
        table.write("my own total\n")
    with counted() as counts, pytest.raises(StudyError, match="changed after empirics wrote it"):
        run_study(SMALL, out=tmp_path)
    assert not counts


def test_the_manifest_names_the_versions_that_computed_the_rows(tmp_path, monkeypatch):
    now = versions()
    with monkeypatch.context() as patch:
        patch.setitem(now, "numpy", "1.0")
        run_study(SMALL, out=tmp_path)
    run_study(SMALL, out=tmp_path)
    assert read_results(tmp_path).manifest["versions"] == now | {"numpy": "1.0"}

    run_study(Study(families=["uniform"], summaries=["mean"], mechanisms=[1, 2, 3]), out=tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["versions"] == now | {"numpy": f"1.0, {np.__version__}"}
    assert manifest["computed_with"] == [
        {"versions": now | {"numpy": "1.0"}, "rows": 2},
        {"versions": now, "rows": 1},
    ]


def test_a_study_is_not_topped_up_from_other_random_streams(tmp_path, monkeypatch, stored):
    with monkeypatch.context() as patch:
        patch.setitem(versions(), "numpy", "1.0")
        patch.setattr(np.random, "default_rng", lambda s: np.random.Generator(np.random.Philox(s)))
        run_study(STUDY.model_copy(update={"replications": 25}), out=tmp_path)
    with pytest.warns(match="computed again for 18 rows.*an installed package"):
        same(run_study(STUDY, out=tmp_path), stored[1])
    assert read_results(tmp_path).manifest["versions"]["numpy"] == np.__version__


def test_rows_stored_without_a_newer_number_are_computed_again(tmp_path, monkeypatch):
    run_study(SMALL, out=tmp_path)
    monkeypatch.setattr(_review, "OUTCOME", (*_review.OUTCOME, "mean_price"))
    with counted() as counts:
        run_study(SMALL, out=tmp_path)
    assert counts == [(3, 0)]
