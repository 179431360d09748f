"""Revenue and the optimum against a second method that never touches a survival function.

Revenue there is ∫ t(v) f(v) dv, and the optimum solves S(p) = p·f(p), both with mpmath from a
density written out by hand.
"""

import math
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, stats

from empirics import Empirical, Mixture, evaluate, truncate
from empirics.distributions import adapt
from robust_mechanisms import Mean, Menu, Quantile, design


def menus(high):
    known = Mean(0.35 * high, high), Quantile(0.5 * high, 0.4, high)
    return [design(one, levels).menu for one in known for levels in (1, 2, math.inf)]


def peaked(v):
    return 0.7 * mp.npdf(v, 0.3, 0.1) + 0.3 * mp.npdf(v, 0.77, 1e-4)


PEAKED = stats.Mixture(
    [stats.Normal(mu=0.3, sigma=0.1), stats.Normal(mu=0.77, sigma=1e-4)], weights=[0.7, 0.3]
)

# distribution, density up to a factor, the ends and bends of its support, a bracket of the optimum
CONTINUOUS = {
    "normal": (
        stats.truncnorm(-2, 3, 0.4, 0.2),
        lambda v: mp.npdf(v, 0.4, 0.2),
        [0, 1],
        (0.2, 0.6),
    ),
    "new-style normal": (
        stats.truncate(stats.Normal(mu=0.4, sigma=0.2), 0, 1),
        lambda v: mp.npdf(v, 0.4, 0.2),
        [0, 1],
        (0.2, 0.6),
    ),
    "log-normal": (
        truncate(stats.lognorm(0.8), high=6),
        lambda v: mp.npdf(mp.log(v), 0, 0.8) / v,
        [0, 0.2, 1, 6],
        (0.5, 2),
    ),
    "exponential": (truncate(stats.expon(), high=3), lambda v: mp.exp(-v), [0, 3], (0.5, 1.5)),
    "Pareto": (truncate(stats.pareto(0.5), high=50), lambda v: v**-1.5, [1, 5, 50], (5, 30)),
    "triangular": (
        stats.triang(0.3),
        lambda v: min(v / 0.3, (1 - v) / 0.7),
        [0, 0.3, 1],
        (0.31, 0.5),
    ),
    "narrow peak": (truncate(PEAKED, 0, 1), peaked, [0, 0.769, 0.77, 0.771, 1], (0.7695, 0.7699)),
}


@pytest.mark.parametrize("name", CONTINUOUS)
def test_continuous_families(name):
    truth, density, ends, bracket = CONTINUOUS[name]

    def integral(function, cuts):
        inside = sorted({c for c in [*cuts, *ends] if max(min(cuts), ends[0]) <= c <= ends[-1]})
        return sum(mp.quad(function, piece, method="gauss-legendre") for piece in pairwise(inside))

    with mp.workdps(15):
        total = integral(density, ends)
        price = mp.findroot(
            lambda p: integral(density, [p]) - p * density(p), bracket, solver="anderson", tol=1e-20
        )
        best = price * integral(density, [price]) / total
        for menu in menus(ends[-1]):
            cuts = [0, *menu.prices, *(end for b in menu.bands for end in (b.low, b.high))]
            revenue = integral(lambda v, m=menu: m.payment(float(v)) * density(v), cuts) / total
            result = evaluate(menu, truth)
            assert result.revenue == pytest.approx(float(revenue), rel=1e-9)
    assert result.optimal_revenue == pytest.approx(float(best), rel=1e-9)
    assert result.optimal_price == pytest.approx(float(price), rel=1e-7)


BINOMIAL = np.arange(11), [math.comb(10, k) * 0.45**k * 0.55 ** (10 - k) for k in range(11)]
POISSON = [math.exp(-3) * 3**k / math.factorial(k) for k in range(60)]
DISCRETE = {
    "binomial": (stats.binom(10, 0.45), *BINOMIAL),
    "shifted binomial": (stats.binom(10, 0.45, loc=0.1), BINOMIAL[0] + 0.1, BINOMIAL[1]),
    "point mass": (Empirical([5]), [5], [1]),
    "SciPy's point mass": (stats.rv_discrete(values=([5], [1])), [5], [1]),
    "Poisson": (stats.poisson(3), range(60), POISSON),
    "truncated Poisson": (truncate(stats.poisson(3), 2, 7), range(2, 8), POISSON[2:8]),
    "mixture of atoms": (
        Mixture([Empirical([0.7, 5]), Empirical([3.3])]),
        [0.7, 5, 3.3],
        [1, 1, 2],
    ),
}
if hasattr(stats, "Binomial"):
    DISCRETE["new-style binomial"] = (stats.Binomial(n=10, p=0.45), *BINOMIAL)


