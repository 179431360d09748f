import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import integrate, stats

from empirics import DistributionError, Empirical, Mixture, evaluate, simulate, truncate
from empirics.distributions import Discrete, adapt
from empirics.evaluation import evaluate_markets
from robust_mechanisms import Band, Mean, Menu, Quantile, Regular, design, worst_case

UNIFORM_PRICE = Menu(bands=[Band(0, 1, 0, 1)])
SAMPLE = np.random.default_rng(0).beta(2, 3, 3000)
MENUS = [
    Menu([0.2, 0.5]),
    UNIFORM_PRICE,
    Menu(bands=[Band(0.25, 0.5, 0, 0.25 / (0.25 - 0.25 * math.log(2)))]),
    design(Mean(0.5), math.inf).menu,
    design(Mean(0.5), math.inf, cost=0.3).menu,
    design(Quantile(0.5, 0.6), math.inf, cost=0.1).menu,
]


def test_uniform_buyers_by_hand():
    result = evaluate([Menu([0.6]), Menu([0.1]), UNIFORM_PRICE], stats.uniform(), cost=0.2)
    assert result.revenue == pytest.approx([0.16, -0.09, 1 / 6 - 0.1], rel=1e-12)
    assert result.optimal_price == pytest.approx([0.6] * 3, rel=1e-7)
    assert result.ratio[:2] == pytest.approx([1, -0.09 / 0.16])


@pytest.mark.parametrize("cost", [0, 0.1, 0.3])
@pytest.mark.parametrize(
    "values", [SAMPLE, np.arange(101) / 100, [0.2505, 0.3005, 0.3005, 0.9]], ids=len
)
def test_the_profit_is_the_mean_over_the_buyers(values, cost):
    result = evaluate(MENUS, Empirical(values), cost)
    each = [(m.payment(values) - cost * m.allocation(values)).mean() for m in MENUS]
    assert result.revenue == pytest.approx(each, abs=1e-13)
    best = max(values, key=lambda price: (price - cost) * np.mean(np.array(values) >= price))
    assert result.optimal_price[0] == best


@pytest.mark.parametrize(
    "truth",
    [
        stats.beta(0.3, 0.4),
        stats.lognorm(0.7, scale=0.3),
        stats.pareto(1.5, scale=0.1),
        stats.poisson(0.4),
        stats.zipf(2.5),
        truncate(stats.norm(0.2, 0.3), 0, 1),
        Mixture([stats.beta(20, 60), stats.beta(60, 20), Empirical([0.7])], [5, 1, 1]),
        worst_case(Menu([0.3, 0.5]), Regular() & Quantile(0.4, 0.6)),
    ],
)
def test_no_price_has_more_profit_and_simulated_buyers_agree(truth):
    exact, run = evaluate(MENUS, truth, 0.3), simulate(MENUS, truth, 5000, cost=0.3)
    prices = np.arange(20_001) / 10_000
    grid = ((prices - 0.3) * adapt(truth).survival(prices)).max()
    assert grid * (1 - 1e-12) <= exact.optimal_revenue[0] <= grid * (1 + 1e-3)
    assert np.all(np.abs(run.revenue - exact.revenue) <= 4 * run.standard_error + 1e-10)


@given(st.floats(-2, 3), st.floats(-2, 2), st.floats(0, 0.99))
@example(0, 0, 0.99)
def test_the_best_price_for_a_beta_agrees_with_the_general_search(a, b, cost):
    formula = adapt(stats.beta(10**a, 10**b, scale=7))
    general = Mixture([formula]).optimum_at(7 * cost)[1]
    assert formula.optimum_at(7 * cost)[1] == pytest.approx(general, rel=1e-9, abs=0)


@pytest.mark.filterwarnings("ignore:Everyone")  # a value may be one float below a round number
@given(st.floats(0.01, 100), st.floats(0.01, 0.99))
def test_the_best_price_is_exactly_an_atom_that_nobody_listed(value, part):
    class Everyone:
        low, high = 0, value

        def survival(self, price):
            return 1.0 * (price <= value)

    assert adapt(Everyone()).optimum_at(part * value)[0] == [value]


@pytest.mark.parametrize("cost", [5, 36, 200])
def test_a_cost_far_out_in_the_tail(cost):
    """Exponential buyers above any cost are exponential again."""
    menu = Menu(bands=[Band(cost, cost + 300, 0, 1, cost)])
    result = evaluate(menu, stats.expon(), cost)
    assert result.optimal_price == pytest.approx(cost + 1, rel=1e-7)
    assert result.ratio == pytest.approx(math.e / 300, rel=1e-8)


@pytest.mark.parametrize("truth", [Discrete([[0.2, 0.45, 0.9]] * 2), stats.poisson([0.4, 1])])
def test_a_batch_of_discrete_markets_earns_the_sum_over_its_atoms(truth):
    values = np.array([0.2, 0.45, 0.9, 1])[:, None]
    chances = -np.diff(adapt(truth).survival(values), axis=0, append=0)
    for menu in MENUS:
        each = (chances * menu.profit(values, 0.3)).sum(axis=0)
        assert evaluate(menu, truth, 0.3).revenue == pytest.approx(each, abs=1e-13)


def test_a_band_from_nearly_nothing():
    low, truth = 1e-30, stats.beta(2, 3)
    slope = 1 / -math.log(low)
    by_logs = integrate.quad(
        lambda log: slope * (math.exp(log) - 0.2) * truth.sf(math.exp(log)), math.log(low), 0
    )
    result = evaluate(Menu(bands=[Band(low, 1, slope, slope)]), truth, 0.2)
    assert result.revenue == pytest.approx(by_logs[0], rel=1e-8)


@pytest.mark.parametrize(
    "truth",
    [stats.beta(2, 3, scale=[0.3, 1]), stats.uniform(0, [0.2, 1]), stats.binom([0, 1], 0.5)],
)
def test_a_market_below_the_cost_has_no_ratio(truth):
    with pytest.raises(DistributionError, match=r"no buyer pays more than the cost of 0\.3"):
        evaluate(Menu([0.5]), truth, 0.3)
    for menu in MENUS:
        result = evaluate_markets(menu, adapt(truth), np.arange(2), 0.3)
        assert (result.optimal_price[0], result.optimal_revenue[0]) == (0.3, 0)
        assert np.isnan(result.ratio).tolist() == [True, False]


def test_buyers_who_all_make_the_same_loss_do_not_prove_it():
    run = simulate(Menu([0.1, 0.9]), Empirical([0, 0.2, 1], [1, 1e9, 1]), buyers=100, cost=0.5)
    assert run.revenue == pytest.approx(-0.2)
    assert 1.96 * run.standard_error == pytest.approx(0.2 * (1 - 0.025**0.01))


@pytest.mark.parametrize("function", [evaluate, simulate])
@pytest.mark.parametrize(
    ("cost", "words"), [(-0.1, "negative"), (math.nan, "finite"), ([0, 1], "one number")]
)
def test_a_bad_cost_is_refused(function, cost, words):
    with pytest.raises(ValueError, match=f"cost .*{words}"):
        function(Menu([0.5]), stats.uniform(), cost=cost)
