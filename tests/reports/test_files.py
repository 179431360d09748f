"""Only our own files are replaced or deleted. `written_by_0_1` is as that version left it."""

import csv
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from empirics.studies.storage import RECORD, OutputFolder, read_csv

OLD = Path(__file__).with_name("written_by_0_1")


def names(folder):
    return {file.name for file in folder.iterdir()} - {RECORD, ".lock"}


STEPS = st.tuples(st.sampled_from(["we write", "they write", "clear"]), st.sampled_from("abc"))


@given(st.lists(STEPS, max_size=12))
def test_whatever_the_order_the_users_files_stay(tmp_path_factory, steps):
    path, ours, theirs = tmp_path_factory.mktemp("out"), {}, {}
    folder = OutputFolder(path, "study")
    for time, (step, name) in enumerate(steps):
        if step == "they write":
            (path / name).write_text(theirs.setdefault(name, f"theirs {time}"))
            ours.pop(name, None)
        elif step == "clear":
            folder.clear(keep=[name])
            ours = {n: text for n, text in ours.items() if n == name}
        elif name in theirs:
            with pytest.raises(ValueError, match="move it, or choose another folder"):
                folder.write_text(name, "ours")
        else:
            ours[name] = f"ours {time}"
            folder.write_text(name, ours[name])
        assert {n: (path / n).read_text() for n in names(path)} == ours | theirs


@pytest.mark.parametrize("survived", range(3))
def test_a_file_is_still_ours_after_a_kill_at_any_step(tmp_path, monkeypatch, survived):
    folder, replace, moves = OutputFolder(tmp_path, "study"), os.replace, iter(range(survived))
    folder.write_text("a", "old")
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", lambda *paths: (next(moves), replace(*paths)))
        with pytest.raises((StopIteration, RuntimeError)):
            folder.write_text("a", "new")
    folder.clear()
    assert names(tmp_path) == set()


def test_links_folders_and_a_damaged_record_lose_nothing(tmp_path):
    folder = OutputFolder(tmp_path, "study")
    folder.write_text("a", "one\ntwo\n").write_bytes(b"one\r\ntwo\r\n")
    (tmp_path / "link").symlink_to("nowhere")
    (tmp_path / "inner").mkdir()
    assert [folder.may_write(name) for name in ("a", "link", "inner")] == [True, False, False]
    (tmp_path / RECORD).write_text("[")
    folder.clear()
    assert names(tmp_path) == {"a", "link", "inner"}


@pytest.mark.parametrize(
    ("source", "holds"),
    [
        (OLD / "study", "study"),
        (OLD / "comparison", "comparison"),
        (ROOT / "results" / "mean-variance-table", "study"),
        (ROOT / "results" / "payment-steps", "study"),
    ],
)
def test_a_folder_without_a_record_gives_up_our_files_and_no_others(tmp_path, source, holds):
    out = shutil.copytree(source, tmp_path / "out", ignore=shutil.ignore_patterns(RECORD))
    shutil.copy(OLD / "study" / "ratio.png", out / "ratio-2.png")  # the user's copy of ours
    (out / "broken.pdf").write_text("mine")
    with pytest.raises(ValueError, match=f"holds a {holds}"):
        OutputFolder(out, "design").check()
    OutputFolder(out, holds).clear()
    assert names(out) == {"ratio-2.png", "broken.pdf"}


@pytest.mark.parametrize(
    "file",
    [*OLD.glob("*/*.csv"), *OLD.glob("*/r*.p*"), *OLD.glob("*/*.html")],
    ids=lambda f: f.name,
)
def test_a_file_that_took_the_place_of_an_old_one_stays(tmp_path, file):
    out = shutil.copytree(file.parent, tmp_path / "out")
    (out / file.name).write_text("mine\n" * 5)
    OutputFolder(out, file.parent.name).clear()
    assert (out / file.name).read_text() == "mine\n" * 5


def test_a_figure_of_the_users_in_our_resolution_stays(tmp_path):
    out = shutil.copytree(OLD / "study", tmp_path / "out")
    shutil.copy(out / "ratio.png", out / "figure.png")
    OutputFolder(out, "study").clear()
    assert names(out) == {"figure.png"}


@given(st.lists(st.text("a\r\n\"',= é中", min_size=1), min_size=1, max_size=3))
def test_any_label_keeps_to_its_row(tmp_path_factory, labels):
    table = pd.DataFrame({"label": labels, "levels": float("nan"), f"vs:{labels[0]}": 0.1})
    file = OutputFolder(tmp_path_factory.mktemp("out"), "study").write_csv("t.csv", table)
    with file.open(encoding="utf-8", newline="") as text:
        assert [len(row) for row in csv.reader(text)] == [3] * (len(labels) + 1)
    pd.testing.assert_frame_equal(read_csv(file, ["label"]), table)


@pytest.mark.parametrize("text", [b"label,x\na\rb,1\n", b'label,x\r\n"a\rb",1\r\n'])
def test_a_carriage_return_stored_by_0_1_or_saved_on_windows_opens(tmp_path, text):
    (tmp_path / "t.csv").write_bytes(text)
    assert read_csv(tmp_path / "t.csv", ["label"]).to_numpy().tolist() == [["a\rb", 1]]
