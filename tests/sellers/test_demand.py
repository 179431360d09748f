"""The `demand` summary in batches, and as a price test in which each buyer sees one price."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import same

from empirics import (
    Empirical,
    Family,
    Study,
    StudyError,
    Summary,
    compare,
    evaluate,
    replay,
    run_study,
)
from empirics.sellers import Samples
from empirics.sellers._confidence import _uniform_band
from empirics.sellers._summaries import DemandSummary
from empirics.studies import _chunk_sizes
from robust_mechanisms import Demand, design

PRICES = [0.2, 0.4, 0.6]
TEST = {"name": "demand", "label": "test", "options": {"prices": PRICES, "split": True}}
BETA = Family(name="beta", parameters={"a": 2, "b": 3})
TIED = Empirical([0, 0.2, 0.4, 0.4, 0.7, 1])


def believed(sample, **options):
    return DemandSummary(**options)(Samples(np.array([sample], dtype=float), np.ones(1)))


@given(st.lists(st.sampled_from([0, 0.25, 0.5, np.nextafter(0.5, 1), 1, 2]), min_size=1))
def test_the_band_bounds_each_price_by_the_count_below_it(sample):
    lower, upper = _uniform_band(len(sample), 0.95)
    values = np.minimum(sample, 1)
    prices = sorted({*values, *np.nextafter(values[values < 1], 1)} - {0})
    below = [int((values < price).sum()) for price in prices]
    known = believed(sample).known(0)
    assert list(known.prices) == prices
    assert list(known.at_least) == [1 - upper[k] if k < len(sample) else 0 for k in below]
    assert list(known.at_most) == [1 - lower[k - 1] if k else 1 for k in below]


@pytest.mark.parametrize("summary", ["demand", TEST, TEST | {"confidence": 0.8, "bias": -0.1}])
@pytest.mark.parametrize("levels", [1, 2])
def test_a_batch_gives_each_replication_the_design_for_its_own_demand(summary, levels):
    family = Family(distribution=TIED, high=0.5)
    study = Study(
        families=[family], summaries=[summary], mechanisms=[levels], sample_sizes=20, replications=8
    )
    known = [replay(study, 0, replication).known for replication in range(8)]
    assert all(type(one) is Demand for one in known)
    best = [design(one, levels) for one in known]
    with pytest.warns(match="above `high`"):
        row = run_study(study).iloc[0]
    assert row["guarantee"] == pytest.approx(np.mean([one.guarantee for one in best]), rel=1e-12)
    ratios = [evaluate(one.menu, TIED).ratio for one in best]
    assert row["ratio"] == pytest.approx(np.mean(ratios), rel=1e-12)


@pytest.mark.parametrize(
    ("mechanisms", "summaries", "replications"),
    [
        (
            [1, 2, {"name": "2-level", "label": "own", "options": {"prefer": "sample"}}],
            ["demand", TEST],
            8,
        ),
        (["inf-level"], [TEST | {"confidence": 0.8}], 2),  # not solved as a batch
    ],
)
def test_the_table_does_not_depend_on_how_the_work_is_divided(
    monkeypatch, mechanisms, summaries, replications
):
    study = Study(
        families=[BETA, Family(distribution=TIED)],
        summaries=summaries,
        mechanisms=mechanisms,
        sample_sizes=12,
        replications=replications,
        alternatives=len(mechanisms) > 1,
    )
    with monkeypatch.context() as at_once:
        at_once.setattr(_chunk_sizes.Chunker, "_cut", lambda self, block, failures: [block])
        together = run_study(study)
    monkeypatch.setattr(_chunk_sizes, "_MOST_RESULTS", 1)
    same(run_study(study), together)
    assert (together["ratio"] > 0).all()


def test_the_buyers_of_a_test_see_the_prices_in_turn():
    sample = [0.9, 0.5, 0.1, 0.3, 0.1, 0.5, 0.1]  # 2 of 3 accept 0.2, 1 of 2 accept 0.4, none 0.6
    plain = believed(sample, prices=PRICES, split=True).known(0)
    assert plain.at_least == plain.at_most == pytest.approx([2 / 3, 1 / 2, 0])
    bounded = believed(sample, prices=PRICES, split=True, confidence=0.7).known(0)
    ends = [stats.binomtest(*counts).proportion_ci(0.9) for counts in ((2, 3), (1, 2), (0, 2))]
    np.testing.assert_allclose(np.transpose([bounded.at_least, bounded.at_most]), ends, atol=1e-9)


def test_shares_that_rise_are_pooled():
    sample = [0.9, 0.9, 0.1, 0.1, 0.9, 0.1, 0.1]  # 1 of 3, then 2 of 2, then none
    pooled = believed(sample, prices=PRICES, split=True).known(0)
    assert pooled.at_least == pooled.at_most == pytest.approx([3 / 5, 3 / 5, 0])


def test_bounds_that_no_falling_curve_fits_support_no_menu():
    options = {"prices": [0.2, 0.4], "split": True, "confidence": 0.9}
    assert believed([0.1, 0.9] * 20, **options).degenerate.tolist() == [True]
    assert believed([0.9, 0.1] * 20, **options).degenerate.tolist() == [False]


def test_a_tests_guarantee_holds_with_its_confidence_and_is_below_that_of_full_answers():
    full = {"name": "demand", "confidence": 0.8, "options": {"prices": PRICES}}
    study = Study(
        families=[BETA],
        summaries=[full, TEST | {"confidence": 0.8}],
        mechanisms=[1],
        sample_sizes=90,
        replications=2000,
    )
    everyone, test = run_study(study).itertuples()
    assert test.broken <= 0.2
    assert 0 < test.guarantee < everyone.guarantee


@pytest.mark.parametrize(
    ("options", "sizes", "message"),
    [
        ({"split": True}, [9], "divides the buyers among options.prices"),
        ({"split": "yes", "prices": PRICES}, [9], "must be true or false"),
        (TEST["options"], [], "sample_sizes of at least 3"),
        (TEST["options"], [9, 2], "sample_sizes of at least 3"),
    ],
)
def test_a_test_that_cannot_be_run_is_refused(options, sizes, message):
    summaries = [{"name": "demand", "options": options}]
    study = Study(families=[BETA], summaries=summaries, sample_sizes=sizes, replications=len(sizes))
    with pytest.raises(StudyError, match=message):
        run_study(study)


def test_sorted_valuations_are_not_divided_among_prices():
    with pytest.raises(StudyError, match="random samples of a study"):
        compare([0.1, 0.3, 0.5, 0.7, 0.9], summaries=[Summary(**TEST, confidence=0.9)], levels=[1])
