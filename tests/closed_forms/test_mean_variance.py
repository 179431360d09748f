"""The mean-variance formulas, against the paper's table and against nature's problem."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robust_mechanisms import MeanVariance, design, worst_case
from robust_mechanisms.closed_forms.mean_variance import (
    approximate_two_level,
    approximation_floor,
    ratio_ceiling,
)

means = st.floats(-6, 9).map(lambda power: 10.0**power)
spreads = st.floats(-3, 2).map(lambda power: 10.0**power)
TABLE = MeanVariance(1, [0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10])


def test_one_level_row_of_the_table():
    printed = [37.28, 17.05, 5.57, 2.63, 1.52, 0.98, 0.68, 0.51, 0.39, 0.31, 0.25]
    assert np.round(100 * design(TABLE, 1).guarantee, 2).tolist() == printed


def test_two_level_row_of_the_table():
    printed = [43.93, 25.82, 13.25, 8.74, 6.49, 5.15, 4.27, 3.65, 3.18, 2.82, 2.53]
    assert np.round(100 * approximate_two_level(TABLE).guarantee, 2).tolist() == printed


@pytest.mark.parametrize("objective", ["ratio", "revenue"])
@given(means, spreads)
def test_one_level_formulas_agree_with_nature(objective, mean, spread):
    known = MeanVariance(mean, mean * spread)
    best = design(known, 1, objective=objective)
    unit = 1 if objective == "ratio" else mean
    worst = worst_case(best.menu, known, objective=objective)
    assert best.method == "closed form"
    assert worst.value == pytest.approx(best.guarantee, abs=1e-8 * unit)


@given(means, spreads)
def test_the_papers_two_level_ratio_is_its_menus_worst_case(mean, spread):
    known = MeanVariance(mean, mean * spread)
    paper = approximate_two_level(known)
    assert worst_case(paper.menu, known).value == pytest.approx(paper.guarantee, abs=1e-8)


@pytest.mark.parametrize("std", [0.2, 1.4, 1.5, 3, 60])
def test_the_two_level_menu_is_the_printed_one(std):
    mean = 3
    paper = approximate_two_level(MeanVariance(mean, std))
    low, high = paper.menu.prices
    small = std <= math.sqrt(math.sqrt(5) - 2) * mean
    factor = 2 * low - mean if small else 2 / (9 + math.sqrt(5)) * (7 * low - 3 * mean)
    root = math.sqrt(std**2 + mean * (mean - low))
    assert (mean - low) ** 3 == pytest.approx(factor * std**2)
    assert high == pytest.approx(math.sqrt(low * (mean + std**2 / (mean - low))))
    first = root / (2 * root - math.sqrt(low * (mean - low)))
    assert paper.menu.probabilities[0] == pytest.approx(first)


def test_the_corollarys_floor_holds_and_is_tight_for_a_large_spread():
    known = MeanVariance(1, np.append(0, np.geomspace(1e-6, 1e6, 500)))
    floor, ratio = approximation_floor(known), approximate_two_level(known).guarantee
    assert np.all(floor <= ratio)
    assert floor[-1] == pytest.approx(ratio[-1], rel=1e-5)
    assert approximation_floor(MeanVariance(2, 2)) == pytest.approx(math.sqrt(3 / 77))


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0.05, 1, 30])
@pytest.mark.parametrize("levels", [2, 3])
def test_no_optimised_menu_beats_the_formula_ceiling(levels, spread):
    known = MeanVariance(1, spread)
    found = design(known, levels, method="numerical").guarantee
    assert found <= ratio_ceiling(known, levels)
    assert found <= approximate_two_level(known).upper_bound or levels > 2
    if spread == 30:
        assert found > 0.98 * ratio_ceiling(known, levels)


@pytest.mark.parametrize("make", [approximate_two_level, lambda known: design(known, 1)])
def test_formulas_broadcast(make):
    batch = make(MeanVariance([[1], [50]], [0, 0.3, 40]))
    single = make(MeanVariance(50, 40))
    assert batch.menu.shape == batch.guarantee.shape == batch.upper_bound.shape == (2, 3)
    assert batch.guarantee[1, 2] == pytest.approx(single.guarantee)
    assert batch.menu[1, 2].prices == pytest.approx(single.menu.prices)
    assert batch.menu[1, 0].prices.tolist() == [50]
    assert batch.guarantee[:, 0].tolist() == [1, 1]


def test_the_least_spread_still_keeps_the_price_below_the_mean():
    known = MeanVariance(7, 1e-40)
    assert design(known, 1).menu.prices[0] < 7
    assert approximate_two_level(known).menu.prices[0] < 7


def test_a_spread_that_would_overflow_is_refused():
    with pytest.raises(ValueError, match="1e100 times the mean"):
        design(MeanVariance(1e-200, 1), 1)
