import functools
import sys
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import command, write

from empirics import (
    Family,
    Study,
    StudyError,
    read_results,
    register_family,
    register_mechanism,
    register_summary,
    replay,
    run_study,
)
from empirics.plugins import _registry, fingerprint
from robust_mechanisms import Mean, Menu, Quantile, design


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    for kind in _registry.REGISTERED:
        monkeypatch.setitem(_registry.REGISTERED, kind, {})


@pytest.mark.parametrize("sampling", [{}, {"sample_sizes": 9, "replications": 6}])
def test_registered_plugins_can_rebuild_the_built_in_ones(sampling):
    register_family("mine", lambda a: stats.beta(a, 2))
    register_summary("own-median", lambda seen: Quantile(seen.quantile(0.5), 0.5, seen.high))
    register_mechanism("own-two", lambda known: design(known, 2))
    table = run_study(
        Study(
            families=[Family(name="mine", parameters={"a": [1, 3]})],
            summaries=["own-median", {"name": "quantile", "share": 0.5}],
            mechanisms=[2, "own-two"],
            **sampling,
        )
    )
    assert table.groupby("a")[["ratio", "guarantee"]].agg(np.ptp).max(axis=None) < 1e-12
    assert len(table) == 8


def test_a_plugin_design_for_another_objective_promises_no_ratio():
    def cautious(known):
        return design(known, 1, objective="revenue")

    table = run_study(Study(families=["uniform"], summaries=["mean"], mechanisms=[cautious]))
    assert np.isnan(table["guarantee"][0])


def test_a_mechanism_that_needs_no_summary_runs_where_there_is_none():
    def halfway(evidence, fraction):
        return Menu([fraction * evidence.high])

    study = Study(
        families=["uniform"],
        summaries=[lambda seen: None],
        mechanisms=[1, {"name": halfway, "options": {"fraction": 0.5}}],
    )
    assert run_study(study)["ratio"].tolist() == pytest.approx([0, 1])


def test_an_entry_point_names_a_family(tmp_path, monkeypatch):
    write(
        tmp_path, {"acme_demand.py": "from scipy import stats\ndef ramp(): return stats.triang(1)"}
    )
    write(
        tmp_path / "acme_demand-1.0.dist-info",
        {
            "METADATA": "Name: acme-demand\nVersion: 1.0",
            "entry_points.txt": "[robust_mechanisms.families]\nramp = acme_demand:ramp",
        },
    )
    monkeypatch.syspath_prepend(tmp_path)
    table = run_study(Study(families=["ramp"], summaries=["mean"]))
    del sys.modules["acme_demand"]
    assert table["summary_value"][0] == pytest.approx(2 / 3)


def test_a_built_in_name_cannot_be_taken():
    register_summary("mean", lambda seen: Mean(0.1))
    with pytest.raises(StudyError, match="built in"):
        run_study(Study(families=["uniform"], summaries=["mean"]))


PLUGIN = """
from pathlib import Path
from scipy import stats
import shapes

SCALE = float(Path(__file__).with_name("scale.txt").read_text())

def family():
    return stats.beta(shapes.first(), 1, scale=SCALE)
"""


@pytest.mark.parametrize(
    ("change", "mean"),
    [
        ({"plugin.py": PLUGIN.replace(", 1,", ", 3,")}, 0.25),
        ({"shapes.py": "def first():\n    return 3.0\n"}, 0.75),
        ({"scale.txt": "10"}, 5),
    ],
)
def test_a_changed_plugin_is_computed_again(tmp_path, caplog, change, mean):
    files = {
        "s.toml": 'families = ["plugin.py:family"]\nsummaries = ["mean"]',
        "plugin.py": PLUGIN,
        "shapes.py": "def first():\n    return 1\n",
        "scale.txt": "1",
    }
    study, out = write(tmp_path, files), tmp_path / "out"
    first = run_study(study, out=out)
    with caplog.at_level("INFO"):
        pd.testing.assert_frame_equal(run_study(study, out=out), first)
    assert "0 results to compute, 3 from the checkpoint" in caplog.text
    write(tmp_path, change)
    assert run_study(study, out=out)["summary_value"][0] == mean


