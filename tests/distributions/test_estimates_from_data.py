"""SciPy's ways of turning data into a distribution."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from empirics import (
    DistributionError,
    Family,
    Study,
    check_distribution,
    evaluate,
    run_study,
    simulate,
    truncate,
)
from robust_mechanisms import Mean, Menu, design

DATA = np.array([2.0, 5, 5, 9, 14, 30, 31])
MENU = design(Mean(14, high=40), math.inf).menu


@pytest.mark.parametrize("weights", [None, [1, 0, 2, 3, 1, 1, 4]])
def test_a_kernel_estimate_against_its_own_density(weights):
    kde = stats.gaussian_kde(DATA, bw_method=0.2, weights=weights)
    check_distribution(kde)
    result = evaluate(MENU, kde)
    paid = integrate.quad(
        lambda v: MENU.payment(v) * kde(v)[0], 0, 80, points=[MENU.bands[0].low, 40]
    )
    assert result.revenue == pytest.approx(paid[0], rel=1e-8)
    best = max(p * kde.integrate_box_1d(p, math.inf) for p in np.linspace(0, 40, 801))
    assert best <= result.optimal_revenue <= best * (1 + 1e-4)
    run = simulate(MENU, kde, buyers=5000)
    assert abs(run.revenue - result.revenue) < 4 * run.standard_error


@pytest.mark.parametrize("part", [lambda e: e, lambda e: e.cdf, lambda e: e.sf])
def test_an_ecdf_is_its_data(part):
    estimate = part(stats.ecdf(DATA))
    assert evaluate(MENU, estimate).revenue == pytest.approx(MENU.payment(DATA).mean(), rel=1e-12)
    result = evaluate(Menu([5]), estimate)
    assert (result.revenue, result.optimal_price) == pytest.approx((5 * 6 / 7, 30))


@pytest.mark.parametrize(
    "signed", [stats.ecdf([-3, 0, 4, 8]), stats.rv_discrete(values=([-3, 0, 4, 8], [0.25] * 4))]
)
def test_negative_values_never_buy_and_can_be_cut_off(signed):
    assert evaluate(MENU, signed).revenue == pytest.approx(MENU.payment([0, 0, 4, 8]).mean())
    assert evaluate(Menu([4]), truncate(signed)).revenue == pytest.approx(4 * 2 / 3)


def test_censored_data_give_the_kaplan_meier_estimate():
    estimate = stats.ecdf(stats.CensoredData(uncensored=[1, 3, 4], right=[2]))
    assert evaluate(Menu([4]), estimate).revenue == pytest.approx(4 * 3 / 4 * 1 / 2)
    with pytest.raises(DistributionError, match=r"censored.*0\.5 of the buyers lie above 2"):
        evaluate(Menu([1]), stats.ecdf(stats.CensoredData(uncensored=[1], right=[2])))


def test_a_kernel_estimate_of_several_variables_is_refused():
    with pytest.raises(DistributionError, match="2 dimensions"):
        evaluate(MENU, stats.gaussian_kde([DATA, DATA**2]))


def test_both_are_families_of_a_study():
    kde = stats.gaussian_kde(DATA)
    families = [
        Family(distribution=stats.ecdf(DATA), label="ecdf"),
        Family(distribution=kde, label="kde", truncate=(0, 40)),
    ]
    table = run_study(Study(families=families, summaries=["mean"]), jobs=1, progress=False)
    smooth = integrate.quad(lambda v: v * kde(v)[0], 0, 40)[0] / kde.integrate_box_1d(0, 40)
    assert list(table["summary_value"]) == pytest.approx([DATA.mean()] * 3 + [smooth] * 3)
