import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import command, write

from empirics import DataError, Summary, compare, design_from_sample
from empirics.advice import _sample
from robust_mechanisms import Mean

VALUES = [0, 0, 0, 40, 40, 40, 40, 40, 40, 100]  # the true distribution of the paper's Example 1


def test_the_command_against_a_hand_calculation(tmp_path):
    file = write(tmp_path, {"v.csv": "wtp\n" + "\n".join(map(str, VALUES)) + "\nNA\n"})
    result = command("compare", file, "--json")
    found = json.loads(result.stdout)
    assert (found["count"], found["missing"], found["high"]) == (10, 1, 100)
    assert (found["mean"], found["optimal_price"], found["optimal_revenue"]) == (34, 40, 28)
    k = 1 - math.sqrt(1 - 0.34)
    one = found["menus"][0]
    assert [*one["prices"], one["guarantee"], one["ratio"]] == pytest.approx(
        [100 * k, k, 70 * k / 28]
    )
    assert "the largest value, 100," in result.stderr
    assert "0.187596" in command("compare", file).stdout


def test_arrays_frames_and_counts_agree():
    plain = compare(VALUES[::-1])
    counted = compare(pd.DataFrame({"v": [0, 40, 100], "n": [3, 6, 1]}), column="v", weight="n")
    pd.testing.assert_frame_equal(counted.table, plain.table)


def test_sampling_weights_keep_each_row_whole():
    # One row is designed on and the other held out: the price 1 earns half, the price 2 nothing.
    options = {"summaries": ["mean"], "levels": [1], "splits": 200}
    row = compare([1, 2], weight=[500, 500], sampling_weights=True, **options).table.iloc[-1]
    assert row["held_out_ratio"] == pytest.approx(0.25, abs=0.05)
    assert row["held_out_se"] == pytest.approx(0.25, abs=0.01)
    assert compare([1, 2], weight=[500, 500]).table["held_out_ratio"].iloc[-1] > 0.9


def test_held_out_figures_agree_with_a_plain_loop():
    rng = np.random.default_rng(1)
    values = rng.beta(2, 3, 40)

    def revenue(price, buyers):
        return price * np.mean(buyers >= price)

    ratios = []
    for _ in range(600):
        train, test = np.split(rng.permutation(values), 2)
        prices = 1 - math.sqrt(1 - train.mean()), max(train, key=lambda p: revenue(p, train))
        ratios.append([revenue(p, test) / max(revenue(v, test) for v in test) for p in prices])
    table = compare(values, high=1, summaries=["mean"], levels=[1], splits=600).table
    assert table["held_out_ratio"].tolist() == pytest.approx(np.mean(ratios, axis=0), abs=0.015)
    assert table["held_out_se"].tolist() == pytest.approx(np.std(ratios, axis=0), rel=0.15)


@given(st.integers(1, 10**6), st.floats(1.0, 1e6))
def test_a_price_at_an_observed_value_earns_its_buyers(cents, looseness):
    value = cents / 100
    result = compare([value] * 4, high=value * looseness * 2, shares=[0.7], splits=0)
    for row, menu in zip(result.table.itertuples(), result.menus, strict=True):
        if row.summary != "mean":
            assert menu.prices[0] == value
            assert row.revenue == pytest.approx(menu.payment(value), rel=1e-9)
            assert row.ratio >= menu.probabilities[0] * (1 - 1e-12)


@given(st.lists(st.floats(0.01, 500), min_size=1, max_size=40))
def test_every_guarantee_holds_in_sample(values):
    table = compare(values, splits=0).table.iloc[:-1]
    assert (table["guarantee"] * (1 - 1e-9) <= table["ratio"]).all()


def test_outliers_that_set_the_bound_are_pointed_out():
    bulk = list(np.linspace(30, 70, 100))
    assert any("2 outliers" in note for note in compare([*bulk, 120, 330], splits=0).notes)
    assert not any("outlier" in note for note in compare(bulk, splits=0).notes)
    assert not compare([*bulk, 330], high=400, splits=0).notes


def test_outliers_are_counted_in_buyers():
    rare = compare([10, 20, 30, 900, 950, 1000], weight=[400, 300, 300, 1, 1, 1], splits=0)
    assert "3 outliers; every other value is at most 30." in rare.notes[-1]
    common = compare([0, 25, 40, 100], weight=[30, 20, 40, 10], splits=0)
    assert not any("outlier" in note for note in common.notes)
    assert (common.count, common.total_weight) == (4, 100)