@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_families(name):
    truth, values, weights = DISCRETE[name]
    values, weights = np.array(values), np.array(weights) / np.sum(weights)
    for menu in menus(10):  # the quantile menus put a price on the atom at 5
        result = evaluate(menu, truth)
        assert result.revenue == pytest.approx(weights @ menu.payment(values), rel=1e-10)
    revenues = [price * weights[values >= price].sum() for price in values]
    assert result.optimal_revenue == pytest.approx(max(revenues), rel=1e-12)
    assert result.optimal_price == values[np.argmax(revenues)]


def test_unbounded_families_are_not_cut_off():
    result = evaluate(Menu([30]), stats.expon())
    assert (result.revenue, result.optimal_revenue) == pytest.approx(
        (30 * math.exp(-30), 1 / math.e), rel=1e-12, abs=0
    )
    assert evaluate(Menu([1e6]), stats.pareto(1.5)).ratio == pytest.approx(1e-3)
    assert evaluate(Menu([2]), stats.zipf(3)).revenue == pytest.approx(2 - 2 / float(mp.zeta(3)))


def test_a_tail_that_scipy_cannot_follow_far_out():
    truth = stats.geninvgauss(2.3, 1.5)  # its sf is by quadrature, and returns to 1 at last
    best = optimize.minimize_scalar(lambda p: -p * truth.sf(p), bounds=(0, 10))
    assert evaluate(Menu([1]), truth).optimal_revenue == pytest.approx(-best.fun, rel=1e-7)


def test_a_flat_revenue_curve_has_its_level_as_the_optimum():
    class EqualRevenue:
        low, high = 1, 3

        def survival(self, price):
            return np.where(price <= 3, 1 / price, 0)

    assert evaluate(Menu([2]), EqualRevenue()).optimal_revenue == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize(
    ("truth", "mean", "variance"),
    [
        (stats.beta(2, 3, scale=5), 2, 1),
        (stats.uniform(1, 6), 4, 3),
        (stats.expon(), 1, 1),
        (stats.pareto(2.5), 5 / 3, 20 / 9),
        (truncate(stats.norm()), math.sqrt(2 / math.pi), 1 - 2 / math.pi),
        (stats.poisson(3, loc=1), 4, 3),
        (Mixture([Empirical([0]), stats.uniform(0, 6)]), 1.5, 3.75),
    ],
)
def test_moments(truth, mean, variance):
    truth = adapt(truth)
    assert (truth.mean[0], truth.variance[0]) == pytest.approx((mean, variance), rel=1e-9)


def test_an_infinite_variance_is_refused():
    with pytest.raises(ValueError, match="variance is infinite"):
        _ = adapt(stats.pareto(1.5)).variance


@pytest.mark.parametrize("high", [50, math.inf])
def test_truncation_removes_the_negative_values_of_a_discrete_family(high):
    shifted, tail = stats.poisson(3, loc=-2), stats.poisson(3).sf
    assert evaluate(Menu([2]), truncate(shifted, 0, high)).revenue == pytest.approx(
        2 * tail(3) / tail(1)
    )
    mixed = truncate(Mixture([shifted, Empirical([1])]), 0, high)
    assert evaluate(Menu([2]), mixed).revenue == pytest.approx(2 * tail(3) / (1 + tail(1)))


def test_truncation_keeps_the_bounds_where_the_pmf_underflows():
    truth = truncate(stats.binom(4000, 0.5), 0, 3999.5)
    assert (truth.low[0], truth.high[0]) == (0, 3999)


def test_quantiles_and_the_lowest_valuation_step_over_gaps():
    histogram = adapt(stats.rv_histogram(([0, 2, 0, 8], [0, 5, 10, 30, 40]), density=False))
    assert histogram.price_at([0.8, 1, 0.4], np.zeros(3, int)) == pytest.approx([30, 5, 35])
    parts = [stats.uniform(0, 1), stats.uniform(5, 1), Empirical([1, 7])]
    assert truncate(Mixture(parts), 2, 10).low[0] == 5
