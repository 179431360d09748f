"""Every kind of knowledge through the one engine, against references and a brute-force nature."""

import csv
import math
from dataclasses import dataclass

import numpy as np
import pytest
from engine.direct import OBJECTIVES, confirmed, sign, unit, worst_on_grid
from engine.strategies import goals, highs, random_facts, random_menu, random_prices, seeds
from hypothesis import given, settings
from scipy.optimize import linprog
from support import ROOT

import robust_mechanisms
from robust_mechanisms import (
    Constraint,
    ContradictionError,
    Demand,
    Intersection,
    Knowledge,
    Mean,
    MeanDeviation,
    MeanVariance,
    Menu,
    Quantile,
    Segment,
    Support,
    design,
    worst_case,
)
from robust_mechanisms.knowledge._statements import Moment

# `reached` is what some menu achieves, good to 2e-4, and no menu of any size beats `ceiling`.
# Both come from linear programmes on grids that share no code with this package.
with (ROOT / "tests" / "reference" / "knowledge.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))


def grid_for(menu, high, rng):
    ticks = np.arange(21) / 20 * high
    points = np.concatenate([ticks, ticks * (1 - 1e-7), menu.prices * (1 - 1e-7)])
    return np.unique(np.append(points[points <= high], rng.uniform(0, high, 6)))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['knowledge']}-{row['levels']}")
def test_the_reference_ratios_are_reached(row):
    best = design(eval(row["knowledge"], vars(robust_mechanisms).copy()), float(row["levels"]))
    assert float(row["reached"]) - 1e-5 <= best.guarantee <= float(row["ceiling"] or 1)


@settings(max_examples=20)
@given(seeds, highs, goals)
def test_no_adversary_beats_a_guarantee_and_more_knowledge_never_lowers_it(rng, high, goal):
    facts, prices, count = random_facts(rng, high), random_prices(rng, high), rng.integers(1, 4)
    less, more = Intersection(facts[:count]), Intersection(facts[: count + 1])
    slack = 2e-7 * unit(more, goal)
    first, second = (design(known, prices=prices, **goal) for known in (less, more))
    assert sign(goal) * (second.guarantee - first.guarantee) >= -slack
    assert confirmed(second.menu, more, **goal) == pytest.approx(second.guarantee, abs=slack)
    on_grid = worst_on_grid(second.menu, more, grid_for(second.menu, high, rng), **goal)
    assert sign(goal) * (on_grid - second.guarantee) >= -slack


@settings(max_examples=40)
@given(seeds, goals)
def test_the_formula_for_demand_agrees_with_the_moment_problem(rng, goal):
    """A mean of at least almost 0 says nothing, but calls on the other nature."""
    prices, shares = np.sort(rng.uniform(0.05, 1, 4)), np.sort(rng.uniform(0.1, 0.9, 4))[::-1]
    known = Demand(prices, at_least=shares * rng.uniform(0.5, 1, 4), at_most=shares)
    menu, offered = random_menu(rng), random_prices(rng)
    assert confirmed(menu, known, **goal) == pytest.approx(
        confirmed(menu, known & Mean(1e-3), **goal), abs=2e-7
    )
    one, other = (design(k, prices=offered, **goal) for k in (known, known & Mean(1e-3)))
    assert one.guarantee == pytest.approx(other.guarantee, abs=2e-7)


def test_refusals_count_by_hand():
    # Half buy at 40. If that is only a lower bound, all may be at 100; if exact, only half.
    assert confirmed(Menu([40]), Demand([40], at_least=[0.5], high=100)) == pytest.approx(0.4)
    assert confirmed(Menu([40]), Demand([40, 60], [0.5, 0.1], high=100)) == pytest.approx(0.5)
    assert design(Demand([40], at_most=[0.5], high=100), 2).guarantee == 0


def test_a_tie_goes_to_the_stated_price():
    known = Demand([40, 41], at_least=[0.65, 0], at_most=[0.75, 0.13], high=100)
    assert design(known, 1).menu.prices.tolist() == [40]


