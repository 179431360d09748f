"""The public `survival` of our own distributions, which lets them serve as a guess."""

import math

import numpy as np
import pytest
from scipy import stats

from empirics import Empirical, Mixture, Study, check_distribution, run_study, truncate
from empirics.plugins import fingerprint
from robust_mechanisms import Quantile, design

SAMPLE = Empirical([10, 35.99, 70])


@pytest.mark.parametrize(
    ("buyers", "prices", "shares"),
    [
        (SAMPLE, [10, 35.99, 36, 70, 71], [1, 2 / 3, 1 / 3, 1 / 3, 0]),
        (Mixture([stats.uniform(), Empirical([2])], [3, 1]), [0.5, 2, 2.1], [5 / 8, 1 / 4, 0]),
        (truncate(stats.uniform(0, 10), 2, 6), [2, 3, 6, 7], [1, 3 / 4, 0, 0]),
        (truncate(stats.binom(3, 0.5), 1, 3), [1, 1.5, 2, 3], [1, 4 / 7, 4 / 7, 1 / 7]),
        (truncate(stats.expon(), 800), [800, 801], [1, 1 / math.e]),
    ],
)
def test_it_counts_the_buyers_at_the_price_and_above(buyers, prices, shares):
    prices, shares = [-math.inf, 0, *prices, math.inf], [1, 1, *shares, 0]
    np.testing.assert_allclose(buyers.survival(prices), shares, atol=1e-9)
    assert buyers.survival(np.reshape(prices, (-1, 1))).shape == (len(prices), 1)
    assert buyers.survival(prices[3]) == pytest.approx(shares[3])
    assert isinstance(buyers.survival(prices[3]), float)


def test_prices_broadcast_against_a_batch():
    batch = truncate(stats.uniform(0, [2, 8]), 0, 4)
    np.testing.assert_allclose(batch.survival([[1], [3]]), [[1 / 2, 3 / 4], [0, 1 / 4]])


def test_a_missing_price_is_refused():
    with pytest.raises(ValueError, match="price must be a number"):
        SAMPLE.survival([10, math.nan])


def test_a_batch_is_not_taken_for_a_plugin():
    assert check_distribution(truncate(stats.uniform(0, [2, 8]), 0, 4)) is None


# Every price from 30 to 90 guarantees 0.3. In the sample, 35.99 earns 23.99 and 70 earns 23.33.
GUESSES = [
    (SAMPLE, 35.99),
    (Mixture([SAMPLE, Empirical([70])]), 70),
    (truncate(stats.uniform(0, 200), 0, 120), 60),
]


@pytest.mark.parametrize(("guess", "price"), GUESSES)
def test_a_guess_picks_its_best_price(guess, price):
    before = fingerprint(guess).digest
    found = design(Quantile(90, 0.3, 100), 1, prefer=guess)
    exactly = 0 if len(guess.atoms) else 1e-6
    assert found.menu.prices.tolist() == pytest.approx([price], rel=exactly, abs=0)
    assert found.guarantee == pytest.approx(0.3)
    assert fingerprint(guess).digest == before


@pytest.mark.parametrize(("guess", "price"), GUESSES)
def test_a_mechanism_may_prefer_a_guess(guess, price, tmp_path):
    """Each run shares the folder with one that has another guess."""
    for prefer, posted in (Empirical([50]), 50), (guess, price):
        study = Study(
            families=[{"distribution": Empirical([5, 90], [7, 3]), "high": 100}],
            summaries=[{"name": "quantile", "price": 90}],
            mechanisms=[{"name": "1-level", "options": {"prefer": prefer}}],
        )
        (revenue,) = run_study(study, out=tmp_path)["revenue"]
        assert revenue == pytest.approx(0.3 * posted)