def test_the_fingerprint_sees_through_closures_classes_and_wrappers():
    def variants(value):
        class Model:
            @staticmethod
            def level():
                return value

        def tagged():
            return None

        table, tagged.level = np.array([value]), value
        return [
            tagged,
            lambda: value,
            lambda x=value: x,
            lambda: table[0],
            Model,
            Model(),
            functools.partial(max, value),
            functools.cache(lambda: value),
            np.vectorize(lambda x: value),
            stats.beta(value, 1),
            stats.Normal(mu=value, sigma=1),
            {"a", str(value)},
        ]

    one, same, other = ([fingerprint(f).digest for f in variants(v)] for v in (1.0, 1.0, 2.0))
    assert one == same
    assert not set(one) & set(other)


@pytest.mark.parametrize("line", ["from .shapes import B", "from own_package.shapes import B"])
def test_rows_behind_a_late_import_are_never_reused(tmp_path, monkeypatch, line):
    code = f"from scipy import stats\ndef family():\n    {line}\n    return stats.beta(1, B)\n"
    write(tmp_path / "own_package", {"plugin.py": code, "shapes.py": "B = 1"})
    monkeypatch.syspath_prepend(tmp_path)
    study = Study(families=[import_module("own_package.plugin").family], summaries=["mean"])
    try:
        for shape in 1, 3:
            import_module("own_package.shapes").B = shape
            with pytest.warns(UserWarning, match="move that import to the top"):
                table = run_study(study, out=tmp_path / "out")
            assert table["summary_value"][0] == 1 / (1 + shape)
    finally:
        for name in "own_package", "own_package.plugin", "own_package.shapes":
            del sys.modules[name]


def test_a_late_import_of_a_library_is_harmless():
    def family():
        from scipy.stats import uniform

        return uniform()

    assert fingerprint(family).digest == fingerprint(family).digest


QUITS = """
import sys
from scipy import stats

def family(a):
    if a > 2:
        sys.exit()
    return stats.beta(a, 2)
"""


def test_a_family_that_exits_fails_only_its_own_rows(tmp_path):
    text = 'summaries = ["mean"]\n[[families]]\nname = "quits.py:family"\nparameters.a = [1, 2, 3]'
    study = write(tmp_path, {"quits.toml": text, "quits.py": QUITS})
    assert command("run", study, "--out", tmp_path / "out").returncode == 1
    table = read_results(tmp_path / "out").table
    assert table["error"].str.contains("sys.exit()", regex=False).equals(table["a"] == 3)
    assert table["ratio"].isna().equals(table["a"] == 3)
    with pytest.raises(StudyError, match=r"sys\.exit"):
        replay(study, row=8)

    write(tmp_path, {"quits.py": QUITS + "sys.exit(0)"})
    done = command("run", study, "--out", tmp_path / "out")
    assert (done.returncode, "sys.exit(0)" in done.stderr) == (2, True)


class Quitter:
    high = 1.0

    def survival(self, price):
        sys.exit("no demand")


@pytest.mark.parametrize("sampling", [{}, {"sample_sizes": 3, "replications": 4}])
@pytest.mark.parametrize(
    "part",
    [
        {"families": [Quitter]},
        {"summaries": [lambda evidence: sys.exit("no summary")]},
        {"mechanisms": [lambda known: sys.exit("no menu")]},
    ],
)
def test_no_plugin_can_end_the_run(part, sampling):
    study = Study(**{"families": ["uniform"], "summaries": ["mean"]} | part | sampling)
    with pytest.warns(match=r"rows failed.*sys\.exit\('no "):
        assert run_study(study)["ratio"].isna().all()
