"""The choice among equally robust menus."""

import math
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from engine.direct import conditions, sign, unit, weight, worst_on_grid
from engine.strategies import random_problem
from scipy import stats
from scipy.optimize import linprog
from support import ROOT
from threadpoolctl import threadpool_limits

import robust_mechanisms
from empirics import evaluate
from robust_mechanisms import (
    Demand,
    Mean,
    MeanVariance,
    Quantile,
    Regular,
    Segment,
    Support,
    WorstCase,
    design,
    worst_case,
)
from robust_mechanisms._design import extremes
from robust_mechanisms._preference import as_guess, mean_price

REFERENCE = pd.read_csv(ROOT / "tests" / "reference" / "alternatives.csv")
PLATEAU = Quantile(0.9, 0.3)  # any single price from 0.3 to 0.9


def ratios(menus, truth):
    return [evaluate(menu, truth).ratio for menu in menus]


@pytest.mark.parametrize(
    ("row", "method"),
    [(row, "auto") for row in REFERENCE.index] + [(row, "numerical") for row in (0, 3, 9, 11)],
)
def test_the_reference_ranges(row, method):
    row = REFERENCE.loc[row]
    known, truth = (
        eval(row["known"], vars(robust_mechanisms)),
        stats.beta(row["alpha"], row["beta"]),
    )
    best = design(known, int(row["levels"]), prefer="middle", slack=row["slack"], method=method)
    low, high = ratios(extremes(best, as_guess(truth)), truth)
    if row["slack"]:  # The reference comes from a grid of prices, and has five decimals.
        assert -1e-5 < row["ratio_low"] - low < 1e-3
        assert -1e-5 < high - row["ratio_high"] < 1e-3
    else:
        named = ratios([best.alternatives[0], best.menu, best.alternatives[1]], truth)
        assert [low, high, *named] == pytest.approx(row["ratio_low":].tolist(), abs=1e-4)
    assert best.guarantee == pytest.approx(worst_case(best.menu, known).value, abs=1e-9)


def test_formulas_keep_the_paper_s_menu_and_all_else_takes_the_highest():
    assert design(PLATEAU, 1).menu.prices.tolist() == [0.3]
    assert design(Demand([0.9], at_least=[0.3]), 1).menu.prices.tolist() == [0.9]
    assert design(PLATEAU, 1, method="numerical").menu.prices.tolist() == [0.9]
    assert design(PLATEAU & Mean(0.1), 1).menu.prices.tolist() == [0.9]
    assert design(PLATEAU & Mean(0.1), 3).menu.prices[-1] == 0.9


def test_on_given_prices_the_probabilities_tie():
    known, options = Demand([0.4, 0.6], at_least=[0.6, 0.4]), {"objective": "revenue"}
    for prefer, chance in (None, 1), ("lowest", 0), ("middle", 0.5), (stats.beta(1, 3), 0):
        best = design(known, prices=[0.4, 0.6, 2], prefer=prefer, **options)
        assert 1 - best.menu.allocation(0.5) == pytest.approx(chance, abs=1e-9)
        assert best.guarantee == pytest.approx(0.24)


def test_menus_of_one_mean_price_are_told_apart_by_their_spread():
    # Each price earns 0.12 for sure, so any mix of them with the mean 0.4 is in the middle.
    known = Demand([0.2, 0.4, 0.6], at_least=[0.6, 0.3, 0.2])
    for size in {"prices": [0.2, 0.4, 0.6]}, {"levels": 2}, {"levels": 2, "method": "numerical"}:
        middle = design(known, objective="revenue", prefer="middle", **size)
        assert middle.menu.prices.tolist() == [0.4]


@pytest.mark.parametrize("levels", [1, 2, 3, 6])
def test_a_quantile_s_equals_are_its_menu_scaled_up_for_a_whole_batch(levels):
    known = Quantile([[0.05], [0.6], [0.97]], [0.1, 0.5, 1.0])
    best = design(known, levels, prefer="highest")
    assert best.method == "closed form"
    for index in np.ndindex(known.shape):
        one = Quantile(known.price[index], known.share[index])
        assert worst_case(best.menu[index], one).value == pytest.approx(best.guarantee[index])
        top = design(one, levels).menu.prices[-1]
        assert best.menu[index].prices[-1] == max(top, one.price)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("known", "levels", "objective"),
    [
        (Mean(0.3), 1, "ratio"),
        (Mean(0.7), 2, "ratio"),
        (Mean(0.4), 2, "revenue"),
        (Mean(0.4, exact=True), 1, "regret"),
        (Support(0.2), 3, "ratio"),
        (MeanVariance(1, 0.5), 1, "ratio"),
        (Quantile(0.2, 0.5), 3, "ratio"),
    ],
)
def test_the_search_finds_no_equal_where_a_formula_has_none(known, levels, objective):
    for method in "auto", "numerical":
        best = design(known, levels, objective=objective, method=method)
        assert [menu.lotteries() for menu in best.alternatives] == [best.menu.lotteries()] * 2
        assert "this guarantee" not in str(best)


