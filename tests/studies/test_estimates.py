import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from empirics import Empirical, Family, Study, evaluate, replay, run_study
from empirics.sellers import _confidence
from empirics.studies._columns import low_quantile
from robust_mechanisms import Mean, Menu, design, worst_case

ALL = [1, 2, math.inf, "fitted-beta", "sample-optimal"]
BETA = Family(name="beta", parameters={"a": 2, "b": 3})


def test_the_table_agrees_with_a_plain_loop():
    study = Study(
        families=[BETA], summaries=["mean"], mechanisms=ALL, sample_sizes=8, replications=40
    )
    table, truth = run_study(study).set_index("mechanism"), stats.beta(2, 3)
    ratios, broken = [], []
    for number in range(40):
        again = replay(study, row=1, replication=number)
        sample, best = again.sample, design(Mean(again.sample.mean()), 2)
        own = max(sample, key=lambda price: price * (sample >= price).sum())
        total = sample.mean() * (1 - sample.mean()) / sample.var() - 1
        shapes = sample.mean() * total, (1 - sample.mean()) * total
        fitted = optimize.minimize_scalar(
            lambda p, s=shapes: -p * stats.beta.sf(p, *s), bounds=(0, 1), options={"xatol": 1e-9}
        ).x
        ratios.append(evaluate([best.menu, Menu([own]), Menu([fitted])], truth).ratio)
        broken.append(ratios[-1][0] < best.guarantee)
        assert again.ratio == pytest.approx(ratios[-1][0])
    menu, own, fitted = np.transpose(ratios)
    row = table.loc["2-level"]
    assert (row["ratio"], row["ratio_se"]) == pytest.approx((menu.mean(), stats.sem(menu)))
    assert row["ratio_q05"] == pytest.approx(np.quantile(menu, 0.05, method="inverted_cdf"))
    assert row["vs:sample-optimal"] == pytest.approx((menu - own).mean())
    assert row["vs_se:sample-optimal"] == pytest.approx(stats.sem(menu - own))
    assert (row["broken"], row["replications"]) == (np.mean(broken), 40)
    assert table.loc["fitted-beta", "ratio"] == pytest.approx(fitted.mean())
    assert table.loc[["fitted-beta", "sample-optimal"], "broken"].isna().all()


def test_confidence_bounds_break_their_guarantee_no_more_often_than_stated():
    # Two-point distributions are nature's worst cases, so any overestimate breaks a guarantee.
    families = [
        Family(distribution=Empirical([0.4, 1], [7, 3]), label="two points"),
        Family(distribution=Empirical([0, 0.5], [1, 1]), label="half", high=1),
        Family(name="beta", parameters={"a": 0.2, "b": 0.2}),
    ]
    plain = [
        {"name": "mean"},
        {"name": "quantile", "share": 0.4},
        {"name": "quantile", "price": 0.45},
    ]
    summaries = [*plain, *(summary | {"confidence": 0.9} for summary in plain)]
    table = run_study(
        Study(families=families, summaries=summaries, sample_sizes=[5, 30, 200], replications=2000),
        jobs=1,
    )
    bounded = table["confidence"].notna()
    assert 0.02 < table[bounded]["broken"].max() <= 0.1
    assert table[~bounded]["broken"].max() > 0.3


@given(st.integers(1, 60), st.floats(0.01, 0.99), st.sampled_from([0.8, 0.95]))
def test_the_bounds_keep_their_exact_coverage(size, share, confidence):
    counts = np.arange(size + 1)
    chances = stats.binom.pmf(counts, size, share)
    for bounds in (
        _confidence.share_bound(counts, size, confidence),
        _confidence.mean_bound(counts / size, size, confidence),
    ):
        assert chances[bounds > share].sum() <= 1 - confidence + 1e-12
    rank = _confidence.quantile_rank(share, size, confidence)
    assert chances[rank:].sum() <= 1 - confidence + 1e-12 < chances[rank - 1 :].sum() + 2e-12


def test_the_bounds_against_scipy_and_by_hand():
    exact = stats.binomtest(7, 20, alternative="greater").proportion_ci(0.95).low
    assert _confidence.share_bound(7, 20, 0.95) == pytest.approx(exact)
    bounds = _confidence.mean_bound(np.array([0.0, 0.5, 1.0]), 10, 0.95)
    assert bounds == pytest.approx([0, (1 - math.sqrt(1 - 0.05**0.2)) / 2, 0.05**0.1])


def test_the_error_of_the_5_percent_quantile_matches_its_spread():
    samples = np.random.default_rng(0).normal(size=(300, 1000))
    quantiles, errors = np.transpose([low_quantile(sample) for sample in samples])
    assert errors.mean() == pytest.approx(quantiles.std(), rel=0.15)


def degenerate(truth, summary, size):
    family = Family(distribution=truth, high=1)
    study = Study(
        families=[family], summaries=[summary], mechanisms=ALL, sample_sizes=size, replications=5
    )
    return run_study(study).set_index("mechanism")


@pytest.mark.parametrize("summary", ["mean", {"name": "quantile", "share": 0.5}, "support"])
def test_a_sample_of_zeros_earns_and_promises_nothing(summary):
    table = degenerate(Empirical([0, 1], [1, 1e-12]), summary, 4)
    assert table["ratio"].tolist() == [0] * 5
    assert table["degenerate"].tolist() == [5, 5, 5, 0, 0]
    assert table["guarantee"][:3].tolist() == table["broken"][:3].tolist() == [0] * 3


@pytest.mark.parametrize("size", [1, 3])
def test_equal_observations_are_priced_at_their_value(size):
    assert np.mean([0.1] * 3) > 0.1
    table = degenerate(Empirical([0.1]), "mean", size)
    assert table["ratio"][["fitted-beta", "sample-optimal"]].tolist() == [1, 1]
    assert table["guarantee"]["1-level"] == pytest.approx(1 - math.sqrt(0.9))


def test_too_small_a_sample_supports_no_confidence_bound():
    summary = {"name": "quantile", "share": 0.5, "confidence": 0.95}
    with pytest.warns(UserWarning, match="In 3 rows the summary was at times 0"):
        assert degenerate(stats.uniform(), summary, 4)["degenerate"]["2-level"] == 5
    assert degenerate(stats.uniform(), summary, 5)["degenerate"]["2-level"] == 0


@pytest.mark.parametrize(("summary", "levels"), [("mean", 3), ("mean-variance", 2)])
def test_searched_menus_keep_designs_guarantee_however_they_are_batched(summary, levels):
    buyers = Family(name="beta", parameters={"a": 20, "b": 30})
    study = Study(
        families=[buyers],
        summaries=[summary],
        mechanisms=[levels],
        sample_sizes=500,
        replications=12,
    )
    each = [replay(study, 0, number) for number in range(12)]
    row = run_study(study).iloc[0]
    assert row["guarantee"] == np.mean([one.guarantee for one in each])
    assert row["ratio"] == np.mean([one.ratio for one in each])
    for one in each[:3]:
        assert one.guarantee == pytest.approx(design(one.known, levels).guarantee, abs=1e-6)
        assert worst_case(one.menu, one.known).value >= one.guarantee - 1e-9
