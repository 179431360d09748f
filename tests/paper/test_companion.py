"""The shipped studies against independent figures, and what their figures show."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from empirics import read_results, run_study
from empirics.figures import journal_style
from empirics.paper._catalogue import PARTS
from empirics.paper._companion_figures import beta_figure

KEYS = ["alpha", "beta", "summary", "share", "levels"]
EXACT = ["summary_value", "guarantee", "revenue", "optimal_revenue", "ratio"]


def test_every_reference_row_is_matched(tables, root):
    reference = pd.read_csv(root / "tests/reference/beta_cells.csv")
    joined = reference.merge(pd.concat(tables.values()), "left", KEYS, suffixes=("_reference", ""))
    assert len(joined) >= len(reference) == 267
    for name in EXACT:
        np.testing.assert_allclose(
            joined[name], joined[f"{name}_reference"], rtol=1e-8, equal_nan=False, err_msg=name
        )


@pytest.mark.parametrize(("name", "panels"), [("mean-beta", 4), ("quantile-beta", 9)])
def test_the_tables_have_the_papers_grid(tables, name, panels):
    table = tables[name]
    assert sorted(set(table["alpha"])) == [i / 10 for i in range(1, 101)]
    assert table["levels"].value_counts().to_dict() == dict.fromkeys((1, 2, math.inf), 100 * panels)
    assert table["ratio"].between(table["guarantee"] - 1e-12, 1).all()


@pytest.mark.parametrize("name", ["mean-beta", "quantile-beta"])
def test_about_95_percent_of_the_intervals_cover(tables, name):
    table = tables[name]
    # That holds also where all 20,000 buyers accept a posted price, and so show no variance.
    assert (table["ratio_mc_se"] > 0).all()
    scores = (table["ratio_mc"] - table["ratio"]) / table["ratio_mc_se"]
    # The menus of a point share their buyers, so only the points are independent.
    margin = 3.5 * math.sqrt(0.95 * 0.05 / (len(table) / 3))
    assert (scores.abs() <= 1.96).mean() == pytest.approx(0.95, abs=margin)
    assert (scores.abs() <= 0.6745).mean() == pytest.approx(0.5, abs=0.08)


def curves(axes, style):
    return [line for line in axes.lines if line.get_linestyle() == style]


def test_the_mean_figure_shows_the_table_and_breaks_at_the_jump(tables):
    table = tables["mean-beta"]
    with journal_style():
        panels = beta_figure(table).axes
    titles = ["(a) α = β", "(b) β = 0.5", "(c) β = 1", "(d) β = 2"]
    assert [axes.get_title() for axes in panels] == titles
    rows = table.query("family == 'Beta' and beta == 2")
    for levels, style in (1, "-."), (2, "--"), (math.inf, "-"):
        drawn = np.concatenate([line.get_xydata() for line in curves(panels[3], style)])
        np.testing.assert_array_equal(drawn, rows[rows["levels"] == levels][["alpha", "ratio"]])
    # The mean α / (α + β) passes 0.49025 just below α = β.
    starts = [[line.get_xdata()[0] for line in curves(axes, "--")] for axes in panels]
    assert starts == [[0.1], [0.1, 0.5], [0.1, 1.0], [0.1, 2.0]]


def test_the_quantile_figure_is_ordered_as_in_the_paper(tables):
    table = tables["quantile-beta"]
    with journal_style():
        panels = beta_figure(table.sample(frac=1, random_state=0)).axes
    settings = [(beta, share) for beta in (0.5, 1, 2) for share in (0.3, 0.5, 0.7)]
    for axes, letter, (beta, share) in zip(panels, "abcdefghi", settings, strict=True):
        assert axes.get_title() == f"({letter}) β = {beta}, ξ = {share}"
        (line,) = curves(axes, "--")
        rows = table.query(f"beta == {beta} and share == {share} and levels == 2")
        np.testing.assert_array_equal(line.get_ydata(), rows["ratio"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mean-beta", "quantile-beta"])
def test_the_variant_adds_three_levels_between_two_and_infinity(tables, committed, name):
    source = PARTS[f"{name}-3-level"].source
    assert replace(source, three_levels=False) == PARTS[name].source
    study = source.study(name, 0)
    coarse = [
        family.model_copy(update={"parameters": family.parameters | {"alpha": [0.3, 4.0]}})
        for family in study.families
    ]
    table = run_study(study.model_copy(update={"families": coarse}), jobs=1)
    ladders = table["guarantee"].to_numpy().reshape(-1, 4)
    assert list(table["levels"][:4]) == [1, 2, 3, math.inf]
    assert (np.diff(ladders) > -1e-12).all()
    assert (ladders[:, 2] > ladders[:, 1] + 1e-6).any()

    stored = read_results(committed / f"{name}-3-level").table
    both = table.merge(stored, "left", ["family", *KEYS])
    np.testing.assert_allclose(both["guarantee_x"], both["guarantee_y"], atol=1e-5, equal_nan=False)
    np.testing.assert_allclose(stored.query("levels != 3")[EXACT], tables[name][EXACT], rtol=1e-6)
    with journal_style():
        assert all(curves(axes, ":") for axes in beta_figure(table).axes)