def test_a_thousand_prices_against_every_single_price():
    prices = np.linspace(0.001, 0.999, 1000)
    shares = np.sort(np.random.default_rng(0).beta(0.8, 0.8, 1000))[::-1]
    least, most = 0.9 * shares, np.minimum(shares + 0.05, 1)
    # Nature's hindsight price r lies just below a stated price, or at 1.
    r, buying = np.append(prices, 1), np.append(1, most)
    sold = np.maximum(buying * (r > prices[:, None]), least[:, None])
    single = (prices[:, None] * sold / (r * buying)).min(axis=1).max()
    known = Demand(prices, at_least=least, at_most=most)
    one, two, endless = (design(known, n).guarantee for n in (1, 2, math.inf))
    assert single == pytest.approx(one, abs=1e-9)
    assert one + 0.01 < two < endless - 0.01


@pytest.mark.slow
@pytest.mark.parametrize("levels", [2, math.inf])
def test_a_moment_beside_many_shares(levels):
    prices = np.arange(1, 9) / 10
    shares = 1 - prices**2 * (3 - 2 * prices)
    band = Demand(prices, at_least=0.95 * shares, at_most=np.minimum(shares + 0.05, 1))
    known = band & Mean(0.5, exact=True)
    best, alone = design(known, levels), design(band, levels)
    grid = grid_for(best.menu, 1, np.random.default_rng(0))
    assert worst_on_grid(best.menu, known, grid) >= best.guarantee - 1e-7
    assert best.guarantee >= alone.guarantee - 1e-3


def test_the_worst_hindsight_price_of_a_deviation_lies_between_breakpoints():
    # With all buyers at 0.6, the price 0.35 earns 7/12 of the optimum.
    falling = Mean(0.5) & Constraint(lambda v: 0.1 - abs(v - 0.5))
    for known in falling, MeanDeviation(0.5, 0.1):
        grid = np.union1d(np.linspace(0, 1, 41), 0.35 - 1e-9)
        value = confirmed(Menu([0.35]), known)
        assert value == pytest.approx(worst_on_grid(Menu([0.35]), known, grid), abs=1e-7)
    assert confirmed(Menu([0.35]), falling) == pytest.approx(7 / 12)


@pytest.mark.parametrize("goal", OBJECTIVES)
def test_a_users_function_gives_what_the_built_in_kind_does(goal):
    own = Mean(0.4, exact=True) & Constraint(lambda v: 0.04 - (v - 0.4) ** 2)
    built_in = MeanVariance(0.4, 0.2, high=1)
    assert design(own, prices=[0.25, 0.5], **goal).guarantee == pytest.approx(
        design(built_in, prices=[0.25, 0.5], **goal).guarantee, abs=1e-7
    )


def test_a_function_that_falls_from_zero_does_not_let_buyers_sink_there():
    # Buyers just above 0 have to be offset by others from 0.5 upwards, who pay.
    known = Constraint(lambda v: v * (v >= 0.5) - 0.8 * v, [0.5])
    assert design(known, 1).guarantee >= confirmed(Menu([0.5]), known) - 1e-7 > 0.49


def test_jumps_that_are_not_listed_are_found():
    steps = Constraint(lambda v: np.floor(10 * v) - 4)  # A quarter at 1 offset the rest below 0.3.
    assert confirmed(Menu([0.3]), steps, objective="revenue") == pytest.approx(0.075)
    assert design(Constraint(lambda v: (v >= 0.4) - 0.6), 2).menu.prices[0] == 0.4


def test_a_steep_function_keeps_the_digits_that_matter():
    known = Mean(10, 1000) & Constraint(lambda v: 12**4 - v**4, high=1000)
    v = np.append(np.linspace(0, 30, 3001), 7 - 1e-9)
    rows = [1 - v / 10, (v / 12) ** 4 - 1]
    least = linprog(7.0 * (v >= 7), rows, [0, 0], [v**0], [1]).fun
    best = design(known, prices=[7], objective="revenue")
    assert best.guarantee == pytest.approx(least, abs=1e-5)


