"""Regular and monotone-hazard demand, against published formulas and random distributions."""

import math

import numpy as np
import pytest
from engine.strategies import random_menu, seeds
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import lambertw

from empirics import evaluate
from robust_mechanisms import (
    ContradictionError,
    Demand,
    Mean,
    Menu,
    MonotoneHazard,
    Quantile,
    Regular,
    Support,
    design,
    worst_case,
)

SHARE = {Regular: lambda psi: 1 / (1 + psi), MonotoneHazard: lambda psi: np.exp(-psi)}
shapes = st.sampled_from([Regular, MonotoneHazard])


def one_point(shape, share):
    return shape(math.inf) & Demand([1], [share], high=math.inf)


# The formulas are those of Allouah, Bahamou and Besbes, "Optimal Pricing with a Single Point".
@pytest.mark.parametrize("q", [0.01, 0.1, 0.25, 0.3, 0.5, 0.6, 0.9, 0.99])
def test_the_published_single_price_for_regular_demand(q):
    low, middle = 2 * math.sqrt(q) / (1 + math.sqrt(q)), (3 - 4 * q) / (4 * (1 - q))
    published = low if q <= 0.25 else middle if q <= 0.5 else 1 - q
    assert design(one_point(Regular, q), 1).guarantee == pytest.approx(published, abs=1e-6)


