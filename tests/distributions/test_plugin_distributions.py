import math

import numpy as np
import pytest
from scipy import stats

from empirics import DistributionError, check_distribution, evaluate, simulate
from robust_mechanisms import Mean, Menu, design


class Parabola:
    high = 1.0

    def survival(self, price):
        return 1 - price**2


class ScalarParabola(Parabola):
    def survival(self, price):
        return 1 - math.pow(price, 2) if price < 1 else 0.0


class FullParabola(Parabola):
    def survival_integrals(self, price):
        return price - price**3 / 3, price**2 / 2 - price**4 / 4

    def sample(self, size, rng):
        return np.sqrt(rng.random(size))


class Steps:
    """Half of the buyers at 0.25 and half at 0.75, in SciPy's convention."""

    def sf(self, price):
        return 0.5 * (price < 0.25) + 0.5 * (price < 0.75)


@pytest.mark.parametrize("plugin", [Parabola(), ScalarParabola(), FullParabola()])
def test_a_survival_function_is_enough(plugin):
    check_distribution(plugin)
    menu = design(Mean(2 / 3), math.inf).menu
    result = evaluate(menu, plugin)
    assert result.revenue == pytest.approx(evaluate(menu, stats.beta(2, 1)).revenue, rel=1e-10)
    assert result.optimal_revenue == pytest.approx(2 / 3**1.5, rel=1e-12)
    run = simulate(menu, plugin, buyers=3000)
    assert abs(run.revenue - result.revenue) < 4 * run.standard_error


def test_atoms_of_a_strict_survival_function_buy_at_their_value():
    check_distribution(Steps())
    result = evaluate(Menu([0.25]), Steps())
    assert (result.revenue, result.optimal_price, result.optimal_revenue) == (0.25, 0.75, 0.375)
    menu = design(Mean(0.5), math.inf).menu
    paid = menu.payment([0.25, 0.75]).mean()
    assert evaluate(menu, Steps()).revenue == pytest.approx(paid, rel=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"survival": lambda _, p: p**2}, "not the cdf"),
        ({"survival": lambda _, p: 2 - 2 * p}, "not a probability"),
        ({"survival": lambda _, p: np.sqrt(0.5 - p)}, "gives nan"),
        ({"survival": lambda _, p: np.exp(-p)}, "above high"),
        ({"survival": lambda _, p: 0.8 - 0.8 * p}, "not 1"),
        ({"survival": lambda _, p: {}[0]}, "KeyError"),
        ({"survival": Steps.sf}, "exactly 0.25"),
        ({"high": "one"}, "must be numbers"),
        ({"survival_integrals": lambda _, p: (p, p)}, "correct the method or remove it"),
        ({"sample": lambda _, size, rng: rng.random(size)}, "correct one of them"),
        ({"sample": lambda _, size, rng: np.random.default_rng().random(size)}, "same seed"),
    ],
)
def test_the_check_names_the_fault(change, message):
    with pytest.raises(DistributionError, match=message):
        check_distribution(type("Faulty", (Parabola,), change)())


def test_a_wrong_shortcut_never_reaches_a_result():
    faulty = type("Faulty", (Parabola,), {"survival_integrals": lambda _, p: (p, p)})()
    with pytest.raises(DistributionError, match="survival_integrals"):
        evaluate(Menu([0.5]), faulty)


def test_a_strict_survival_function_under_the_wrong_name_draws_a_warning():
    with pytest.warns(UserWarning, match="leaves out the buyers at exactly 0.25"):
        evaluate(Menu([0.25]), type("Strict", (), {"survival": Steps.sf})())


def test_a_scipy_subclass_needs_a_normalised_density():
    def hump(height):
        kind = type("Hump", (stats.rv_continuous,), {"_pdf": lambda _, x: height * x * (1 - x)})
        return kind(a=0, b=1)

    assert evaluate(Menu([0.5]), hump(6)).revenue == pytest.approx(0.25)
    with pytest.raises(DistributionError, match=r"integrates to 0\.166667"):
        evaluate(Menu([0.5]), hump(1))
