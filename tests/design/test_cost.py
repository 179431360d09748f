"""A unit cost, against reference figures and an adversary who may put buyers below it."""

import csv
import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from engine.direct import OBJECTIVES, confirmed, sign, worst_on_grid
from engine.strategies import random_facts, random_menu, random_shares
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import robust_mechanisms
from robust_mechanisms import (
    Band,
    ContradictionError,
    Demand,
    Intersection,
    Mean,
    MeanDeviation,
    MeanVariance,
    Menu,
    Quantile,
    Regular,
    Support,
    design,
    worst_case,
)
from robust_mechanisms._cost import least_prices, margins_of
from robust_mechanisms._design import extremes
from robust_mechanisms._preference import as_guess
from robust_mechanisms.knowledge.demand import Demands

with open(Path(__file__).parents[1] / "reference" / "costs.csv") as file:
    REFERENCE = list(csv.DictReader(file))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['known']}, {row['cost']}")
def test_given_prices_match_the_reference(row):
    known, prices = eval(row["known"], vars(robust_mechanisms).copy()), row["prices"].split()
    found = design(known, prices=np.array(prices, float), cost=float(row["cost"]))
    assert found.guarantee == pytest.approx(float(row["guarantee"]), abs=3e-4)
    assert set(found.menu.prices) <= set(map(float, prices))


@pytest.mark.parametrize("method", ["auto", "numerical"])
def test_two_levels_for_a_mean(method):
    found = design(Mean(0.6), 2, cost=0.3, method=method)
    assert found.guarantee == pytest.approx(0.32805, abs=5e-6)
    assert found.menu.prices == pytest.approx([0.47085, 0.64582], abs=5e-6)


def against_brute_force(seed):
    """How far a grid adversary stays above a random design's guarantee."""
    rng = np.random.default_rng(seed)
    facts = random_facts(rng)
    known = facts[0] if seed % 2 else Intersection(facts[: rng.integers(2, 4)])
    cost = rng.choice([0.1, 0.2, 0.3, rng.uniform(0.01, 0.39)])  # some valuation is 0.4 or more
    goal = OBJECTIVES[rng.integers(4)] | {"cost": cost}
    prices = np.append(rng.choice(np.arange(1, 21), 3) / 20, 0.45)
    sizes = [{"levels": 1}, {"levels": 2}, {"prices": prices}, {"levels": 3}, {"levels": math.inf}]
    size = sizes[rng.choice(5, p=[0.3, 0.3, 0.25, 0.1, 0.05])]
    spent = {"prefer": stats.beta(2, 3), "slack": 0.02} if rng.random() < 0.15 else {}
    found = design(known, **size, **goal, **spent)
    menu = found.menu
    assert confirmed(menu, known, **goal) == pytest.approx(found.guarantee, abs=1e-6)

    steps = np.union1d(np.arange(1, 41) / 40, np.arange(1, 11) / 10)
    marks = np.union1d(steps, [*menu.prices, cost + 1e-5, getattr(known, "mean", 1)])
    marks = np.union1d(marks, marks - 1e-9)
    grid = np.union1d(np.linspace(0, 1, 401), np.append(marks, np.minimum(steps + 1e-9, 1)))
    brute = worst_on_grid(menu, known, grid, np.union1d(marks, grid[::6]), **goal)
    if sign(goal) * (brute - found.guarantee) > 1e-3:  # Try the hindsight prices in between too.
        grid = np.union1d(grid, np.linspace(0, 1, 1201))
        brute = worst_on_grid(menu, known, grid, **goal)
    return sign(goal) * (brute - found.guarantee)


@pytest.mark.parametrize(
    "seed", [s if s < 4 else pytest.param(s, marks=pytest.mark.slow) for s in range(200)]
)
def test_a_brute_force_adversary_confirms_the_guarantee(seed):
    assert -1e-6 <= against_brute_force(seed) <= 1e-3


@pytest.mark.parametrize("objective", ["ratio", "revenue"])
@pytest.mark.parametrize(
    "known",
    [
        Mean(0.6, exact=True),
        MeanVariance(0.5, 0.3),
        MeanDeviation(0.45, 0.3),
        Quantile(0.55, 0.5),
        Support(0.4),
        Demand([0.1, 0.3, 0.5, 0.7], [0.6, 0.5, 0.4, 0.1]),
    ],
    ids=repr,
)
def test_a_shifted_set_gives_what_nature_does_in_whole_valuations(known, objective):
    shifted, whole = (
        design(known, 1, cost=0.3, objective=objective, method=method)
        for method in ("auto", "numerical")
    )
    assert shifted.guarantee == pytest.approx(whole.guarantee, abs=1e-7)


@given(st.integers(0, 2**32 - 1), st.floats(0.001, 0.9), st.sampled_from([1, 2]))
@settings(max_examples=25)
def test_the_exact_method_for_shares_is_confirmed(seed, part, levels):
    known = random_shares(np.random.default_rng(seed), 12)
    cost = part * known.prices[int(part * 12)] if seed % 2 else known.prices[0] * part
    found = design(known, levels, cost=cost)
    assert found.method in ("exact method for shares", "every menu has ratio 0")
    for menu in found.alternatives:
        assert worst_case(menu, known, cost=cost).value == pytest.approx(found.guarantee, abs=1e-8)


