import csv
import math

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import ROOT

import robust_mechanisms
from empirics import DistributionError, Mixture, evaluate, max_entropy, simulate, truncate
from empirics.distributions import Distribution, max_entropy_where_found
from robust_mechanisms import (
    Demand,
    Mean,
    MeanDeviation,
    MeanVariance,
    Menu,
    Quantile,
    Regular,
    Segment,
    Support,
    design,
)

with (ROOT / "tests/reference/entropy.csv").open(encoding="utf-8") as file:
    REFERENCE = list(csv.DictReader(file))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: row["known"])
def test_the_reference_values(row):
    guess = max_entropy(eval(row["known"], vars(robust_mechanisms)))
    best = evaluate(Menu([0.5]), guess)
    found = best.optimal_price, best.optimal_revenue, guess.survival(0.5)
    expected = [float(row[name]) for name in ("price", "revenue", "share_at_half")]
    assert found == pytest.approx(expected, abs=1e-5)


def test_a_mean_and_a_variance_give_a_truncated_normal():
    normal = stats.truncnorm(-1, 3, loc=25, scale=25)
    guess = max_entropy(MeanVariance(normal.mean(), normal.std()), high=100)
    prices = np.linspace(-5, 105, 23)
    assert guess.survival(prices) == pytest.approx(normal.sf(prices), abs=1e-12)


def near_either_end(rng, count, least):
    distance = 10 ** rng.uniform(math.log10(least), -0.3, count)
    return np.where(rng.random(count) < 0.5, distance, 1 - distance)


