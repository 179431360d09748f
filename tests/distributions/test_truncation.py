"""Truncation of heavy discrete tails, and to ranges that hold next to none of the buyers."""

import math
import tracemalloc
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from empirics import DistributionError, Empirical, Mixture, evaluate, run_study, simulate, truncate
from empirics.distributions import adapt
from robust_mechanisms import Band, Menu


@pytest.fixture
def small_memory():
    """One list of a heavy tail's values takes over 100 MB."""
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_a_truncated_heavy_tail_lists_only_what_survives(small_memory):
    truth = truncate(stats.zipf([1.5, 2.0]), 0, 100)
    weights = np.arange(1, 101.0) ** -np.array([[1.5], [2.0]])
    by_hand = 7 * weights[:, 6:].sum(axis=1) / weights.sum(axis=1)
    assert evaluate(Menu([7]), truth).revenue == pytest.approx(by_hand, rel=1e-12)


def test_a_study_of_truncated_heavy_tails():
    table = run_study(Path(__file__).with_name("heavy-tail.toml"), jobs=1, progress=False)
    values = np.arange(1, 101.0)
    weights = values ** -table["a"].to_numpy()[:, None]
    assert len(table) == 300
    assert list(table["summary_value"]) == pytest.approx(weights @ values / weights.sum(axis=1))


def test_a_heavy_tail_is_listed_only_as_far_as_needed(small_memory):
    zeta = float(mp.zeta(2.5))
    whole = adapt(stats.zipf(2.5))
    assert evaluate(Menu([2]), whole).ratio == pytest.approx(2 * (1 - 1 / zeta))
    assert whole.price_at(0.2, whole.markets)[0] == 2
    mixed = truncate(Mixture([stats.zipf(2.5), Empirical([2])]), 0, 3)
    two_or_three = (2**-2.5 + 3**-2.5) / zeta + 1
    expected = 2 * two_or_three / (1 / zeta + two_or_three)
    assert evaluate(Menu([2]), mixed).revenue == pytest.approx(expected)
    with pytest.raises(DistributionError, match="mean is infinite; truncate"):
        evaluate(Menu([2]), stats.zipf(1.5))
    with pytest.raises(DistributionError, match="too many values"):
        truncate(stats.zipf(2.5), 1e7)


def test_a_share_does_not_depend_on_the_prices_asked_with_it():
    prices, cell = np.array([5.0, 1000, 1025, 9000]), np.zeros(4, int)
    together = adapt(stats.zipf(2.5)).share_at(prices, cell)
    alone = [adapt(stats.zipf(2.5)).share_at(np.array([p]), cell[:1])[0] for p in prices]
    assert together.tolist() == alone
    assert alone == pytest.approx([float(mp.zeta(2.5, p) / mp.zeta(2.5)) for p in prices], rel=1e-8)


def test_negative_values_of_a_heavy_tail_count_as_zero():
    truth, total = adapt(stats.zipf(3.5, loc=-3)), mp.zeta(3.5)
    mean = (mp.zeta(2.5, 3) - 3 * mp.zeta(3.5, 3)) / total
    square = (mp.zeta(1.5, 3) - 6 * mp.zeta(2.5, 3) + 9 * mp.zeta(3.5, 3)) / total
    assert truth.mean[0] == pytest.approx(float(mean), rel=1e-10)
    assert truth.variance[0] == pytest.approx(float(square - mean**2), rel=1e-10)


class Logistic:
    low = -math.inf

    def survival(self, price):
        return 1 / (1 + np.exp(price))

    def logpdf(self, price):
        return stats.logistic.logpdf(price)


def normal(v):
    return mp.ncdf(-v)


