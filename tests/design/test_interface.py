"""Describing knowledge, batches, objectives and refusals."""

import math
import subprocess
import sys

import numpy as np
import pytest

from robust_mechanisms import (
    Constraint,
    ContradictionError,
    Demand,
    Mean,
    MeanDeviation,
    MeanVariance,
    Menu,
    Quantile,
    Segment,
    SegmentMean,
    Support,
    design,
    worst_case,
)


def test_intersections_flatten():
    a, b, c = Mean(0.3), Support(0.1), Quantile(0.5, 0.2)
    assert (a & (b & c)).parts == ((a & b) & c).parts == (a, b, c)


@pytest.mark.parametrize(
    "known",
    [
        Segment([(0, 0.3)], 0.6) & Quantile(0.5, 0.5),
        Support(0.6) & Mean(0.5, exact=True),
        Mean(0.4, exact=True) & Mean(0.5, exact=True),
        Constraint(lambda v: v - 2),
        # Met only in the limit: every buyer lies below 0.5, yet they average 0.5.
        Constraint(lambda v: -1.0 * (v >= 0.5), [0.5]) & Mean(0.5),
    ],
)
def test_contradictory_knowledge_is_refused(known):
    with pytest.raises(ContradictionError, match="contradictory"):
        design(known, 2)
    with pytest.raises(ValueError, match="contradictory"):
        worst_case(Menu([0.5]), known)


def test_shares_that_add_up_to_one_are_not_contradictory():
    known = Segment([(0.1, 0.2)], 0.1) & Segment([(0.3, 0.4)], 0.2) & Quantile(0.5, 0.7)
    assert worst_case(Menu([0.3]), known, objective="revenue").value == pytest.approx(0.27)


def test_knowledge_that_allows_worthless_buyers_gives_ratio_zero():
    known = SegmentMean([(50, 100)], 70, 100)
    best = design(known, 2)
    assert best.guarantee == best.upper_bound == worst_case(best.menu, known).value == 0


def test_the_weighted_family_runs_from_revenue_to_regret():
    def value(**goal):
        return design(Quantile(40, 0.6, 100), prices=[30, 40, 70], **goal).guarantee

    assert value(objective="weighted", alpha=0) == value(objective="revenue") == pytest.approx(24)
    assert value(objective="weighted", alpha=1) == -value(objective="regret") < 0


def test_revenue_and_regret_match_the_printed_formulas():
    mean, high = 30, 100
    one = design(Mean(mean, high), 1, objective="revenue")
    assert one.guarantee == pytest.approx((math.sqrt(high) - math.sqrt(high - mean)) ** 2)
    three = design(Mean(mean, high), 3, objective="revenue")
    v = three.menu.prices[0]
    assert mean / v + 3 * (v / high) ** (1 / 3) == pytest.approx(4)
    assert three.guarantee == pytest.approx((mean - v) / 3 / ((high / v) ** (1 / 3) - 1))
    root = math.sqrt((high - mean) * (3 * mean + high))
    regret = design(Mean(mean, high, exact=True), 1, objective="regret")
    assert regret.menu.prices == pytest.approx([high * (mean + high - root) / (2 * mean)])
    assert regret.guarantee == pytest.approx((mean - high + root) / 2)


@pytest.mark.parametrize(
    ("build", "options"),
    [
        (lambda a, b: Mean(a) & Quantile(0.4, b), {"prices": [0.2, 0.4, 0.7]}),
        (lambda a, b: Mean(a * b), {"levels": 3}),
        (lambda a, b: Mean(a * b), {"levels": 3, "objective": "revenue"}),
        (lambda a, b: Mean(a * b), {"levels": math.inf, "objective": "revenue"}),
        (Quantile, {"levels": 4}),
    ],
)
def test_a_batch_holds_the_single_designs(build, options):
    first, second = np.array([[0.3], [1.0]]), np.array([0.2, 1.0])
    batch = design(build(first, second), **options)
    assert batch.menu.shape == batch.guarantee.shape == (2, 2)
    for i, j in np.ndindex(2, 2):
        single = design(build(first[i, 0], second[j]), **options)
        assert batch.guarantee[i, j] == pytest.approx(single.guarantee, rel=1e-12)
        assert batch.menu[i, j].prices == pytest.approx(single.menu.prices, rel=1e-12)