def test_regret_with_an_exact_mean_is_not_that_of_the_shifted_mean():
    found = design(Mean(0.4, exact=True), 1, objective="regret", cost=0.3)
    shifted = design(Mean(0.1, 0.7, exact=True), 1, objective="regret")
    grid = np.union1d(np.linspace(0, 1, 51), found.menu.prices - 1e-9)
    brute = worst_on_grid(found.menu, Mean(0.4, exact=True), grid, objective="regret", cost=0.3)
    assert found.guarantee == pytest.approx(brute, abs=1e-6)
    assert found.guarantee > shifted.guarantee + 0.03


@given(st.floats(1e-6, 1e9), st.floats(1e-9, 1))
def test_a_price_survives_the_way_to_its_margin_and_back(price, part):
    cost = price * part
    prices = np.array([price, np.nextafter(price, np.inf)])
    margins = margins_of(prices, cost)
    assert Fraction(margins[0]) <= Fraction(price) - Fraction(cost) < Fraction(margins[1])
    assert least_prices(margins, cost).tolist() == prices.tolist()


def test_a_stated_price_comes_back_bit_for_bit():
    stated = np.append(np.arange(31, 100) / 100, np.linspace(0.31, 1, 70))
    assert np.any((stated - 0.3) + 0.3 != stated)
    for known in Quantile(stated, 1), Support(stated):
        assert design(known, 1, cost=0.3).menu.prices[:, 0].tolist() == stated.tolist()
    odd = 0.8300000000000001
    assert design(Mean(0.95), prices=[odd], cost=0.3).menu.prices.tolist() == [odd]
    assert design(Support(odd), 1, cost=0.3, method="numerical").menu.prices.tolist() == [odd]


def test_a_computed_price_is_not_a_float_above_the_decimal_that_it_is_on_paper():
    tenths, hundredths = np.arange(1, 10), np.arange(1, 100)
    for cost in tenths:
        found = design(Quantile(1, hundredths / 100), 1, cost=cost / 10).menu.prices[:, 0]
        on_paper = (100 * cost + hundredths * (10 - cost)) / 1000
        assert np.all((on_paper - 1e-15 < found) & (found <= on_paper))


def test_the_preferred_price_is_the_guess_s_most_profitable_one():
    """(p − 0.3)(1 − p) peaks at 0.65. Prices from 0.44 to 0.9 have the same guarantee."""
    known = Quantile(0.9, 0.2)
    found = design(known, 1, cost=0.3, prefer=stats.uniform())
    assert found.menu.prices == pytest.approx([0.65], abs=1e-6)
    assert [menu.prices[0] for menu in found.alternatives] == pytest.approx([0.44, 0.9])
    assert design(known, 1, cost=0.3, prefer="middle").menu.prices == pytest.approx([0.67])
    least, most = extremes(found, as_guess(stats.uniform()))
    assert [*least.prices, *most.prices] == pytest.approx([0.9, 0.65], abs=1e-6)
    atom = design(known, 1, cost=0.3, prefer=lambda price: 1.0 * (price <= 0.83))
    assert atom.menu.prices.tolist() == [0.83]


@pytest.mark.parametrize("method", ["auto", "numerical"])
def test_a_slack_is_spent_on_profit(method):
    """With the margin m on [0, 0.7] the ratio is min(m/0.7, (0.3 − m)/(0.7 − m))."""
    found = design(Mean(0.6), 1, cost=0.3, prefer="highest", slack=0.05, method=method)
    ratio = 1 - math.sqrt(4 / 7) - 0.05
    assert found.guarantee == pytest.approx(ratio, abs=1e-6)
    assert found.menu.prices == pytest.approx([0.3 + (0.3 - 0.7 * ratio) / (1 - ratio)], abs=1e-6)


BATCHES = [
    Mean([[0.2, 0.6], [0.3, 0.9]]),
    Quantile([0.8, 0.3, 0.5], [0.2, 0.5, 1]),
    MeanVariance([0.2, 0.6], [0.1, 0.2]),
    Demands(
        np.array([[0.1, 0.5, 0.8], [0.1, 0.2, 0.6], [0.3, 0.4, 0.9]]),
        np.array([[0.7, 0.4, 0.1], [0.7, 0.4, 0.0], [0.6, 0.6, 0.3]]),
        np.array([[0.8, 0.6, 0.3], [0.9, 0.6, 0.3], [0.7, 0.7, 0.5]]),
        np.ones(3),
    ),
]


@pytest.mark.parametrize(
    "prefer", [None, "middle", stats.beta(4, 2)], ids=["usual", "middle", "guess"]
)
@pytest.mark.parametrize(
    ("known", "levels"),
    [*((known, 1) for known in BATCHES), (BATCHES[0], math.inf), (BATCHES[3], 2)],
)
def test_a_batch_gives_what_its_sets_do_alone(known, levels, prefer):
    batch, values = design(known, levels, cost=0.3, prefer=prefer), np.linspace(0, 1, 37)
    assert batch.guarantee.min() == 0 < batch.guarantee.max()
    for index in np.ndindex(known.shape):
        alone = design(known._at(index, known.shape), levels, cost=0.3, prefer=prefer)
        assert batch.guarantee[index] == batch.upper_bound[index] == alone.guarantee
        assert batch.menu[index].payment(values).tolist() == alone.menu.payment(values).tolist()


