"""The main text's tables on coarse grids, against the paper's formulas and printed values."""

import io
import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from empirics import read_results
from empirics.figures import journal_style
from empirics.paper import _mean_variance_text
from empirics.paper._catalogue import MAIN_TEXT, PARTS

STRIDES = {"payment-steps": 1, "support-confined": 1, "mean-variance-table": 10}
MEASURED = ["guarantee", "relative", "inf_level_lower", "inf_level_upper", "optimised"]


@cache
def coarse(name):
    sweep = PARTS[name].source
    return replace(sweep, points=sweep.points[:: STRIDES.get(name, 25)]).table(name, jobs=1)


def ladder(name, index, values="guarantee"):
    return coarse(name).pivot(index=index, columns="levels", values=values)


@pytest.mark.parametrize("name", [part.name for part in MAIN_TEXT])
def test_the_committed_table_has_the_same_rows(committed, name):
    new, old = coarse(name), read_results(committed / name).table
    assert list(new) == list(old)
    settings = ("low", "high", "mean", "price", "share", "spread", "levels", "menu", "valuations")
    both = new.merge(old, "left", [column for column in settings if column in new])
    assert len(both) == len(new)
    tolerance = 1e-3 if PARTS[name].source.slow else 1e-9
    for column in set(MEASURED) & set(new):
        np.testing.assert_allclose(
            both[f"{column}_x"], both[f"{column}_y"], atol=tolerance, equal_nan=False
        )


@pytest.mark.parametrize("name", [part.name for part in MAIN_TEXT if part.draw])
def test_the_figure_draws_the_tables_numbers(name):
    table = coarse(name)
    with journal_style():
        figure = PARTS[name].draw(table)
        figure.savefig(io.BytesIO(), format="raw", dpi=20)
    drawn = {y for axes in figure.axes for line in axes.lines for y in line.get_ydata()}
    if name.endswith("relative"):
        assert drawn == set(table.query("levels < inf")["relative"])
    else:
        assert drawn >= set(table["payment" if name == "payment-steps" else "guarantee"])


def test_the_support_curves_follow_the_theorem():
    ratios = ladder("support-levels", "high")
    high = ratios.index.to_numpy()
    for n in 1, 2, 5, 100:
        np.testing.assert_allclose(ratios[n], 1 / (n * high ** (1 / n) - (n - 1)))
    np.testing.assert_allclose(ratios[math.inf], 1 / (1 + np.log(high)))
    relative = ladder("support-relative", "low", "relative")[1]
    np.testing.assert_allclose(relative, relative.index * (1 - np.log(relative.index)))


def test_confined_valuations_approach_the_limit_from_above():
    table = coarse("support-confined")
    ratios = table.pivot(index="levels", columns="valuations", values="guarantee")
    n, limit = np.arange(1, 11), 1 / (1 + math.log(10))
    np.testing.assert_allclose(ratios["at the prices"], 1 / (n - (n - 1) * 10 ** (-1 / n)))
    np.testing.assert_allclose(table["limit"], limit)
    assert ratios["anywhere"].max() < limit < ratios["at the prices"].min()


def test_the_optimal_steps_all_touch_the_line():
    steps = dict(list(coarse("payment-steps").groupby("menu")))
    best, other = steps["optimal"], steps["arbitrary"]
    lemma = 1 / (1 + (best["until"] / best["price"] - 1).sum())
    np.testing.assert_allclose(best["guarantee"], lemma, rtol=1e-6)
    np.testing.assert_allclose(best["payment"], lemma * best["until"], rtol=1e-6)
    slopes = other["payment"] / other["until"]
    np.testing.assert_allclose(other["guarantee"], slopes.min(), rtol=1e-6)
    assert slopes.min() < lemma


def test_more_levels_never_guarantee_less():
    mean, quantile = ladder("mean-levels", "mean"), ladder("quantile-levels", ["price", "share"])
    for ratios in mean, quantile:
        assert list(ratios) == [1, 2, 3, math.inf]
        assert (np.diff(ratios) > -1e-9).all()
    np.testing.assert_allclose(mean[1], 1 - np.sqrt(1 - mean.index))
    np.testing.assert_allclose(quantile[1], [min(setting) for setting in quantile.index])


def test_the_mean_variance_table_against_the_printed_one(committed):
    for table in (
        coarse("mean-variance-table"),
        read_results(committed / "mean-variance-table").table,
    ):
        for name in "one_level", "two_level":
            np.testing.assert_allclose(table[name].round(4), table[f"{name}_printed"], rtol=1e-12)
        assert (table["inf_level_upper"] - table["inf_level_lower"]).between(0, 0.01).all()
        assert (table["inf_level_printed"] <= table["inf_level_upper"]).all()
        assert table["optimised"].between(table["two_level"], table["optimised_upper"]).all()


@pytest.fixture
def two_rows(committed):
    return read_results(committed / "mean-variance-table").table.iloc[[0, -1]]


def test_the_latex_table_is_rectangular_and_rounds_bounds_outwards(two_rows):
    table = two_rows.assign(inf_level_lower=0.12349, inf_level_upper=0.12351)
    text = _mean_variance_text.latex(table)
    width = len(re.search(r"\\begin\{tabular\}\{(r+)\}", text)[1])
    rows = [line.split(" & ") for line in text.splitlines() if re.match(r"\d|\$", line)]
    assert [len(row) for row in rows] == [width] * (len(table) + 1)
    assert rows[1][:8] == ["0.5", "37.28", "37.28", "43.93", "43.93", "56.08", "12.34", "12.36"]
    assert text.isascii()


def test_the_remarks_on_the_table_follow_it(two_rows):
    wrong = two_rows.assign(one_level=two_rows["one_level"] + [2e-4, 0], inf_level_printed=1.0)
    assert "in 2 of 2 rows, and R₂ in 2" in _mean_variance_text.remarks(two_rows)[0]
    assert "in 1 of 2 rows, and R₂ in 2" in _mean_variance_text.remarks(wrong)[0]
    assert "in 0 of 2 rows, and above our upper bound in 2" in _mean_variance_text.remarks(wrong)[1]


@pytest.mark.slow
def test_a_slow_sweep_gives_the_same_rows_in_two_processes():
    sweep = PARTS["mean-levels"].source
    spread = replace(sweep, points=sweep.points[::25]).table("mean-levels", jobs=2)
    pd.testing.assert_frame_equal(spread, coarse("mean-levels"), rtol=1e-9)
