"""Spending a slack on a guess: the range of what the menus earn, and an end to every search."""

import math

import numpy as np
import pytest
from engine.brute_force import extreme_menu
from engine.direct import sign
from engine.strategies import random_problem
from scipy import stats

from robust_mechanisms import Demand, MeanDeviation, MeanVariance, design, worst_case
from robust_mechanisms._design import extremes
from robust_mechanisms._preference import as_guess


def seeds(quick, count):
    return [pytest.param(n, marks=() if n in quick else pytest.mark.slow) for n in range(count)]


def earned(menu, truth):
    return (menu.prices * truth.sf(menu.prices)) @ menu.probabilities


def test_the_least_that_uniform_buyers_pay_within_a_wide_slack():
    known, truth = Demand([0.5, 0.7, 0.9], [0.5, 0.3, 0.1]), stats.uniform()
    least, _ = extremes(design(known, 2, prefer="middle", slack=0.2), as_guess(truth))
    # Menu([0.35, 0.9], [0.61, 0.39]) is within the slack.
    assert earned(least, truth) <= 0.61 * 0.35 * 0.65 + 0.39 * 0.9 * 0.1
    assert worst_case(least, known).value >= design(known, 2).guarantee - 0.2 - 1e-7


@pytest.mark.parametrize("seed", seeds([72], 100))
def test_no_menu_within_the_slack_earns_outside_the_range(seed):
    rng = np.random.default_rng([seed, 3])
    known, goal, truth = random_problem(rng)
    levels, slack = rng.choice([1, 2, 2, 2]), rng.choice([0.01, 0.05, 0.1, 0.2])
    slack *= 1 if goal["objective"] == "ratio" else 0.2
    floor = sign(goal) * design(known, levels, **goal).guarantee - slack
    found = design(known, levels, **goal, prefer="middle", slack=slack)
    prices = np.linspace(0, 1, 2001)
    margin = 1e-3 * (prices * truth.sf(prices)).max()
    for way, menu in zip((-1, 1), extremes(found, as_guess(truth)), strict=True):
        assert sign(goal) * worst_case(menu, known, **goal).value >= floor - 1e-6
        to_beat = earned(menu, truth) + way * margin
        better = extreme_menu(known, levels, goal, floor, truth, way, to_beat)
        assert better is None


def spends_its_slack(known, levels, guess, slack, **goal):
    best = design(known, levels, **goal)
    found = design(known, levels, **goal, prefer=guess, slack=slack)
    way = sign({"objective": "ratio"} | goal)
    assert found.guarantee == pytest.approx(worst_case(found.menu, known, **goal).value, abs=1e-6)
    assert way * found.guarantee >= way * best.guarantee - slack - 1e-6
    values = guess.ppf((np.arange(4000) + 0.5) / 4000)
    return found.menu.payment(values).mean() - best.menu.payment(values).mean()


@pytest.mark.parametrize(
    ("known", "slack"), [(MeanDeviation(0.5, 0.2), 0.02), (MeanVariance(0.5, 0.2, 1), 0.01)]
)
def test_any_number_of_levels_beside_a_spread(known, slack):
    assert spends_its_slack(known, math.inf, stats.beta(2, 3), slack) > 1e-3


@pytest.mark.parametrize("seed", seeds([1], 300))
def test_a_random_design_with_a_guess_ends(seed):
    rng = np.random.default_rng([seed, 9])
    known, goal, _ = random_problem(rng, 8)
    levels, slack = rng.choice([1, 2, 3, math.inf, math.inf]), rng.choice([0.002, 0.02, 0.1])
    guess = stats.beta(*rng.uniform(0.7, 5, 2))
    assert spends_its_slack(known, levels, guess, slack, **goal) > -2e-4
