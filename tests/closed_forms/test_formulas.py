"""The ratio formulas against the paper's printed ones, evaluated with 60 digits."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from robust_mechanisms import Mean, Quantile, Support, design

inside = st.one_of(st.floats(1e-12, 0.999), st.floats(1e-12, 1e-3).map(lambda gap: 1 - gap))
SIZES = [1, 2, math.inf]


@given(inside)
@example(0.4902463)
@example(0.4902464)
@mp.workdps(60)
def test_mean_ratios_match_the_printed_formulas(mean):
    m = mp.mpf(mean)
    k = 1 - mp.sqrt(1 - m)
    v = (k + mp.sqrt(k**2 + 8 * k)) / 4
    two = k * v * (1 - m) / ((v - k) * (2 * v - v**2 - m) + k * (1 - m))
    if mean < 0.4902463406:
        v, two = mp.sqrt(k), 1 / (2 / mp.sqrt(k) - 1)
    endless = 1 / (2 * (mp.log(m / k) - (m - k)) / (1 - m) - mp.log(m))
    ours = [design(Mean(mean), levels).guarantee for levels in SIZES]
    assert ours == pytest.approx([float(r) for r in (k, two, endless)], rel=1e-9, abs=0)
    prices = design(Mean(mean), 2).menu.prices
    assert prices == pytest.approx([float(k), float(v)], rel=1e-12, abs=0)


@given(inside, inside)
@example(0.5, 0.7 + 0.2 + 0.1)
@example(0.3, 1 - 1e-13)
@example(1 - 1e-15, 1 - 3e-15)
@mp.workdps(60)
def test_quantile_ratios_match_the_printed_formulas(price, share):
    w, x = mp.mpf(price), mp.mpf(share)
    if x <= w:
        v = min(w, mp.sqrt(x))
        two = (1 - x) / (1 / v + v / x - 2)
    else:
        v = max(w / x, mp.sqrt(w))
        two = 1 / (v / w + 1 / v - 1)
    if (2 - x) * w < 1:
        endless = 1 / (1 - mp.log(w * (2 - x)) - mp.log(x * (2 - x)) / (1 - x))
    else:
        endless = (1 - x) / ((1 - w) / w + mp.log(w / x))
    ours = [design(Quantile(price, share), levels).guarantee for levels in SIZES]
    assert ours == pytest.approx([float(r) for r in (min(w, x), two, endless)], rel=1e-8, abs=0)


def test_quantile_guarantees_rise_with_the_levels_right_up_to_the_limits():
    near = np.r_[1 - np.array([1, 2, 3, 9]) * 2.0**-53, 1 - np.geomspace(1e-14, 0.5, 25), 1e-14]
    known = Quantile(near[:, None], near)
    ratios = [design(known, levels).guarantee for levels in (1, 2, 3, 7, math.inf)]
    assert np.diff(ratios, axis=0).min() > -1e-14


def test_support_menus_by_hand():
    two = design(Support(25, 100), 2)
    assert two.menu.prices.tolist() == [25, 50]
    assert two.menu.probabilities == pytest.approx([2 / 3, 1 / 3])
    assert two.guarantee == pytest.approx(1 / 3)
    assert design(Support(1, math.e), math.inf).guarantee == pytest.approx(1 / 2)


@pytest.mark.parametrize("levels", SIZES)
@pytest.mark.parametrize("high", [7.0, 0.1 + 0.2, 0.7 - 0.4])
def test_full_knowledge_posts_the_upper_bound(levels, high):
    for known in Mean(high, high), Quantile(high, 1, high), Support(high, high):
        best = design(known, levels)
        assert (best.menu.prices.tolist(), best.menu.bands) == ([high], ())
        assert best.guarantee == 1


@pytest.mark.parametrize("levels", SIZES)
def test_a_share_of_one_is_a_support(levels):
    ours, theirs = design(Quantile(3, 1, 10), levels), design(Support(3, 10), levels)
    assert ours.guarantee == pytest.approx(theirs.guarantee)
    values = np.linspace(0, 10, 101)
    assert ours.menu.payment(values) == pytest.approx(theirs.menu.payment(values))


@pytest.mark.parametrize("levels", SIZES)
def test_a_price_at_the_upper_bound_is_the_limit(levels):
    near = design(Quantile(1 - 1e-10, 0.4), levels).guarantee
    assert design(Quantile(1, 0.4), levels).guarantee == pytest.approx(near)


@given(st.floats(0.01, 0.6), st.floats(1e-6, 1e9), st.sampled_from(SIZES))
def test_a_price_at_the_quantile_equals_it_bit_for_bit(fraction, high, levels):
    price = fraction * high
    assert price in design(Quantile(price, 0.7, high), levels).menu.prices


def test_a_computed_price_lands_on_its_decimal():
    assert 0.07 * 100 > 7
    assert design(Quantile(50, 0.07, 100), 1).menu.prices.tolist() == [7]


@pytest.mark.parametrize("levels", SIZES)
def test_a_batch_holds_the_single_designs(levels):
    prices, shares = np.array([[0.2], [0.9], [1.0]]), np.array([0.3, 1.0])
    batch = design(Quantile(prices, shares), levels)
    for i, j in np.ndindex(3, 2):
        single = design(Quantile(prices[i, 0], shares[j]), levels)
        assert batch.guarantee[i, j] == single.guarantee
        assert batch.menu[i, j].lotteries() == single.menu.lotteries()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Mean(45), "cannot exceed high.*mean=45.0, high=1.0"),
        (lambda: Mean(0), "positive"),
        (lambda: Mean("0.5"), "must be a number"),
        (lambda: Mean(0.5, high=math.inf), "finite"),
        (lambda: Quantile(0.5, 60), "fraction"),
        (lambda: Quantile(0.5, 0), "fraction"),
        (lambda: Quantile(2, 0.5), "cannot exceed high"),
        (lambda: Support(2, 1), "between 0 and high"),
        (lambda: design(Support(0), 2), "positive low"),
        (lambda: design(Mean(0.5), 0), "positive integer"),
        (lambda: design(Mean(0.5), 2.5), "positive integer"),
    ],
)
def test_impossible_input_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
