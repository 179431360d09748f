import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import command, write

from empirics import Family, Study, StudyError, evaluate, load_study, run_study
from robust_mechanisms import Mean, MeanVariance, Quantile, Support, design

STUDY = """
summaries = ["mean"]
mechanisms = ["2-level"]
[[families]]
name = "triang"
parameters.c = [0.2, 0.8]
"""


def test_a_row_is_the_design_evaluated_under_the_truth():
    table = run_study(
        Study(
            families=[Family(name="triang", parameters={"c": np.array([0.2, 0.8]), "loc": 1})],
            summaries=[
                "mean",
                "support",
                "mean-variance",
                {"name": "quantile", "share": 0.4},
                {"name": "quantile", "price": 1.5},
            ],
            mechanisms=[1],
        )
    )
    expected = []
    for truth in stats.triang(0.2, loc=1), stats.triang(0.8, loc=1):
        for known in (
            Mean(truth.mean(), 2),
            MeanVariance(truth.mean(), truth.std()),
            Quantile(1.5, truth.sf(1.5), 2),
            Quantile(truth.isf(0.4), 0.4, 2),
            Support(1, 2),
        ):
            best = design(known, 1)
            expected.append([best.guarantee, evaluate(best.menu, truth).ratio])
    assert table[["guarantee", "ratio"]].to_numpy() == pytest.approx(np.array(expected), rel=1e-9)


def test_ranges_hit_their_decimals_and_their_ends():
    grids = {
        "a": {"start": 0.1, "stop": 0.3, "step": 0.1},
        "b": {"same_as": "a"},
        "scale": {"start": 1, "stop": 100, "count": 3, "log": True},
    }
    table = run_study(Study(families=[Family(name="beta", parameters=grids)], summaries=["mean"]))
    assert table["a"].unique().tolist() == [0.1, 0.2, 0.3]
    assert table["a"].equals(table["b"])
    assert table["scale"].unique().tolist() == [1, 10, 100]


def test_a_parameter_does_not_take_the_place_of_a_result():
    family = Family(name="randint", parameters={"low": 1, "high": 5})
    row = run_study(Study(families=[family], summaries=["mean"])).iloc[0]
    assert (row["family_high"], row["high"], row["optimal_revenue"]) == (5, 4, 1.5)


def test_only_a_ratio_is_reported_as_a_guarantee():
    regret = {"name": "1-level", "label": "regret", "options": {"objective": "revenue"}}
    table = run_study(Study(families=["uniform"], summaries=["mean"], mechanisms=[1, regret]))
    assert table["guarantee"].isna().tolist() == [False, True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_file_saved_on_windows(tmp_path, encoding):
    (tmp_path / "w.toml").write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    clean = write(tmp_path, {"s.toml": STUDY})
    pd.testing.assert_frame_equal(run_study(tmp_path / "w.toml"), run_study(clean))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mechanisms", "mechanims", r'unknown key "mechanims". Did you mean "mechanisms"\? Valid'),
        ("parameters.c", "params.c", r'families\[0\]: unknown key "params".*parameters, points'),
        ("triang", "triangle", r'families\[0\]: unknown name "triangle". Did you mean "triang"'),
        ("parameters.c", "parameters.mode", r'families\[0\]: unknown argument "mode".*c, loc'),
        ("parameters.c", "parameters.loc", r"families\[0\]: give a value for c"),
        ('"mean"', '"median"', r'summaries\[0\]: unknown name "median".*mean-variance, quantile'),
        ('"2-level"', '"2-levels"', r'mechanisms\[0\]: .*Did you mean "2-level"'),
        ('"mean"', '"quantile"', "either a share or a price"),
        ('"mean"', '{name="quantile", share=30}', r"summaries\[0\].share\[0\].*got 30"),
        ('"mean"', '{name="mean", confidence=0.9}', "add sample_sizes"),
        ('"mean"', '"mean", "mean"', "own label"),
        ('"2-level"', '{name="1-level", options.objective="regert"}', 'must be "ratio", "revenue"'),
        ('"2-level"', "500", r"mechanisms\[0\]: the summary mean .*at most 100 levels"),
        ('"2-level"', "1_000_000_000", r"mechanisms\[0\]: levels must be at most 100,000"),
        ('"2-level"', '"sample-optimal"', "needs sample_sizes"),
        ("[0.2, 0.8]", "{start=0, stop=1, stp=0.1}", r'parameters.c: unknown key "stp"'),
        ("[0.2, 0.8]", "{start=0, stop=1, step=1e-12}", "past the limit of 2,000,000"),
        ("[[", "sample_sizes=10\nreplications=1_000_000_000_000\n[[", "past the limit"),
        ("[0.2, 0.8]", "[0.2, 0.8]\noptions.scale = [1, 5]", "put a list in parameters"),
        ("[[", "replications=5\n[[", "give both or neither"),
        ("[[", "seed=true\n[[", "seed: expected a number"),
        ('"mean"', '{name="mean", bias=[-1, -2]}', r"summaries\[0\].bias\[0\]: .*above -1"),
        ('"mean"', '{name="mean", bias="20%"}', r"summaries\[0\].bias\[0\]: expected a number"),
        ('"mean"', '{name="mean", bias=nan}', r"summaries\[0\].bias\[0\]: .*finite"),
        ('"mean"', '{name="mean", bias={start=0, stop=1}}', r"\.bias: give either step or count"),
        ('"mean"', '{name="mean", options.bias=0.1}', "move bias out of options"),
        ("[0.2, 0.8]", "0.2\nhigh = [1, 0, -1]", r"families\[0\].high: .*positive.*got 0"),
        ("[0.2, 0.8]", "0.2\nhigh = []", r"families\[0\].high: give at least one"),
        ("[0.2, 0.8]", "0.2\nhigh = [true]", r"families\[0\].high: .*positive"),
        ("[0.2, 0.8]", '0.2\nhigh = "loose"', r"families\[0\].high: .*positive"),
        ("[0.2, 0.8]", "0.2\nhigh = [1, inf]", r"families\[0\]: .*a finite high"),
        ("[0.2, 0.8]", "0.2\nhigh = {start=1, stop=2, step=1e-9}", r"\.high: .*past the limit"),
        ("[[", "precision=0.01\n[[", "precision needs sample_sizes"),
        ("[[", "sample_sizes=5\nprecision=0.01\n[[", "precision needs .*replications"),
        ("[[", "sample_sizes=5\nreplications=9\nprecision=0\n[[", "precision: .*greater than 0"),
        ("[[", "sample_sizes=5\nreplications=9\nprecision=[1]\n[[", "precision: .*valid number"),
        ('"mean"', '"demand"', r"summaries\[0\]: give options.prices, or sample_sizes"),
        ('"mean"', '{name="demand", options.prices=[]}', "options.prices must be"),
        ('"mean"', '{name="demand", options.prices=[0.5, -1]}', "options.prices must be"),
        ('"mean"', '{name="demand", options.prices=[[1], 2]}', "options.prices must be"),
        ('"mean"', '{name="demand", options.prices="0.5"}', "options.prices must be"),
        ('"mean"', '{name="demand", price=0.5}', 'unknown argument "price". Did you mean "prices"'),
        ('"mean"', '{name="quantile", share=0.5, options.shape="MHR"}', "options.shape: unknown"),
        ('"mean"', '{name="quantile", share=0.5, options.shape=[1]}', "options.shape: unknown"),
        ('"mean"', '{name="mean", options.shape="mhr"}', 'unknown argument "shape"'),
        ('"mean"', '{name="mean-variance", options.bounded="no"}', "options.bounded must be"),
        ('"mean"', '["mean"]', r"summaries\[0\].name: an intersection is one flat list"),
        ('"mean"', '["mean", {name="quantile", share=3}]', r"summaries\[0\].name\[1\].share"),
        ('"mean"', '["mean", {name="mean", confidence=0.9}]', "give confidence to the whole"),
        ('"mean"', '{name=["mean", "quantile"], share=0.5}', "give share to the part"),
        ('"mean"', '{name="mean", label="a\\u0000"}', r"\.label: a result file cannot hold"),
        ("[[", "oops\n[[", "not valid TOML.*line 4"),
        ('"triang"', '"lomax"', r"families\[0\]: the family has no upper bound.*truncate"),
        ('"triang"', '"dweibull"', "negative valuations"),
        ('"triang"', '"missing.py:f"', "cannot read the plug-in file"),
    ],
)
def test_a_mistake_is_reported_with_its_place(tmp_path, old, new, message):
    study = write(tmp_path, {"s.toml": STUDY.replace(old, new)})
    result = command("run", study, "--out", tmp_path / "out")
    assert (result.returncode, result.stdout) == (2, "")
    assert re.search(message, result.stderr), result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert not (tmp_path / "out").exists()