@pytest.mark.parametrize("method", ["auto", "numerical"])
@pytest.mark.parametrize(
    "known",
    [
        Mean(0.3),
        Mean(0.2, exact=True),
        MeanVariance(0.25, 0.1),
        Quantile(0.3, 0.9),
        Support(0.1),
        Mean(0.25) & Quantile(0.2, 0.5),
    ],
    ids=repr,
)
def test_where_all_may_sit_at_the_cost_every_ratio_is_0(known, method):
    found = design(known, 2, cost=0.3, method=method)
    assert (found.guarantee, found.upper_bound, found.method) == (0, 0, "every menu has ratio 0")
    assert worst_case(Menu([0.31, 0.5]), known, cost=0.3).value == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("known", [Mean(0.6), Quantile(0.55, 0.5), Quantile(0.7, 1 - 1e-15)])
def test_a_band_is_designed_for_its_cost(known):
    found = design(known, math.inf, cost=0.3)
    assert all(band.cost == 0.3 for band in found.menu.bands)
    assert confirmed(found.menu, known, cost=0.3) == pytest.approx(found.guarantee, abs=1e-7)
    assert "(a + b·p)/(p − cost)" in str(found)
    assert pickle.loads(pickle.dumps(found)).cost == 0.3


@pytest.mark.parametrize("cost", [0, 0.3, 0.45])
def test_a_band_s_profit_is_the_integral_of_its_density(cost):
    band = Band(0.4, 0.9, 0.2, 0.7, cost=0.3)

    def earned(price):
        return (price - cost) * (price - 0.2) / (price - 0.3)

    assert band.profit(0.8, cost) == pytest.approx(integrate.quad(earned, 0.4, 0.8)[0], abs=1e-12)


@pytest.mark.parametrize("known", [Mean(0.7), Quantile(0.8, 0.5)], ids=repr)
@pytest.mark.parametrize(("designed", "cost"), [(0, 0.2), (0.3, 0), (0.3, 0.1)])
def test_a_menu_is_judged_under_another_cost_than_its_own(known, designed, cost):
    menu = design(known, math.inf, cost=designed).menu
    grid = np.union1d(np.linspace(0, 1, 41), [menu.bands[0].low, 0.8 - 1e-9, 0.8])
    brute = worst_on_grid(menu, known, grid, cost=cost)
    assert -1e-6 <= brute - confirmed(menu, known, cost=cost) <= 1e-3


def test_the_profit_of_a_menu_is_its_payment_less_the_cost_of_sales():
    menu, values = random_menu(np.random.default_rng(2)), np.linspace(0, 1.2, 25)
    costs = np.array([[0.0], [0.4]])
    expected = menu.payment(values) - costs * menu.allocation(values)
    assert menu.bands
    assert menu.profit(values, costs) == pytest.approx(expected, abs=1e-14)


def test_a_printed_menu_keeps_its_guarantee_on_a_thin_margin():
    known, cost = Mean(1000.4, 1001), 1000
    found = design(known, 1, cost=cost)
    typed = Menu([float(str(found).splitlines()[-1].split()[0])])
    assert worst_case(typed, known, cost=cost).value == pytest.approx(found.guarantee, abs=1e-7)


def test_given_prices_below_the_cost_stay_unused():
    assert design(Mean(0.6), prices=[0.1, 0.5], cost=0.3).menu.prices.tolist() == [0.5]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design(Mean(0.5), 1, cost=-0.1), "cost must be a number, 0 or more"),
        (lambda: design(Mean(0.5), 1, cost=[0.1]), "cost must be a number, 0 or more"),
        (lambda: design(Mean(0.5), 1, cost=math.nan), "cost must be a number, 0 or more"),
        (lambda: design(Mean(0.5, [1, 2]), 1, cost=1), "cost must be below high"),
        (lambda: worst_case(Menu([2]), Mean(0.5), cost=1.5), "cost must be below high"),
        (lambda: design(Mean(0.5), prices=[0.1], cost=0.2), "all prices are below the cost"),
        (lambda: worst_case(Menu([0.1, 0.5]), Mean(0.5), cost=0.2), "price below the cost"),
        (lambda: design(Regular() & Quantile(0.5, 0.5), 1, cost=0.1), "cost is not supported"),
        (lambda: worst_case(Menu([0.5]), Demand([0.2], [0]), cost=0.3), "at most the cost"),
        (lambda: Band(0.2, 0.5, 1, 1, cost=0.3), "cost <= low"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_contradiction_below_the_cost_is_still_one():
    with pytest.raises(ContradictionError, match=r"0\.7 buy at 0\.2"):
        design(Demand([0.1, 0.2, 0.5], [0.6, 0.7, 0.3]), 1, cost=0.3)
