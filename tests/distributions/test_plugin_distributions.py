import math
import pickle
import statistics

import numpy as np
import pytest
from scipy import stats

from empirics import (
    DistributionError,
    Empirical,
    Study,
    StudyError,
    check_distribution,
    evaluate,
    run_study,
    simulate,
    truncate,
)
from empirics.distributions import adapt
from empirics.plugins._sending import pickled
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


def density_only(pdf, **support):
    return type("Own", (stats.rv_continuous,), {"_pdf": lambda _, x: pdf(x)})(**support)


def best_on_a_grid(survival, prices):
    return (prices * survival(prices)).max()


@pytest.mark.parametrize("width", [0.05, 0.002])
def test_a_narrow_peak_of_a_density_is_found(width):
    peak = stats.norm(50, width)
    buyers = density_only(lambda x: 0.9 * np.exp(-x) + 0.1 * peak.pdf(x), a=0)
    best = best_on_a_grid(lambda p: 0.1 * peak.sf(p), np.linspace(49, 50, 200_001))
    assert evaluate(Menu([1]), buyers).optimal_revenue == pytest.approx(best, rel=1e-8)


def test_a_peak_too_narrow_to_find_is_refused():
    buyers = density_only(lambda x: 0.9 * np.exp(-x) + 0.1 * stats.norm.pdf(x, 50.1, 1e-9), a=0)
    with pytest.raises(DistributionError, match=r"integrates to 0\.9,.*narrow peak"):
        evaluate(Menu([1]), buyers)


@pytest.mark.parametrize(
    ("pdf", "support", "same"),
    [
        (lambda x: np.exp(-x), {"a": 0, "b": 1e5}, stats.expon()),
        (lambda x: math.exp(-x), {"a": 0}, stats.expon()),
        (lambda x: np.exp(-(np.log(x) ** 2) / 2) / x / 2.506628274631, {"a": 0}, stats.lognorm(1)),
        (lambda x: 0.5 / np.sqrt(x), {"a": 0, "b": 1}, stats.beta(0.5, 1)),
        (lambda x: 0.5 / np.sqrt(1 - x), {"a": 0, "b": 1}, stats.beta(1, 0.5)),
        (lambda x: 1.0 * ((x > 0.3) & (x < 1.3)), {}, stats.uniform(0.3, 1)),
        (stats.norm(1, 2).pdf, {}, stats.norm(1, 2)),
    ],
)
def test_a_density_alone_gives_what_its_formulas_do(pdf, support, same):
    menu, own = design(Mean(0.5), math.inf).menu, density_only(pdf, **support)
    ours, theirs = evaluate(menu, own(scale=2)), evaluate(menu, same.dist(*same.args))
    assert evaluate(menu, own).revenue == pytest.approx(theirs.revenue, rel=1e-7)
    assert ours.optimal_revenue == pytest.approx(2 * theirs.optimal_revenue, rel=1e-7)


def test_an_object_with_only_a_cdf():
    own, same, menu = statistics.NormalDist(1, 2), stats.norm(1, 2), Menu([0.5, 2])
    for cut in (lambda whole: whole), (lambda whole: truncate(whole, 0, 3)):
        assert evaluate(menu, cut(own)).ratio == pytest.approx(evaluate(menu, cut(same)).ratio)
    guessed = [design(Mean(1, 3), 1, prefer=guess, slack=0.05).menu.prices for guess in (own, same)]
    assert guessed[0] == pytest.approx(guessed[1])


def test_a_cdf_keeps_the_buyers_at_an_atom_and_a_foreign_sampler_is_not_used():
    class Coin:
        def cdf(self, value):
            return 0.5 * (value >= 1) + 0.5 * (value >= 3)

        def sample(self, shape=(), seed=None):
            raise AssertionError

    assert evaluate(Menu([3]), Coin()).ratio == 1
    assert simulate(Menu([1]), Coin(), 10, seed=0).revenue == 1


def test_an_sf_whose_buyers_mostly_never_buy():
    class Rare:
        def sf(self, price):
            return 0.2 * np.exp(-price)

    assert evaluate(Menu([1]), Rare()).optimal_revenue == pytest.approx(0.2 / math.e)
    kept = 1 - 0.2 * math.exp(-2)
    expected = 0.2 * (math.exp(-1) - math.exp(-2)) / kept
    assert truncate(Rare(), 0, 2).survival(1) == pytest.approx(expected)


@pytest.mark.parametrize("index", [1.3, 2.1, 3])
def test_the_moments_of_a_power_tail(index):
    class Pareto:
        low = 1.0

        def survival(self, price):
            return price**-index

    assert adapt(Pareto()).mean == pytest.approx(index / (index - 1), rel=1e-8)
    if index > 2:
        assert adapt(Pareto()).variance == pytest.approx(stats.pareto(index).var(), rel=1e-7)
    else:
        with pytest.raises(DistributionError, match="too heavy to find the variance"):
            assert adapt(Pareto()).variance


def test_the_equal_revenue_distribution():
    result = evaluate(Menu([2, 5]), stats.pareto(1))
    assert (result.optimal_price, result.optimal_revenue) == (1, 1)
    assert result.ratio == pytest.approx(1)
    with pytest.raises(DistributionError, match="no best price"):
        evaluate(Menu([2]), stats.pareto(1), cost=0.5)


def test_single_precision_counts_as_it_was_typed():
    for amount in 19.99, 0.1:
        single = np.float32([amount])
        for prices, values in ([amount], single), (single, [amount]), (single, single):
            assert evaluate(Menu(prices), Empirical(values)).revenue == amount
        for mixed in [single[0], 25.0], np.array([single[0], 25.0], dtype=object):
            assert Empirical(mixed).values.tolist() == [amount, 25]
        assert truncate(Empirical([0.05, amount]), 0, single[0]).survival(amount) == 0.5


def test_a_poisson_binomial_reaches_the_workers_whole():
    buyers = stats.poisson_binom([0.2, 0.5, 0.7])
    copy = pickle.loads(pickled(buyers))
    assert evaluate(Menu([2]), copy).revenue == pytest.approx(2 * 0.45)
    drawn = (one.rvs(size=9, random_state=0).tolist() for one in (buyers, copy))
    assert next(drawn) == next(drawn)


class ParetoByCdf:
    def __init__(self, index):
        self.index = index

    def cdf(self, value):
        return 1 - np.maximum(value, 1) ** -self.index


def test_the_mean_of_a_power_tail_from_its_cdf():
    assert adapt(ParetoByCdf(2.1)).mean == pytest.approx(2.1 / 1.1, rel=1e-7)


@pytest.mark.parametrize("buyers", [ParetoByCdf(1.0), stats.fisk(1), stats.burr(1, 1)])
def test_rounding_far_out_in_a_tail_is_never_taken_for_the_best_revenue(buyers):
    with pytest.raises(DistributionError, match="truncate"):  # no price earns over 1
        evaluate(Menu([2]), buyers)


def test_a_study_says_how_to_keep_those_who_never_buy():
    class Rare:
        high = 10

        def sf(self, price):
            return np.clip(0.3 - 0.03 * price, 0, 1)

    class FromZero(Rare):
        low = 0

    with pytest.raises(StudyError, match="low = 0"):
        run_study(Study(families=[{"name": Rare}], summaries=["mean"]))
    table = run_study(Study(families=[{"name": FromZero}], summaries=["mean"]))
    assert table.optimal_revenue[0] == pytest.approx(5 * 0.15)


def test_a_small_market_prints_its_atoms():
    assert repr(Empirical([3, 1], [1, 3])) == "Empirical(values=[1, 3], weights=[0.75, 0.25])"
