"""What happens when the seller is wrong, and how many replications it takes to say."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import counted, same

from empirics import Family, Study, read_results, replay, run_study
from robust_mechanisms import Mean, Menu

pytestmark = pytest.mark.filterwarnings("ignore:Up to .* above `high`")

SAMPLED = {"sample_sizes": 6, "replications": 30}


def test_a_wrong_mean_and_bound_against_a_hand_calculation():
    """For a mean m, one price is h − √(h(h − m)); it promises p/h and earns 4p(1 − p)."""
    study = Study(
        families=[Family(name="uniform", high=[2, 0.6, 1])],
        summaries=[{"name": "mean", "bias": [0.9, -0.2, 0]}],
        mechanisms=[1],
    )
    table = run_study(study)
    assert table[["high", "bias"]].to_numpy().tolist() == [
        [high, bias] for high in (0.6, 1, 2) for bias in (-0.2, 0, 0.9)
    ]
    high = table["high"].to_numpy()
    mean = np.minimum(0.5 * (1 + table["bias"].to_numpy()), high)
    price = high - np.sqrt(high * (high - mean))
    assert table["summary_value"].to_numpy() == pytest.approx(mean)
    assert table["guarantee"].to_numpy() == pytest.approx(price / high)
    assert table["ratio"].to_numpy() == pytest.approx(4 * price * (1 - price))
    assert table["mass_above_high"].tolist() == pytest.approx([0.4] * 3 + [0] * 6)
    assert table["broken"].tolist() == [0, 0, 1, 0, 0, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("summary", "values"),
    [
        ({"name": "support"}, [0.5, 1.5, 3]),
        ({"name": "mean-variance"}, [1, 3, 10]),
        ({"name": "quantile", "share": 0.75}, [0.75, 2.25, 3]),
        ({"name": "quantile", "price": 2.5}, [0.125, 0.375, 1]),
    ],
)
def test_a_bias_scales_the_summarys_value_up_to_what_is_possible(summary, values):
    buyers = Family(name="uniform", options={"loc": 1, "scale": 2})
    study = Study(families=[buyers], summaries=[summary | {"bias": [-0.5, 0.5, 4]}], mechanisms=[1])
    assert run_study(study)["summary_value"].tolist() == pytest.approx(values)


@settings(max_examples=15)
@given(st.floats(0.3, 5), st.floats(0.3, 5), st.floats(-0.9, 0), st.floats(1, 4))
def test_a_seller_who_errs_on_the_safe_side_keeps_her_guarantee(a, b, bias, high):
    summaries = [{"name": "mean"}, {"name": "quantile", "share": 0.4}]
    study = Study(
        families=[Family(name="beta", parameters={"a": a, "b": b}, high=[high])],
        summaries=[summary | {"bias": bias} for summary in summaries],
    )
    assert run_study(study)["broken"].tolist() == [0] * 6


@pytest.mark.parametrize("sampling", [{"buyers": 50}, SAMPLED])
def test_the_new_keys_add_rows_and_columns_and_change_no_number(tmp_path, sampling):
    def study(high, **bias):
        family = Family(name="triang", parameters={"c": [0.2, 0.8]}, high=high)
        return Study(families=[family], summaries=[{"name": "mean", **bias}], **sampling)

    plain = run_study(study(1.5), out=tmp_path)
    with counted() as counts:
        table = run_study(study([1, 1.5], bias=[0, 0.1]), out=tmp_path)
    assert counts[0][0] == 3 * counts[0][1]
    assert set(table) - set(plain) == {"bias"} | ({"broken"} - set(plain))
    assert ("broken" in plain) == ("replications" in sampling)
    same(table.query("high == 1.5 and bias == 0")[plain.columns].reset_index(drop=True), plain)
    same(read_results(tmp_path).table, table)


def test_every_bias_and_bound_is_tried_on_the_same_samples():
    study = Study(
        families=[Family(name="uniform", high=[2, 3])],
        summaries=[{"name": "mean", "bias": [0, 0.5]}],
        mechanisms=[1],
        **SAMPLED,
    )
    sample = replay(study, 0, 7).sample
    assert replay(study, 3, 7).known == Mean(1.5 * sample.mean(), 3)
    means = run_study(study)["summary_value"]
    assert (means / means[0]).tolist() == pytest.approx([1, 1.5, 1, 1.5])


def test_a_plugin_summary_is_passed_its_bias_or_refuses_it():
    def own(evidence, bias):
        return Mean((1 + bias) * evidence.mean())

    def table(*summaries):
        return run_study(Study(families=["uniform"], summaries=summaries, mechanisms=[2]))

    biased = table({"name": own, "bias": 0.2}, {"name": "mean", "bias": 0.2})
    assert biased["ratio"][0] == biased["ratio"][1]
    as_option = table({"name": own, "options": {"bias": 0.2}})
    assert (as_option["ratio"][0], "bias" in as_option) == (biased["ratio"][0], False)
    with pytest.raises(ValueError, match=r'summaries\[0\]: unknown argument "bias"'):
        table({"name": lambda evidence: Mean(0.5), "bias": 0.2})


def test_a_parameter_named_bias_keeps_its_column_unless_the_summary_needs_it():
    family = Family(name=lambda bias: stats.beta(bias, 1), parameters={"bias": 2})
    assert run_study(Study(families=[family], summaries=["mean"]))["bias"][0] == 2
    row = run_study(Study(families=[family], summaries=[{"name": "mean", "bias": 0.1}])).iloc[0]
    assert (row["family_bias"], row["bias"]) == (2, 0.1)


def test_a_failed_row_keeps_its_bound():
    family = Family(name="uniform", high=[0.4, 1])
    study = Study(families=[family], summaries=[{"name": "quantile", "price": 0.5}], mechanisms=[1])
    with pytest.warns(match="price cannot exceed high"):
        table = run_study(study)
    assert (table["high"].tolist(), table["ratio"].isna().tolist()) == ([0.4, 1], [True, False])


PRECISE = Study(
    families=[Family(name="beta", parameters={"a": [0.5, 30], "b": 2}, high=[1, 2])],
    summaries=["mean"],
    mechanisms=[2, "sample-optimal"],
    sample_sizes=[3, 40],
    replications=5000,
    precision=0.008,
)


def fixed(count):
    return run_study(PRECISE.model_copy(update={"precision": None, "replications": count}))


def test_each_distribution_and_size_stops_at_the_first_count_that_is_precise():
    table = run_study(PRECISE)
    runs = {count: fixed(count) for count in (100, 200, 400, 800, 1600)}
    for _, rows in table.groupby(["a", "sample_size"]):
        first = min(n for n, run in runs.items() if run["ratio_se"][rows.index].max() <= 0.008)
        same(rows, runs[first].loc[rows.index])
    assert table["replications"].nunique() >= 3


def test_where_it_stops_does_not_depend_on_what_was_stored(tmp_path):
    run_study(PRECISE.model_copy(update={"precision": None, "replications": 650}), out=tmp_path)
    same(run_study(PRECISE, out=tmp_path), run_study(PRECISE))
    with counted() as counts:
        run_study(PRECISE, out=tmp_path)
    assert {todo for todo, _ in counts} == {0}


@pytest.mark.parametrize("most", [1, 50, 250])
def test_reaching_the_most_replications_first_is_said(most):
    with pytest.warns(match=f"did not reach the precision of 0.008 within {most} replications"):
        table = run_study(PRECISE.model_copy(update={"replications": most}))
    short = table["replications"] == most
    same(table[short], fixed(most)[short])


def test_a_row_that_fails_late_leaves_the_table_of_the_fixed_count():
    def fussy(evidence):
        if evidence.mean() == unlucky:
            raise RuntimeError("too dear")
        return Menu([0.5])

    study = Study(
        families=["uniform"],
        summaries=["mean"],
        mechanisms=[1, fussy],
        sample_sizes=1,
        replications=3200,
        precision=0.01,
    )
    unlucky = replay(study, 0, 150).sample.mean()
    with pytest.warns(match="rows failed"):
        table = run_study(study)
    assert table["error"][1] == "replication 150: RuntimeError: too dear"
    assert math.isnan(table["vs:fussy"][0])
    count = {"precision": None, "replications": int(table["replications"][0])}
    with pytest.warns(match="rows failed"):
        same(table, run_study(study.model_copy(update=count)))
