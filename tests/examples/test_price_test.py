"""The example on price tests. Its stored table is spot-checked, and the page must agree with it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT

from empirics import advise, load_study, replay, run_study

MANY_BUY = ["bell", "flat", "mostly low"]


@pytest.fixture(scope="module")
def study():
    return load_study(ROOT / "examples" / "price-test.toml")


@pytest.fixture(scope="module")
def stored():
    return pd.read_csv(ROOT / "docs" / "figures" / "price-test.csv")


@pytest.fixture(scope="module")
def means(stored):
    """Over the scales, with a column for each number and mechanism."""
    scales = stored.groupby(["sample_size", "family", "prices", "mechanism"])
    errors = scales[["ratio_se", "vs_se:advised"]].agg(lambda se: np.hypot.reduce(se) / len(se))
    return scales[["ratio", "vs:advised", "broken"]].mean().join(errors).unstack()


def ten_prices(study, market, confidence=None, **changes):
    """One market at the scale 1, with 300 visitors."""
    (family,) = (family for family in study.families if family.label == market)
    family = family.model_copy(update={"parameters": family.parameters | {"scale": [1.0]}})
    summary = study.summaries[3].model_copy(update={"confidence": confidence} if confidence else {})
    part = {"families": [family], "summaries": [summary], "sample_sizes": [300]}
    return study.model_copy(update=part | changes)


def test_the_prices_are_the_middles_of_equal_steps(study):
    for summary in study.summaries:
        count = int(summary.label.removesuffix(" prices"))
        middles = (np.arange(count) + 0.5) / count
        np.testing.assert_allclose(summary.options["prices"], middles, atol=5e-5)


@pytest.mark.parametrize("replication", range(6))
def test_the_advised_price_is_that_of_advise_on_the_test_that_the_menus_see(study, replication):
    """The counts are read back from the Clopper–Pearson bounds that the menus are given."""
    part = ten_prices(study, "flat", [0.95], mechanisms=study.mechanisms[2:])
    again = replay(part, row=0, replication=replication)
    at_least = np.array(again.known.at_least)
    counts = np.arange(1, 31)
    bounds = np.append(0, stats.beta.ppf(0.05 / 20, counts, 31 - counts))
    bought = np.abs(at_least[:, None] - bounds).argmin(axis=1)
    np.testing.assert_allclose(bounds[bought], at_least)
    test = {"price": again.known.prices, "accepted": bought, "visitors": [30] * 10}
    assert again.menu.prices.tolist() == [advise(test, offered="visitors").price]


@pytest.mark.filterwarnings("ignore:.*supports no menu")
@pytest.mark.parametrize(("market", "confidence"), [("few buy", None), ("bell", [0.95])])
def test_the_stored_rows_are_current(study, stored, market, confidence):
    mechanisms = study.mechanisms[:2] if confidence else study.mechanisms
    fresh = run_study(ten_prices(study, market, confidence, mechanisms=mechanisms), jobs=1)
    names = fresh["mechanism"] + (" at 95%" if confidence else "")
    rows = stored.query("family == @market and sample_size == 300 and scale == 1 and prices == 10")
    columns = ["ratio", "ratio_se", "broken"]
    kept = rows.set_index("mechanism").loc[names, columns]
    np.testing.assert_allclose(fresh[columns], kept, atol=1e-6)


def test_the_table(means, page):
    rows = page("price-test").table("Market")
    assert len(rows) == 8
    for market, visitors, *shown in rows:
        row = means.loc[int(visitors.replace(",", "")), market, 10]
        leads = [
            f"{row['vs:advised', menu]:+.3f} ({row['vs_se:advised', menu]:.3f})".replace("-", "−")
            for menu in ("1-level", "2-level")
        ]
        assert shown == [
            f"{row['ratio', 'advised']:.3f} ({row['ratio_se', 'advised']:.3f})",
            *leads,
        ]


def test_the_findings_on_how_many_prices(means, page):
    prose = page("price-test").prose
    single = means["ratio"][["1-level", "advised", "1-level at 95%"]].stack().unstack("prices")
    assert f"add at most {(single[[20, 40]].max(axis=1) - single[10]).max():.2f} to" in prose
    bell = single.loc[10_000, "bell"]
    assert all(
        f"earns {loss:.2f} less after a test of three" in prose for loss in bell[2] - bell[3]
    )
    scarce = single.loc[300, "few buy"]
    assert (scarce[2] - scarce.drop(columns=2).max(axis=1) > 0.09).all()
    best = (1 + 33**0.5) / 16  # where p (1 − 3p² + 2p³) peaks
    assert f"run from {best / 2:.2f} to {best:.2f}." in prose


def test_the_findings_on_what_to_offer(means, page):
    prose, ratio = page("price-test").prose, means["ratio"]
    second = (ratio["2-level"] - ratio["1-level"]).unstack("family")
    large = second.index.get_level_values("prices") >= 10
    assert second.loc[large, MANY_BUY].abs().max(axis=None) < 0.01
    small, loss = second.loc[~large, MANY_BUY].stack(), -second["few buy"]
    assert f"from {-small.min():.2f} less to {small.max():.2f} more" in prose
    assert f"earn {loss.min():.2f} to {loss.max():.2f} less" in prose

    lead = means["vs:advised", "1-level"].unstack("prices")
    assert f"by at most {lead.loc[10_000].max(axis=None):.2f} with 10,000" in prose
    few_visitors = lead.loc[300, 5:].stack()
    assert f"trails by {few_visitors.min():.2f} to {few_visitors.max():.2f}." in prose
    broken = means["broken"]
    assert f"in up to {broken['1-level'][300, :, 40].max():.0%} of a market's" in prose
    assert (broken[["1-level at 95%", "2-level at 95%"]] == 0).all(axis=None)
