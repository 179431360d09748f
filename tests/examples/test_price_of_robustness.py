"""The example on slack. Its stored table is spot-checked, and the page must agree with it."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from empirics import load_study, run_study


@pytest.fixture(scope="module")
def stored():
    table = pd.read_csv(ROOT / "docs" / "figures" / "price-of-robustness.csv")
    table["mechanism"] = table.mechanism.str.replace(
        r"1-level \(slack=(.*)\)", r"slack \1", regex=True
    )
    return table.set_index(["summary", "family", "mechanism"]).sort_index()


def test_the_stored_rows_are_current(stored):
    study = load_study(ROOT / "examples" / "price-of-robustness.toml")
    one = study.mechanisms[0].model_copy(update={"parameters": {"slack": [0.05]}})
    part = {"families": study.families[:1], "mechanisms": [one]}
    fresh = run_study(study.model_copy(update=part), jobs=1).assign(mechanism="slack 0.05")
    fresh = fresh.set_index(stored.index.names)
    columns = ["guarantee", "ratio"]
    np.testing.assert_allclose(fresh[columns], stored.loc[fresh.index, columns], atol=1e-5)


def test_slack_leads_from_the_best_guarantee_to_the_samples_best_price(stored):
    ratio, guarantee = stored["ratio"].unstack(), stored["guarantee"].unstack()
    np.testing.assert_allclose(ratio["slack 1"], ratio["sample-optimal"], atol=1e-6)
    for slack in 0.02, 0.05, 0.1, 0.2, 1:
        assert (guarantee["slack 0"] - guarantee[f"slack {slack}"]).between(0, slack).all()


def test_the_findings(stored, page):
    band, quantile = stored.loc["confidence band"], stored.loc["one quantile"].unstack()
    for buyers, *shown in page("price-of-robustness").table("Buyers"):
        rows = band.loc[buyers.split(",")[0]].loc[["slack 0", "slack 0.05", "slack 1"]]
        assert shown == [f"{row.ratio:.3f} ({row.guarantee:.3f})" for row in rows.itertuples()]
    ratio = band["ratio"].unstack()
    cost = ratio["sample-optimal"] - ratio["slack 0"]
    assert (cost.max() <= 0.04, (cost < 0).sum()) == (True, 1)
    assert (ratio["slack 0.05"] >= ratio["sample-optimal"]).all()

    assert (quantile["ratio", "slack 0"].drop("mostly low") >= 0.98).all()
    low = quantile.loc["mostly low"]
    gains = low["ratio"] > low["ratio", "slack 0"]
    assert low["guarantee"][gains].max() <= low["guarantee", "slack 0"] / 2