@pytest.mark.parametrize("q", [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
def test_the_published_single_price_for_a_monotone_hazard_rate(q):
    w = lambertw(math.e / q).real
    published = 1 + (w + 1 / w - 2) / math.log(q) if q <= 0.5 else -math.e * q * math.log(q)
    assert design(one_point(MonotoneHazard, q), 1).guarantee == pytest.approx(published, abs=1e-6)


@pytest.mark.parametrize(("q", "published"), [(0.5, 0.85), (0.01, 0.51)])
def test_the_published_guarantees_of_unlimited_randomisation(q, published):
    best = design(one_point(MonotoneHazard, q), math.inf)
    assert published <= best.guarantee < published + 0.005


def random_demand(rng, shape):
    """S on [0, 10] with a convex, piecewise linear ψ, and an atom where the support ends."""
    knots = np.append(0, np.sort(rng.uniform(0, 10, 4)))
    slopes = np.cumsum(rng.exponential(0.3, 4) * rng.integers(0, 2, 4)) + rng.uniform(0, 0.05)
    psi = np.append(0, np.cumsum(slopes * np.diff(knots)))
    return lambda p: SHARE[shape](np.interp(p, knots, psi, right=np.inf)), knots


def ratio(menu, survival, knots):
    grid = np.union1d(np.linspace(0, knots[-1], 20_001), knots)
    middles = survival((grid[:-1] + grid[1:]) / 2)
    bands = sum(np.diff(band.payment(grid)) @ middles for band in menu.bands)
    atoms = (menu.prices * survival(menu.prices)) @ menu.probabilities
    return (atoms + bands) / (grid * survival(grid)).max()


@settings(max_examples=18)
@given(seeds, shapes, st.sampled_from([10, math.inf]), st.sampled_from([1, 2, math.inf]))
def test_no_distribution_of_the_shape_falls_below_the_guarantee(rng, shape, high, levels):
    survival, knots = random_demand(rng, shape)
    prices = np.sort(rng.uniform(0.1, 1, rng.integers(1, 4))) * knots[-1]
    known = shape(high) & Demand(prices, survival(prices), high=high)
    best = design(known, levels)
    assert ratio(best.menu, survival, knots) >= best.guarantee - 1e-6


@settings(max_examples=25)
@given(seeds, shapes)
def test_the_worst_case_fits_the_knowledge_and_no_other_distribution_is_worse(rng, shape):
    """Loose bounds admit many of the random distributions, so these press on the value."""
    menu, prices = random_menu(rng, 6), np.array([1.5, 3])
    least, most = np.array([0.4, 0.1]), np.array([0.95, 0.6])
    worst = worst_case(menu, shape(10) & Demand(prices, at_least=least, at_most=most, high=10))
    shares = worst.survival(prices)
    assert worst.continuous
    assert np.all((least - 1e-9 <= shares) & (shares <= most + 1e-8))
    inside = worst.survival(np.linspace(0, worst.valuations[-1], 200))
    psi = 1 / inside if shape is Regular else -np.log(inside)
    assert np.diff(psi, 2).min() > -1e-9
    assert ratio(menu, worst.survival, worst.valuations) == pytest.approx(worst.value, abs=1e-6)
    assert evaluate(menu, worst).ratio == pytest.approx(worst.value, abs=1e-6)
    for survival, knots in (random_demand(rng, shape) for _ in range(12)):
        if np.all((least <= survival(prices)) & (survival(prices) <= most)):
            assert ratio(menu, survival, knots) >= worst.value - 1e-6


def test_statements_a_rounding_error_apart_say_no_more_than_one():
    known = Regular() & Demand([0.3], [0.2])
    twice = known & Quantile(0.1 * 3, 0.2)
    assert design(twice, 1).guarantee == pytest.approx(design(known, 1).guarantee, abs=1e-5)


def test_the_bound_on_unlimited_menus_is_near_and_above_the_reference():
    best = design(Regular(10) & Demand([1], [0.75], high=10), math.inf)
    assert 0.4644 < best.upper_bound < best.guarantee + 0.003


@pytest.mark.parametrize("low", [0.3, 1])
def test_a_shape_adds_nothing_to_a_support(low):
    # A single valuation is regular, and those are the worst cases of a support.
    best = design(Regular() & Support(low), math.inf)
    assert best.guarantee == pytest.approx(1 / (1 - math.log(low)), abs=1e-9)


def test_the_search_does_not_depend_on_the_last_bit_of_a_share():
    first, second = (Demand([0.5], [q]) & MonotoneHazard() for q in (0.5, np.nextafter(0.5, 0)))
    assert design(first, 2).guarantee == pytest.approx(design(second, 2).guarantee, abs=1e-7)


def test_a_second_price_far_from_the_first_is_found():
    known = MonotoneHazard() & Demand([0.1], [0.65])
    assert design(known, 2).guarantee >= design(known, prices=[0.097, 0.16]).guarantee > 0.757


def test_a_hindsight_price_far_above_the_stated_ones_is_guarded():
    # At most 97.5% buy at 5, so the best price can be as high as 5/ln(1/0.975), about 197.
    known = MonotoneHazard(5000) & Demand([5], at_least=[0.5], at_most=[0.975], high=5000)
    best = design(known, prices=[5])
    assert best.guarantee == pytest.approx(-math.e * 0.975 * math.log(0.975))
    assert best.upper_bound == pytest.approx(best.guarantee)


def test_a_lower_bound_alone_guarantees_nothing_without_an_upper_one():
    known = Regular(math.inf) & Quantile(1, 0.5, high=math.inf)
    assert design(known, 2).guarantee == 0
    assert worst_case(Menu([1]), known).value == pytest.approx(0, abs=1e-9)


def test_shares_that_fit_no_such_distribution_are_named():
    # Carson and others (1992): 1/S − 1 is 0.48, 0.93, 0.98 and 1.92 at these prices.
    shares = [178 / 264, 138 / 267, 129 / 255, 88 / 257]
    with pytest.raises(ContradictionError, match=r"regular.* buy at 30, .* buy at 120;"):
        design(Regular(250) & Demand([10, 30, 60, 120], shares, high=250), 1)


@pytest.mark.parametrize(
    ("known", "options", "message"),
    [
        (Regular() & Mean(0.5), {}, "regular demand can be combined only.*the mean"),
        (Regular() & MonotoneHazard(), {}, "not with 'monotone-hazard demand'"),
        (MonotoneHazard() & Quantile(0.5, 0.5), {"objective": "regret"}, 'only objective="ratio"'),
    ],
)
def test_what_is_not_supported_is_refused_by_name(known, options, message):
    with pytest.raises(ValueError, match=message):
        design(known, 2, **options)