@pytest.mark.slow
def test_a_gap_closes_when_the_worst_hindsight_price_is_between_breakpoints():
    best = design(MeanVariance(0.5, 0.1, 1) & Quantile(0.7, 0.15), 1, gap=1e-3)
    assert 0.7449 < best.guarantee < best.upper_bound < 0.746


def test_a_narrow_bump_in_a_users_function_is_seen():
    # Without the bump at 0.2, at least half the buyers would have to be above 0.5.
    def function(v):
        return (v >= 0.5) - 0.5 + 2 * np.exp(-(((v - 0.2) / 0.002) ** 2))

    known = Constraint(function, [0.5])
    assert confirmed(Menu([0.3]), known, objective="revenue") == pytest.approx(0, abs=1e-9)


def test_a_far_upper_bound_changes_nothing_and_gap_is_honoured():
    far = design(MeanVariance(1, 0.5, high=1e3), 1, gap=1e-6)
    assert far.guarantee == pytest.approx(design(MeanVariance(1, 0.5), 1).guarantee, abs=1e-8)
    best = design(MeanVariance(0.5, 0.2, high=1) & Quantile(0.6, 0.3), 1, gap=1e-5)
    assert best.upper_bound - best.guarantee <= 1e-5


@pytest.mark.parametrize("known", [MeanVariance(0.3, 0, high=1), MeanDeviation(0.3, 0)])
@pytest.mark.parametrize("levels", [1, 2, math.inf])
def test_without_spread_everyone_pays_the_mean(known, levels):
    best = design(known, levels)
    assert (best.menu.prices.tolist(), best.guarantee) == ([0.3], pytest.approx(1))


def test_a_variance_that_only_valuations_between_breakpoints_can_meet():
    # Cantelli: with half the buyers at 0.6 or more, the standard deviation is at least 0.1.
    half = Quantile(0.6, 0.5)
    assert confirmed(Menu([0.3]), MeanVariance(0.5, 0.1001, high=1) & half) > 0.7
    with pytest.raises(ContradictionError):
        worst_case(Menu([0.3]), MeanVariance(0.5, 0.0999, high=1) & half)


@pytest.mark.parametrize(
    ("known", "named", "innocent"),
    [
        (
            Demand([0.1, 0.3, 0.6], [0.9, 0.4, 0.5]),
            ["at least 0.5 buy at 0.6", "at most 0.4 buy at 0.3"],
            "0.9",
        ),
        (
            Mean(0.8) & Support(0.05) & Demand([0.5], at_most=[0.2]) & Segment([(0.1, 0.2)], 0.01),
            ["mean is at least 0.8", "at most 0.2 buy at 0.5"],
            "0.05",
        ),
        (
            Quantile(0.1, 0.7) & MeanDeviation(0.3, 0.01) & Quantile(0.6, 0.2),
            ["deviation from 0.3 is at most 0.01", "at least 0.2 buy at 0.6"],
            "0.7",
        ),
    ],
)
def test_a_contradiction_names_the_statements_that_clash(known, named, innocent):
    with pytest.raises(ContradictionError) as caught:
        design(known, 2)
    message = str(caught.value)
    assert all(statement in message for statement in named)
    assert message.count("that ") == len(named)
    assert innocent not in message


def test_a_new_kind_of_knowledge_only_states_what_it_knows():
    @dataclass(frozen=True)
    class Semivariance(Knowledge):
        """E[(0.5 − V)² for V below 0.5] ≤ 0.01."""

        high = 1.0

        def _statements(self):
            return [Moment.around("the semivariance", 0.5, [1, 0, -100], [1, 0, 0])]

    v = np.union1d(np.linspace(0, 1, 201), 0.3 - 1e-9)
    least = linprog(0.3 * (v >= 0.3), [np.minimum(v - 0.5, 0) ** 2], [0.01], [v**0], [1]).fun
    best = design(Semivariance(), prices=[0.3], objective="revenue")
    assert best.guarantee == pytest.approx(least) == pytest.approx(0.3 * 0.75)
