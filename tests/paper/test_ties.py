"""Figure EC.2 with its equally robust menus."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from empirics import read_results, run_study
from empirics.paper import _ties
from empirics.paper._audit import audit
from empirics.paper._audit.choices import dependence_on_choice
from empirics.paper._catalogue import TIES
from robust_mechanisms import Mean, Quantile, design


@pytest.fixture(scope="module")
def table():
    return run_study(TIES.source.study(TIES.name, seed=0), jobs=1)


def test_the_committed_table_is_current(table, committed):
    columns = ["guarantee", "ratio", "ratio_low", "ratio_high"]
    stored = read_results(committed / TIES.name).table
    pd.testing.assert_frame_equal(table[columns], stored[columns], rtol=1e-7, atol=0)


def test_the_plotted_menus_are_those_of_the_papers_figure(table, audits):
    plotted = _ties.with_choices(table, "plotted", "plotted")
    assert audit("quantile-beta", plotted) == audits["quantile-beta"]


@pytest.mark.parametrize("levels", [1, 2])
def test_the_ranges_against_raising_the_papers_prices(table, levels):
    """All prices rise in proportion, until the highest is the known price."""
    rows = table[table["mechanism"] == f"{levels}-level"]
    known = rows["summary_value"].to_numpy()
    menus = design(Quantile(known, rows["share"].to_numpy()), levels).menu
    factors = np.linspace(1, np.maximum(known / menus.prices[:, -1], 1), 201)
    prices = factors[..., None] * menus.prices
    shares = stats.beta.sf(prices, rows[["alpha"]], rows[["beta"]])
    ratios = (menus.probabilities * prices * shares).sum(-1) / rows["optimal_revenue"].to_numpy()
    found = _ties.ratios(table, levels)
    np.testing.assert_allclose(found["middle"], ratios[100], atol=1e-7)
    np.testing.assert_allclose(found["worst"], ratios.min(axis=0), atol=1e-7)
    np.testing.assert_allclose(found["best"], ratios.max(axis=0), atol=1e-4)


def test_the_counts_and_the_readmes_finding(table, root):
    found = _ties.counts(table)
    assert (found.points, found.with_range, found.with_wide_range) == (900, [744, 609], [595, 313])
    means = [*found.mean_plotted, *found.mean_middle, found.mean_unlimited]
    assert means == pytest.approx([0.768, 0.839, 0.941, 0.883, 0.844], abs=5e-4)
    assert (found.two_ahead_plotted, found.two_ahead_middle) == (613, 60)
    readme = " ".join((root / "README.md").read_text(encoding="utf-8").split())
    assert "two prices beat one at 613 of 900 points, but [at only 60]" in readme


@pytest.mark.slow
def test_only_statements_that_a_choice_moves_are_marked(table):
    """Only one price has a range here, and only where α is large."""
    kept = (table["levels"] == 1) & (table["alpha"] >= 7)
    plotted = table.groupby(["alpha", "beta", "share", "levels"])["ratio"].transform("first")
    columns = ["ratio", "ratio_low", "ratio_high"]
    narrowed = table.assign(**{name: table[name].where(kept, plotted) for name in columns})
    marked = dependence_on_choice(narrowed)
    assert {"overall", "large", "half-loss"} <= set(marked)
    assert not {"robust", "left-good", "small-price", "small-poor", "moderate"} & set(marked)


@pytest.mark.parametrize("levels", [1, 2])
def test_the_menus_of_figure_ec1_have_no_equals(tables, levels):
    lowest, highest = design(
        Mean(tables["mean-beta"]["summary_value"].unique()), levels
    ).alternatives
    np.testing.assert_array_equal(lowest.prices, highest.prices)
