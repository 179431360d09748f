"""Random markets: their laws, their place in a stored study, and the refusal of bad keys."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import counted, same

from empirics import (
    Empirical,
    Mixture,
    Study,
    StudyError,
    evaluate,
    ranking,
    read_results,
    register_family,
    replay,
    run_study,
    truncate,
)
from empirics.plugins._registry import REGISTERED
from empirics.studies import columns_of, draw_column
from robust_mechanisms import Mean, design

SHAPE = {"loguniform": [0.1, 10]}
BETAS = {"name": "beta", "parameters": {"alpha": SHAPE, "beta": {"uniform": [1, 4]}}}
ATOMS = {"name": "random-discrete", "parameters": {"atoms": [3, 10]}}
MIXTURES = {"name": "random-mixture", "parameters": {"components": 2}}


def two_values(rng, top=1.0):
    return Empirical([*top * rng.random(2), top], [1, 1, 1e-3])


def study(*families, draws, **keys):
    families = [{"draws": draws} | family for family in families]
    return Study(**{"families": families, "summaries": ["mean"]} | keys)


def test_random_parameters_follow_their_laws_and_give_the_market():
    table = run_study(study(BETAS, draws=3000, mechanisms=[1]))
    assert table.draw.tolist() == list(range(3000))
    assert stats.kstest(table.alpha, stats.loguniform(0.1, 10).cdf).pvalue > 1e-3
    assert stats.kstest(table.beta, stats.uniform(1, 3).cdf).pvalue > 1e-3
    assert abs(stats.spearmanr(table.alpha, table.beta).statistic) < 4 / 3000**0.5
    markets = stats.beta(table.alpha, table.beta)
    assert table.true_mean.to_numpy() == pytest.approx(markets.mean(), rel=1e-12)
    assert table.true_std.to_numpy() == pytest.approx(markets.std(), rel=1e-9)
    assert columns_of(table, "drawn") == ["alpha", "beta", "true_mean", "true_std"]


def test_random_atoms_have_the_moments_of_dirichlet_weights():
    # For n uniform atoms, E[Σ w²] = 2/(n + 1), so the mean varies by 1/(6(n + 1)).
    table = run_study(study(ATOMS, draws=5000, mechanisms=[1]))
    assert (table.high == 1).all()
    for atoms, rows in table.groupby("atoms"):
        assert rows.true_mean.mean() == pytest.approx(0.5, abs=0.012)
        assert rows.true_mean.var() == pytest.approx(1 / (6 * (atoms + 1)), rel=0.08)


@settings(max_examples=6)
@given(
    st.sampled_from([BETAS, ATOMS, MIXTURES, {"name": two_values}]),
    st.integers(1, 120),
    st.sampled_from([{}, {"sample_sizes": [5], "replications": 12}]),
)
def test_more_draws_extend_a_stored_study(tmp_path_factory, family, first, sampling):
    out, more = tmp_path_factory.mktemp("draws"), study(family, draws=130, **sampling)
    with counted() as counts:
        few = run_study(study(family, draws=first, **sampling), out=out)
        table = run_study(more, out=out)
    each = len(table) // 130 * sampling.get("replications", 1)
    assert counts == [(first * each, 0), ((130 - first) * each, first * each)]
    same(table, run_study(more))
    same(few, table[table.draw < first].reset_index(drop=True))
    same(read_results(out).table, table)


def test_workers_and_other_families_change_no_draw():
    sampling = {"sample_sizes": [8], "replications": 200, "precision": 0.02}
    families = BETAS, ATOMS, MIXTURES, {"name": two_values}
    table = run_study(study(*families, draws=7, **sampling), jobs=2)
    assert table.replications.nunique() > 1
    same(table, run_study(study(*families[::-1], draws=7, **sampling), jobs=1))
    alone = run_study(study(BETAS, draws=7, **sampling))
    same(alone, table[table.family == "beta"][list(alone)])


def test_draws_cross_with_grids_and_differ_by_seed():
    family = {"name": "beta", "parameters": {"alpha": SHAPE}, "points": [{"beta": 1}, {"beta": 3}]}
    table = run_study(study(family, draws=4, mechanisms=[1]))
    assert table[["beta", "draw"]].to_numpy().tolist() == [[b, k] for b in (1, 3) for k in range(4)]
    assert table.alpha[:4].tolist() == table.alpha[4:].tolist()
    other = run_study(study(family, draws=4, mechanisms=[1], seed=1))
    assert not set(other.alpha) & set(table.alpha)


def test_a_parameter_can_follow_a_random_one():
    family = {"name": "beta", "parameters": {"alpha": SHAPE, "beta": {"same_as": "alpha"}}}
    table = run_study(study(family, draws=5, mechanisms=[1]))
    assert table.alpha.nunique() == 5
    assert table.true_mean.tolist() == [0.5] * 5


def test_a_grid_beside_random_markets_keeps_its_stored_rows(tmp_path):
    run_study(Study(families=["uniform"], summaries=["mean"]), out=tmp_path)
    both = Study(families=["uniform", BETAS | {"draws": 2}], summaries=["mean"])
    with counted() as counts:
        table = run_study(both, out=tmp_path)
    assert counts == [(6, 3)]
    same(table, run_study(both))
    assert table[table.family == "uniform"][["draw", "true_mean"]].isna().all(axis=None)


def test_a_market_without_a_variance_keeps_its_ratio():
    family = {"name": "pareto", "parameters": {"b": {"uniform": [1.5, 3]}}, "high": 10}
    with pytest.warns(UserWarning, match="above `high`"):
        table = run_study(study(family, draws=12, mechanisms=[1]))
    assert table.ratio.notna().all()
    assert table.true_std.isna().tolist() == (table.b <= 2).tolist()


@pytest.mark.parametrize("family", [BETAS, ATOMS, MIXTURES, {"name": two_values}])
def test_a_replayed_market_serves_as_a_distribution(family):
    random = study(family, draws=3)
    row, again = run_study(random).loc[7], replay(random, 7)
    market = again.distribution
    menu = design(Mean(row.true_mean, row.high), 2).menu
    assert evaluate(menu, market).ratio == pytest.approx(row.ratio, rel=1e-9) == again.ratio
    wrapped = Mixture([truncate(market, 0, 1)])
    assert evaluate(menu, wrapped).ratio == pytest.approx(row.ratio, rel=1e-6)
    assert "object at" not in repr(market)
    assert f"{row.alpha:g}" in repr(market) if family is BETAS else "0." in repr(market)


def test_parameters_named_as_later_axes_keep_their_columns(tmp_path):
    def odd(draw, cost, radius):
        return stats.uniform(0, draw + cost + radius)

    family = {"name": odd, "parameters": {"draw": [1, 2], "cost": 1, "radius": 1}}
    table = run_study(Study(families=[family], summaries=["mean"], mechanisms=[1]), out=tmp_path)
    assert list(table)[:5] == ["family", "cost", "draw", "radius", "summary"]
    assert table.high.tolist() == [3, 4]
    for read in table, pd.read_csv(tmp_path / "results.csv"):
        assert draw_column(read) is None
        assert columns_of(read, "market") == ["family", "cost", "draw", "radius"]
    beside = Study(families=[family, BETAS | {"draws": 1}], summaries=["mean"], mechanisms=[1])
    assert run_study(beside).family_draw.tolist()[1:] == [1, 2]


def test_random_parameters_are_known_in_a_plain_csv(tmp_path):
    family = {"name": "beta", "parameters": {"alpha": SHAPE, "beta": [1, 2]}}
    run_study(study(family, draws=3), out=tmp_path)
    table = pd.read_csv(tmp_path / "results.csv")
    assert columns_of(table, "market") == ["family", "beta", "draw"]
    assert columns_of(table, "drawn") == ["alpha", "true_mean", "true_std"]


def test_a_plug_in_keeps_a_name_that_became_built_in(monkeypatch):
    monkeypatch.setitem(REGISTERED, "families", {})
    register_family("random-discrete", lambda seed: Empirical([seed]))
    family = {"name": "random-discrete", "parameters": {"seed": 3}}
    assert run_study(Study(families=[family], summaries=["mean"])).high.tolist() == [3] * 3


def beta_with(alpha, **keys):
    return {"name": "beta", "parameters": {"alpha": alpha, "beta": 2}} | keys


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (beta_with(SHAPE), "alpha is random, so say how many"),
        (beta_with([1, 2], draws=5), "draws needs something random"),
        (beta_with({"uniform": [-1, 4]}, draws=5), "beta does not allow alpha = -1"),
        (beta_with({"uniform": [4, 1]}, draws=5), "low < high"),
        (beta_with({"loguniform": [0, 1]}, draws=5), "positive lower end"),
        (beta_with({"unifrom": [0, 1]}, draws=5), 'Did you mean "uniform"'),
        (beta_with(SHAPE, draws=0), "greater than or equal to 1"),
        (beta_with(SHAPE, draws=10**7), "past the limit"),
        ({"name": "triang", "parameters": {"c": {"uniform": [0, 1.01]}}, "draws": 2}, "c = 1.01"),
        ({"name": two_values}, "takes rng, so say how many"),
        (ATOMS, "random-discrete is random, so say how many"),
        ({"name": "random-mixture", "draws": 2}, "give a value for components"),
        (ATOMS | {"draws": 2, "parameters": {"atoms": 2.5}}, "whole number from 1 to"),
        (ATOMS | {"draws": 2, "parameters": {"atoms": {"uniform": [1, 5]}}}, "whole number"),
        ({"distribution": stats.uniform(), "draws": 2}, "draws go with a name"),
    ],
)
def test_bad_keys_are_refused_before_any_work(tmp_path, family, message):
    with pytest.raises((StudyError, ValueError), match=message):
        run_study(Study(families=[family], summaries=["mean"]), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_end_that_is_never_drawn_need_not_be_allowed():
    table = run_study(study(beta_with({"uniform": [0, 4]}), draws=50))
    assert np.isfinite(table.ratio).all()


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"sample_sizes": [20], "replications": 3}])
def test_the_intervals_cover_the_long_run_values(keys):
    def ranked(draws, seed):
        table = run_study(study(BETAS, draws=draws, mechanisms=[1, 2], seed=seed, **keys), jobs=1)
        return ranking(table, versus="1-level").iloc[1]

    truth, runs = ranked(100_000, 1000), pd.DataFrame([ranked(400, seed) for seed in range(200)])
    covered = {
        name: int((abs(runs[name] - truth[name]) <= 1.966 * runs[f"{name}_se"]).sum())
        for name in ("mean", "difference", "q05")
    }
    assert 181 <= covered["mean"] <= 198  # a true 95% lies outside once in a hundred times
    assert 181 <= covered["difference"] <= 198
    assert covered["q05"] >= 175


def test_a_plug_in_that_ignores_its_generator_is_refused():
    def careless(rng):
        return Empirical([1 + np.random.default_rng().random()])

    with pytest.raises(StudyError, match="from the argument rng"):
        run_study(study({"name": careless}, draws=5))
