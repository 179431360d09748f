"""`worst_case` for a known mean and variance, against direct evaluation and a brute-force LP."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, linprog

from robust_mechanisms import Band, ConvergenceError, MeanVariance, Menu, worst_case
from robust_mechanisms._engine.nature.moments import worst as search


def asking(alpha):
    return {} if alpha is None else {"objective": "weighted", "alpha": alpha}


def random_menu(rng, mean, atoms, bands):
    masses = rng.dirichlet(np.ones(atoms + bands))
    parts = []
    for mass in masses[atoms:]:
        ends, slopes = mean * np.sort(rng.lognormal(-0.3, 0.7, 2)), rng.random(2)
        parts.append(Band(*ends, *slopes * mass / Band(*ends, *slopes).probability))
    return Menu(mean * rng.lognormal(-0.5, 0.7, atoms), masses[:atoms], parts)


def assert_attained(worst, menu, known, alpha):
    """The distribution is in the set, and evaluating it gives the value."""
    values, masses = worst.valuations, worst.probabilities
    assert values.min() >= 0
    assert masses.min() > 0
    assert masses.sum() == pytest.approx(1, abs=1e-12)
    assert masses @ values == pytest.approx(known.mean, rel=1e-10, abs=0)
    assert masses @ (values - known.mean) ** 2 <= known.std**2 * (1 + 1e-9)
    revenue = masses @ menu.payment(values)
    optimum = max(price * masses[values >= price].sum() for price in values)
    if alpha is None:
        assert worst.value == pytest.approx(revenue / optimum, abs=1e-9)
    else:
        assert worst.value == pytest.approx(revenue - alpha * optimum, abs=1e-9 * known.mean)


def on_a_grid(menu, std, alpha, grid):
    """Nature's least value with mean 1 and valuations on `grid`: one LP per hindsight price."""
    pay, least = menu.payment(grid), math.inf
    for price in grid[1:]:
        gain = price * (grid >= price)
        cost, unit = (pay, gain) if alpha is None else (pay - alpha * gain, np.ones_like(grid))
        found = linprog(cost, [(grid - 1) ** 2 - std**2], [0], [unit, grid - 1], [1, 0])
        least = min(least, found.fun)
    return least


@given(
    seed=st.integers(0, 10**6),
    scale=st.floats(-6, 9),
    spread=st.floats(-3, 2),
    atoms=st.integers(1, 12),
    bands=st.integers(0, 2),
    alpha=st.sampled_from([None, 0, 0.4, 1]),
)
def test_the_distribution_is_in_the_set_and_gives_the_value(
    seed, scale, spread, atoms, bands, alpha
):
    known = MeanVariance(10**scale, 10 ** (scale + spread))
    menu = random_menu(np.random.default_rng(seed), known.mean, atoms, bands)
    assert_attained(worst_case(menu, known, **asking(alpha)), menu, known, alpha)


@pytest.mark.parametrize("alpha", [None, 1])
@pytest.mark.parametrize(("atoms", "bands"), [(4, 0), (0, 2), (2, 1)])
def test_a_grid_of_valuations_comes_close_and_does_no_better(atoms, bands, alpha):
    menu = random_menu(np.random.default_rng(atoms), 1, atoms, bands)
    kinks = np.append(menu.prices, [(band.low, band.high) for band in menu.bands])
    grid = np.unique(np.concatenate([[0], np.geomspace(0.2, 12, 90), kinks * (1 - 1e-7)]))
    value = worst_case(menu, MeanVariance(1, 0.6), **asking(alpha)).value
    assert value - 1e-7 <= on_a_grid(menu, 0.6, alpha, grid) <= value + 0.01


def test_a_hindsight_price_inside_a_band_is_found_to_six_digits():
    # The worst case has mass just below 0.5 and at w = 1 + 4/0.5, where t(w)/w is still falling.
    slope = 0.3 / math.log(20)
    menu = Menu([0.5], [0.7], [Band(1, 20, slope, slope)])
    worst = worst_case(menu, MeanVariance(1, 2))
    assert worst.value == pytest.approx((0.35 + 8 * slope) / 9, abs=1e-7)
    assert worst.valuations[-1] == pytest.approx(9)


def test_a_menu_that_leaves_nature_indifferent():
    # A parabolic payment that peaks at b earns the same, a, from every distribution on [a, b]
    # that uses all the variance, and no distribution in the set pays less.
    a = brentq(lambda a: a * (1 + math.log((2 / a + a) / 2 / a)) - 1, 0.01, 1)
    b = (2 / a + a) / 2
    menu = Menu(bands=[Band(a, b, 1 / Band(a, b, 1, 0).probability, 0)])
    value = worst_case(menu, MeanVariance(1, 1), objective="revenue").value
    assert value == pytest.approx(a, abs=1e-6)


@pytest.mark.parametrize("price", [0, 5, 5.0001, 1e30])
def test_a_price_of_nothing_or_from_the_mean_upwards_guarantees_nothing(price):
    known, menu = MeanVariance(5, 1), Menu([price])
    worst = worst_case(menu, known)
    assert_attained(worst, menu, known, None)
    assert worst.value == pytest.approx(0, abs=1e-8)
    assert worst_case(menu, known, objective="regret").value == pytest.approx(5)


def test_a_degenerate_regret_problem_settles():
    # Mass at 0 and 2 makes both the variance and the bound at 0 tight with only two atoms.
    worst = worst_case(Menu([0.704]), MeanVariance(1, 1), objective="regret")
    assert worst.value == pytest.approx(1 - 0.704 / 2)


def test_without_spread_everyone_values_the_good_at_the_mean():
    worst = worst_case(Menu([0.1, 0.3, 0.4], [0.5, 0.25, 0.25]), MeanVariance(0.3, 0))
    assert worst.valuations.tolist() == [0.3]
    assert worst.value == pytest.approx(0.125 / 0.3)


@pytest.mark.parametrize("objective", ["ratio", "revenue"])
def test_an_unproved_value_is_never_returned(objective, monkeypatch):
    monkeypatch.setattr(search, "_ROUNDS", 1)
    monkeypatch.setattr(search, "_EFFORT", [(1e-9, 1)])
    with pytest.raises(ConvergenceError, match="could not be confirmed"):
        worst_case(Menu([0.43]), MeanVariance(1, 0.7), objective=objective)


@pytest.mark.parametrize("std", [1e-6, 1e6])
def test_a_spread_beyond_the_tested_range_is_refused(std):
    with pytest.raises(ValueError, match="std/mean between"):
        worst_case(Menu([0.5]), MeanVariance(1, std))


def test_a_price_exactly_at_the_mean_by_hand():
    """Nearly all buyers stop just short of the mean. A few stop short of the lowest price, and
    fewer still, far above, make up the mean and the variance. HiGHS meets tiny pivots here.
    """
    mean, std = 0.5, 0.02814494160109548
    prices = np.array([0.24511450600356302, mean, 0.6907899000506339])
    chances = np.array([0.2266151209443512, 0.09495189107660801, 0.678432987979041])
    down, up = mean - prices[0], np.geomspace(1, 100, 100_000)
    below, above = std**2 / (down * (down + up)), std**2 / (up * (down + up))
    revenues = (1 - below - above) * prices[0] * chances[0] + above * (prices @ chances)
    worst = worst_case(Menu(prices, chances), MeanVariance(mean, std), objective="revenue")
    assert worst.value == pytest.approx(revenues.min(), abs=1e-10)
