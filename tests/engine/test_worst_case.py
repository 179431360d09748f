"""Nature's problem against the formulas, a brute-force grid, and cases worked by hand."""

import math

import numpy as np
import pytest
from engine.direct import confirmed, sign, unit, worst_on_grid
from engine.strategies import fractions, goals, highs, random_menu, random_set, seeds
from hypothesis import example, given, settings
from hypothesis import strategies as st

from robust_mechanisms import (
    Band,
    Constraint,
    Mean,
    Menu,
    Quantile,
    Segment,
    Support,
    design,
    worst_case,
)


def agrees(known, levels, objective="ratio"):
    best = design(known, levels, objective=objective)
    assert best.method == "closed form"
    value = confirmed(best.menu, known, objective=objective)
    assert value == pytest.approx(best.guarantee, rel=1e-6, abs=0)


@given(fractions, highs, st.sampled_from([1, 2, 3, 10, math.inf]))
def test_support_formulas(low, high, levels):
    agrees(Support(low * high, high), levels)


@given(fractions, highs, st.booleans(), st.sampled_from([1, 2, math.inf]))
@example(1e-6, 1e9, True, math.inf)
def test_mean_formulas(mean, high, exact, levels):
    agrees(Mean(mean * high, high, exact), levels)


@given(fractions, fractions, highs, st.sampled_from([1, 2, 3, 4, 10, math.inf]))
@example(1.0, 1e-6, 1e-6, math.inf)
@example(2e-6, 1e-6, 1e9, 3)
def test_quantile_formulas(price, share, high, levels):
    agrees(Quantile(price * high, share, high), levels)


@given(fractions, highs, st.booleans(), st.sampled_from([1, 2, 7, math.inf]))
def test_maximin_revenue_formulas(mean, high, exact, levels):
    agrees(Mean(mean * high, high, exact), levels, "revenue")


@settings(max_examples=12)
@given(fractions, highs)
def test_minimax_regret_formula(mean, high):
    agrees(Mean(mean * high, high, exact=True), 1, "regret")


@settings(max_examples=30)
@given(seeds, highs, goals)
def test_no_distribution_on_a_grid_is_worse(rng, high, goal):
    known, menu = random_set(rng, high), random_menu(rng, high)
    near = np.concatenate([menu.prices * (1 - 1e-6), np.arange(21) / 20 * high])
    grid = np.unique(np.append(near[near <= high], rng.uniform(0, high, 8)))
    excess = confirmed(menu, known, **goal) - worst_on_grid(menu, known, grid, **goal)
    assert sign(goal) * excess <= 1e-7 * unit(known, goal)


def test_an_infimum_that_is_not_attained():
    # Nearly all buyers just below the price, and a trace at 1 to keep the mean.
    worst = worst_case(Menu([0.5]), Mean(0.5))
    assert worst.value == pytest.approx(0, abs=1e-12)
    assert worst.valuations @ worst.probabilities >= 0.5


@pytest.mark.parametrize(
    ("known", "price"),
    [
        (Mean(1), 1),
        (Mean(0.5) & Segment([(0, 0.5)], 1), 0.5),
        (Mean(0.5, exact=True) & Support(0.5), 0.5),
        (Constraint(lambda v: min(v, 0.5) - 0.5, [0.5]) & Segment([(0, 0.5)], 1), 0.5),
    ],
)
def test_a_limit_that_no_distribution_approaches_is_not_used(known, price):
    assert confirmed(Menu([price]), known) == 1


@pytest.mark.parametrize("listed", [[], [0.5]])
@pytest.mark.parametrize("power", [1, 4])
def test_a_function_that_turns_flat_at_zero_confines_the_buyers(listed, power):
    known = Constraint(lambda v: -(np.maximum(0.5 - v, 0) ** power), listed)
    assert confirmed(Menu([0.5]), known) == pytest.approx(0.5)


@pytest.mark.parametrize("rate", [10, 50, 60])
def test_a_function_whose_values_span_many_orders_of_magnitude(rate):
    # A share w just below 0.45 is offset by the rest at 1.
    known = Constraint(lambda v: np.exp(-rate / 2) - np.exp(-rate * v))
    w = (math.exp(-rate / 2) - math.exp(-rate)) / (math.exp(-0.45 * rate) - math.exp(-rate))
    best = design(known, prices=[0.45], objective="revenue")
    assert best.guarantee == pytest.approx(0.45 * (1 - w), abs=1e-8)


@pytest.mark.parametrize(
    ("price", "revenue"), [(40, 24), (np.nextafter(40, 50), 0), (0, 0), (100, 0), (150, 0)]
)
def test_a_buyer_at_exactly_the_price_buys(price, revenue):
    value = confirmed(Menu([price]), Quantile(40, 0.6, 100), objective="revenue")
    assert value == pytest.approx(revenue)


def test_prices_at_and_above_high():
    assert confirmed(Menu([100, 150]), Quantile(100, 0.3, 100)) == pytest.approx(0.15)


def test_the_hindsight_price_can_lie_between_the_prices():
    # Every buyer pays 0.3, and the optimal revenue is highest with all of them at the mean.
    known = Support(0.3) & Mean(0.5, exact=True)
    assert confirmed(Menu([0.3]), known) == pytest.approx(0.6)
    # With a share of 0.5 held at 0.3 or below, the other half sits at 0.9 at most.
    known = Segment([(0.1, 0.3)], 0.5) & Support(0.1) & Mean(0.5, exact=True)
    assert confirmed(Menu([0.1]), known) == pytest.approx(0.1 / 0.45, abs=1e-8)


def test_the_worst_valuation_can_lie_inside_a_band():
    # Uniform prices give t(v) = v²/2, which is convex: all buyers at the mean pay least.
    uniform = Menu(bands=[Band(0, 1, 0, 1)])
    assert confirmed(uniform, Mean(0.3), objective="revenue") == pytest.approx(0.045)
    root = Constraint(lambda v: math.sqrt(v) - 0.6)
    assert confirmed(uniform, root, objective="revenue") == pytest.approx(0.36**2 / 2)
    # The ratio t(v)/v = v/2 is worst at the lowest valuation.
    assert confirmed(uniform, Support(0)) == pytest.approx(0, abs=1e-7)
    assert confirmed(uniform, Support(0.2)) == pytest.approx(0.1)


def test_a_users_function_may_rescale_its_argument():
    own = Constraint(lambda v: (v / 37.3 >= 11.1 / 37.3) - 0.6, [11.1], 37.3)
    menu = Menu([11.1, 20])
    assert confirmed(menu, own) == pytest.approx(confirmed(menu, Quantile(11.1, 0.6, 37.3)))
