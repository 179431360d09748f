import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import command, write

from empirics import compare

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
    row = compare([1, 2], weight=[500, 500], sampling_weights=True, splits=200).table.iloc[-1]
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
        ("v\n1\n", ["--splits", 10**9], "at most 10,000"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, text, flags, message):
    result = command("compare", write(tmp_path, {"v.csv": text}), *flags)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
