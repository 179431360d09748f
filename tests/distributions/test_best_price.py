"""The search for the best posted price, and the shortcuts that make it quick."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from empirics import evaluate
from empirics.distributions import adapt
from robust_mechanisms import Menu

powers = st.floats(-8, 6).map(lambda power: 10.0**power)


class Steps:
    """Atoms that the search is not told of."""

    def __init__(self, values, shares):
        self.values, self.shares, self.high = values, np.append(shares, 0), 2 * values[-1]

    def survival(self, price):
        return self.shares[np.searchsorted(self.values, price)]


@given(st.integers(1, 12), st.integers(0, 2**32), st.sampled_from([1e-2, 1e-6, 1e-10]))
def test_the_best_of_nearly_tied_atoms_is_found_exactly(count, seed, spread):
    rng = np.random.default_rng(seed)
    values = np.cumprod(rng.uniform(1.05, 2, count))
    shares = values[0] / values * (1 - spread * rng.random(count))
    shares /= shares[0]
    assert adapt(Steps(values, shares)).optimum[0][0] == values[np.argmax(values * shares)]


def test_the_best_of_thousands_of_close_atoms_is_found_exactly():
    for seed in range(40):
        values = np.unique(np.random.default_rng(seed).gamma(4, 12, 20_000).round(2))
        shares = np.linspace(1, 0, len(values), endpoint=False)
        assert adapt(Steps(values, shares)).optimum[1][0] == (values * shares).max()


@pytest.mark.parametrize("lead", [1e-9, -1e-9])
def test_two_smooth_peaks_that_nearly_tie(lead):
    class TwoPeaks:
        """Revenue peaks at 0.5, where it is 1/4, and at 5, where it is (1 + lead)/4."""

        high = 10

        def survival(self, price):
            return np.maximum(1 - price, (1 + lead) * (1 - price / 10) / 10)

    result = evaluate(Menu([1]), TwoPeaks())
    assert result.optimal_price == pytest.approx(5 if lead > 0 else 0.5, rel=1e-7)
    assert result.optimal_revenue == pytest.approx((1 + max(lead, 0)) / 4, rel=1e-14)


def test_a_market_is_searched_alike_alone_and_in_a_large_batch():
    shapes = np.linspace(0.3, 6, 200)
    batch = adapt(stats.weibull_min(shapes)).optimum[0]
    assert batch == pytest.approx(shapes ** (-1 / shapes), rel=1e-7)
    assert [adapt(stats.weibull_min(c)).optimum[0][0] for c in shapes[::40]] == list(batch[::40])


@given(powers, powers)
@example(1e6, 1e6)
@example(1e-8, 1e6)
@example(1e6, 1e-8)
def test_the_best_price_for_a_beta_against_brents_method(a, b):
    def slope(odds):
        x = special.expit(odds)
        return special.betaincc(a, b, x) - x * stats.beta.pdf(x, a, b) - 1e-300

    root = special.expit(optimize.brentq(slope, -30, 34.5, xtol=1e-14))
    assert adapt(stats.beta(a, b)).optimum[0][0] == pytest.approx(root, rel=1e-7)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.expon(),
        stats.triang([0, 0.3, 1], loc=0.5, scale=[1, 2, 3]),
        stats.truncnorm([-1, 0, 2], [1, np.inf, 3], loc=1),
        stats.genpareto([-0.5, 0, 0.5]),
        stats.rv_histogram(([0, 2, 8], [0, 1, 2, 4]), density=False)(),
        stats.maxwell(scale=[1, 2, 3]),
    ],
)
def test_shares_are_those_of_scipys_public_method(frozen):
    truth, prices = adapt(frozen), np.arange(0, 5, 0.25)[:, None]
    for some in prices, prices[4:5], prices[:0]:
        assert np.array_equal(truth.share_at(some, truth.markets), frozen.sf(some))
