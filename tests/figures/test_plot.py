"""`empirics.plot`: the figures show the table's numbers, and any label fits."""

import math
import os
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from scipy import stats

from empirics import Empirical, design_from_experiment, plot
from empirics.figures import Curves, _labels, design_figure
from robust_mechanisms import Mean, Menu, design


def legend(figure):
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


def test_rows_are_distributions_and_columns_are_summaries(betas):
    figure = plot.study(betas)
    grid = np.reshape(figure.axes, (2, 3))
    titles = ["mean", "quantile, share = 0.3", "quantile, share = 0.7"]
    assert [axes.get_title() for axes in figure.axes] == [*titles, "", "", ""]
    assert [axes.texts[0].get_text() for axes in grid[:, -1]] == ["β = 1", "β = 2"]
    rows = betas.query("beta == 2 and share == 0.3 and levels == 2")
    (line,) = (line for line in grid[1, 1].lines if line.get_linestyle() == "--")
    np.testing.assert_array_equal(line.get_xydata(), rows[["alpha", "ratio"]])


def test_a_failed_row_leaves_a_gap(made_up):
    figure = plot.study(made_up({"A": [0.1, 0.2, np.nan, 0.4]}, {"a": [1, 2, 3, 4]}))
    assert [line.get_xdata().tolist() for line in figure.axes[0].lines] == [[1, 2], [4]]


def test_too_many_panels_are_averaged_and_not_dropped(made_up):
    grids = {"a": range(60), "b": [1, 2], "bias": [-0.1, 0.1]}
    table = made_up({"A": np.arange(240) / 240}, grids, guarantee=0.25)
    figure = plot.study(table, x="bias")
    assert figure.get_suptitle() == "f, s; averaged over a"
    assert legend(figure) == ["A", "guarantee (pale)"]
    ratio, guarantee = figure.axes[1].lines
    assert ratio.get_ydata() == pytest.approx([120 / 240, 121 / 240])
    assert guarantee.get_ydata().tolist() == [0.25, 0.25]


def test_pages_hold_every_panel_once(made_up):
    grids = {"a": range(9), "b": range(7), "summary": list("pqrst")}
    curves = Curves.of(made_up({"A": 0.5}, grids))
    pages = [list(page.places) for page in curves.arrangement.pages()]
    assert sorted(np.concatenate(pages)) == list(range(35))
    assert max(map(len, pages)) == 12


def test_high_is_a_setting_only_where_it_is_a_grid(made_up):
    follows = made_up({"A": 0.5}, {"a": [1, 2]}, high=[1.0, 2.0])
    with pytest.raises(ValueError, match="x='high' is not a setting"):
        plot.study(follows, x="high")
    grid = made_up({"A": [0.5, 0.4]}, {"a": [1, 1]}, high=[1.0, 2.0])
    assert plot.study(grid).axes[0].lines[0].get_xydata().tolist() == [[1, 0.5], [2, 0.4]]


def test_the_map_shows_the_winner_its_lead_and_ties(made_up):
    ratios = {"A": [0.9, 0.5, 0.5, 0.6, np.nan, 0.5], "B": [0.5, 0.5, 0.58, 0.5, 0.5, 0.7]}
    table = made_up(ratios, {"a": [1, 2, 3], "b": [1, 2]}, levels={"A": 2, "B": 1})
    figure = plot.winners(table, x="a", y="b")
    axes = figure.axes[0]
    leads = {text.get_position(): text.get_text() for text in axes.texts}
    assert leads == {(0, 0): "40", (1, 0): "8.0", (1, 1): "10", (2, 1): "20"}
    colours = axes.findobj(QuadMesh)[0].get_array()
    assert np.sign(colours[..., 0] - colours[..., 2]).tolist() == [[1, -1, 0], [0, 1, -1]]
    assert colours[0, 0, 1] < colours[1, 1, 1]  # the larger lead is the deeper red
    assert (colours[1, 0].min(), colours[0, 2].max()) == (1, 0.3)  # a tie, and a failure
    assert legend(figure) == ["A", "B", "a tie", "no result"]
    # Without colour, a tile's hatching is that of its winner in the legend.
    for handle, won in zip(figure.legends[0].legend_handles, ("0011", "1021"), strict=False):
        (region,) = (patch for patch in axes.patches if patch.get_hatch() == handle.get_hatch())
        inside = [
            f"{x}{y}" for x, y in np.ndindex(3, 2) if region.get_path().contains_point((x, y))
        ]
        assert "".join(inside) == won


def test_the_map_of_an_average_ranks_the_means(betas):
    figure = plot.winners(betas, "alpha", "beta", average=True)
    assert figure.get_suptitle() == "beta; averaged over summary and share"
    means = betas.query("alpha == 3 and beta == 2").groupby("mechanism")["ratio"].mean()
    lead = {text.get_position(): float(text.get_text()) for text in figure.axes[0].texts}[3, 1]
    assert lead == pytest.approx(100 * np.ptp(means.nlargest(2)), abs=0.05)


def test_a_menu_stands_on_the_revenue_curve():
    axes = plot.menu(Menu([20, 40], [0.25, 0.75]), Empirical([20, 40, 100], [3, 6, 1])).axes[0]
    assert axes.collections[-1].get_offsets().tolist() == [[20, 20], [40, pytest.approx(28)]]
    assert axes.lines[-1].get_ydata()[0] == pytest.approx(26)
    assert legend(axes.figure)[-2] == "menu: 20 (25%), 40 (75%)"


