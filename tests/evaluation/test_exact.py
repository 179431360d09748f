import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from empirics import Empirical, evaluate
from empirics.distributions import adapt
from robust_mechanisms import Band, Mean, Menu, Quantile, Support, design

ASSUMED = Empirical([0, 40, 100], [0.4, 0.3, 0.3])
TRUE = Empirical([0, 40, 100], [0.3, 0.6, 0.1])
NEW_BETA = stats.make_distribution(stats.beta)
sizes = st.sampled_from([1, 2, math.inf])
shapes = st.floats(-2, 4).map(lambda power: 10.0**power)


def test_example_1_a_posted_price_for_the_wrong_distribution():
    planned, real = evaluate(Menu([100]), ASSUMED), evaluate(Menu([100]), TRUE)
    assert (planned.optimal_price, planned.revenue) == pytest.approx((100, 30))
    assert (real.revenue, real.optimal_revenue) == pytest.approx((10, 28))


def test_example_2_two_lotteries_earn_the_same_under_both():
    menu = Menu([40, 100], [5 / 6, 1 / 6])
    assert [evaluate(menu, truth).revenue for truth in (ASSUMED, TRUE)] == pytest.approx([25, 25])


def test_uniform_buyers_and_a_uniform_price_by_hand():
    result = evaluate(Menu(bands=[Band(0, 1, 0, 1)]), stats.uniform())
    assert (result.revenue, result.optimal_revenue) == pytest.approx((1 / 6, 1 / 4), rel=1e-12)
    assert result.optimal_price == pytest.approx(0.5, rel=1e-7)


@given(shapes, shapes, st.floats(0.01, 0.99), sizes)
@example(0.01, 0.01, 0.3, math.inf)
@example(0.01, 1e4, 0.7, math.inf)
@example(1e4, 0.01, 0.3, math.inf)
@example(1e4, 1e4, 0.5, 2)
def test_the_ratio_lies_between_the_guarantee_and_one(a, b, share, levels):
    truth = adapt(stats.beta(a, b))
    price = truth.price_at(share, truth.markets)[0]
    for known in Mean(a / (a + b)), Quantile(price, share):
        best = design(known, levels)
        result = evaluate(best.menu, truth)
        assert best.guarantee * (1 - 1e-9) <= result.ratio
        assert result.revenue <= result.optimal_revenue * (1 + 1e-12)


@given(shapes, shapes)
def test_the_beta_formulas_agree_with_the_general_methods(a, b):
    menu = design(Mean(a / (a + b)), math.inf).menu
    formula = evaluate(menu, stats.beta(a, b))
    general = evaluate(menu, NEW_BETA(a=a, b=b))
    assert formula.revenue == pytest.approx(general.revenue, rel=1e-8, abs=0)
    assert formula.optimal_revenue == pytest.approx(general.optimal_revenue, rel=1e-10, abs=0)


@given(st.floats(-6, 9), st.floats(0.02, 0.98), st.floats(0.02, 0.98), sizes)
@example(-6, 0.5, 0.5, math.inf)
@example(9, 0.5, 0.5, math.inf)
def test_results_scale_with_the_upper_bound(power, value, share, levels):
    def results(high):
        for known in (
            Mean(value * high, high),
            Quantile(value * high, share, high),
            Support(value * high, high),
        ):
            best = design(known, levels)
            for truth in stats.beta(2, 3, scale=high), stats.triang(0.3, scale=high):
                result = evaluate(best.menu, truth)
                yield from (best.guarantee, result.revenue / high, result.ratio)

    assert list(results(10.0**power)) == pytest.approx(list(results(1.0)), rel=1e-9)


@pytest.mark.parametrize("gap", [1e-6, 1e-10, 1e-14])
def test_a_narrow_band_keeps_its_digits(gap):
    # As the share tends to 1 the menu tends to the support's, at the rate of the gap.
    near = evaluate(design(Quantile(0.3, 1 - gap), math.inf).menu, stats.beta(2, 3)).revenue
    limit = evaluate(design(Support(0.3), math.inf).menu, stats.beta(2, 3)).revenue
    assert near == pytest.approx(limit, rel=gap + 1e-12)


@given(st.lists(st.floats(1e-3, 1), min_size=1, max_size=30), st.floats(0.01, 0.999999), sizes)
def test_empirical_revenue_is_the_mean_payment(values, mean, levels):
    menu = design(Mean(mean), levels).menu
    result = evaluate(menu, Empirical(values))
    assert result.revenue == pytest.approx(menu.payment(values).mean(), rel=1e-9, abs=0)
    best = max(price * np.mean(np.array(values) >= price) for price in values)
    assert result.optimal_revenue == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(
    "family",
    [
        lambda x: stats.beta(x, 2),
        lambda x: stats.gamma(x, scale=0.2),
        lambda x: stats.poisson(x),
        lambda x: stats.Normal(mu=x / 4, sigma=0.2),
    ],
)
def test_a_batch_equals_its_single_markets(family):
    parameter, means = np.array([0.5, 1.0, 3.0]), np.array([[0.2], [0.7]])
    batch = evaluate(design(Mean(means), math.inf).menu, family(parameter))
    assert batch.ratio.shape == (2, 3)
    for i, j in np.ndindex(2, 3):
        single = evaluate(design(Mean(means[i, 0]), math.inf).menu, family(parameter[j]))
        assert batch.ratio[i, j] == single.ratio


@pytest.mark.parametrize(
    ("menu", "truth", "message"),
    [
        (design(Mean(0.5), 1), stats.uniform(), r"\.menu"),
        (Menu([1]), [1, 2, 3], "Empirical"),
        (Menu([1]), stats.beta, "give the parameters"),
        (Menu([1]), stats.beta(-1, 2), "positive"),
        (Menu([1]), stats.gamma(-1), "rejects the parameters"),
        (Menu([1]), stats.pareto(0.8), "no best price"),
        (Menu([1]), Empirical([0, 0]), "no buyer pays"),
    ],
)
def test_what_cannot_be_evaluated_is_refused(menu, truth, message):
    with pytest.raises(ValueError, match=message):
        evaluate(menu, truth)


def test_an_evaluation_prints_as_a_table():
    single = evaluate(Menu([100]), TRUE)
    assert str(single).split() == [*vars(single), "10", "40", "28", "0.357143"]
    assert "<td>0.357143</td>" in single._repr_html_()
    batch = evaluate(Menu(np.linspace(1, 100, 300).reshape(100, 3, 1)), TRUE)
    lines = str(batch).splitlines()
    assert len(lines) < 25
    assert lines[0] == "A batch of shape (100, 3), of which these are the first 20"
    assert lines[2].split() == ["0,", "0", "0.7", "40", "28", "0.025"]
    assert batch._repr_html_().count("<tr") < 25


def test_the_printed_best_price_is_one_that_its_buyers_accept():
    buyers = Empirical([2 / 3])
    printed = str(evaluate(Menu([0.5]), buyers)).splitlines()[1].split()[1]
    assert evaluate(Menu([float(printed)]), buyers).ratio == pytest.approx(1, abs=1e-6)