def test_a_copied_study_is_checked_again(tmp_path):
    study = load_study(write(tmp_path, {"s.toml": STUDY}))
    with pytest.raises(StudyError, match="buyers"):
        run_study(study.model_copy(update={"buyers": -5}))


def test_the_three_ways_to_use_an_unbounded_family():
    def row(summary, **bound):
        study = Study(families=[Family(name="expon", **bound)], summaries=[summary], mechanisms=[1])
        return run_study(study).iloc[0]

    assert row("mean-variance")["guarantee"] == pytest.approx(0.1705, abs=5e-5)
    assert row("mean", truncate=(0, 2))["summary_value"] == pytest.approx(1 - 2 / math.expm1(2))
    with pytest.warns(UserWarning, match="above `high`"):
        assumed = row("mean", high=2)
    assert assumed["mass_above_high"] == pytest.approx(math.exp(-2))
    assert assumed["optimal_revenue"] == pytest.approx(1 / math.e)


def test_a_data_file_is_a_true_distribution(tmp_path):
    text = 'summaries=["mean"]\n[[families]]\nfile="v.csv"\noptions={column="wtp", weight="n"}'
    study = write(tmp_path, {"s.toml": text, "v.csv": "wtp,n\n0,3\n40,6\n100,1\n"})
    assert run_study(study, out=tmp_path / "out")["optimal_revenue"][0] == pytest.approx(28)
    write(tmp_path, {"v.csv": "wtp,n\n0,4\n40,3\n100,3\n"})
    assert run_study(study, out=tmp_path / "out")["optimal_revenue"][0] == pytest.approx(30)


def test_a_data_files_codes_for_no_answer_are_left_out(tmp_path):
    text = 'summaries=["mean"]\n[[families]]\nfile="v.csv"\noptions.missing=["unsure", -99]'
    study = write(tmp_path, {"s.toml": text, "v.csv": "wtp\n10\nunsure\n-99\n20\n"})
    with pytest.warns(match="v.csv: "):
        assert run_study(study)["summary_value"][0] == 15


def test_many_levels_are_allowed_where_there_is_a_formula():
    family = Family(name="uniform", options={"loc": 1})
    table = run_study(Study(families=[family], summaries=["support"], mechanisms=[2000]))
    assert table["guarantee"][0] == pytest.approx(1 / (1 + math.log(2)), abs=1e-3)
