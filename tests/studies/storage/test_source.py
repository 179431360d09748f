"""A result folder serves as a replication package, and never at the cost of a user's file."""

import hashlib
import shutil

import numpy as np
import pytest
from scipy import stats
from support import counted, same, write

from empirics import Family, Study, StudyError, read_results, run_study

FILES = {
    "mine.toml": """# my comment
summaries = ["mean"]
mechanisms = [1, "code/rival.py:rival"]
sample_sizes = [5]
replications = 3

[[families]]
name = "beta"
draws = 2
parameters = { alpha = { uniform = [1, 3] }, beta = 2 }
""",
    "code/rival.py": "from helpers.shares import SHARE\nfrom robust_mechanisms import Menu\n"
    "def rival(known, shares=(1,)):\n    return Menu([SHARE * known.mean * shares[0]])\n",
    "code/helpers/__init__.py": "",
    "code/helpers/shares.py": "from .base import BASE\nSHARE = BASE / 2\n",
    "code/helpers/base.py": "BASE = 1.4\n",
    "code/private.py": "unrelated = True\n",
    "buyers.csv": "value\n1\n2\n4\n",
}
CODE = {name for name in FILES if name.startswith("code/")} - {"code/private.py"}
SMALL = Study(families=["uniform"], summaries=["mean"])


@pytest.fixture
def study(tmp_path):
    (tmp_path / "home" / "code" / "helpers").mkdir(parents=True)
    return write(tmp_path / "home", FILES)


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name[0] != ".")
    return {file.relative_to(folder).as_posix(): file.read_text("utf-8") for file in files}


def test_a_moved_folder_gives_the_same_table_from_its_source(study, tmp_path):
    run_study(study, out=study.parent / "out")
    moved = shutil.move(study.parent / "out", tmp_path / "elsewhere")
    shutil.rmtree(study.parent)
    assert contents(moved / "source").keys() == {"study.toml", "README.md", *CODE}
    assert contents(moved / "source")["study.toml"] == FILES["mine.toml"]
    run_study(moved / "source" / "study.toml", out=tmp_path / "again")
    for name in "results.csv", "ranking.csv", "ranking.tex":
        assert (tmp_path / "again" / name).read_bytes() == (moved / name).read_bytes()
    assert (read_results(moved).table["error"] == "").all()


def test_the_source_runs_in_place_and_loses_nothing_there(study, tmp_path):
    table = run_study(study, out=tmp_path)
    before, copy = contents(tmp_path / "source"), tmp_path / "source" / "study.toml"
    with counted() as counts:
        same(run_study(copy, out=tmp_path), table)
    assert (counts, contents(tmp_path / "source")) == ([(0, 12)], before)
    copy.write_text('families = ["uniform"]\nsummaries = ["mean"]')
    run_study(copy, out=tmp_path)
    assert contents(tmp_path / "source").keys() >= CODE


def test_a_study_in_python_is_written_as_a_file(study, tmp_path):
    rival = {"name": f"{study.parent}/code/rival.py:rival", "options": {"shares": [0.5]}}
    prices = {"name": "demand", "options": {"prices": np.array([0.2, 0.5])}}
    given = Study(
        name='a "quoted"\nname',
        seed=7,
        families=[
            Family(name="expon", truncate=(0.1, np.inf), high=[5, 9]),
            Family(
                name="beta", parameters={"a": {"start": 1, "stop": 2, "count": 3}, "b": np.int64(2)}
            ),
            Family(name="triang", points=[{"c": 0.2}, {"c": 1}]),
        ],
        summaries=[{"name": "mean", "bias": [0, 0.1]}],
        mechanisms=[rival, {"name": "1-level", "parameters": {"objective": ["ratio", "revenue"]}}],
        buyers=10,
    )
    both = Study(families=["uniform"], summaries=[["mean", prices]], mechanisms=[1], buyers=10)
    with pytest.warns(match="above `high`"):
        tables = [run_study(one, out=tmp_path / str(i)) for i, one in enumerate([given, both])]
    shutil.rmtree(study.parent)
    with pytest.warns(match="above `high`"):
        again = [run_study(tmp_path / str(i) / "source" / "study.toml") for i in range(2)]
    for table, other in zip(tables, again, strict=True):
        same(table, other)
    assert str(tmp_path) not in "".join(contents(tmp_path / "0" / "source").values())


@pytest.mark.parametrize(
    ("part", "reason"),
    [
        ({"families": [{"distribution": stats.uniform()}]}, "families[0].distribution is a Python"),
        ({"families": [lambda: stats.uniform()]}, "families[0].name is a Python object"),
        (
            {"mechanisms": [{"name": "code/rival.py:rival", "options": {"shares": np.ones(1)}}]},
            "mechanisms[0] is given an array",
        ),
    ],
)
def test_what_only_python_can_say_leaves_no_study_file(study, monkeypatch, part, reason):
    monkeypatch.chdir(study.parent)
    run_study(study, out="out")
    run_study(Study(**{"families": ["uniform"], "summaries": ["mean"]} | part), out="out")
    ((name, text),) = contents(study.parent / "out" / "source").items()
    assert name == "README.md"
    assert reason in text


def test_data_are_not_copied_but_checked(study, tmp_path):
    data = study.parent / "buyers.csv"
    text = 'summaries = ["mean"]\nfamilies = [{ file = "../buyers.csv" }]'
    table = run_study(write(study.parent / "code", {"data.toml": text}), out=tmp_path / "out")
    source = tmp_path / "out" / "source"
    assert contents(source).keys() == {"study.toml", "README.md", "data.sha256"}
    digest = hashlib.sha256(data.read_bytes()).hexdigest()
    assert contents(source)["data.sha256"] == f"{digest}  outside-1/buyers.csv\n"
    with pytest.raises(StudyError, match=r"buyers\.csv is missing.*put the original there"):
        run_study(source / "study.toml")
    write(source / "outside-1", {"buyers.csv": "value\n1\n2\n5\n"})
    with pytest.raises(StudyError, match="not the data file that this study was run with"):
        run_study(source / "study.toml")
    shutil.copy(data, source / "outside-1")
    same(run_study(source / "study.toml"), table)


def test_an_edited_source_stays_and_is_not_mixed_with_a_new_one(study, tmp_path):
    run_study(study, out=tmp_path)
    mine = {"study.toml": "# edited", "notes.txt": "mine"}
    write(tmp_path / "source", mine)
    with pytest.warns(match=r"study\.toml is your own or was edited.*source is not written"):
        table = run_study(SMALL, out=tmp_path)
    assert contents(tmp_path / "source") == mine
    same(read_results(tmp_path).table, table)


def test_a_file_called_source_stays(tmp_path):
    file = write(tmp_path, {"source": "mine"})
    with pytest.warns(match="source is not written"):
        run_study(SMALL, out=tmp_path)
    assert file.read_text() == "mine"


def test_another_study_stored_in_source_is_refused_before_any_work(tmp_path):
    table = run_study(SMALL, out=tmp_path / "source")
    with counted() as counts, pytest.raises(StudyError, match="source holds a study"):
        run_study(SMALL, out=tmp_path)
    assert not counts
    same(read_results(tmp_path / "source").table, table)
