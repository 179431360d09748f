"""Wasserstein balls, against reference figures and a plain linear programme."""

import csv
import math
from itertools import pairwise

import numpy as np
import pytest
from engine.direct import OBJECTIVES, sign
from engine.strategies import highs, random_menu
from engine.strategies import seeds as generators
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from support import ROOT

from empirics import evaluate
from robust_mechanisms import Mean, Menu, Wasserstein, design, worst_case

SAMPLE = [0.12, 0.2, 0.31, 0.35, 0.44, 0.5, 0.62, 0.8]
with open(ROOT / "tests" / "reference" / "wasserstein.csv") as file:
    REFERENCE = list(csv.DictReader(file))


def seeds(quick, count):
    return [pytest.param(n, marks=() if n < quick else pytest.mark.slow) for n in range(count)]


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: " ".join(list(row.values())[:4]))
def test_the_reference(row):
    known, objective = Wasserstein(SAMPLE, float(row["radius"]), 1), row["objective"]
    if row["menu"] == "given":
        menu = Menu(*(np.array(row[name].split(), float) for name in ("prices", "probabilities")))
        value = worst_case(menu, known, objective=objective).value
    else:
        value = design(known, 1 if row["prices"] else math.inf, objective=objective).guarantee
    expected = float(row["value"])
    if (row["radius"], objective, row["prices"]) == ("0.02", "regret", "0.1 0.3 0.6"):
        # The reference misses the hindsight price 0.46. Move 0.35 and 0.44 up to it, and 0.31 and
        # 0.62 to just below a price. That is 0.02 on average.
        expected = 0.46 * 5 / 8 - (3 * 0.02 + 4 * 0.17 + 0.35) / 8
    assert value == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("radius", "revenue"), [(0.01, 0.226177), (0.05, 0.182184), (0.1, 0.145107)]
)
def test_the_best_revenue_round_the_uniform_distribution(radius, revenue):
    known = Wasserstein((np.arange(2000) + 0.5) / 2000, radius, 1)
    assert design(known, math.inf, objective="revenue").guarantee == pytest.approx(
        revenue, abs=1e-3
    )


def random_ball(rng, high=1.0):
    """Half of the samples have ties, also with the menus' prices, and half have weights."""
    values = rng.beta(*rng.uniform(0.7, 4, 2), rng.integers(1, 13))
    values = np.ceil(20 * values) / 20 if rng.random() < 0.5 else values
    weights = rng.integers(1, 6, len(values)) if rng.random() < 0.5 else None
    radius = np.average(values, weights=weights) * 10 ** rng.uniform(-2.5, -0.2)
    return Wasserstein(values * high, radius * high, high, weights)


def by_programme(menu, known, goal, hindsight):
    """The value for one hindsight price, over transport plans to a few valuations.

    For the ratio, the plan is scaled so that the hindsight price earns 1 (Charnes and Cooper).
    """
    values, weights = np.array(known.values), np.array(known.weights or [1] * len(known.values))
    prices = np.append(menu.prices, hindsight)
    places = np.unique([0, *values, *prices, *np.nextafter(prices, 0)])
    places = places[places <= known.high]
    paid = np.tile(menu.payment(places), len(values))
    best = np.tile(hindsight * (places >= hindsight), len(values))
    moved = np.append(np.abs(values[:, None] - places), -known.radius)
    sums = np.column_stack(
        [np.kron(np.eye(len(values)), np.ones(len(places))), -weights / weights.sum()]
    )
    is_ratio = goal["objective"] == "ratio"
    alpha = {"regret": 1}.get(goal["objective"], goal.get("alpha", 0))
    scale = np.append(best, 0) if is_ratio else np.append(0 * best, 1)
    total = np.append(np.zeros(len(values)), 1)
    cost = np.append(paid - alpha * best, 0)
    return optimize.linprog(cost, [moved], [0], np.vstack([sums, scale]), total).fun


