"""The finite linear programme, and the places where the printed one goes wrong."""

import numpy as np
import pytest
from engine.direct import confirmed, sign, unit
from engine.strategies import goals, highs, random_prices, random_set, seeds
from hypothesis import given, settings
from scipy.optimize import linprog

from robust_mechanisms import Constraint, Mean, Menu, Segment, SegmentMean, Support, design


@settings(max_examples=30)
@given(seeds, highs, goals)
def test_the_guarantee_is_achieved_and_no_other_probabilities_beat_it(rng, high, goal):
    known, prices = random_set(rng, high), random_prices(rng, high)
    best, slack = design(known, prices=prices, **goal), 1e-7 * unit(known, goal)
    assert set(best.menu.prices) <= set(prices)
    assert confirmed(best.menu, known, **goal) == pytest.approx(best.guarantee, abs=slack)
    assert best.upper_bound == pytest.approx(best.guarantee, abs=slack)
    other = confirmed(Menu(prices, rng.dirichlet(np.ones(len(prices)))), known, **goal)
    assert sign(goal) * (other - best.upper_bound) <= slack


@pytest.mark.parametrize("count", [4, 60])
def test_support_lemma(count):
    """The paper's Lemma 1. With sixty prices the cuts come a few at a time."""
    prices = np.linspace(10, 90, count)
    odds = np.diff(prices, append=100) / prices + (prices == 10)
    best = design(Support(10, 100), prices=prices[::-1])
    assert best.guarantee == pytest.approx(1 / odds.sum())
    assert best.menu.probabilities == pytest.approx(odds / odds.sum(), abs=1e-7)


def test_a_segments_mean_by_hand():
    # Half the buyers lie in [50, 100] and average 70. All of them pay 50 ...
    known = Segment([(50, 100)], 0.5, 100) & SegmentMean([(50, 100)], 70, 100)
    assert design(known, prices=[50], objective="revenue").guarantee == pytest.approx(25)
    # ... and at 60, a quarter of the segment must sit at 100 to offset those just below 60.
    assert design(known, prices=[60], objective="revenue").guarantee == pytest.approx(7.5)


def test_a_users_constraint_by_hand():
    # E[V²] ≥ 1/2 leaves (1/2 − 1/4) / (1 − 1/4) of buyers at 1 and the rest just below 1/2.
    best = design(Constraint(lambda v: v * v - 0.5), prices=[0.5], objective="revenue")
    assert best.guarantee == pytest.approx(0.5 / 3)


def printed_ratio_lp(left_limits, points, prices, chances):
    """The paper's Theorem 1 as printed, with the probabilities fixed. The variables are r and λ."""
    count, functions = left_limits.shape
    rows, limits = [], []
    for i, j in np.ndindex(count, count):
        multipliers = np.zeros((count, functions))
        multipliers[i] = left_limits[j]
        rows.append([points[i] * (j >= i), *multipliers.ravel()])
        limits.append(chances @ (prices * (prices < points[j])))
    return linprog(-np.eye(len(rows[0]))[0], rows, limits)


def test_touching_segments_need_the_breakpoint_itself():
    points, prices = np.array([0.2, 0.5, 0.8, 1.0]), np.array([0.2, 0.5])
    left_limits = np.array([[0, 0], [1, 0], [0, 1], [0, 0]]) - 0.6
    assert printed_ratio_lp(left_limits, points, prices, np.array([0.5, 0.5])).status == 3
    known = Segment([(0.2, 0.5)], 0.6) & Segment([(0.5, 0.8)], 0.6)
    assert confirmed(Menu(prices), known) == pytest.approx(0.5)
    assert 0.5 <= design(known, prices=prices).guarantee < 1


def test_a_quantile_at_high_needs_the_point_itself():
    printed = printed_ratio_lp(np.array([[-0.4]] * 2), np.array([0.3, 1]), np.array([0.3]), [1.0])
    assert printed.status == 3  # unbounded
    assert design(Segment([(1, 1)], 0.4), prices=[0.3]).guarantee == pytest.approx(0.3)


def test_regret_needs_the_zero_valuation_for_the_top_price_too():
    """Proposition 9 for μ = 0.5 and the price 0.2. The variables are Δ, λ₁ and λ₂."""
    rows = [[1, -0.3, 0], [1, 0.5, 0], [1, 0, -0.3], [1, 0, 0.5], [1, -0.5, 0]]
    limits = [-0.2, 0, 0, -0.8, 0]
    printed = linprog([-1, 0, 0], rows, limits, bounds=(None, None))
    mended = linprog([-1, 0, 0], [*rows, [1, 0, -0.5]], [*limits, 0], bounds=(None, None))
    assert (printed.fun, mended.fun) == pytest.approx((0.3, 0.4))
    exact = Mean(0.5, exact=True)
    assert design(exact, prices=[0.2], objective="regret").guarantee == pytest.approx(0.4)
    assert confirmed(Menu([0.2]), exact, objective="regret") == pytest.approx(0.4)


def test_regret_depends_on_whether_the_mean_is_exact():
    assert design(Mean(0.5), prices=[0.2], objective="regret").guarantee == pytest.approx(0.8)


def test_a_constraint_without_room_to_spare_defeats_the_printed_programme():
    """It asks for t(v) ≥ r·p·1[v ≥ p] + λ·φ(v) at each breakpoint and just below it."""
    limit = 0.4
    known = Constraint(lambda v: np.minimum(v - limit, 0), [limit])
    assert design(known, prices=[limit]).guarantee == pytest.approx(limit)
    # For p and v just below the limit, t(v) = 0 and φ(v) tends to 0. The unknowns are r and λ.
    valuations, payments = np.array([0, limit, limit, 1]), [0, 0, limit, limit]
    rows = np.column_stack([limit * (valuations >= limit), np.minimum(valuations - limit, 0)])
    assert linprog([-1, 0], rows, payments).fun == 0
