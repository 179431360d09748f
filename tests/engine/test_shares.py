"""The exact method for bounds on shares, against the general search, nature and hand sums."""

import math

import numpy as np
import pytest
from engine.strategies import random_shares, seeds
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from robust_mechanisms import ContradictionError, Demand, Intersection, Quantile, design, worst_case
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


def test_sets_that_it_cannot_solve_get_the_engine_s_answer():
    with pytest.raises(ContradictionError, match=r"at least 0\.7"):
        design(Demand([0.5, 0.5], at_least=[0.7, 0], at_most=[1, 0.6]), 1)
    assert design(Demand([0.5], at_most=[0.3]), 2).method == "every menu has ratio 0"
