"""∞ levels on bounds on shares, against formulas, nature, finite menus and the general grid."""

import math

import numpy as np
import pytest
from engine.strategies import fractions, highs, random_shares, seeds
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from robust_mechanisms import ConvergenceError, Demand, Quantile, design, worst_case
from robust_mechanisms._engine.seller.shares import any_size
from robust_mechanisms.knowledge.demand import Demands

COUNTS = [1, 2, 3, 5, 12, 30, 60, 200, 1000]


def is_best_of_all(known, *rivals):
    best = design(known, math.inf)
    assert best.method == "exact method for shares"
    assert 0 <= best.upper_bound - best.guarantee < 1e-7
    for menu in best.menu, *best.alternatives:
        assert worst_case(menu, known).value == pytest.approx(best.guarantee, rel=0, abs=1e-10)
    for rival in rivals:
        assert design(known, **rival).guarantee <= best.guarantee + 1e-9


@settings(max_examples=40)
@given(fractions, fractions, highs)
def test_one_lower_bound_gives_the_paper_s_formula(price, share, high):
    formula = design(Quantile(price * high, share, high), math.inf)
    exact = design(Demand([price * high], at_least=[share], high=high), math.inf)
    assert exact.guarantee == pytest.approx(formula.guarantee, rel=1e-9)
    assert exact.upper_bound >= formula.guarantee * (1 - 1e-10)
    assert exact.menu.payment(high) == pytest.approx(formula.menu.payment(high), rel=1e-6)


@settings(max_examples=15)
@given(seeds, st.sampled_from(COUNTS))
def test_nature_confirms_it_and_no_price_does_better(rng, count):
    is_best_of_all(random_shares(rng, count), {"levels": 1})


@pytest.mark.parametrize(
    "seed", [*range(5), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 300))]
)
def test_no_finite_menu_and_no_grid_does_better(seed):
    known = random_shares(np.random.default_rng(seed), COUNTS[seed % len(COUNTS)])
    stated = np.unique(known.prices)[:: 1 + len(known.prices) // 100]
    grid = {"levels": math.inf, "method": "numerical"}
    is_best_of_all(known, grid, {"levels": 2}, {"prices": stated})


def test_the_rule_among_equal_menus():
    # Under every worst case the prices 1/4 and 1/2 earn 1/4, so an atom may sit on either. The band
    # from 1/3 to 1/2 has the slope 2, and the atom makes up the rest of the revenue 1/3.
    known = Demand([1 / 4, 1 / 2, 5 / 8], [1, 1 / 2, 1 / 3])
    total = 2 / 3 + 2 * math.log(3 / 2)
    atom = 2 / 3 / total
    for prefer, at_half in (None, 1), ("lowest", 0), ("middle", 0.5), (stats.beta(1, 5), 0):
        best = design(known, math.inf, prefer=prefer)
        (band,) = best.menu.bands
        assert best.guarantee == pytest.approx(1 / total, abs=1e-10)
        assert (band.low, band.high) == pytest.approx((1 / 3, 1 / 2))
        assert best.menu.allocation(1 / 4) == pytest.approx(atom * (1 - at_half), abs=1e-8)


def test_menus_of_one_mean_price_are_told_apart_by_their_spread():
    # Each price earns 1/8 for sure, and the middle one lies halfway between the others.
    known = Demand([1 / 4, 3 / 8, 1 / 2], [1 / 2, 1 / 3, 1 / 4])
    lowest, highest = design(known, math.inf).alternatives
    assert (lowest.prices.tolist(), highest.prices.tolist()) == ([1 / 4], [1 / 2])
    assert design(known, math.inf, prefer="middle").menu.prices.tolist() == [3 / 8]


def test_a_set_s_menu_does_not_depend_on_its_batch():
    rng = np.random.default_rng(0)
    sets = [random_shares(rng, count, high=7.0) for count in (1, 30, 4)]
    rows = np.zeros((3, len(sets), 30))
    rows[2] = 1.0
    for row, known in enumerate(sets):
        rows[:, row, : len(known.prices)] = known.prices, known.at_least, known.at_most
    batch = design(Demands(*rows, np.full(len(sets), 7.0)), math.inf)
    for row, known in enumerate(sets):
        assert design(known, math.inf).menu.lotteries() == batch.menu[row].lotteries()


def test_a_gap_that_stays_open_is_an_error(monkeypatch):
    monkeypatch.setattr(any_size, "_MOST_REFINEMENTS", 1)
    with pytest.raises(ConvergenceError, match="its bound is"):
        design(Demand([0.4], at_least=[0.6]), math.inf)