@pytest.mark.parametrize(
    "guess",
    [
        stats.beta(2, 2),
        stats.make_distribution(stats.beta)(a=2, b=2),
        lambda price: 1 - price**2 * (3 - 2 * price),
        lambda price: 1 - math.pow(price, 2) * (3 - 2 * price) if price < 1 else 0.0,
    ],
)
def test_a_guess_in_any_form(guess):
    peak = (1 + math.sqrt(33)) / 16  # of p·(1 − 3p² + 2p³)
    assert design(PLATEAU, 1, prefer=guess).menu.prices == pytest.approx([peak], abs=1e-6)


@pytest.mark.parametrize("method", ["auto", "numerical"])
def test_a_guess_with_atoms_gets_a_price_on_one(method):
    sample = WorstCase(0, np.array([10, 35.99, 200 / 3, 70, 95]), np.full(5, 0.2))
    best = design(Quantile(90, 0.3, 100), 1, prefer=sample, method=method)
    assert best.menu.prices.tolist() == [200 / 3]
    die = design(Quantile(9, 0.2, 10), 1, prefer=stats.randint(1, 6), method=method)
    assert die.menu.prices.tolist() == [3]


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy 1.16 added it")
def test_a_discrete_guess_of_scipy_s_newer_kind():
    for guess in stats.Binomial(n=10, p=0.5), stats.binom(10, 0.5):
        assert design(Quantile(9, 0.3, 10), 1, prefer=guess).menu.prices.tolist() == [4]


@pytest.mark.parametrize("high", [1, 3, 7, 100])
def test_a_guess_with_flat_revenue_leaves_the_choice_to_the_rule(high):
    best = design(Quantile(0.9 * high, 0.3, high), 1, prefer=lambda p: min(1, 0.1 * high / p))
    assert best.menu.prices == pytest.approx([0.3 * high], rel=1e-3)


def test_an_empty_batch_has_no_menus_to_choose_from():
    best = design(Quantile([], []), 2, prefer=stats.uniform())
    assert [menu.shape for menu in (best.menu, *best.alternatives)] == [(0,)] * 3


def test_a_slack_is_spent_up_to_its_floor():
    # One price p below the best earns the ratio p from buyers who are all at 1.
    best = design(Mean(0.75), 1, prefer="lowest", slack=0.1)
    assert (*best.menu.prices, best.guarantee, best.upper_bound) == pytest.approx((0.4, 0.4, 0.5))
    assert "within the slack" in str(best)
    batch = design(Quantile([0.9, 0.2], 0.3), 1, prefer="lowest", slack=0.05)
    assert batch.menu.prices[:, 0] == pytest.approx([0.25, 0.15])
    assert batch.guarantee == pytest.approx([0.25, 0.15])
    regret = design(Support(0.5), 1, objective="regret", prefer="lowest", slack=0.1)
    assert (*regret.menu.prices, regret.guarantee) == pytest.approx((0.4, 0.6))


@pytest.mark.parametrize(
    ("known", "levels"),
    [
        pytest.param(Mean(0.5), 3, marks=pytest.mark.slow),
        (Mean(0.5), math.inf),
        (MeanVariance(0.5, 0.2), 1),
        pytest.param(Regular() & Demand([0.5], [0.5]), 1, marks=pytest.mark.slow),
        (Segment([(0.4, 0.8)], 0.7), math.inf),
    ],
)
def test_more_slack_earns_more_under_the_guess(known, levels):
    guess = stats.beta(4, 2)
    found = [design(known, levels, prefer=guess, slack=slack) for slack in (0, 0.02, 1)]
    earned = ratios([best.menu for best in found], guess)
    assert earned[0] + 1e-3 < earned[1] <= earned[2] == pytest.approx(1, abs=1e-4)
    assert found[1].guarantee >= found[0].guarantee - 0.02 - 1e-8
    assert found[1].guarantee == pytest.approx(worst_case(found[1].menu, known).value, abs=1e-7)


@pytest.mark.parametrize("seed", range(2, 12))
def test_the_true_ratio_is_no_accident(seed):
    found = []
    for high, last_bit, threads in (1.0, False, 1), (37.3, False, 1), (1.0, True, 2):
        known, goal, truth = random_problem(np.random.default_rng(seed), 4, high, last_bit)
        with threadpool_limits(threads):
            menu = design(known, 1 + seed % 2, **goal).menu
        found.append(evaluate(menu, stats.beta(*truth.args, scale=high)).ratio)
    assert np.ptp(found) < 1e-4


