"""The example on shapes. Its stored tables are spot-checked, and the page must agree with them."""

import math
import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import ROOT

from empirics import load_study, run_study
from robust_mechanisms import Quantile, design

SHAPES = ["any shape", "regular", "monotone hazard"]


@pytest.fixture(scope="module")
def gaps():
    return pd.read_csv(ROOT / "docs" / "figures" / "second-price-guarantees.csv")


@pytest.fixture(scope="module")
def betas():
    return pd.read_csv(ROOT / "docs" / "figures" / "second-price-beta.csv")


def test_the_stored_guarantees_match_the_published_formulas(gaps):
    free = gaps.query("shape == 'any shape'")
    for column, levels in ("one", 1), ("two", 2), ("unlimited", math.inf):
        wang = design(Quantile(free["price"].to_numpy(), free["share"].to_numpy()), levels)
        np.testing.assert_allclose(free[column], wang.guarantee, atol=1e-4)
    # For these shares the upper bound does not bind, so Allouah, Bahamou and Besbes apply.
    q, one = gaps.query("shape == 'regular' and share <= 0.25")[["share", "one"]].to_numpy().T
    np.testing.assert_allclose(one, 2 * np.sqrt(q) / (1 + np.sqrt(q)), atol=1e-6)
    rows = gaps.query("shape == 'monotone hazard' and share <= 0.5")
    w = special.lambertw(math.e / rows["share"].to_numpy()).real
    np.testing.assert_allclose(rows["one"], 1 + (w + 1 / w - 2) / np.log(rows["share"]), atol=1e-6)


def test_the_stored_guarantees_are_current(gaps):
    fresh = runpy.run_path(ROOT / "examples" / "second_price.py")["guarantees"]([0.5], [0.9])
    stored = gaps.query("price == 0.5 and share == 0.9").reset_index(drop=True)
    pd.testing.assert_frame_equal(fresh, stored, atol=1e-4, rtol=2e-3)


def test_the_stored_study_is_current(betas):
    study = load_study(ROOT / "examples" / "second-price.toml")
    family = study.families[1].model_copy(update={"parameters": {"alpha": [0.3], "beta": [2]}})
    with pytest.warns(match="lacks the shape"):
        fresh = run_study(study.model_copy(update={"families": [family]}), jobs=1)
    stored = betas.query("family == 'Beta' and beta == 2 and alpha == 0.3")
    np.testing.assert_allclose(fresh["guarantee"], stored["guarantee"], atol=1e-4)
    np.testing.assert_allclose(fresh["ratio"], stored["ratio"], atol=5e-3)  # optima are flat
    # Without a shape, the one price is the lower of 0.5 and its share.
    price, grid = min(0.5, stats.beta.sf(0.5, 6, 2)), np.linspace(0, 1, 10_001)
    ratio = price * stats.beta.sf(price, 6, 2) / (grid * stats.beta.sf(grid, 6, 2)).max()
    assert betas.query("beta == 2 and alpha == 6")["ratio"].iloc[0] == pytest.approx(
        ratio, abs=1e-6
    )


def test_the_choice_among_equal_menus_without_a_shape(betas, page):
    study = load_study(ROOT / "examples" / "second-price.toml")
    part = {"summaries": study.summaries[:1], "mechanisms": study.mechanisms[:2]}
    table = run_study(study.model_copy(update=part | {"alternatives": True}), jobs=1)
    stored = betas.query("summary == 'any shape' and mechanism != 'inf-level'")
    np.testing.assert_allclose(table["ratio"], stored["ratio"], atol=1e-5)
    one, two = (table["ratio_high"] - table["ratio_low"] > 1e-6).groupby(table["levels"]).sum()
    prose = page("second-price").prose
    assert f"{one} of the distributions with one price and {two} with two" in prose
    for low, high in table.groupby("levels")[["ratio_low", "ratio_high"]].mean().to_numpy():
        assert f"between {low:.3f} and {high:.3f}" in prose


def test_the_findings_on_guarantees(gaps, page):
    gaps = gaps.assign(gap=gaps["unlimited"] - gaps["one"], gain=gaps["two"] - gaps["one"])
    medians = gaps.groupby(["shape", "price"]).median()
    for shape, price, *shown in page("second-price").table("Shape"):
        gap, gain, closed = medians.loc[(shape, float(price)), ["gap", "gain", "closed"]]
        assert shown == [f"{100 * gap:.1f}", f"{100 * gain:.1f}", f"{closed:.0%}"]
    assert (gaps.query("shape == 'any shape' and share == price")["gain"].abs() < 1e-6).all()
    close = gaps.query("gap < 0.001")
    assert set(close["shape"]) == {"monotone hazard"}
    assert len(close.query("0.425 <= share <= 0.6")) == 2 * 8


def test_the_findings_on_the_beta_grid(betas, page):
    groups = betas.groupby(["summary", "mechanism"])
    means, broken = groups["ratio"].mean().unstack(), groups["broken"].sum().unstack()
    assert page("second-price").table("Assumed") == [
        [name, *(f"{x:.3f}" for x in means.loc[name]), *(f"{x:.0f}" for x in broken.loc[name])]
        for name in SHAPES
    ]
    assert (means.rank(axis=1) == [2, 3, 1]).all(axis=None)
    assert (means.loc[SHAPES].diff().dropna() > 0).all(axis=None)
    shaped = betas.dropna(subset="has_shape")
    assert (shaped["has_shape"] == (shaped["alpha"] >= 1)).all()
    assert not betas.query("has_shape != 0")["broken"].any()
