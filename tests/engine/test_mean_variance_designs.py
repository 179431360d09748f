"""Numerical designs for a known mean and variance."""

import math

import numpy as np
import pytest
from engine.direct import sign, worst_on_grid
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from robust_mechanisms import Band, MeanVariance, Menu, approximate_two_level, design, worst_case


def asking(alpha):
    return {} if alpha is None else {"objective": "weighted", "alpha": alpha}


@pytest.mark.parametrize(
    ("spread", "printed"),
    [
        pytest.param(0.5, 56.08, marks=pytest.mark.slow),
        (2, 28.04),
        pytest.param(10, 14.93, marks=pytest.mark.slow),
    ],
)
def test_the_infinite_level_row_of_the_table_lies_below_our_bracket(spread, printed):
    best = design(MeanVariance(1, spread), math.inf)
    assert best.upper_bound - best.guarantee <= 0.003
    assert (printed + 0.005) / 100 < best.guarantee


@pytest.mark.parametrize("spread", [1e-3, 1, 100])
def test_infinite_level_revenue_brackets_the_equal_revenue_distribution(spread):
    # P[V ≥ p] = a/p on [a, b] pays a at every price. The two moments fix a and b.
    moment = 1 + spread**2
    a = brentq(lambda a: a * (1 + math.log((moment / a + a) / 2 / a)) - 1, 1e-3, 1)
    best = design(MeanVariance(1, spread), math.inf, objective="revenue")
    assert a - 5e-4 <= best.guarantee <= a <= best.upper_bound <= a + 3e-3


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["ratio", "revenue"])
@pytest.mark.parametrize("spread", [1e-3, 0.4, 100])
def test_the_search_finds_the_one_level_formulas(objective, spread):
    known = MeanVariance(1, spread)
    exact = design(known, 1, objective=objective).guarantee
    found = design(known, 1, objective=objective, method="numerical", gap=1e-5)
    assert found.guarantee == pytest.approx(exact, abs=1e-8)
    assert exact <= found.upper_bound <= exact + 1e-5


@settings(max_examples=8)
@given(st.floats(-3, 2))
def test_two_levels_are_no_worse_than_the_papers(power):
    known = MeanVariance(1, 10**power)
    assert approximate_two_level(known).guarantee <= design(known, 2).guarantee + 1e-9


def test_two_levels_are_nearly_proved_best_where_the_second_price_leaves_the_mean():
    # The price 1 is a local optimum here, 1.1e-5 below the price 1.005.
    best = design(MeanVariance(1, 0.5), 2)
    assert best.guarantee >= design(MeanVariance(1, 0.5), prices=[0.61453, 1.0052]).guarantee
    assert best.upper_bound <= best.guarantee * 1.001


@pytest.mark.parametrize(("spread", "least", "most"), [(0.15, 0.016, 0.017), (2, 0.005, 0.006)])
def test_the_gain_over_the_papers_two_level_menu(spread, least, most):
    known = MeanVariance(1, spread)
    ours, paper = design(known, 2), approximate_two_level(known)
    gain = worst_case(ours.menu, known).value / worst_case(paper.menu, known).value - 1
    assert least < gain < most
    assert design(known, 2, method="numerical").guarantee == pytest.approx(ours.guarantee, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("spread", "alpha", "most"), [(1, None, 6), (0.01, 1, 3), (100, 0, 4)])
def test_the_guarantee_rises_with_the_levels(spread, alpha, most):
    known = MeanVariance(1, spread)
    sizes = [*range(1, most + 1), math.inf]
    designs = [design(known, levels, **asking(alpha)) for levels in sizes]
    assert np.all(np.diff([best.guarantee for best in designs]) > 0)
    for levels, best in zip(sizes, designs, strict=True):
        assert len(best.menu.prices) <= levels


@pytest.mark.parametrize(
    ("mean", "levels", "objective"), [(1e-6, 3, "regret"), (1e9, math.inf, "ratio")]
)
def test_a_grid_of_valuations_confirms_the_guarantee_at_any_scale(mean, levels, objective):
    known = MeanVariance(mean, 4 * mean)
    best = design(known, levels, objective=objective)
    goal = {"objective": objective}
    grid = np.union1d(mean * np.geomspace(0.1, 399, 70), [0, *best.menu.prices * (1 - 1e-9)])
    unit = 1 if objective == "ratio" else mean
    menu = Menu(
        best.menu.prices / mean,
        best.menu.probabilities,
        [Band(b.low / mean, b.high / mean, b.low_slope, b.high_slope) for b in best.menu.bands],
    )
    on_grid = worst_on_grid(menu, MeanVariance(1, 4, high=400), grid / mean, **goal)
    assert -1e-7 < sign(goal) * (on_grid - best.guarantee / unit) < 0.01


@settings(max_examples=20)
@given(
    prices=st.lists(st.floats(0, 200), min_size=1, max_size=6),
    std=st.floats(0.05, 3000),
    alpha=st.sampled_from([None, 0, 0.5, 1]),
    seed=st.integers(0, 1000),
)
def test_fixed_prices_get_the_best_probabilities(prices, std, alpha, seed):
    known, unit = MeanVariance(37, std), 1 if alpha is None else 37
    best = design(known, prices=prices, **asking(alpha))
    assert set(best.menu.prices) <= set(prices)
    assert best.upper_bound - best.guarantee <= 1e-6 * unit
    chances = np.random.default_rng(seed).dirichlet(np.ones(len(prices)))
    rival = Menu([*best.menu.prices, *prices], [*0.9 * best.menu.probabilities, *0.1 * chances])
    assert worst_case(rival, known, **asking(alpha)).value <= best.upper_bound + 1e-8 * unit


@pytest.mark.parametrize("levels", [1, 2, 5, math.inf])
def test_without_spread_the_mean_is_the_price(levels):
    best = design(MeanVariance(19.99, 0), levels)
    assert best.menu.prices.tolist() == [19.99]
    assert best.guarantee == best.upper_bound == 1


def test_without_spread_the_highest_affordable_price_is_chosen():
    best = design(MeanVariance(20, 0), prices=[10, 15, 25], objective="regret")
    assert best.menu.prices.tolist() == [15]
    assert best.guarantee == 5


@pytest.mark.parametrize("levels", [2, math.inf])
def test_a_batch_holds_the_single_designs(levels):
    batch = design(MeanVariance([[1], [2]], [0, 8]), levels)
    single = design(MeanVariance(2, 8), levels)
    assert batch.menu.shape == batch.guarantee.shape == (2, 2)
    assert batch.guarantee[1, 1] == single.guarantee
    assert batch.menu[1, 1].payment(5.0) == single.menu.payment(5.0)


def test_requests_beyond_the_methods_are_refused():
    with pytest.raises(ValueError, match="at most 100"):
        design(MeanVariance(1, 1), 101)
    with pytest.raises(ValueError, match="std/mean between"):
        design(MeanVariance(1, [1, 1e6]), 2)


@pytest.mark.parametrize("spread", [pytest.param(1e3, marks=pytest.mark.slow), 1e5])
def test_the_widest_spreads_lie_between_the_formula_and_the_ceiling(spread):
    known = MeanVariance(1, spread)
    formula = approximate_two_level(known)
    assert formula.guarantee * (1 - 1e-6) <= design(known, 2).guarantee <= formula.upper_bound
