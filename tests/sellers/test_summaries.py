"""Demand, deviations, shapes and intersections, against knowledge that is written out by hand."""

import math

import numpy as np
import pytest
from scipy import special, stats

from empirics import Empirical, Family, Study, evaluate, replay, run_study
from robust_mechanisms import (
    Demand,
    Mean,
    MeanDeviation,
    MeanVariance,
    MonotoneHazard,
    Quantile,
    design,
)

MEDIAN = {"name": "quantile", "share": 0.5}
SHARES = {"name": "demand", "options": {"prices": [0.6, 0.2]}}


def study(summary, family="uniform", **rest):
    return Study(families=[family], summaries=[summary], mechanisms=[1], **rest)


@pytest.mark.parametrize(
    ("summary", "known"),
    [
        (SHARES, Demand([0.2, 0.6], [0.8, 0.4])),
        (SHARES | {"bias": 0.5}, Demand([0.2, 0.6], [1, 0.6])),
        ({"name": "demand", "options": {"prices": [0.3, 2]}}, Demand([0.3], [0.7])),
        (MEDIAN | {"options": {"exact": True}}, Demand([0.5], [0.5])),
        ("mean-deviation", MeanDeviation(0.5, 0.25)),
        ({"name": "mean-deviation", "bias": -0.2}, MeanDeviation(0.4, 0.25)),
        ("mean-variance", MeanVariance(0.5, 12**-0.5)),
        ({"name": "mean-variance", "options": {"bounded": True}}, MeanVariance(0.5, 12**-0.5, 1)),
        (["mean-variance", MEDIAN], MeanVariance(0.5, 12**-0.5, 1) & Quantile(0.5, 0.5)),
        (["mean", "support"], Mean(0.5)),
        ({"name": ["mean", MEDIAN], "bias": 0.2}, Mean(0.6) & Quantile(0.6, 0.5)),
        (["mean", MEDIAN | {"bias": 0.2}], Mean(0.5) & Quantile(0.6, 0.5)),
        ([lambda evidence: Mean(0.7), MEDIAN], Mean(0.7) & Quantile(0.5, 0.5)),
        (MEDIAN | {"options": {"shape": "mhr"}}, Quantile(0.5, 0.5) & MonotoneHazard()),
    ],
)
def test_a_row_is_the_design_for_what_uniform_buyers_show(summary, known):
    best, row = design(known, 1), run_study(study(summary)).iloc[0]
    assert row["guarantee"] == pytest.approx(best.guarantee, abs=1e-7)
    assert row["ratio"] == pytest.approx(evaluate(best.menu, stats.uniform()).ratio, abs=1e-5)


@pytest.mark.filterwarnings("ignore:Up to .* above `high`")
@pytest.mark.parametrize(
    ("truth", "deviation"),
    [
        (stats.expon(scale=2), 4 / math.e),
        (stats.lomax(1.5), 2 * 2 / math.sqrt(3)),  # 2 ∫ (1 + p)^-1.5 from the mean, 2
        (stats.beta(2, 5), 2 * 2**2 * 5**5 / (special.beta(2, 5) * 7**8)),
        (Empirical([1, 2, 6]), 2),
    ],
)
def test_the_mean_absolute_deviation_against_its_formula(truth, deviation):
    again = replay(study("mean-deviation", Family(distribution=truth, high=10)), 0)
    assert again.known.deviation == pytest.approx(deviation, rel=1e-8)


def test_estimates_are_those_of_the_sample():
    def seen(summary):
        return replay(study(summary, sample_sizes=20, replications=5), 0, 3)

    sample = seen("mean").sample
    assert seen("mean-deviation").known.deviation == pytest.approx(
        abs(sample - sample.mean()).mean()
    )
    counts = [int((sample >= price).sum()) for price in (0.2, 0.6)]
    assert seen(SHARES).known == Demand([0.2, 0.6], np.divide(counts, 20))

    bounded = seen(SHARES | {"confidence": 0.9}).known
    ends = np.transpose([stats.binomtest(count, 20).proportion_ci(0.95) for count in counts])
    assert np.array([bounded.at_least, bounded.at_most]) == pytest.approx(ends)

    mean, median = seen({"name": ["mean", MEDIAN], "confidence": 0.9}).known.parts
    assert mean.mean == pytest.approx(seen({"name": "mean", "confidence": 0.95}).known.mean)
    assert median == seen(MEDIAN | {"confidence": 0.95}).known


