"""`ranking` against hand calculations, and its errors against simulation."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from empirics import Family, Study, ranking, run_study
from empirics.studies import Markets
from empirics.studies._columns import low_quantile


def table_of(ratios, **settings):
    """A row for each mechanism and each place in the lists of `settings`."""
    roles = {"family": "market"} | dict.fromkeys(settings, "market")
    roles |= {"sample_size": "evidence", "summary": "summary", "mechanism": "mechanism"}
    if "draw" in settings:
        roles["true_mean"] = "drawn"
        settings["true_mean"] = 0.5
    parts = [
        pd.DataFrame({"family": "f", "summary": "s", **settings, "mechanism": name, "ratio": ratio})
        for name, ratio in ratios.items()
    ]
    table = pd.concat(parts, ignore_index=True)
    table.attrs["roles"] = roles
    return table


def error_of(values):
    return np.std(values, ddof=1) / math.sqrt(len(values))


def test_an_exact_grid_by_hand():
    table = table_of({"A": [0.3, 0.5, 0.9, 1.0], "B": [0.6, 0.6, 0.9 - 1e-9, 0.5]}, a=[1, 2, 3, 4])
    found = ranking(table, versus="B")
    assert " ".join(found.columns) == (
        "family summary mechanism markets mean mean_se q05 q05_se worst wins "
        "difference difference_se"
    )
    expected = [[4, 0.675, 0, 0.3, 0, 0.3, 0.25, 0.025, 0], [4, 0.65, 0, 0.5, 0, 0.5, 0.5, 0, 0]]
    assert found.iloc[:, 3:].to_numpy() == pytest.approx(np.array(expected), abs=1e-8)


def test_a_market_is_averaged_over_the_sellers_settings_first():
    table = table_of({"A": [0.2, 0.8, 0.4, 0.4]}, a=[1, 1, 2, 2], summary=["s", "t"] * 2)
    assert ranking(table, by=[])[["markets", "worst"]].to_numpy().tolist() == [[2, 0.4]]
    assert ranking(table, by="summary")["worst"].tolist() == [0.2, 0.4]


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(2, 300), st.integers(1, 4))
def test_rows_of_one_draw_are_one_observation_in_any_order(seed, draws, costs):
    one, other = np.random.default_rng(seed).random((2, draws, costs))
    draw, cost = np.indices(one.shape).reshape(2, -1)
    table = table_of({"A": one.ravel(), "B": other.ravel()}, draw=draw, cost=cost)
    shuffled = table.sample(frac=1, random_state=seed % 99).sort_index(axis=1)
    row = ranking(shuffled, by=[], versus="B").set_index("mechanism").loc["A"]
    assert row["markets"] == draws * costs
    assert row["mean_se"] == pytest.approx(error_of(one.mean(axis=1)))
    assert row["difference_se"] == pytest.approx(error_of((one - other).mean(axis=1)))
    assert row["q05"] == np.quantile(one, 0.05, method="inverted_cdf")
    assert row["wins"] == pytest.approx(np.mean(one > other + 1e-6))


def test_copies_of_a_draw_add_no_certainty_to_the_lower_tail():
    ratio = np.random.default_rng(0).random(400)
    single = ranking(table_of({"A": ratio}, draw=range(400)))
    copies = table_of({"A": np.tile(ratio, 5)}, draw=[*range(400)] * 5, a=np.repeat(range(5), 400))
    assert single["q05_se"].item() == pytest.approx(low_quantile(ratio)[1])
    assert ranking(copies)["q05_se"].item() == pytest.approx(single["q05_se"].item(), rel=0.03)


def test_unlike_families_and_a_grid_add_no_error_by_being_unlike():
    rng = np.random.default_rng(1)
    many, few = rng.normal(0.9, 0.01, 2000), rng.normal(0.2, 0.03, 1000)
    table = table_of(
        {"A": [*many, *few, *[0.5] * 500]},
        family=["many"] * 2000 + ["few"] * 1000 + ["grid"] * 500,
        draw=[*range(2000), *range(1000), *[np.nan] * 500],
        a=[np.nan] * 3000 + [*range(500)],
    )
    exact = math.sqrt(2000 * 0.01**2 + 1000 * 0.03**2) / 3500
    assert ranking(table, by=[])["mean_se"].item() == pytest.approx(exact, rel=0.05)
    assert ranking(table).iloc[2][["mean_se", "q05_se"]].tolist() == [0, 0]


def test_the_error_of_a_filtered_table_counts_the_luck_of_the_filter():
    rng, means, errors = np.random.default_rng(2), [], []
    for _ in range(150):
        table = table_of({"A": [0.2, 0.9] * 100}, draw=np.repeat(range(100), 2), a=[0, 1] * 100)
        markets = Markets(table[rng.random(200) < 0.5])
        means.append(markets.mean.item())
        errors.append(markets.mean_se.item())
    assert np.mean(errors) == pytest.approx(np.std(means), rel=0.15)


def test_one_draw_has_no_error_and_an_endless_interval():
    table = table_of({"A": [0.5, 0.7], "B": [0.4, 0.4]}, draw=[0, 0], cost=[0, 0.1])
    row = ranking(table, versus="B").iloc[0]
    assert row[["mean_se", "q05_se", "difference_se"]].isna().all()
    assert np.isinf(Markets(table).margin(Markets(table).mean_se)).all()


@pytest.mark.parametrize(
    ("setting", "error"),
    [("a", 0.05 / 2), ("sample_size", 0.05 / 2), ("cost", 0.07 / 2), ("summary", 0.07 / 2)],
)
def test_replications_average_out_only_over_different_samples(setting, error):
    table = table_of({"A": [0.5, 0.6]}, **{setting: [1, 2]})
    table = table.assign(ratio_se=[0.03, 0.04], replications=100)
    assert ranking(table, by=[])["mean_se"].item() == pytest.approx(error)


def test_one_market_has_the_errors_of_its_row():
    study = Study(families=["uniform"], summaries=["mean"], sample_sizes=10, replications=50)
    table = run_study(study, jobs=1)
    found = ranking(table, versus="2-level")
    for ours, its in ("mean_se", "ratio_se"), ("q05_se", "ratio_se"), ("difference", "vs:2-level"):
        assert found[ours].to_numpy() == pytest.approx(table[its].to_numpy())
    assert found["difference_se"].to_numpy() == pytest.approx(table["vs_se:2-level"].to_numpy())


@pytest.mark.parametrize(("error", "wins"), [(0.001, [1, 0]), (0.01, [0, 0]), (np.nan, [0, 0])])
def test_on_a_grid_a_lead_within_the_noise_wins_nothing(error, wins):
    table = table_of({"A": [0.51], "B": [0.5]}, a=[1]).assign(ratio_se=error, replications=100)
    assert ranking(table)["wins"].tolist() == wins


def test_failures_and_markets_without_buyers_are_counted_apart():
    nan = np.nan
    table = table_of(
        {"A": [nan, 0.8, 0.6, nan], "B": [0.1, 0.9, 0.7, nan], "C": [nan, nan, 1, nan]},
        cost=[0, 0.1, 0.2, 0.9],
    )
    table["optimal_revenue"] = np.where(table["cost"] == 0.9, 0, 1 + 0 * table["ratio"])
    found = ranking(table)
    assert found[["markets", "failed_cells", "no_ratio"]].to_numpy().tolist() == [
        [2, 1, 1],
        [2, 1, 1],
        [0, 3, 1],
    ]
    assert found["mean"].tolist() == pytest.approx([0.7, 0.8, nan], nan_ok=True)
    assert found["wins"].tolist() == pytest.approx([0, 1, nan], nan_ok=True)
    assert ranking(table, by="cost")["markets"].tolist() == [0, 1, 0, 1, 1, 0, 1, 1, 1, 0, 0, 0]
    nothing = ranking(table.assign(ratio=nan, draw=1), versus="A")
    assert nothing.loc[:, "mean":"difference_se"].isna().all(axis=None)


def test_a_grid_of_bounds_is_a_setting_and_a_failed_rows_bound_is_not():
    families = [Family(name="uniform", high=[1, 2]), Family(name="beta", options={"a": 2, "b": 2})]
    table = run_study(Study(families=families, summaries=["mean"]), jobs=1)
    table.loc[0, ["high", "ratio"]] = np.nan
    found = ranking(table)
    assert found["failed_cells"].tolist() == [1, 0, 0, 0, 0, 0]
    assert found["mean"][3] == pytest.approx(table["ratio"][[3, 6]].mean())


def test_a_column_of_ones_own_can_make_the_groups():
    table = table_of({"A": [0.1, 0.2, 0.6]}, a=[1, 2, 9])
    table["size"] = pd.cut(table["a"], [0, 5])
    assert ranking(table, by="size")["mean"].tolist() == pytest.approx([0.15, 0.6])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": "b"}, "no column 'b'; choose from: family, a"),
        ({"by": "ratio"}, "would separate the mechanisms"),
        ({"versus": "C"}, "choose from: A, B"),
    ],
)
def test_bad_arguments_name_the_choices(arguments, message):
    with pytest.raises(ValueError, match=message):
        ranking(table_of({"A": [0.1], "B": [0.2]}, a=[1]), **arguments)


def test_two_studies_with_the_same_labels_are_refused():
    with pytest.raises(ValueError, match="several results for f, a = 1"):
        ranking(table_of({"A": [0.1, 0.2]}, a=[1, 1]))
