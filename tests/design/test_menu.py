import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from robust_mechanisms import Band, Mean, Menu, Quantile, Support, design

fractions = st.floats(1e-9, 1.0)
knowledge = st.one_of(
    st.builds(Mean, fractions),
    st.builds(Quantile, fractions, fractions),
    st.builds(Support, fractions),
)
sizes = st.sampled_from([1, 2, math.inf])


def test_example_2_lotteries():
    cheap, sure = Menu([40, 100], [5 / 6, 1 / 6]).lotteries()
    assert (cheap.allocation, cheap.payment) == pytest.approx((5 / 6, 100 / 3))
    assert (sure.allocation, sure.payment) == pytest.approx((1, 50))


def test_atoms_are_sorted_merged_and_never_empty():
    menu = Menu([3, 1, 2, 1], [0.5, 0.25, 0, 0.25])
    assert menu.prices.tolist() == [1, 3]
    assert menu.probabilities.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("count", [2, 20])
def test_a_buyer_at_exactly_the_price_buys(count):
    menu = Menu(np.arange(1, count + 1))
    assert menu.payment(2) == pytest.approx(3 / count)
    assert menu.payment(np.nextafter(2, 0)) == pytest.approx(1 / count)


@given(knowledge, sizes)
def test_probabilities_sum_to_one(known, levels):
    menu = design(known, levels).menu
    # Integrated in ln p, apart from the formula for a band's probability.
    banded = sum(
        integrate.quad(
            lambda y, b=b: np.interp(
                b.low * math.expm1(y), [0, b.high - b.low], [b.low_slope, b.high_slope]
            ),
            0,
            math.log1p((b.high - b.low) / b.low),
        )[0]
        for b in menu.bands
    )
    assert menu.probabilities.sum() + banded == pytest.approx(1, abs=1e-9)


@given(knowledge, sizes)
def test_menus_are_incentive_compatible_and_individually_rational(known, levels):
    menu = design(known, levels).menu
    values = np.r_[np.linspace(0, 1, 41), np.geomspace(1e-10, 1, 41), menu.prices]
    utility = values[:, None] * menu.allocation(values) - menu.payment(values)
    truthful = np.diag(utility)
    assert np.all(truthful >= -1e-12 * values)
    assert np.all(truthful >= utility.max(axis=1) - 1e-12 * values)


@pytest.mark.parametrize("known", [Mean(0.3), Quantile(0.4, 0.6), Support(0.1)])
def test_random_prices_follow_the_allocation(known):
    menu = design(known, math.inf).menu
    drawn = menu.sample(20_000, seed=1)
    grid = np.r_[np.linspace(0, 1, 50), menu.prices]
    assert np.abs((drawn[:, None] <= grid).mean(axis=0) - menu.allocation(grid)).max() < 0.012
    assert np.array_equal(drawn, menu.sample(20_000, seed=1))


def test_a_band_from_zero_is_a_uniform_price():
    menu = Menu(bands=[Band(0, 2, 0, 1)])
    assert menu.allocation(0.5) == pytest.approx(0.25)
    assert menu.payment(2) == pytest.approx(1)
    assert stats.kstest(menu.sample(2000, seed=0), stats.uniform(0, 2).cdf).pvalue > 0.01


def test_stacked_menus_come_back_unchanged():
    menus = [design(Quantile(0.4, 0.6), levels).menu for levels in (1, 2, math.inf)]
    batch = Menu.stack(menus)
    assert batch.payment(0.7).tolist() == [menu.payment(0.7) for menu in menus]
    assert [batch[i].lotteries() for i in range(3)] == [menu.lotteries() for menu in menus]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Menu([1, 2], [0.5, 0.4]), "sum to 1"),
        (lambda: Menu([1, 2], [1]), "one probability for each price"),
        (lambda: Menu([-1], [1]), "negative"),
        (lambda: Menu([1, 2], [1.5, -0.5]), "negative"),
        (lambda: Menu([math.nan], [1]), "finite"),
        (lambda: Menu([1]).payment([math.nan]), "NaN"),
        (lambda: Menu([[1], [2]]).lotteries(), "single menu"),
        (lambda: Band(2, 1, 1, 1), "low <= high"),
        (lambda: Band(0, 1, 1, 1), "infinite mass"),
    ],
)
def test_impossible_menus_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()
