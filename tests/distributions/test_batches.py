"""Batches of random markets, against the same markets built one at a time from public parts."""

import math

import numpy as np
import pytest
from scipy import stats

from empirics import Empirical, Mixture, evaluate, simulate, truncate
from empirics.distributions import BetaMixture, Discrete, adapt
from robust_mechanisms import Mean, Menu, Regular, design

MARKETS = 6


def arrays(kind, parts):
    rng = np.random.default_rng(parts)
    weights = rng.dirichlet(np.ones(parts), MARKETS)
    if kind is Discrete:
        return rng.random((MARKETS, parts)), weights
    return *np.exp(rng.uniform(0, math.log(30), (2, MARKETS, parts))), weights


def from_public_parts(*rows):
    if len(rows) == 2:
        return Empirical(*rows)
    return Mixture([stats.beta(a, b) for a, b in zip(*rows[:2], strict=True)], rows[2])


def numbers(truth, market):
    one, three = np.array([market]), np.full(3, market)
    low, high = np.array([0.1, 0.4, 0.5]), np.array([0.9, 0.4 + 1e-9, 2])
    fields = truth.low, truth.high, truth.mean, truth.variance, truth.has_shape(Regular)
    return np.concatenate(
        [
            *(field[one] for field in (*fields, *truth.optimum, *truth.optimum_at(0.3))),
            truth.share_at(low, three),
            truth.price_at([1, 0.5, 0.01], three),
            truth.integrals(low, high, three).ravel(),
            truth.draw(np.random.default_rng(1), 5, market),
        ]
    )


KINDS = [(Discrete, 1), (Discrete, 3), (Discrete, 16), (Discrete, 300)]
KINDS += [(BetaMixture, 1), (BetaMixture, 3), (BetaMixture, 9)]


@pytest.mark.parametrize(("kind", "parts"), KINDS)
def test_a_market_is_the_same_in_any_batch_and_alone(kind, parts):
    given = arrays(kind, parts)
    batch = kind(*map(np.asfortranarray, given))
    for i in 0, MARKETS - 1:
        found = numbers(batch, i).tolist()
        assert found == numbers(kind(*(array[i : i + 1] for array in given)), 0).tolist()
        assert found == numbers(batch.pick(i), 0).tolist()
        alone = from_public_parts(*(array[i] for array in given))
        assert found == pytest.approx(numbers(alone, 0).tolist(), rel=1e-7)


def test_a_batch_of_atoms_by_hand():
    batch = Discrete([[0.8, 0.2, 0.2], [0.1, 0.5, 0.6]], [[1, 1, 2], [2, 1, 1]])
    assert batch.survival([[0.2], [0.5], [0.9]]).tolist() == [[1, 0.5], [0.25, 0.5], [0, 0]]
    assert batch.mean == pytest.approx([0.35, 0.325])
    assert np.ravel(batch.optimum_at(0.1)) == pytest.approx([0.8, 0.5, 0.175, 0.2])
    assert batch.price_at(0.5, batch.markets).tolist() == [0.2, 0.5]


@pytest.mark.parametrize("kind", [Discrete, BetaMixture])
def test_a_truncated_batch_holds_its_truncated_markets(kind):
    given = arrays(kind, 4)
    batch = truncate(kind(*given), 0.2, 0.9)
    alone = truncate(from_public_parts(*(array[2] for array in given)), 0.2, 0.9)
    assert numbers(batch, 2) == pytest.approx(numbers(alone, 0), rel=1e-7)
    assert numbers(batch, 2).tolist() == numbers(batch.pick(2), 0).tolist()


@pytest.mark.parametrize("kind", [Discrete, BetaMixture])
def test_one_market_serves_wherever_a_distribution_does(kind):
    batch = kind(*arrays(kind, 3))
    market, menu = batch.pick(4), design(Mean(batch.mean[4]), math.inf).menu
    exact = evaluate(menu, Mixture([market, market])).revenue
    assert exact == pytest.approx(evaluate(menu, batch).revenue[4], rel=1e-12)
    run = simulate(menu, market, buyers=10_000)
    assert abs(run.revenue - exact) < 4 * run.standard_error
    guess = design(Mean(0.5), 1, prefer=market, slack=1).menu
    assert evaluate(guess, market).ratio > evaluate(Menu([1 - 0.5**0.5]), market).ratio


@pytest.mark.parametrize(
    ("batch", "text"),
    [
        (Discrete([[0.5, 0.25]], [[3, 1]]), "Discrete(values=[0.25, 0.5], weights=[0.25, 0.75])"),
        (
            BetaMixture([[2, 5]], [[3, 1.5]], [[1, 1]]),
            "Mixture([Beta(alpha=2, beta=3), Beta(alpha=5, beta=1.5)], weights=[0.5, 0.5])",
        ),
        (truncate(stats.gamma([2, 3], scale=4), 1, 9), "truncate(gamma(a=2, scale=4), 1, 9)"),
        (adapt(stats.beta([2, 4], 3, scale=10)), "Beta(alpha=2, beta=3, scale=10)"),
    ],
)
def test_one_market_prints_what_it_is(batch, text):
    assert repr(batch.pick(0)) == text


def test_a_batch_needs_a_positive_weight_for_each_part():
    with pytest.raises(ValueError, match="must be positive"):
        Discrete([[1, 2]], [[1, 0]])
    with pytest.raises(ValueError, match="need one shape"):
        BetaMixture([[1, 2]], [[1, 2]], [[1, 1, 1]])