def earnings_by_brute_force(known, goal, floor, prices, truth):
    """The least and the most under `truth` on these prices, by the paper's programme on a grid.

    The grid holds every valuation that matters to statements that are linear between tenths.
    """
    marks = np.union1d(np.arange(11) / 10, prices)
    grid = np.union1d(marks, marks[1:] - 1e-12)
    phi, alpha, hindsight = conditions(known, grid).T, weight(goal), grid[1:]
    optimum = (hindsight[:, None] * (grid >= hindsight[:, None])).ravel()
    paid = np.tile((grid[:, None] >= prices) * prices, (len(hindsight), 1))
    rows = np.hstack([-paid, np.kron(np.eye(len(hindsight)), phi)])
    needed = floor * optimum if alpha is None else alpha * optimum + floor
    earned, total = np.zeros((2, rows.shape[1]))
    earned[: len(prices)], total[: len(prices)] = prices * truth.sf(prices), 1
    found = [linprog(way * earned, rows, -needed, [total], [1]) for way in (1, -1)]
    return [earned @ one.x for one in found if one.success]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("known", "goal", "levels", "slack"),
    [
        (Demand([0.3, 0.8], at_least=[0.5, 0.4]), {"objective": "ratio"}, 1, 0),
        (Demand([0.2, 0.9], at_least=[0.4, 0.25]), {"objective": "ratio"}, 2, 0),
        (Demand([0.3, 0.6], [0.8, 0.4]), {"objective": "regret"}, 2, 0.02),
        (Quantile(0.8, 0.3) & Mean(0.3), {"objective": "ratio"}, 1, 0),
        (Quantile(0.8, 0.3) & Mean(0.4), {"objective": "ratio"}, 2, 0.03),
        (Segment([(0.4, 0.8)], 0.7), {"objective": "weighted", "alpha": 0.4}, 1, 0.02),
    ],
)
def test_against_a_brute_force_adversary_and_seller(known, goal, levels, slack):
    truth, floor = stats.beta(3, 2), sign(goal) * design(known, levels, **goal).guarantee - slack
    best = design(known, levels, prefer="middle", slack=slack, **goal)
    ends = extremes(best, as_guess(truth))
    for menu in best.menu, *best.alternatives, *ends:
        marks = np.union1d(np.arange(11) / 10, menu.prices)
        grid = np.union1d(marks, marks[1:] * (1 - 1e-12))
        worst = sign(goal) * worst_on_grid(menu, known, grid, **goal)
        assert worst >= floor - 1e-7 * unit(known, goal)
    low, high = (evaluate(menu, truth).revenue for menu in ends)
    tried = combinations(np.arange(1, 40) / 40 if levels == 1 else np.arange(2, 10) / 10, levels)
    found = [
        earned
        for prices in tried
        for earned in earnings_by_brute_force(known, goal, floor - 1e-9, np.array(prices), truth)
    ]
    assert low - 1e-6 <= min(found) <= max(found) <= high + 1e-6
    assert mean_price(best.menu) == pytest.approx(np.mean([*map(mean_price, best.alternatives)]))


def test_a_printed_design_says_when_there_are_others_and_pickles_with_them():
    best = design(PLATEAU, 1)
    assert "Any price from 0.3 to 0.9 has this guarantee." in str(best)
    assert "Other menus have this guarantee, with mean prices from 0.42" in str(design(PLATEAU, 2))
    again = pickle.loads(pickle.dumps(design(PLATEAU & Mean(0.1), 1, prefer=lambda p: 1 - p)))
    assert [menu.prices[0] for menu in again.alternatives] == pytest.approx([0.3, 0.9])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prefer": "best"}, '"lowest", "middle", "highest"'),
        ({"prefer": stats.ecdf([0.5])}, "a distribution such as"),
        ({"prefer": 0.5}, "a distribution such as"),
        ({"prefer": lambda price: 100 * (1 - price)}, "from 0 to 1"),
        ({"prefer": lambda price: math.nan}, "from 0 to 1"),
        ({"prefer": stats.beta(2, 2).cdf}, "cannot rise"),
        ({"slack": 0.1}, "say what you prefer"),
        ({"slack": -0.1, "prefer": "middle"}, "0 or more"),
        ({"slack": math.nan, "prefer": "middle"}, "0 or more"),
    ],
)
@pytest.mark.parametrize("known", [PLATEAU, Mean(0.5)])
def test_a_bad_preference_is_refused(known, options, message):
    with pytest.raises(ValueError, match=message):
        design(known, 1, **options)
