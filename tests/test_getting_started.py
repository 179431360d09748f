"""`empirics --version` and `empirics init`."""

import re
import runpy
import shlex
import tomllib

import pytest
from support import ROOT, command

from empirics import run_study


def test_the_version_is_the_projects():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    result = command("--version")
    assert (result.returncode, result.stdout) == (0, f"robust-mechanisms {version}\n")
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()


def test_init_writes_a_study_and_says_how_to_run_it(tmp_path, capsys):
    folder = tmp_path / "my study"
    suggested = shlex.split(command("init", folder).stderr.removeprefix("Next: empirics"))
    assert suggested == ["run", str(folder / "study.toml"), "--out", str(folder / "out")]
    table = run_study(folder / "study.toml", jobs=1)
    uniform = table.query("a == 1 and b == 1 and summary == 'mean' and levels == 1")
    price = 1 - 0.5**0.5
    assert uniform["ratio"].item() == pytest.approx(4 * price * (1 - price))
    runpy.run_path(str(folder / "plugin.py"), run_name="__main__")
    assert "is a valid distribution" in capsys.readouterr().out


def test_the_options_in_the_comments_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("init")
    study = tmp_path / "study.toml"
    text, options = re.subn(r'^( *)# (?=\w+ = |[{"])', r"\1", study.read_text(), flags=re.M)
    assert options == 12
    small = text.replace("replications = 100", "replications = 2").replace("[20, 200]", "[20]")
    small = small.replace('  "2-level",\n', "").replace('  "inf-level",\n', "")
    small = small.replace("alternatives = true", "").replace("stop = 4", "stop = 0.5")
    study.write_text(small)
    table = run_study(study, jobs=1)
    assert (table["error"] == "").all()
    assert {"mean_and_median", "wrong mean"} <= set(table["summary"])


@pytest.mark.parametrize("name", ["study.toml", "plugin.py"])
def test_init_replaces_nothing(tmp_path, name):
    (tmp_path / name).write_text("mine")
    for target, message in (tmp_path, "would be lost"), (tmp_path / name, "not a folder"):
        result = command("init", target)
        assert result.returncode == 2
        assert message in result.stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "mine")]
