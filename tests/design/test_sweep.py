"""Valid requests of every kind end in a design that nature confirms."""

import numpy as np
import pytest
from engine.strategies import random_problem

from robust_mechanisms import Demand, Mean, MeanVariance, Quantile, Regular, design, worst_case


def random_design(seed):
    """Up to 20 stated prices and 4 levels, or given prices, and at times a preference."""
    rng = np.random.default_rng(seed)
    high = rng.choice([1.0, 1e-6, 37.3, 1e9])
    known, goal, _ = random_problem(rng, 20, high)
    size = {"levels": int(rng.integers(1, 5))}
    if rng.random() < 0.15:
        size = {"prices": rng.uniform(0, 1.1, rng.integers(1, 21)) * high}
    unit = 1 if goal["objective"] == "ratio" else high
    wishes = [{"prefer": "lowest"}, {"prefer": lambda p: 0.5 ** (p / high), "slack": 0.01 * unit}]
    best = design(known, **size, **goal, **(rng.choice(wishes) if rng.random() < 0.15 else {}))
    worst = worst_case(best.menu, known, **goal).value
    assert best.guarantee == pytest.approx(worst, rel=0, abs=1e-6 * unit)
    return best


@pytest.mark.parametrize(
    "seed", [*range(5, 9), *(pytest.param(n, marks=pytest.mark.slow) for n in range(9, 40))]
)
def test_a_random_design(seed):
    assert random_design(seed).menu.probabilities.sum() == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("count", [7, 8, 12])
def test_a_band_of_a_dozen_prices_beside_an_exact_mean(count):
    prices = np.arange(1, count + 1) / (count + 2)
    shares = 1 - prices**2 * (3 - 2 * prices)
    band = Demand(prices, at_least=0.97 * shares, at_most=np.minimum(shares + 0.03, 1))
    assert design(band & Mean(0.5, exact=True), 2).guarantee >= design(band, 2).guarantee - 1e-4


@pytest.mark.parametrize("objective", ["ratio", "revenue", "regret"])
@pytest.mark.parametrize(
    "known", [MeanVariance(37, 1), Mean(37, 100, True), Quantile(37, 0.5, 100)]
)
def test_given_prices_of_any_size(known, objective):
    def guarantee(*prices):
        return design(known, prices=prices, objective=objective).guarantee

    assert guarantee(1, 1e-40) == pytest.approx(guarantee(1))
    assert guarantee(5e-324, 30, 1e300) == pytest.approx(guarantee(30))
    assert guarantee(1e300) == pytest.approx(guarantee(0), abs=1e-4)


def test_given_prices_of_any_size_under_a_shape():
    known = Regular(100) & Quantile(37, 0.5, 100)
    assert design(known, prices=[1e-300, 30, 1e300]).menu.prices.tolist() == [30]