# distribution, range, its survival function up to a factor and a constant
REMOTE = {
    "upper tail": (stats.norm(), 40, 41, normal),
    "open tail": (stats.norm(), 40, math.inf, normal),
    "underflowing tail": (stats.norm(), 37.6, 39, normal),
    "lower tail": (stats.norm(100), 0, 60, lambda v: -mp.ncdf(v - 100)),
    "narrow range": (stats.norm(), 1, 1 + 2**-24, normal),
    "new-style": (stats.Normal(), 40, 41, normal),
    "logsf underflows": (stats.gamma(3), 900, 1e4, lambda v: mp.gammainc(3, v)),
    "sf is 1 - cdf": (stats.maxwell(), 8, 9, lambda v: mp.gammainc(1.5, v * v / 2)),
    "sf is noise": (
        stats.semicircular(),
        1 - 2**-20,
        1,
        lambda v: mp.acos(v) - v * (1 - v * v) ** 0.5,
    ),
    "Beta": (stats.beta(2, 3000), 0.5, 1, lambda v: (1 - v) ** 3000 * (1 + 3000 * v)),
    "infinite density": (stats.weibull_min(0.5), 0, 1e-20, lambda v: mp.exp(-mp.sqrt(v))),
    "mixture": (
        Mixture([stats.norm(), stats.norm(0.01), Empirical([3])]),
        40,
        41,
        lambda v: normal(v) + normal(v - mp.mpf(0.01)),
    ),
    "kernels": (
        stats.gaussian_kde([-1, 1], bw_method=0.5**0.5),
        41,
        42,
        lambda v: normal(v - 1) + normal(v + 1),
    ),
    "plug-in": (Logistic(), 800, 810, lambda v: 1 / (1 + mp.exp(v))),
}


@pytest.mark.parametrize("name", REMOTE)
def test_a_range_with_next_to_no_buyers(name):
    whole, low, high, survival = REMOTE[name]
    truth, shares = truncate(whole, low, high), np.array([0.999, 0.6, 0.01])
    prices = truth.price_at(shares, np.zeros(3, int))
    with mp.workdps(60):
        first, last = survival(mp.mpf(low)), survival(mp.mpf(high))
        exact = np.array([float((survival(mp.mpf(p)) - last) / (first - last)) for p in prices])
    assert exact == pytest.approx(shares, rel=1e-6)
    revenue = evaluate([Menu([price]) for price in prices], truth).revenue
    assert revenue == pytest.approx(prices * exact, rel=1e-9, abs=0)


def test_a_far_tail_has_its_moments_bands_and_buyers():
    truth, twin = truncate(stats.norm(), 40, 41), stats.truncnorm(40, 41)
    mean = (mp.npdf(40) - mp.npdf(41)) / (normal(40) - normal(41))
    assert truth.mean[0] == pytest.approx(float(mean), rel=1e-12)
    menu = Menu(bands=[Band(40, 40.1, *[1 / math.log(40.1 / 40)] * 2)])
    ours, theirs = evaluate(menu, truth), evaluate(menu, twin)
    assert (ours.revenue, ours.ratio) == pytest.approx((theirs.revenue, theirs.ratio), rel=1e-9)
    run = simulate(menu, truth, buyers=2000)
    assert abs(run.revenue - ours.revenue) < 4 * run.standard_error


@settings(max_examples=10)
@given(st.lists(st.floats(-60, 60), min_size=3, max_size=3))
def test_near_and_far_markets_share_a_batch(means):
    means, cell = np.array(means), np.arange(3)
    price = np.where(means < 0, 0.02, 0.98)
    batch = truncate(stats.norm(means), 0, 1).share_at(price, cell)
    assert batch == pytest.approx(stats.truncnorm(-means, 1 - means, means).sf(price), rel=1e-8)
    for mean, one, share in zip(means, price, batch, strict=True):
        assert truncate(stats.norm(mean), 0, 1).share_at(np.array([one]), cell[:1]) == share


@pytest.mark.parametrize("high", [450, math.inf])
def test_the_far_tail_of_a_discrete_family(high):
    weights = [mp.mpf(3) ** k / mp.factorial(k) for k in range(400, 451)]
    truth = truncate(stats.poisson(3), 400, high)
    assert evaluate(Menu([401]), truth).revenue == pytest.approx(
        float(401 * sum(weights[1:]) / sum(weights)), rel=1e-10
    )
    assert truth.high[0] == high


def test_a_discrete_tail_is_not_cut_where_the_whole_became_negligible():
    truth = truncate(stats.geom(0.032), 1000)  # it has no memory
    assert evaluate(Menu([1050]), truth).revenue == pytest.approx(1050 * 0.968**50, rel=1e-10)


@pytest.mark.parametrize(
    ("whole", "low", "high"),
    [
        (stats.uniform(), 2, 3),
        (stats.norm(), 1, 1),
        (stats.norm(), 1e5, 1e6),
        (stats.poisson(3), 2.2, 2.8),
        (stats.binom(5, 0.5), 7, 9),
        (Mixture([stats.uniform(), stats.uniform(5)]), 2, 3),
    ],
)
def test_an_empty_range_is_refused(whole, low, high):
    with pytest.raises(DistributionError, match="widen the range"):
        truncate(whole, low, high)
