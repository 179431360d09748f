import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from empirics import Empirical, Mixture, evaluate, simulate, truncate
from robust_mechanisms import Mean, Menu, design

MENUS = [design(Mean(0.4), levels).menu for levels in (1, 2, math.inf)]


def test_about_95_percent_of_intervals_cover_the_exact_revenue():
    shapes = np.linspace(0.2, 6, 1000)
    menu, truth = design(Mean(shapes / (shapes + 2)), math.inf).menu, stats.beta(shapes, 2)
    run = simulate(menu, truth, buyers=2000, seed=1)
    covered = np.abs(run.revenue - evaluate(menu, truth).revenue) <= 1.96 * run.standard_error
    assert 0.93 <= covered.mean() <= 0.97


def test_the_standard_error_of_a_posted_price_is_binomial():
    run = simulate(Menu([0.3]), stats.uniform(), buyers=100_000, seed=2)
    share = run.revenue / 0.3
    assert run.standard_error == pytest.approx(0.3 * math.sqrt(share * (1 - share) / 99_999))


def test_the_payment_is_that_of_the_lottery_a_buyer_prefers():
    menu, values = MENUS[1], np.random.default_rng(0).random(500)
    options = np.array([(0, 0), *((o.allocation, o.payment) for o in menu.lotteries())])
    choice = np.argmax(values[:, None] * options[:, 0] - options[:, 1], axis=1)
    assert menu.payment(values) == pytest.approx(options[choice, 1])


def test_menus_face_the_same_buyers_and_the_seed_fixes_them():
    together = simulate(MENUS, stats.beta(2, 3), buyers=50_000, seed=3).revenue
    apart = [simulate(menu, stats.beta(2, 3), buyers=50_000, seed=3).revenue for menu in MENUS]
    assert together.tolist() == apart
    assert simulate(MENUS[0], stats.beta(2, 3), buyers=50_000, seed=4).revenue != apart[0]


@pytest.mark.parametrize(
    "truth",
    [
        stats.lognorm(0.5, scale=0.4),
        stats.binom(3, 0.3, loc=0.1),
        stats.Normal(mu=0.4, sigma=0.3),
        Empirical([0.1, 0.5, 0.9], [1, 2, 7]),
        Mixture([stats.uniform(), Empirical([0.5])], [3, 1]),
        truncate(stats.expon(), 0.1, 0.8),
        truncate(stats.expon(scale=10), 0.1, 0.8),
    ],
)
def test_every_kind_of_distribution_draws_its_own_buyers(truth):
    run = simulate(MENUS, truth, buyers=40_000, seed=5)
    assert np.all(np.abs(run.revenue - evaluate(MENUS, truth).revenue) < 4 * run.standard_error)


def test_memory_does_not_grow_with_the_buyers():
    def peak(buyers):
        tracemalloc.start()
        simulate(MENUS, stats.beta(2, 3), buyers=buyers)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(3_000_000) < 1.2 * peak(150_000)


def test_too_few_buyers_are_refused():
    with pytest.raises(ValueError, match="buyers must be an integer of at least 2"):
        simulate(MENUS[0], stats.uniform(), buyers=1)


@pytest.mark.parametrize(("price", "buying"), [(1e-7, 1), (1 - 1e-7, 0)])
def test_buyers_who_all_do_the_same_leave_a_doubt(price, buying):
    run = simulate(Menu([price]), stats.uniform(), buyers=1000)
    assert run.revenue == pytest.approx(buying * price, rel=1e-12)
    unseen = stats.binomtest(0, 1000).proportion_ci(0.95).high
    assert 1.96 * run.standard_error == pytest.approx(unseen * price)
    assert 0 < abs(run.revenue - price * (1 - price)) < 1.96 * run.standard_error


def test_a_price_that_every_possible_buyer_pays_leaves_none():
    assert simulate(Menu([0.3]), stats.uniform(0.3, 1), buyers=1000).standard_error == 0