def least_by_programme(menu, known, goal):
    ends = np.unique(np.clip([1e-3, *known.values, *menu.prices, 1], 1e-3, 1))
    least = np.inf
    for start, end in pairwise(ends):
        tried = np.append(np.linspace(start, end, 6), end - 1e-12)
        found = [by_programme(menu, known, goal, price) for price in tried]
        around = tried[[max(np.argmin(found[:5]) - 1, 0), np.argmin(found[:5]) + 1]]
        least = min(least, *found)
        for bounds in (around, tried[[4, 6]]) if min(found) < least + 0.02 else ():
            search = optimize.minimize_scalar(
                lambda price: by_programme(menu, known, goal, price),
                bounds=bounds,
                options={"xatol": 1e-9},
            )
            least = min(least, search.fun)
    return least


def confirmed_in_the_ball(menu, known, cost=0.0, **goal):
    """The worst value, once its distribution is seen to lie in the ball and to have that value."""
    worst = worst_case(menu, known, cost=cost, **goal)
    moved = stats.wasserstein_distance(
        worst.valuations, known.values, worst.probabilities, known.weights
    )
    assert moved <= known.radius + 1e-9 * known.high
    assert worst.valuations.max() <= known.high
    if worst.survival(cost * (1 + 1e-9) + 1e-100):
        earned = evaluate(menu, worst, cost=cost)
        alpha = {"regret": 1}.get(goal["objective"], goal.get("alpha", 0))
        seen = sign(goal) * (earned.revenue - alpha * earned.optimal_revenue) / known.high
        is_ratio = goal["objective"] == "ratio"
        assert (earned.ratio if is_ratio else seen) == pytest.approx(
            worst.value / (1 if is_ratio else known.high), abs=1e-6
        )
    return worst.value


@pytest.mark.parametrize("seed", seeds(4, 200))
def test_a_linear_programme_agrees(seed):
    rng = np.random.default_rng(seed)
    known, goal = random_ball(rng), OBJECTIVES[seed % len(OBJECTIVES)]
    prices = rng.choice(np.arange(1, 21), rng.integers(1, 5), replace=False) / 20
    menu = Menu(prices, rng.dirichlet(np.ones(len(prices))))
    value = sign(goal) * confirmed_in_the_ball(menu, known, **goal)
    assert value == pytest.approx(least_by_programme(menu, known, goal), abs=1e-6)


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_bands_lie_between_the_prices_that_round_them(seed):
    rng = np.random.default_rng([seed, 1])
    known, goal = random_ball(rng), OBJECTIVES[seed % len(OBJECTIVES)]
    menu = random_menu(rng) if seed % 2 else design(Mean(0.4), math.inf).menu
    prices = np.union1d(menu.prices, np.linspace(0, 1.1, 300))
    stepped = Menu(prices, np.diff(menu.allocation(prices), prepend=0).clip(0))
    value = confirmed_in_the_ball(menu, known, **goal)
    assert value == pytest.approx(worst_case(stepped, known, **goal).value, abs=0.03)


@pytest.mark.parametrize("seed", seeds(1, 40))
def test_guarantees_rise_with_the_levels_and_fall_with_the_radius(seed):
    rng = np.random.default_rng([seed, 2])
    high, goal = rng.choice([1.0, 1e-6, 37.3, 1e9]), OBJECTIVES[seed % len(OBJECTIVES)]
    known = random_ball(rng, high)
    goal = goal | {"cost": rng.choice([0, 0.3]) * np.mean(known.values)}
    unit, way = 1 if goal["objective"] == "ratio" else high, sign(goal)
    found = [design(known, levels, **goal) for levels in (1, 2, 3, math.inf)]
    for best in found:
        value = confirmed_in_the_ball(best.menu, known, **goal)
        assert value == pytest.approx(best.guarantee, abs=1e-6 * unit)
    rises = way * np.diff([best.guarantee for best in found]) / unit
    assert (rises > [-1e-6, -1e-6, -3e-4]).all()
    wider = Wasserstein(known.values, 1.2 * known.radius, high, known.weights)
    assert way * (found[1].guarantee - design(wider, 2, **goal).guarantee) > -1e-6 * unit
    prices = np.linspace(goal["cost"], high, 60)[1:]
    single = max(way * worst_case(Menu([price]), known, **goal).value for price in prices)
    assert way * found[0].guarantee >= single - 1e-6 * unit


