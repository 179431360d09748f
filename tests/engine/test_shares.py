"""The exact method for bounds on shares, against the general search, nature and hand sums."""

import math

import numpy as np
import pytest
from engine.strategies import random_shares, seeds
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from robust_mechanisms import ContradictionError, Demand, Intersection, Quantile, design, worst_case
from robust_mechanisms._engine.seller.shares import two_prices
from robust_mechanisms._preference import Preference
from robust_mechanisms.knowledge.demand import Demands

EXACT = "exact method for shares"
requests = st.sampled_from(
    [(1, "ratio"), (2, "ratio"), (2, "ratio"), (1, "revenue"), (3, "revenue")]
)


@settings(max_examples=40)
@given(seeds, st.sampled_from([1, 2, 3, 5, 12, 60, 1000]), requests)
def test_no_search_does_better_and_nature_confirms_every_choice(rng, count, request):
    known, (levels, objective) = random_shares(rng, count), request
    best = design(known, levels, objective=objective)
    searched = design(known, levels, objective=objective, method="numerical")
    unit = known.high if objective == "revenue" else 1
    assert best.method == EXACT
    assert best.upper_bound == best.guarantee >= searched.guarantee - 1e-9 * unit
    middle = design(known, levels, objective=objective, prefer="middle").menu
    for menu in best.menu, middle, *best.alternatives:
        assert len(menu.prices) <= levels
        worst = worst_case(menu, known, objective=objective).value
        assert worst == pytest.approx(best.guarantee, rel=0, abs=1e-9 * unit)
    if searched.guarantee > best.guarantee - 1e-12 * unit:
        assert best.menu.payment(math.inf) >= searched.menu.payment(math.inf) - 1e-5 * known.high


@given(st.floats(1e-6, 1), st.floats(1e-6, 1), st.sampled_from([1, 2]))
def test_one_lower_bound_gives_the_paper_s_formulas(price, share, levels):
    formula = design(Quantile(price, share), levels)
    exact = design(Intersection([Quantile(price, share)]), levels)
    assert (formula.method, exact.method) == ("closed form", EXACT)
    assert exact.guarantee == pytest.approx(formula.guarantee, rel=1e-10)


def test_prices_on_separate_steps_can_tie():
    # Each earns 0.24 for sure, and no price can earn more than 0.4.
    known = Demand([0.4, 0.6], at_least=[0.6, 0.4])
    best = design(known, 1, objective="revenue")
    assert [menu.prices.tolist() for menu in (best.menu, *best.alternatives)] == [
        [0.6],
        [0.4],
        [0.6],
    ]
    assert "Other prices have this guarantee: the lowest is 0.4 and the highest 0.6." in str(best)
    assert design(known, 1, objective="revenue", prefer="middle").menu.prices.tolist() == [0.4]
    mixed = design(known, 2, objective="revenue", prefer="middle").menu
    assert mixed.prices.tolist() == [0.4, 0.6]
    assert mixed.probabilities == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("levels", [1, 2])
@pytest.mark.parametrize("prefer", [None, "middle", stats.beta(2, 2, scale=7)])
def test_a_set_s_menu_does_not_depend_on_its_batch(levels, prefer):
    rng = np.random.default_rng(levels)
    sets = [random_shares(rng, count, high=7.0) for count in (1, 30, 4, 9, 2, 30)]
    rows = np.zeros((3, len(sets), 30))
    rows[2] = 1.0
    for row, known in enumerate(sets):
        rows[:, row, : len(known.prices)] = known.prices, known.at_least, known.at_most
    batch = design(Demands(*rows, np.full(len(sets), 7.0)), levels, prefer=prefer)
    assert batch.method == EXACT
    for row, known in enumerate(sets):
        alone = design(known, levels, prefer=prefer)
        assert alone.guarantee == batch.guarantee[row]
        assert alone.menu.lotteries() == batch.menu[row].lotteries()


@pytest.mark.parametrize("prefer", ["middle", stats.beta(2, 3)])
def test_equal_single_prices_are_mixed_and_not_averaged(prefer):
    known = Demand([0.25, 0.5], [1, 0.5])
    best = design(known, 2, prefer=prefer)
    assert set(best.menu.prices) <= {0.25, 0.5}
    assert worst_case(best.menu, known).value == pytest.approx(0.5)
    assert "Any price" not in str(best)


@pytest.mark.slow
def test_every_menu_along_a_plateau_has_the_guarantee_on_round_numbers():
    rng = np.random.default_rng(0)
    for _ in range(300):
        prices = np.sort(rng.choice(np.arange(1, 9), 3, replace=False)) / 8
        least = np.sort(rng.choice([1 / 8, 1 / 4, 1 / 3, 1 / 2, 3 / 4, 1], 3))[::-1]
        known = Demand(prices, at_least=least, at_most=np.minimum(least * rng.integers(1, 3), 1))
        best = design(known, 2)
        low, high = (menu.payment(1) for menu in best.alternatives)
        for mean in np.linspace(low, high, 5) if high > low else ():
            menu = best._solution.choose(Preference(mean)).menu
            assert worst_case(menu, known).value == pytest.approx(best.guarantee, abs=1e-9)


def test_rounding_is_no_tie():
    for known in Demand([0.1], at_least=[0.3]), Demand([0.43, 0.84], [0.71, 0.24]):
        assert "this guarantee" not in str(design(known, 2))


def test_too_many_near_ties_are_left_to_the_search(monkeypatch):
    prices = np.linspace(0.1, 1, 30)
    exact = design(Demand(prices, 0.1 / prices), 2)
    monkeypatch.setattr(two_prices, "_MOST_WORK", 1000)
    searched = design(Demand(prices, 0.1 / prices), 2)
    assert (exact.method, searched.method) == (EXACT, "price search")
    assert exact.guarantee - 1e-3 < searched.guarantee <= exact.guarantee + 1e-9


def test_sets_that_it_cannot_solve_get_the_engine_s_answer():
    with pytest.raises(ContradictionError, match=r"at least 0\.7"):
        design(Demand([0.5, 0.5], at_least=[0.7, 0], at_most=[1, 0.6]), 1)
    assert design(Demand([0.5], at_most=[0.3]), 2).method == "every menu has ratio 0"