def test_demand_without_prices_is_the_band_from_the_sample():
    band = study("demand", sample_sizes=[1, 150], replications=4)
    one = replay(band, 0)
    # A single uniform value lies in [0.025, 0.975] with probability 0.95.
    assert one.known.prices == (one.sample[0], np.nextafter(one.sample[0], 1))
    assert (*one.known.at_least, *one.known.at_most) == pytest.approx((0.025, 0, 1, 0.975), 1e-3)
    table = run_study(band)
    assert table["confidence"].tolist() == [0.95, 0.95]
    assert table["guarantee"][1] > 0.5 > design(Mean(0.5), 1).guarantee
    assert table["broken"].max() == 0


def test_bounds_on_demand_break_no_more_often_than_stated_where_plain_shares_do():
    buyers = Family(distribution=Empirical([0.2, 1], [3, 1]))
    shares = {"name": "demand", "options": {"prices": [0.2, 0.21, 1]}}
    summaries = [shares, shares | {"confidence": 0.9}]
    table = run_study(
        Study(
            families=[buyers], summaries=summaries, mechanisms=[1], sample_sizes=20, replications=40
        )
    )
    assert table["broken"][1] <= 0.1 < table["broken"][0]


def test_one_exact_share_with_a_shape_gives_the_published_guarantee():
    """Allouah, Bahamou and Besbes: 2√q / (1 + √q) for regular demand, up to a share of 1/4."""
    summary = {"name": "quantile", "share": 0.16, "options": {"shape": "regular", "exact": True}}
    family = Family(name="beta", parameters={"a": [0.5, 2], "b": 2}, high=math.inf)
    with pytest.warns(match="In 1 row the true distribution lacks the shape"):
        table = run_study(study(summary, family))
    assert table["guarantee"].tolist() == pytest.approx([0.8 / 1.4] * 2, abs=1e-6)
    assert (table["has_shape"].tolist(), table["broken"][1]) == ([0, 1], 0)


def test_each_summary_is_judged_by_its_own_shape():
    summaries = [
        {"name": "demand", "label": shape, "options": {"prices": 0.5, "shape": shape}}
        for shape in ("mhr", "regular")
    ]
    families = [Family(name="lomax", parameters={"c": 3})]
    with pytest.warns(match="lacks the shape"):
        table = run_study(
            Study(families=families, summaries=[*summaries, "mean-variance"], mechanisms=[1])
        )
    assert table["summary"].tolist() == ["mean-variance", "mhr", "regular"]
    np.testing.assert_array_equal(table["has_shape"], [np.nan, 0, 1])
    assert table["summary_value"][1] == pytest.approx(1.5**-3)


@pytest.mark.filterwarnings("ignore:In .* lacks the shape")
@pytest.mark.parametrize(
    "summary",
    [
        {"name": "demand", "options": {"prices": [0.2, 0.4, 0.6], "shape": "regular"}},
        [{"name": "mean", "options": {"exact": True}}, MEDIAN | {"share": 0.9, "bias": 8}],
    ],
)
def test_a_belief_that_nothing_fits_supports_no_menu(summary):
    contradictory = study(summary, Family(distribution=Empirical([0.1, 1])))
    with pytest.warns(match="contradicted itself"):
        row = run_study(contradictory).iloc[0]
    assert row[["degenerate", "guarantee", "ratio", "error"]].tolist() == [1, 0, 0, ""]
    assert replay(contradictory, 0).menu is None


def test_the_parts_of_an_intersection_fill_the_columns_or_the_label():
    summaries = [["mean", MEDIAN | {"share": [0.3, 0.6]}], [MEDIAN, MEDIAN | {"share": 0.8}]]
    table = run_study(Study(families=["uniform"], summaries=summaries, mechanisms=[1]))
    assert table["summary"].tolist() == [
        *["mean & quantile"] * 2,
        "quantile(share=0.5) & quantile(share=0.8)",
    ]
    np.testing.assert_array_equal(table["share"], [0.3, 0.6, np.nan])


def test_intersections_that_differ_in_one_part_share_no_stored_row(tmp_path):
    for price in 0.2, 0.6:
        changed = study(["mean", {"name": "demand", "options": {"prices": price}}])
        assert run_study(changed, out=tmp_path).equals(run_study(changed))
