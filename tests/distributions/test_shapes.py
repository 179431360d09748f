"""Which distributions are regular, and which have a monotone hazard rate."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from empirics import Empirical, Mixture, truncate
from empirics.distributions import adapt
from empirics.sellers import SHAPES
from robust_mechanisms import MonotoneHazard, Regular

BOTH, REGULAR, NEITHER = [True, True], [True, False], [False, False]


class Capped:
    """A distribution whose buyers above `high` are moved to it."""

    def __init__(self, frozen, high):
        self.survival, self.high = lambda price: frozen.sf(price) * (price <= high), high


def shapes(truth):
    return np.transpose(
        [adapt(truth).has_shape(shape) for shape in (Regular, MonotoneHazard)]
    ).tolist()


TEXTBOOK = {
    "uniform": (stats.uniform(3, 2), BOTH),
    "exponential, on the edge": (stats.expon(scale=1e6), BOTH),
    "shifted exponential": (stats.expon(1e3, 1e-3), BOTH),
    "exponential with an atom on top": (Capped(stats.expon(), 2), BOTH),
    "equal revenue, on the edge": (stats.pareto(1), REGULAR),
    "Pareto": (stats.pareto(3), REGULAR),
    "too heavy a Pareto": (stats.pareto(0.99), NEITHER),
    "log-normal": (stats.lognorm(1.5), REGULAR),
    "wide log-normal": (stats.lognorm(1.53), NEITHER),  # past min 2·hazard(z) − z = 1.518
    "truncated normal": (truncate(stats.norm(1, 2), 0, 5), BOTH),
    "a far tail": (truncate(stats.norm(), 40, 41), BOTH),
    "negative valuations": (stats.norm(1, 2), NEITHER),
    "triangular": (stats.triang(0.3), BOTH),
    "point mass": (Empirical([4]), BOTH),
    "point mass as a mixture": (Mixture([Empirical([4])]), BOTH),
    "certain binomial": (stats.binom(3, 1), BOTH),
    "two points": (Empirical([4, 5], [1e-12, 1]), NEITHER),
    "geometric": (stats.geom(0.5), NEITHER),
    "heavy discrete": (stats.zipf(1.5), NEITHER),
    "truncated geometric": (truncate(stats.geom(0.5), 2), NEITHER),
    "atom at 0": (Mixture([Empirical([0]), stats.uniform()], [1e-4, 1]), NEITHER),
    "small atom inside": (Mixture([Empirical([0.3]), stats.uniform()], [1e-4, 1]), NEITHER),
    "atom after a gap": (Mixture([Empirical([1.01]), stats.uniform()]), NEITHER),
    "atom on top": (Mixture([Empirical([1]), stats.uniform()]), BOTH),
    "narrow gap": (Mixture([stats.uniform(), stats.uniform(1.0001)]), NEITHER),
    "no gap": (Mixture([stats.uniform(), stats.uniform(1)]), BOTH),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_cases(name):
    truth, expected = TEXTBOOK[name]
    assert shapes(truth) == [expected]


@pytest.mark.parametrize("family", [stats.gamma, stats.weibull_min])
def test_a_batch_changes_shape_exactly_at_the_exponential(family):
    found = shapes(family([0.01, 0.5, 0.999, 1, 1.001, 2, 50]))
    assert found == [NEITHER] * 3 + [BOTH] * 4


def test_the_rule_for_betas_agrees_with_the_numerical_test():
    a, b = np.meshgrid([0.05, 0.5, 0.99, 1, 1.5, 20], [0.05, 0.5, 1, 2, 200])
    assert shapes(stats.beta(a, b)) == shapes(stats.make_distribution(stats.beta)(a=a, b=b))


@given(st.lists(st.integers(1, 9), min_size=2, max_size=5), st.sampled_from(["regular", "mhr"]))
def test_a_broken_line_has_the_shape_exactly_if_its_slopes_rise(slopes, shape):
    class Broken:
        high = len(slopes)

        def survival(self, price):
            psi = np.interp(price, range(self.high + 1), np.cumsum([0, *slopes]) / 4)
            return (1 / (1 + psi) if shape == "regular" else np.exp(-psi)) * (price <= self.high)

    assert adapt(Broken()).has_shape(SHAPES[shape].knowledge)[0] == (slopes == sorted(slopes))
