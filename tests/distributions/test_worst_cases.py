"""What `worst_case` returns is a distribution like any other."""

import math

import numpy as np
import pytest

from empirics import (
    Empirical,
    Family,
    Mixture,
    Study,
    check_distribution,
    evaluate,
    run_study,
    simulate,
    truncate,
)
from empirics.distributions import adapt
from robust_mechanisms import (
    Demand,
    Mean,
    MeanDeviation,
    MeanVariance,
    Menu,
    MonotoneHazard,
    Quantile,
    Regular,
    Support,
    WorstCase,
    design,
    worst_case,
)

BELOW = np.nextafter(0.3, 0)
JUST_REFUSING = WorstCase(0.0, np.array([BELOW, 0.3, 1.0]), np.array([0.5, 0.25, 0.25]))
KNOWN = [
    Mean(0.4),
    Support(2, high=7),
    Quantile(0.07, 0.6, high=0.3),
    Mean(45, 100) & Quantile(40, 0.6, 100),
    MeanVariance(3, 2),
    MeanDeviation(0.5, 0.15),
    Demand([10, 30], [0.67, 0.52], high=250),
    Regular(10) & Demand([1, 3], [0.7, 0.3], high=10),
    MonotoneHazard(math.inf) & Demand([1], [0.5], high=math.inf),
]


@pytest.mark.parametrize("levels", [1, 2, math.inf])
@pytest.mark.parametrize("known", KNOWN, ids=lambda known: type(known).__name__)
def test_evaluation_confirms_the_worst_value(known, levels):
    high = known.high if known.high < math.inf else 4
    menu = design(Mean(0.4 * high, high), levels).menu
    worst = worst_case(menu, known)
    check_distribution(worst)
    for same in worst, Mixture([worst, worst]), truncate(worst), truncate(Mixture([worst])):
        assert evaluate(menu, same).ratio == pytest.approx(worst.value, abs=1e-6)


@pytest.mark.parametrize(
    "truth", [JUST_REFUSING, Mixture([JUST_REFUSING]), truncate(Mixture([JUST_REFUSING]), 0.1, 1)]
)
def test_buyers_one_rounding_error_below_a_price_refuse_it(truth):
    result = evaluate(Menu([0.3]), truth)
    assert (result.revenue, result.optimal_price, result.optimal_revenue) == (0.15, BELOW, BELOW)
    run = simulate(Menu([0.3]), truth, buyers=2000)
    assert abs(run.revenue - 0.15) < 4 * run.standard_error


def test_truncation_tells_them_from_those_at_the_price():
    assert evaluate(Menu([0.3]), truncate(JUST_REFUSING, 0.3)).revenue == 0.3
    assert evaluate(Menu([0.3]), truncate(JUST_REFUSING, 0, BELOW)).revenue == 0


def test_a_mixture_finds_the_best_of_many_nearly_tied_atoms():
    values = np.geomspace(1, 50, 200)
    for best in 17, 90, 160:
        shares = 1 / values * np.where(np.arange(200) == best, 1 + 1e-8, 1)
        truth = Mixture([Empirical(values, -np.diff(shares, append=0))])
        assert evaluate(Menu([1]), truth).optimal_price == values[best]


def test_the_worst_case_of_a_shape_by_hand():
    """Demand is 0.8^p up to the best price of that exponential, where the last buyers sit."""
    menu, best = Menu([1]), -1 / math.log(0.8)
    worst = worst_case(menu, MonotoneHazard(math.inf) & Demand([1], [0.8], high=math.inf))
    truth, result = adapt(worst), evaluate(menu, worst)
    assert (result.revenue, result.optimal_revenue) == pytest.approx((0.8, best / math.e))
    assert truth.mean[0] == pytest.approx(best * (1 - 1 / math.e))
    assert truth.has_shape(MonotoneHazard).all()
    run = simulate(menu, worst, buyers=4000)
    assert abs(run.revenue - result.revenue) < 4 * run.standard_error


def test_a_revenue_curve_that_is_flat_for_ever():
    known = Regular(math.inf) & Demand([1], [0.2], high=math.inf)
    menu = design(known, 1).menu
    worst = worst_case(menu, known)
    published = 2 * 0.2**0.5 / (1 + 0.2**0.5)  # Allouah, Bahamou and Besbes
    assert evaluate(menu, worst).ratio == pytest.approx(published, abs=1e-6)


def test_a_worst_case_is_a_family_of_a_study():
    best = design(Mean(0.4), 1)
    family = Family(distribution=worst_case(best.menu, Mean(0.4)))
    mechanisms = [{"name": lambda known: best.menu, "label": "the menu"}]
    study = Study(families=[family], summaries=["mean"], mechanisms=mechanisms)
    table = run_study(study, jobs=1, progress=False)
    assert table["ratio"][0] == pytest.approx(1 - math.sqrt(0.6), abs=1e-6)