def test_the_recommendation_is_the_bands_and_a_confidence_adds_its_rows(tmp_path):
    values = np.random.default_rng(0).gamma(9, 5, 150).round(-1)
    expected = design_from_sample(values, high=150, levels=1)
    plain = compare(values, high=150, levels=[1], splits=0)
    assert plain.recommendation.startswith(expected.recommendation)
    assert (plain.recommended, "demand" in set(plain.table["summary"])) == (None, False)
    banded = compare(values, high=150, levels=[1, math.inf], confidence=0.95, splits=2)
    row = banded.table.iloc[banded.recommended]
    assert list(banded.table["summary"][-3:]) == ["demand", "demand", "sample"]
    assert (row["guarantee"], row["ratio"]) == (expected.design.guarantee, expected.ratio)
    assert 0.5 < row["held_out_ratio"] <= 1
    file = write(tmp_path, {"v.csv": "\n".join(map(str, values))})
    text = command(
        "compare", file, "--high", 150, "--splits", 0, "--levels", 1, "--confidence", 0.9
    ).stdout
    assert "band on demand" in text
    assert "With 90% confidence" in text.splitlines()[-1]


@pytest.mark.parametrize(("high", "prices"), [(11, 2), (5000, 1)])
def test_a_second_price_is_advised_only_when_it_adds_enough(high, prices):
    sample = {"data": [1, 10], "weight": [50, 50], "high": high}
    one, two = (design_from_sample(**sample, levels=n).design.guarantee for n in (1, 2))
    assert (two > one + 0.05) == (prices == 2)
    assert len(compare(**sample, splits=0).advice.design.menu.prices) == prices


def test_sampling_weights_get_no_claim_of_confidence():
    assert "nothing can be guaranteed" in compare([1, 2], weight=[0.5, 1], splits=0).recommendation
    with pytest.raises(DataError, match="sampling weights"):
        compare([1, 2], weight=[0.5, 1], confidence=0.9)


def test_plug_in_summaries(tmp_path):
    def half_mean(evidence):
        return Mean(evidence.values.mean() / 2, evidence.high)

    sure = Summary(name="mean", confidence=0.9)
    found = compare(
        [0, 40, 100], weight=[3, 6, 1], summaries=[half_mean, sure], levels=[1], splits=0
    )
    assert found.table["guarantee"][0] == pytest.approx(1 - math.sqrt(1 - 0.17))
    assert 0 < found.table["summary_value"][1] < 34
    assert "half_mean" in str(found)
    code = "from robust_mechanisms import Mean\ndef fifth(evidence): return Mean(20, evidence.high)"
    file = write(tmp_path, {"v.csv": "0\n40\n100\n", "mine.py": code})
    flags = "--summaries", f"{tmp_path / 'mine.py'}:fifth", "--levels", 1, "--json"
    row = json.loads(command("compare", file, *flags).stdout)["menus"][0]
    assert row["guarantee"] == pytest.approx(1 - math.sqrt(0.8))


def test_a_comparison_prints_and_has_an_html_form():
    result = compare({"<b>": [*VALUES, None]}, splits=0)
    assert result.recommendation in str(result)
    assert "0.187596" in str(result)
    assert "<table" in result._repr_html_()
    assert "&lt;b&gt;" in result._repr_html_()


def test_a_long_sample_is_kept_as_a_list_with_the_same_results(monkeypatch):
    values = np.random.default_rng(2).gamma(4, 12, 101).round()
    options = {"levels": [1, math.inf], "summaries": ["mean", "quantile", "support"], "splits": 40}
    tallied = compare(values, **options)
    monkeypatch.setattr(_sample, "_LONGEST_TALLY", 0)
    listed = compare(values, **options)
    exact = ["summary_value", "guarantee", "revenue", "ratio"]
    pd.testing.assert_frame_equal(listed.table[exact], tallied.table[exact], rtol=1e-12)
    gaps = abs(listed.table["held_out_ratio"] - tallied.table["held_out_ratio"])
    assert (gaps < tallied.table["held_out_se"]).all()
    assert listed.recommendation == tallied.recommendation


def test_every_half_is_equally_likely():
    rng = np.random.default_rng(0)
    draws = [_sample._random_half(rng, 5).copy() for _ in range(3000)]
    halves, counts = np.unique(draws, axis=0, return_counts=True)
    assert halves.sum(axis=1).tolist() == [2] * 10
    assert stats.chisquare(counts).pvalue > 0.01


def test_a_half_in_which_nobody_pays_supports_no_band():
    result = compare([0, 0, 5], summaries=["demand"], levels=[1], splits=8)
    assert result.table["held_out_ratio"].tolist() == [0, 0]
    assert "weak" in result.recommendation


def test_one_row_has_no_held_out_figures():
    result = compare([5])
    assert result.table["held_out_ratio"].isna().all()
    assert "Only 0 of 20 splits" in result.notes[-1]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("v\n1\n7\n", ["--high", 5], "3"),
        ("v\n0\n0\n", [], "every valuation is 0"),
        ("a,b\n1,2\n3,5\n", [], "--column"),
        ("v\n1\n", ["--levels", "two"], "--levels 1,2,inf"),
        ("v\n1\n", ["--summaries", "median"], "Valid choices"),
        ("v\n1\n", ["--splits", 10**9], "--splits may be at most 10,000"),
        ("v\n1\n", ["--levels", 10**9], "--levels"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, text, flags, message):
    result = command("compare", write(tmp_path, {"v.csv": text}), *flags)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