def test_a_menu_alone_is_its_distribution_function():
    menu = design(Mean(0.5), math.inf).menu
    price, chance = plot.menu(menu).axes[0].lines[0].get_data()
    assert chance[price < 0.29].max() == 0
    assert chance[price == 0.5] == pytest.approx(1 - 0.499022 * math.log(2))


def test_a_designs_figure_has_the_evidence_band_menu_and_worst_case():
    test = {"price": [10, 30], "accepted": [80, 40], "offered": [100, 100]}
    found = design_from_experiment(test, offered="offered", high=50, levels=1, two_sided=True)
    demand, revenue = design_figure(found).axes
    observed, worst = demand.lines
    assert observed.get_xydata().tolist() == [[10, 0.8], [30, 0.4]]
    inside = demand.collections[0].get_paths()[0].contains_point
    for price, low, high in (5, 0.8, 1), (20, 0.4, 0.8), (40, 0, 0.4):
        shares = low - 0.01, low + 0.01, high - 0.01, high + 0.01
        assert [inside((price, share)) for share in shares] == [False, True, True, False]
    # The price 30 earns 12, and up to 80% may be willing to pay just under it.
    assert revenue.collections[-1].get_offsets().tolist() == [[30, pytest.approx(12)]]
    assert np.prod(worst.get_xydata(), axis=1).max() == pytest.approx(24)


def test_plots_take_axes_and_leave_the_style_alone(betas):
    with mpl.rc_context({"font.family": "monospace", "lines.linewidth": 7}):
        before = dict.copy(mpl.rcParams)
        axes = Figure().subplots(3)
        assert plot.study(betas, ax=axes[0]) is axes[0]
        assert plot.winners(betas, ax=axes[1]) is axes[1]
        assert plot.menu(Menu([1]), stats.expon(), ax=axes[2]) is axes[2]
        assert axes[0].lines[0].get_linewidth() == 7
        assert plot.menu(Menu([1]))._repr_png_().startswith(b"\x89PNG")
        assert dict.copy(mpl.rcParams) == before


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda t: plot.study(t, x="gamma"), "choose from: family, alpha, beta, summary, share"),
        (lambda t: plot.study(t, x="summary"), "is text"),
        (lambda t: plot.study(t, y="error"), "y='error' is not a numeric column"),
        (lambda t: plot.study(t.iloc[:0]), "no rows"),
        (lambda t: plot.study("results.csv"), "give a table from run_study"),
        (lambda t: plot.winners(t, x="alpha"), "two different settings"),
        (lambda t: plot.winners(t.query("levels == 1")), "two mechanisms"),
        (lambda t: plot.winners(t.query("beta == 1 and share == 0.3")), "no two settings vary"),
        (lambda t: plot.study(t, width=84), "width is in inches"),
        (lambda t: plot.study(t, width="3.3"), "width is in inches"),
        (lambda t: plot.menu(Menu([1]), width=math.nan), "width is in inches"),
        (lambda t: plot.winners(t, width=4, ax=Figure().subplots()), "width or ax, not both"),
        (lambda t: plot.menu(Menu([1]), cost=0.5), "give a distribution with it"),
        (lambda t: plot.menu(design(Mean([0.2, 0.4]), 1).menu), "pick one"),
    ],
)
def test_bad_arguments(betas, draw, message):
    with pytest.raises(ValueError, match=message):
        draw(betas)


def test_characters_without_a_font_stay_distinct_and_get_one_note(caplog):
    _labels._note_missing_font.cache_clear()
    unassigned = _labels.literal("\U00017000\U00017001")  # Tangut
    if _labels._font_with("\U00017000"):
        pytest.skip("this machine has a font even for Tangut")
    assert unassigned == r"\U00017000\U00017001"
    assert caplog.text.count("has no font") == 1
    assert _labels.literal("שלום") == "שלום"  # not in our serif font, but in its sans-serif twin


PROGRAM = """
import os, {module}, matplotlib
from empirics import plot
from robust_mechanisms import Menu
plot.menu(Menu([1])).savefig("menu.png", dpi=10)
print(os.environ["MPLBACKEND"], matplotlib.get_backend(auto_select=False))
"""


@pytest.mark.parametrize(
    ("module", "backend", "chosen"),
    [("empirics.paper", "elsewhere", "None"), ("empirics.plot", "svg", "svg")],
)
def test_an_inherited_back_end_is_kept_if_valid_and_never_fatal(tmp_path, module, backend, chosen):
    """To Matplotlib, a notebook's back end that is not installed here is like any unknown name."""
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(module=module)],
        env=os.environ | {"MPLBACKEND": backend},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == [backend, chosen], done.stderr


def test_prices_in_a_legend_are_short_and_never_rounded_up():
    """Nobody in this sample would pay 0.6667."""
    labels = legend(plot.menu(Menu([1 / 3, 2 / 3], [1 / 3, 2 / 3]), Empirical([2 / 3])))
    assert labels[1:3] == ["best price 0.6666", "menu: 0.3333 (33%), 0.6666 (67%)"]
    assert "best price 129.99" in legend(plot.menu(Menu([100]), Empirical([129.99])))
