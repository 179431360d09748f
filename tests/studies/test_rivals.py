"""Baselines, the preference for a guess, and certified guarantees."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import ROOT

from empirics import (
    Empirical,
    Study,
    StudyError,
    max_entropy,
    ranking,
    read_results,
    replay,
    run_study,
)
from robust_mechanisms import Mean, Menu, design, worst_case

SHAPE = {"loguniform": [0.1, 10]}
BETAS = {"name": "beta", "parameters": {"alpha": SHAPE, "beta": SHAPE}}
RANDOM_MARKETS = {
    "beta": BETAS,
    "random-mixture components=3": {"name": "random-mixture", "parameters": {"components": 3}},
    "random-discrete atoms=10": {"name": "random-discrete", "parameters": {"atoms": 10}},
    "random-discrete atoms=3": {"name": "random-discrete", "parameters": {"atoms": 3}},
}
ONE_BETA = {"name": "beta", "parameters": {"alpha": 2, "beta": 3}}


def study(*mechanisms, family=ONE_BETA, summaries=("mean",), **keys):
    return Study(families=[family], summaries=summaries, mechanisms=mechanisms, **keys)


def fitted(family, **fixed):
    return {"name": "fitted", "options": {"family": family, "fixed": fixed}}


@pytest.mark.parametrize("name", RANDOM_MARKETS)
def test_random_markets_match_the_reference(name):
    family = RANDOM_MARKETS[name] | {"draws": 600 if "mixture" in name else 4000}
    table = run_study(study(1, 2, "inf-level", "max-entropy", family=family))
    ours = ranking(table, by=[], versus="1-level").set_index("mechanism")
    theirs = (
        pd.read_csv(ROOT / "tests/reference/markets.csv")
        .query("family == @name")
        .set_index("mechanism")
    )
    assert len(theirs) == 4
    for mechanism, row in theirs.iterrows():
        for column in ("mean", "difference"):
            error = np.hypot(ours.loc[mechanism, f"{column}_se"], row[f"{column}_se"])
            assert abs(ours.loc[mechanism, column] - row[column]) <= 4 * error


def test_a_slack_runs_from_the_robust_price_to_the_guess():
    slacks = {"parameters": {"slack": [0, 0.05, 1]}, "options": {"prefer": "max-entropy"}}
    mechanisms = 1, {"name": "1-level", "label": "guessing"} | slacks, "max-entropy"
    table = run_study(study(*mechanisms, family=BETAS | {"draws": 3000}, certify=True))
    ratios, guarantees = (
        table.pivot(index="draw", columns="mechanism", values=name)
        for name in ("ratio", "guarantee")
    )
    assert ratios["guessing (slack=0)"].to_numpy() == pytest.approx(ratios["1-level"], abs=1e-6)
    assert ratios["guessing (slack=1)"].to_numpy() == pytest.approx(ratios["max-entropy"], abs=1e-4)
    assert (guarantees["guessing (slack=0.05)"] >= guarantees["1-level"] - 0.05 - 1e-9).all()
    # A separate simulation of 6,000 such markets gave these two.
    assert ratios["guessing (slack=0.05)"].mean() == pytest.approx(0.858, abs=0.012)
    assert guarantees["guessing (slack=0.05)"].mean() == pytest.approx(0.292, abs=0.02)


def test_the_guess_is_made_from_the_rows_own_summary():
    summaries = [{"name": "mean", "bias": [0, 0.2]}, {"name": "quantile", "share": 0.5}]
    for keys in ({}, {"sample_sizes": [20], "replications": 3}):
        described = study("max-entropy", summaries=summaries, **keys)
        for row, summary, bias in run_study(described)[["summary", "bias"]].itertuples():
            again = replay(described, row)
            truth = stats.beta(2, 3).mean() if again.sample is None else again.sample.mean()
            assert summary != "mean" or again.known.mean == pytest.approx((1 + bias) * truth)
            guess = max_entropy(again.known)
            prices = np.append(np.linspace(0, 1, 20_001), getattr(again.known, "price", 0))
            best = prices[np.argmax(prices * guess.survival(prices))]
            assert again.menu.prices[0] == pytest.approx(best, abs=1e-4)


def test_certify_gives_the_hand_formula_and_never_beats_the_robust_menu():
    described = study(1, "max-entropy", "fitted-beta", family=BETAS | {"draws": 40}, certify=True)
    table = run_study(described)
    best = table.query("mechanism == '1-level'").set_index("draw").guarantee
    for row in table.query("mechanism != '1-level'").itertuples():
        price, mean = replay(described, row.Index).menu.prices[0], row.true_mean
        by_hand = max(min(price, (mean - price) / (1 - price)), 0) if price < 1 else 0
        assert row.guarantee == pytest.approx(by_hand, abs=1e-9)
        assert row.guarantee <= best[row.draw] + 1e-9


def two_prices(known):
    return Menu([0.15, 0.3], [0.5, 0.5])


@pytest.mark.parametrize("cost", [0, 0.1])
def test_certify_serves_plug_ins_and_other_objectives(cost):
    regret = {"name": "1-level", "label": "regret", "options": {"objective": "regret"}}
    family = ONE_BETA | {"cost": cost}
    table = run_study(study(2, two_prices, regret, family=family, certify=True))
    guarantee, known = table.set_index("mechanism").guarantee, Mean(0.4)
    menus = {"two_prices": two_prices(known)}
    menus["regret"] = design(known, 1, objective="regret", cost=cost).menu
    for label, menu in menus.items():
        assert guarantee[label] == pytest.approx(worst_case(menu, known, cost=cost).value, abs=1e-7)
        assert guarantee[label] <= guarantee["2-level"]


def test_certify_computes_again_only_the_rows_that_gain_a_guarantee(tmp_path):
    plain = run_study(study(1, "max-entropy"), out=tmp_path)
    assert plain.guarantee.isna().tolist() == [False, True]
    run_study(study(1, "max-entropy", certify=True), out=tmp_path)
    certified = read_results(tmp_path).table
    assert certified.guarantee.notna().all()
    assert certified.ratio.tolist() == plain.ratio.tolist()


def sampled(*mechanisms, **keys):
    return study(*mechanisms, sample_sizes=[40], replications=4, **keys)


@pytest.mark.parametrize("cost", [0, 0.2])
def test_a_fitted_exponential_charges_its_mean_above_the_cost(cost):
    again = replay(sampled(fitted("expon"), family=ONE_BETA | {"cost": cost}), 0, 2)
    assert again.menu.prices[0] == pytest.approx(again.sample.mean() + cost, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e7])
@pytest.mark.parametrize("fixed", [{}, {"c": 2}])
def test_a_fitted_weibull_solves_its_likelihood_equations_in_any_unit(unit, fixed):
    family = {"name": "uniform", "parameters": {"scale": unit}}
    again = replay(sampled(fitted("weibull_min", **fixed), family=family), 0, 1)
    values = again.sample / unit

    def score(shape):
        return 1 / shape + np.log(values).mean() - np.average(np.log(values), weights=values**shape)

    shape = fixed.get("c") or optimize.brentq(score, 0.1, 20)
    price = (np.mean(values**shape) / shape) ** (1 / shape)
    assert again.menu.prices[0] == pytest.approx(unit * price, rel=1e-4)


def test_a_failed_fit_is_degenerate_and_warns_once():
    family = {"name": lambda: Empirical([0, 1, 2, 3], [0.02, 0.3, 0.3, 0.38]), "label": "zeros"}
    described = study(fitted(stats.lognorm), family=family, sample_sizes=[30], replications=40)
    with pytest.warns(UserWarning, match="the fit of fitted at times failed") as heard:
        table = run_study(described)
    assert len(heard) == 1
    with_zero = sum(replay(described, 0, i).sample.min() == 0 for i in range(40))
    assert 0 < with_zero == table.degenerate[0] < 40


@pytest.mark.parametrize(
    ("mechanism", "message"),
    [
        ("fitted", "family"),
        (fitted("lognormal"), "lognorm"),
        (fitted("poisson"), "continuous family"),
        (fitted("lognorm", sigma=1), "sigma"),
        (fitted("lognorm", s=1, scale=1), "leaves no parameter"),
        (fitted("lognorm", scale=0), "must be positive"),
        ({"name": "max-entropy", "options": {"slack": 0.1}}, "slack"),
    ],
)
def test_bad_options_are_refused_before_any_work(mechanism, message):
    with pytest.raises(StudyError, match=message):
        run_study(sampled(mechanism))


def test_a_fit_needs_samples():
    with pytest.raises(StudyError, match="fitted needs sample_sizes"):
        run_study(study(fitted("lognorm")))


def test_a_spread_too_wide_for_the_bound_costs_no_guarantee_and_leaves_a_guess():
    family = {"name": "lognorm", "parameters": {"s": 1.5}, "high": 10}
    guessing = {"name": "1-level", "label": "guessing", "options": {"prefer": "max-entropy"}}
    with pytest.warns(UserWarning, match="above `high`"):
        table = run_study(
            study(1, guessing, "max-entropy", family=family, summaries=["mean-variance"])
        )
    assert table.guarantee[0] == table.guarantee[1] > 0
    # The widest distribution on [0, 10] has its buyers at the ends.
    assert table.revenue[2] == pytest.approx(10 * stats.lognorm(1.5).sf(10))


def test_a_price_below_the_cost_loses_its_guarantee_and_keeps_its_ratio():
    cheap = study(lambda known: Menu([0.15, 0.5]), family=ONE_BETA | {"cost": 0.2}, certify=True)
    (row,) = run_study(cheap).itertuples()
    assert np.isnan(row.guarantee)
    assert row.revenue == pytest.approx(stats.beta(2, 3).sf([0.15, 0.5]) @ [-0.05, 0.3] / 2)


@pytest.mark.parametrize(
    ("mechanism", "message"),
    [
        ("max-entropy", "max-entropy cannot use the summary wasserstein"),
        ({"name": "1-level", "options": {"prefer": "max-entropy"}}, "cannot use the summary"),
        ({"name": "1-level", "options": {"slack": [0, 0.1]}}, r"write parameters\.slack"),
    ],
)
def test_what_would_fail_in_every_row_is_refused_at_once(mechanism, message):
    ball = {"name": "wasserstein", "radius": 0.1}
    with pytest.raises(StudyError, match=message):
        run_study(study(mechanism, summaries=[ball], sample_sizes=[5], replications=1))