@pytest.mark.parametrize("count", [40, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["mean", "std", "deviation"])
def test_each_distribution_has_its_summary_and_its_best_price(kind, count):
    """The moments come from the general quadrature, and the prices from the general search."""
    rng = np.random.default_rng(count)
    high, mean = 10 ** rng.uniform(-3, 6, count), near_either_end(rng, count, 1e-6)
    room, part = np.minimum(mean, 1 - mean), near_either_end(rng, count, 1e-6)
    std, deviation = part * np.sqrt(mean * (1 - mean)) * high, part * 2 * mean * (1 - mean) * high
    guess, found = max_entropy_where_found(
        {
            "mean": Mean(mean * high, high),
            "std": MeanVariance(mean * high, std, high),
            "deviation": MeanDeviation(mean * high, deviation, high),
        }[kind]
    )
    assert found[(kind == "mean") | (room * (1 - part) > 1e-5)].all()
    assert np.all((np.abs(guess.mean / high - mean) < 1e-7 * room + 1e-10 * mean)[found])
    clear = found & (deviation > 1e-8 * mean * high)  # or floats are too coarse to check it
    if kind == "std":
        rounding = 1e-15 * (mean * high) ** 2  # of the shares below the mean, which are near 1
        assert np.all((np.abs(guess.variance - std**2) < 1e-6 * std**2 + rounding)[clear])
    if kind == "deviation":
        excess = guess.integrals(mean * high, high, guess.markets)[0]
        assert 2 * excess[clear] == pytest.approx(deviation[clear], rel=1e-6, abs=0)
    for cost in 0.0, 1.0:
        searched = guess.profit_at(Distribution._optimal_price(guess, cost), guess.markets, cost)
        assert np.all(guess.optimum_at(cost)[1] >= searched * (1 - 1e-9) - 1e-250)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
def test_bounds_on_both_sides_agree_with_a_general_solver(seed):
    rng, cells = np.random.default_rng(seed), 50
    middles, edges = (np.arange(cells) + 0.5) / cells, np.arange(5, 50, 5)
    true = np.repeat(rng.dirichlet(np.full(10, 0.7)), 5) / 5
    buys = 1.0 * (np.arange(cells) >= edges[:, None])
    least, most = (np.clip(buys @ true + s * rng.uniform(0.01, 0.1, 9), 0, 1) for s in (-1, 1))
    known = Demand(edges / cells, at_least=least, at_most=most)
    rules = [
        optimize.LinearConstraint(buys, least, most),
        optimize.LinearConstraint([1] * 50, 1, 1),
    ]
    if seed % 2:
        known &= Mean(middles @ true)
        rules.append(optimize.LinearConstraint(middles, middles @ true, middles @ true))
    best = optimize.minimize(
        lambda mass: (-special.entr(mass).sum(), np.log(mass) + 1),
        np.full(cells, 1 / cells),
        jac=True,
        bounds=[(1e-9, 1)] * cells,
        constraints=rules,
        tol=1e-12,
    )
    assert max_entropy(known).survival(edges / cells) == pytest.approx(buys @ best.x, abs=2e-3)


@pytest.mark.parametrize(
    ("known", "shares", "price"),
    [
        (Mean(1), [1, 1, 1, 1], 1),
        (MeanVariance(1, 0.1, 1), [1, 1, 1, 1], 1),
        (MeanVariance(0.4, 0, 1), [1, 1, 0, 0], 0.4),
        (MeanDeviation(0.4, 0) & Quantile(0.4, 0.5), [1, 1, 0, 0], 0.4),
        (MeanVariance(0.2, 0.4, 1), [0.2, 0.2, 0.2, 0.2], 1),
        (MeanDeviation(0.2, 0.32), [0.2, 0.2, 0.2, 0.2], 1),
        (Support(0.4) & MeanVariance(0.7, 0.3, 1), [1, 1, 0.5, 0.5], 1),
        (Support(0.4) & Mean(0.4), [1, 1, 0, 0], 0.4),
        (Support(1), [1, 1, 1, 1], 1),
        (Support(0.4), [1, 1, 0.5, 0], 0.5),
        (Quantile(0.4, 1), [1, 1, 0.5, 0], 0.5),
        (Quantile(1, 0.5), [0.95, 0.8, 0.65, 0.5], 1),
        (Demand([0.4, 0.7], [0.5, 0]), [0.875, 0.5, 0, 0], 0.4),
        (Demand([0.4, 0.7], at_most=[0.9, 0.9]), [0.975, 0.9, 0.9, 0], 0.7),
        (Demand([0.4, np.nextafter(0.4, 1)], [0.8, 0.2]), [0.95, 0.8, 0.1, 0], 0.4),
        (Demand([0.4], at_least=[0.5], at_most=[0.7]), [0.9, 0.6, 0.3, 0], 0.5),
    ],
)
def test_edges_and_shares_by_hand(known, shares, price):
    guess = max_entropy(known)
    assert guess.survival([0.1, 0.4, 0.7, 1]) == pytest.approx(shares, abs=1e-14)
    assert guess.optimum[0][0] == pytest.approx(price, rel=1e-14)
    assert guess.survival([0, 1.01]).tolist() == [1, 0]


def test_a_distribution_does_not_depend_on_its_batch():
    mean, std = np.array([0.3, 0.5, 1, 0.02, 0.5, 0.6]), np.array([0.1, 0.5, 0, 0.1, 0.6, 0.3])

    def numbers(guess):
        fields = guess.survival(0.45), *guess.optimum, *guess.optimum_at(0.2), guess.mean
        return np.column_stack(list(map(np.ravel, fields))).tolist()

    for known in Mean(mean), MeanVariance(mean, std, 1) & Quantile(mean / 2, 0.4):
        batch, found = max_entropy_where_found(known)
        for i in range(len(mean)):
            alone, exists = max_entropy_where_found(known._at((i,), mean.shape))
            assert [numbers(batch)[i]] == numbers(alone) == numbers(batch.pick(i))
            assert exists == found[i]
    assert found.tolist() == [False, True, True, True, False, False]


@pytest.mark.parametrize(
    ("known", "high", "words"),
    [
        (Regular() & Quantile(0.4, 0.5), None, "cannot use Regular"),
        (Segment([(0.2, 0.5)], 0.5), None, "cannot use Segment"),
        (0.5, None, "needs knowledge"),
        (MeanVariance(0.5, 0.2), None, "give high"),
        (Mean(0.5), 2, "upper bound of its own"),
        (MeanVariance(5, 1), 2, "found no distribution"),
        (Quantile(5, 0.5, math.inf), 2, "found no distribution"),
        (MeanVariance(0.5, [0.2, 0.6], 1), None, "found no distribution .* std=0.6"),
        (Mean(0.1) & Quantile(0.5, 0.5), None, "found no distribution"),
        (Mean(0.3, exact=True) & Mean(0.5), None, "found no distribution"),
        (Demand([0.2, 0.5], [0.3, 0.6]), None, "found no distribution"),
    ],
)
def test_refusals(known, high, words):
    with pytest.raises(ValueError, match=words):
        max_entropy(known, high)


def test_it_serves_like_any_distribution():
    guess, menu = max_entropy(Mean(0.3)), design(Mean(0.3), math.inf).menu
    assert repr(guess) == "max_entropy(Mean(mean=0.3, high=1.0, exact=False))"
    exact = evaluate(menu, guess).revenue
    run = simulate(menu, guess, buyers=2000)
    assert abs(run.revenue - exact) < 4 * run.standard_error
    assert evaluate(menu, truncate(Mixture([guess]), 0, 1)).revenue == pytest.approx(exact)
    # One price p guarantees min(p, (μ − p) / (1 − p)), and the guess's own price is above μ.
    least = 1 - math.sqrt(0.7) - 0.05
    chosen = design(Mean(0.3), 1, prefer=guess, slack=0.05).menu.prices
    assert chosen == pytest.approx([(0.3 - least) / (1 - least)], rel=1e-5)
    with pytest.raises(DistributionError, match="no buyer pays"):
        evaluate(menu, max_entropy(Demand([5e-324], [0])))
