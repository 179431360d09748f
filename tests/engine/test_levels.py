"""Choosing the prices: the optimiser against formulas, reference values and its own bounds."""

import csv
import math
import pickle

import numpy as np
import pytest
from engine.direct import OBJECTIVES, confirmed, price_test, sign, unit
from engine.strategies import fractions, goals, highs, random_prices, random_set, seeds
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from robust_mechanisms import (
    Constraint,
    ConvergenceError,
    Mean,
    MeanVariance,
    Menu,
    Quantile,
    Segment,
    Support,
    design,
)
from robust_mechanisms._engine import solve
from robust_mechanisms._engine.nature import nature_of
from robust_mechanisms._engine.seller import prices, ties
from robust_mechanisms._engine.seller.bounds import Boxes
from robust_mechanisms._objective import parse

with (ROOT / "tests" / "reference" / "n_level.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))
PARK = price_test([6, 12, 24, 48], [50 / 76, 43 / 77, 42 / 82, 36 / 77], 120)
CARSON = price_test([10, 30, 60, 120], [178 / 264, 138 / 267, 129 / 255, 88 / 257], 250)


def finds_the_formula(known, levels, objective="ratio"):
    exact = design(known, levels, objective=objective)
    found = design(known, levels, objective=objective, method="numerical")
    assert exact.method == "closed form" != found.method
    assert found.guarantee == pytest.approx(exact.guarantee, rel=1e-6, abs=0)
    beyond = exact.guarantee - found.upper_bound
    assert sign({"objective": objective}) * beyond <= 1e-9 * exact.guarantee


@settings(max_examples=6)
@given(fractions, highs, st.sampled_from([1, 2]))
def test_the_optimiser_finds_the_mean_optima(mean, high, levels):
    finds_the_formula(Mean(mean * high, high), levels)


@pytest.mark.slow
@settings(max_examples=8)
@given(fractions, fractions, highs, st.sampled_from([1, 2]))
def test_the_optimiser_finds_the_quantile_optima(price, share, high, levels):
    finds_the_formula(Quantile(price * high, share, high), levels)


@pytest.mark.parametrize(
    ("known", "levels", "objective"),
    [
        (Support(0.5), 1, "ratio"),
        (Support(1e-3), 4, "ratio"),
        (Support(10, 100), 10, "ratio"),
        (Mean(0.4902), 2, "ratio"),
        (Mean(0.4903), 2, "ratio"),
        (Quantile(0.9, 0.9), 3, "ratio"),
        (Quantile(0.4, 0.5), 6, "ratio"),
        (Mean(30, 100), 4, "revenue"),
        (Mean(30, 100, exact=True), 1, "regret"),
    ],
)
def test_the_optimiser_finds_the_other_formulas(known, levels, objective):
    finds_the_formula(known, levels, objective)


def test_the_second_mean_price_changes_branch_just_above_049():
    # The printed rule would take the branch below the mean at 0.4901, where it is the worse one.
    k = 1 - math.sqrt(1 - 0.4901)
    printed = design(Mean(0.4901), prices=[k, (k + math.sqrt(k * k + 8 * k)) / 4])
    assert printed.guarantee < design(Mean(0.4901), 2).guarantee - 1e-6


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "-".join(list(row.values())[:4]))
def test_reference_ratios_are_reached(row):
    value = float(row["value"])
    known = Mean(value) if row["summary"] == "mean" else Quantile(value, float(row["share"]))
    best = design(known, int(row["levels"]))
    assert confirmed(best.menu, known) == pytest.approx(best.guarantee)
    assert best.guarantee >= float(row["ratio_at_least"])
    listed = design(known, prices=np.array(row["prices"].split(), float))
    assert best.guarantee >= listed.guarantee - 1e-9


@pytest.mark.parametrize(
    ("known", "sizes"),
    [
        (Mean(0.7), [1, 2, 3, 4, 5, 10, math.inf]),
        (Quantile(0.6, 0.6), [*range(1, 11), 100, math.inf]),
        (Segment([(0.2, 0.5)], 0.6) & Support(0.1), [1, 2, 3, 4]),
    ],
)
def test_the_guarantee_never_falls_as_the_menu_grows(known, sizes):
    designs = [design(known, levels) for levels in sizes]
    assert np.all(np.diff([best.guarantee for best in designs]) >= -1e-12)
    assert all(len(best.menu.prices) <= n for best, n in zip(designs, sizes, strict=True))


def test_levels_past_the_optimised_ones_are_placed_between_them(monkeypatch):
    for module in prices, ties:
        monkeypatch.setattr(module, "OPTIMISED_LEVELS", 3)
    three, eight = design(Mean(0.3), 3), design(Mean(0.3), 8)
    assert set(three.menu.prices) < set(eight.menu.prices)
    assert three.guarantee < eight.guarantee == pytest.approx(confirmed(eight.menu, Mean(0.3)))


