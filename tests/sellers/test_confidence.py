"""Bands on demand cover the truth as often as they state."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from empirics.sellers._confidence import (
    _intervals,
    band_ranks,
    local_level,
    sample_band,
    share_bounds,
)


def covers(band, share):
    truth = share(band.prices)
    return bool(np.all((band.at_least <= truth) & (truth <= band.at_most)))


def margin(confidence, trials):
    return 3 * math.sqrt(confidence * (1 - confidence) / trials)


@pytest.mark.parametrize(("size", "confidence"), [(1, 0.9), (2, 0.5), (7, 0.95), (25, 0.99)])
def test_the_level_against_stecks_determinant(size, confidence):
    rank, level = np.arange(1, size + 1), local_level(size, confidence)
    lower, upper = stats.beta(rank, size + 1 - rank).interval(1 - level)

    def entry(i, j):
        power = j - i + 1
        width = max(mpmath.mpf(upper[i]) - lower[j], 0)
        return 0 if power < 0 else width**power / math.factorial(power)

    with mpmath.workdps(60):
        matrix = mpmath.matrix([[entry(i, j) for j in range(size)] for i in range(size)])
        coverage = float(math.factorial(size) * mpmath.det(matrix))
    assert confidence - 1e-12 <= coverage <= confidence + 2e-4 * (1 - confidence)


@pytest.mark.parametrize("size", [3000, 400_000])
def test_a_large_samples_subset_of_ranks_is_calibrated(size):
    ranks, trials = band_ranks(size), 4000
    assert len(ranks) <= 1000
    assert (ranks[0], ranks[-1]) == (1, size)
    gaps = np.diff([0, *ranks, size + 1])
    sums = np.random.default_rng(0).gamma(gaps, size=(trials, len(gaps))).cumsum(axis=1)
    uniform = sums[:, :-1] / sums[:, -1:]
    lower, upper = stats.beta(ranks, size + 1 - ranks).interval(1 - local_level(size, 0.8))
    held = ((lower <= uniform) & (uniform <= upper)).all(axis=1)
    assert held.mean() == pytest.approx(0.8, abs=margin(0.8, trials))


@pytest.mark.parametrize(("size", "confidence"), [(10, 0.8), (143, 0.95)])
def test_the_band_covers_continuous_demand_exactly_as_often_as_stated(size, confidence):
    samples = np.random.default_rng(1).exponential(size=(4000, size))
    bands = (sample_band(sample, confidence, high=50) for sample in np.sort(samples))
    held = [covers(band, lambda price: np.exp(-price)) for band in bands]
    assert np.mean(held) == pytest.approx(confidence, abs=margin(confidence, len(held)))


@pytest.mark.parametrize("size", [15, 5000])
def test_the_band_covers_heavily_tied_demand(size):
    values, chances = np.array([0, 5, 10, 20]), np.array([0.2, 0.5, 0.25, 0.05])
    tallies = np.random.default_rng(2).multinomial(size, chances, size=2000)
    bands = (sample_band(values, 0.6, high=20, counts=tally) for tally in tallies)
    held = [covers(band, lambda p: (values >= p[:, None]) @ (20 * chances) / 20) for band in bands]
    assert 0.6 <= np.mean(held) < 1


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 3)), min_size=1, max_size=8))
def test_counts_stand_for_repeated_values(rows):
    values, counts = np.array(sorted([*rows, (4, 1)])).T
    counted = sample_band(values, 0.9, high=7, counts=counts)
    np.testing.assert_array_equal(counted, sample_band(np.repeat(values, counts), 0.9, high=7))
    assert counted.prices[-1] <= 7
    assert np.all(counted.at_least < counted.at_most)


def test_values_out_of_order_give_no_band():
    with pytest.raises(ValueError, match="must ascend"):
        sample_band(np.array([3.0, 2.0]), 0.9, high=10)


def test_one_value_by_hand():
    prices, at_least, at_most = sample_band(np.array([3.0]), 0.9, high=10)
    assert prices.tolist() == [3, math.nextafter(3, 4)]
    assert [*at_least, *at_most] == pytest.approx([0.05, 0, 1, 0.95], abs=2e-5)


def test_bounds_on_shares_are_clopper_pearson_and_hold_together():
    lower, upper = share_bounds([0, 7, 20], 20, 0.94)
    exact = [stats.binomtest(k, 20).proportion_ci(0.98) for k in (0, 7, 20)]
    assert np.column_stack([lower, upper]) == pytest.approx(np.array(exact))
    shares = np.array([0.7, 0.5, 0.5, 0.1])
    accepted = np.random.default_rng(3).binomial(200, shares, size=(4000, 4))
    lower, upper = share_bounds(accepted, 200, 0.8)
    assert 0.8 <= ((lower <= shares) & (shares <= upper)).all(axis=1).mean() < 0.9


@pytest.mark.parametrize("offered", [10**6, 2 * 10**8, 10**10])
@pytest.mark.parametrize("accepted", [999, 1000, 1001])
def test_bounds_on_a_rare_share_against_the_binomial_sum(accepted, offered):
    def at_most(count, share):
        with mpmath.workdps(40):
            share = mpmath.mpf(float(share))
            term = total = (1 - share) ** offered
            for k in range(count):
                term *= (offered - k) * share / ((k + 1) * (1 - share))
                total += term
            return float(total)

    (lower,), (upper,) = share_bounds(accepted, offered, 0.9)
    assert 1 - at_most(accepted - 1, lower) == pytest.approx(0.05, rel=1e-6)
    assert at_most(accepted, upper) == pytest.approx(0.05, rel=1e-6)


@pytest.mark.parametrize("answer", [np.nan, 0.0, 0.3, 1.0])
def test_no_bound_rests_on_scipys_inverse_alone(monkeypatch, answer):
    def bounds():
        return *share_bounds([0, 3, 20], 20, 0.9), *_intervals(np.arange(1, 21), 20, 0.01)

    right = bounds()
    for name in "betaincinv", "betainccinv":
        monkeypatch.setattr(special, name, lambda a, b, tail: np.full(np.shape(a), answer))
    for found, expected in zip(bounds(), right, strict=True):
        assert found == pytest.approx(expected, rel=1e-12)