@pytest.mark.parametrize(
    "levels", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, math.inf))]
)
def test_a_slack_is_spent_on_a_guess(levels):
    known, guess = Wasserstein(SAMPLE, 0.02, 1), stats.beta(5, 2)
    best, bold = design(known, levels), design(known, levels, prefer=guess, slack=0.05)
    assert worst_case(bold.menu, known).value >= best.guarantee - 0.05 - 1e-6
    assert evaluate(bold.menu, guess).ratio > evaluate(best.menu, guess).ratio + 0.01


def test_given_prices():
    known, chances = Wasserstein(SAMPLE, 0.02, 1), np.linspace(0, 1, 51)
    best = design(known, prices=[0.2, 0.4])
    tried = max(worst_case(Menu([0.2, 0.4], [x, 1 - x]), known).value for x in chances)
    assert tried - 1e-7 <= best.guarantee < tried + 0.01


@pytest.mark.parametrize("levels", [1, 2, math.inf])
def test_a_radius_of_0_gives_the_sample_s_best_price(levels):
    best = design(Wasserstein(SAMPLE, 0, 1), levels)
    assert (best.menu.prices.tolist(), best.guarantee) == ([0.31], 1)


@pytest.mark.parametrize("radius", [0.4175, 3])
def test_a_radius_that_moves_everyone_to_0(radius):
    known = Wasserstein(SAMPLE, radius, 1)
    best = design(known, 2)
    assert (best.guarantee, best.method) == (0, "every menu has ratio 0")
    assert worst_case(Menu([0.3]), known).value == pytest.approx(0, abs=1e-6)
    assert design(known, math.inf, objective="revenue").guarantee == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SAMPLE, -0.1, 1), "radius cannot be negative"),
        ((SAMPLE, 0.1, 0.5), "between 0 and high"),
        (([], 0.1, 1), "one or more values"),
        ((SAMPLE, 0.1, math.inf), "high"),
        ((SAMPLE, 0.1, 1, [1, 2]), "one number for each value"),
        (([1], 0.1, 1, [0]), "cannot all be 0"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        Wasserstein(*arguments)


def test_an_intersection_is_refused():
    with pytest.raises(ValueError, match="cannot be combined"):
        design(Wasserstein(SAMPLE, 0.02, 1) & Mean(0.3), 1)


@pytest.mark.parametrize("method", ["auto", "numerical"])
def test_two_close_hindsight_prices_do_not_stall_the_search(method):
    known = Wasserstein(
        [0.419, 0.186, 0.165, 0.225, 0.392, 0.776, 0.272, 0.23, 0.642, 0.561], 0.03, 1
    )
    tried = max(worst_case(Menu([price]), known).value for price in np.linspace(0.25, 0.255, 11))
    assert design(known, 1, method=method).guarantee >= tried - 1e-7


@pytest.mark.parametrize("method", ["auto", "numerical"])
def test_one_price_is_on_the_highest_of_several_peaks(method):
    low = [3, 4, 4, 6, 6, 6, 7, 10, 10, 11, 12, 12, 13, 13, 13, 14, 15, 16, 16, 19, 26]
    known = Wasserstein([*low, 49, 51, 51, 61, 65, 70, 76, 79, 80], 1, 100)
    tried = max(worst_case(Menu([price]), known).value for price in np.arange(38, 46, 0.25))
    assert design(known, 1, method=method).guarantee >= tried - 1e-7


@settings(max_examples=25)
@given(generators, highs, st.sampled_from([1, 2, 9, 60, 500]), st.floats(-9, -0.4))
def test_nature_confirms_the_best_price_and_finds_none_better(rng, high, count, log_radius):
    values = (rng.beta(2, 3, count).round(rng.choice([1, 9])) + 0.05).clip(max=1) * high
    known = Wasserstein(values, 10**log_radius * values.mean(), high, rng.integers(1, 5, count))
    cost = rng.choice([0, 0.4]) * values.mean()
    best = design(known, 1, cost=cost)
    assert worst_case(best.menu, known, cost=cost).value == pytest.approx(best.guarantee, abs=1e-6)
    for price in cost + (best.menu.prices - cost) * [0.7, 0.99, 0.9999, 1.0001, 1.01, 1.4]:
        assert worst_case(Menu([price]), known, cost=cost).value <= best.guarantee + 1e-6