def test_mean_variance_goes_through_the_same_interface():
    known = MeanVariance(1, 1)
    best = design(known, prices=[0.5, 1.0], objective="regret")
    assert best.guarantee > 0
    assert worst_case(best.menu, known, objective="regret").value == pytest.approx(best.guarantee)


def test_a_design_prints_as_a_table_in_text_and_html():
    best = design(Support(25, 100), 2)
    assert str(best).splitlines() == [
        "Guarantee (ratio): 0.333333",
        "No such menu can beat: 0.333333",
        "Method: closed form",
        "price  probability",
        "   25   0.66666667",
        "   50   0.33333333",
    ]
    assert "<tr><td>50</td><td>0.33333333</td></tr></table>" in best._repr_html_()
    assert "(80 more)          0.8" in str(Menu(np.arange(100)))
    assert "shape (2,)" in str(design(Mean([0.2, 0.4]), 2))


def test_formulas_load_no_solver():
    script = (
        "import sys, robust_mechanisms as r; r.design(r.Mean([0.2, 0.5]), 2);"
        "sys.exit('highspy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Quantile(40, 0.6, 100) & Mean(0.5), "same high.*100.0.*1.0"),
        (lambda: MeanVariance(1, 2) & Mean(0.5), "same high.*MeanVariance"),
        (lambda: Mean(0.5) & MeanVariance(1, 2), "same high.*MeanVariance"),
        (lambda: Segment((0.2, 0.5), 0.6), "list of pairs"),
        (lambda: Segment([(0.5, 0.2)], 0.6), "start <= end"),
        (lambda: Segment([(20, 50)], 0.6), "past high"),
        (lambda: Segment([(0.2, 0.5)], 60), "fraction"),
        (lambda: SegmentMean([(0.2, 0.5)], 0.6), "end of the segment"),
        (lambda: Constraint(lambda v: math.nan), "finite"),
        (lambda: Constraint(lambda v: v, [2]), "between 0 and high"),
        (lambda: Constraint(0.5), "callable"),
        (lambda: Constraint(lambda v: math.sin(1e7 * v)), "too rough"),
        (lambda: Demand([0.5]), "either the exact shares"),
        (lambda: Demand([0.5], [0.3], at_most=[0.4]), "either the exact shares"),
        (lambda: Demand([0.2, 0.5], [0.3]), "one number for each price"),
        (lambda: Demand([0.5], at_least=[60]), "at_least must be fractions"),
        (lambda: Demand([10], [0.5]), "set high"),
        (lambda: MeanDeviation(0.5, -0.1), "deviation cannot be negative"),
        (lambda: MeanVariance(2, 1, high=1), "mean cannot exceed high"),
        (lambda: Mean(1, math.inf), "high must be finite"),
        (lambda: design(Quantile(1, 0.5, math.inf), 2), "need a finite high"),
        (lambda: design(MeanVariance(1, 1) & Quantile(1, 0.5, math.inf), 2), "finite high"),
        (lambda: design(Mean(0.5), 500), "at most 100 "),
        (lambda: design(Support(0.5), 10**9), "at most 100,000"),
        (lambda: design(0.5, 2), "known must be"),
        (lambda: design(Mean(0.5)), "either levels"),
        (lambda: design(Mean(0.5), 2, prices=[0.3]), "not both"),
        (lambda: design(Mean(0.5), "2"), "positive integer"),
        (lambda: design(Mean(0.5), prices=[]), "one or more"),
        (lambda: design(Mean(0.5), prices=[-1]), "negative"),
        (lambda: design(Mean(0.5), 2, objective="profit"), '"ratio", "revenue"'),
        (lambda: design(Mean(0.5), 2, objective="weighted"), "needs alpha"),
        (lambda: design(Mean(0.5), 2, objective="weighted", alpha=2), "from 0 to 1"),
        (lambda: design(Mean(0.5), 2, alpha=0.5), "belongs to"),
        (lambda: design(Mean(0.5), 2, gap=0), "positive"),
        (lambda: design(Mean(0.5), 2, method="fast"), "method must be"),
        (lambda: design(Segment([(0, 0)], 1), 2), "no ratio"),
        (lambda: worst_case(Mean(0.5), Menu([0.3])), "must be a Menu"),
        (lambda: worst_case(Menu([0.3]), Mean([0.4, 0.5])), "single set"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