@settings(max_examples=5)
@given(seeds, highs, goals)
def test_any_set_gets_a_true_guarantee_that_other_prices_do_not_beat(rng, high, goal):
    known = random_set(rng, high)
    best, slack = design(known, 2, **goal), 1e-7 * unit(known, goal)
    assert confirmed(best.menu, known, **goal) == pytest.approx(best.guarantee, abs=slack)
    for _ in range(3):
        rival = design(known, prices=random_prices(rng, high)[:2], **goal)
        assert sign(goal) * (rival.guarantee - best.guarantee) <= slack


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_boxes_never_rule_out_a_value_that_a_menu_achieves(seed):
    """Branch and bound is asked to prove less than a menu gets, so it has nothing to lean on."""
    rng = np.random.default_rng(seed)
    known = random_set(rng) if seed else MeanVariance(1, 0.8)
    goal = OBJECTIVES[seed % 4]
    achieved = sign(goal) * confirmed(design(known, 2, **goal).menu, known, **goal)
    boxes = Boxes(nature_of(known, parse(**goal)), 2, scale=1.0)
    boxes.narrow(lambda _: achieved - 0.01, effort=150_000)
    assert achieved - 1e-9 <= boxes.bound < achieved + 0.2


def test_a_second_local_optimum_between_the_same_breakpoints_is_found():
    known = Constraint(lambda v: v * v - 0.2) & Mean(0.4, exact=True)
    local, best = ([0.3018, 0.5494], [0.3017, 0.4653])
    regrets = [design(known, prices=p, objective="regret").guarantee for p in (local, best)]
    assert design(known, 2, objective="regret").guarantee <= regrets[1] < regrets[0]


def test_natural_park_guarantees():
    assert design(PARK, 1).guarantee == pytest.approx(0.4)
    two = design(PARK, 2)
    assert two.guarantee >= 0.433327
    assert two.upper_bound < 0.4334
    assert two.menu.prices[0] == 48


def test_carson_guarantees():
    assert design(CARSON, 1).guarantee == pytest.approx(0.342412, abs=1e-6)
    assert design(CARSON, 2).guarantee >= 0.439124
    assert design(CARSON, prices=[10, 30, 60, 120]).guarantee == pytest.approx(0.396947, abs=1e-6)


def test_a_long_price_test_is_solved_to_optimality():
    tested = np.linspace(1, 95, 50)
    known = price_test(tested, 0.95 * np.exp(-((tested / 50) ** 2)), 100)
    best = design(known, 2, gap=1e-5)
    assert confirmed(best.menu, known) == pytest.approx(best.guarantee)
    assert best.menu.prices[1] in tested


def test_a_gap_is_closed_on_request():
    best = design(Mean(0.8), 3, gap=5e-4)
    assert best.guarantee >= 0.633957
    assert best.upper_bound <= 0.633958 + 5e-4 < design(Mean(0.8), 3).upper_bound


@pytest.mark.parametrize("mean", [0.02, 0.5, 0.97])
def test_the_default_bound_for_three_levels_says_something(mean):
    best = design(Mean(mean), 3)
    assert best.upper_bound - best.guarantee < 0.005


def test_the_bound_waits_until_it_is_read_and_survives_pickling(monkeypatch):
    calls, narrow = [], Boxes.narrow
    monkeypatch.setattr(Boxes, "narrow", lambda *given: calls.append(narrow(*given)))
    best = design(Mean(0.5), 3)
    assert not calls
    copy = pickle.loads(pickle.dumps(best))
    count = len(calls)
    assert 0.413521 < copy.upper_bound == best.upper_bound < 0.42
    assert len(calls) == count > 0


def test_a_gap_that_cannot_be_closed_raises(monkeypatch):
    monkeypatch.setattr(solve, "_FULL_EFFORT", 20_000)
    with pytest.raises(ConvergenceError, match=r"gap=0\.0001 was not met"):
        design(Mean(0.8), 3, gap=1e-4)


@pytest.mark.parametrize(
    ("known", "objective", "optimum"),
    [
        (Mean(50, 100), "ratio", design(Mean(0.5), math.inf).guarantee),
        (Quantile(0.4, 0.6), "ratio", design(Quantile(0.4, 0.6), math.inf).guarantee),
        (Quantile(0.5, 1e-5), "ratio", design(Quantile(0.5, 1e-5), math.inf).guarantee),
        (Mean(2 / math.e), "revenue", 1 / math.e),
        # Bergemann and Schlag's minimax regret when only an upper bound is known.
        (Support(0), "regret", 1 / math.e),
    ],
)
def test_numerical_menus_of_any_size_bracket_the_optimum(known, objective, optimum):
    best = design(known, math.inf, objective=objective, method="numerical")
    better = sign({"objective": objective})
    assert confirmed(best.menu, known, objective=objective) == pytest.approx(best.guarantee)
    assert -1e-12 <= better * (optimum - best.guarantee) < 1e-4
    assert 0 <= better * (best.upper_bound - optimum) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "known",
    [Quantile(0.4, 0.6) & Mean(0.45), CARSON & price_test([6, 48, 150], [0.7, 0.51, 0.2], 250)],
)
def test_sets_with_no_formula_get_a_narrow_bracket(known):
    best = design(known, math.inf)
    assert confirmed(best.menu, known) == pytest.approx(best.guarantee)
    assert design(known, 2).guarantee < best.guarantee
    assert 0 <= best.upper_bound - best.guarantee < 1e-3


def test_results_do_not_depend_on_earlier_calls():
    first = design(Mean(0.37), 3)
    design(Mean(0.9), 4)
    confirmed(Menu([0.2, 0.6]), Mean(0.37))
    again = design(Mean(0.37), 3)
    assert again.menu.lotteries() == first.menu.lotteries()
    assert again.guarantee == first.guarantee
