"""One price from a known mean, chosen within a slack."""

import numpy as np
import pytest
from engine.direct import confirmed
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from robust_mechanisms import Mean, design
from robust_mechanisms._preference import Guess


def test_the_interval_by_hand():
    # The best price is 50, for 0.5. The floor 0.4 holds from 40 to 100·(0.75 − 0.4)/0.6.
    found = design(Mean(75, high=100), 1, prefer="highest", slack=0.1)
    assert [menu.prices[0] for menu in found.alternatives] == [40, pytest.approx(175 / 3)]
    assert (found.guarantee, found.upper_bound) == pytest.approx((0.4, 0.5))
    assert found.method == "closed form"


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(-9, 9), st.floats(0.01, 1.2), st.floats(-3, 6), st.booleans())
def test_nature_confirms_both_ends(log_odds, part, log_high, exact):
    known = Mean(10**log_high / (1 + np.exp(-log_odds)), 10**log_high, exact)
    best = design(known, 1).guarantee
    for end in "lowest", "highest":
        found = design(known, 1, prefer=end, slack=part * best)
        assert found.guarantee == pytest.approx(max(1 - part, 0) * best, abs=1e-10)
        if found.guarantee:
            assert confirmed(found.menu, known) == pytest.approx(found.guarantee, abs=1e-7)


@pytest.mark.parametrize("mean", [1 - 1e-13, 1 - 2e-16, 1.0])
def test_a_mean_next_to_the_bound_keeps_its_floor(mean):
    found = design(Mean(mean), 1, prefer="highest", slack=0.3)
    assert found.guarantee >= found.upper_bound - 0.3 - 1e-12
    assert found.menu.prices[0] == pytest.approx(1)


@pytest.mark.parametrize("slack", [0.05, 1])
def test_the_general_engine_agrees(slack):
    known, wish = Mean(4, high=10), {"prefer": stats.beta(4, 2, scale=10), "slack": slack}
    found, searched = design(known, 1, **wish), design(known, 1, method="numerical", **wish)
    assert found.menu.prices == pytest.approx(searched.menu.prices, rel=1e-3)
    assert found.guarantee == pytest.approx(searched.guarantee, abs=1e-6)


@pytest.mark.parametrize("slack", [0.02, 0.2, 1])
def test_each_set_of_a_batch_gets_the_best_price_under_its_own_sample(slack):
    rng = np.random.default_rng(1)
    samples = rng.beta(*np.exp(rng.uniform(-1, 2, (2, 200, 1))), (200, 30))
    means = samples.mean(axis=1)
    guess = Guess(lambda prices, sets: (samples[sets] >= prices[:, None]).mean(axis=1))
    found = design(Mean(means), 1, prefer=guess, slack=slack)

    floor = np.maximum(1 - np.sqrt(1 - means) - slack, 0)
    top = np.where(floor > 0, (means - floor) / (1 - floor), 1)
    options = np.clip(samples, floor[:, None], top[:, None])
    sets, prices = np.arange(200)[:, None], found.menu.prices
    most = (options * guess(options, sets)).max(axis=1)
    assert (prices * guess(prices, sets))[:, 0] == pytest.approx(most, abs=1e-9)
