"""Figures go into a manuscript as they are: at its width, in grey, and with fonts that it takes."""

import io
import math
import warnings

import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from legibility import faults
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from scipy import stats
from support import command, write

from empirics import plot
from empirics.figures import _labels
from robust_mechanisms import Menu

LABELS = ["a_b & 50%", "twenty letters or so " * 3, "W" * 200, "中文 ภาษาไทย\r", r"_$\oops{$ שלום"]


def labelled(made_up, label, mechanisms=4, across=(1, 2), b=2, summaries=2):
    grids = {"family": [label], "a": across, "b": range(b)}
    grids["summary"] = [f"{label}{i}" for i in range(summaries)]
    ratios = np.random.default_rng(0).random((mechanisms, len(across) * b * summaries))
    return made_up({f"{label}{i}": row for i, row in enumerate(ratios)}, grids)


def check(draw, table, width, **options):
    with warnings.catch_warnings(action="error"):
        figure = draw(table, width=width, **options)
        assert faults(figure) == []
    assert width in (None, figure.get_figwidth())


@pytest.mark.parametrize(
    ("draw", "label", "width"),
    [
        *((plot.study, label, 3.3) for label in LABELS[1:4]),
        (plot.study, LABELS[4], None),
        (plot.winners, LABELS[0], 3.3),
        (plot.winners, LABELS[2], None),
    ],
    ids=lambda value: str(getattr(value, "__name__", value))[:8].encode("ascii", "replace"),
)
def test_any_label_fits(made_up, draw, label, width):
    check(draw, labelled(made_up, label), width)


def test_crowded_ticks_fit(made_up):
    table = labelled(made_up, "a long name", 9, np.geomspace(1e3, 1e6, 30), summaries=1)
    check(plot.study, table, 3.3)
    check(plot.study, table.query("a == 1000 and b == 0"), 3.3)
    check(plot.winners, table, 3.3)
    assert faults(plot.menu(Menu([123456.789, 234567.89]), stats.uniform(0, 5e5), width=3.3)) == []


@pytest.mark.slow
@settings(max_examples=60)
@given(
    draw=st.sampled_from([plot.study, plot.winners]),
    width=st.sampled_from([3, 3.3, 3.5, 4.5, 5.5, 7, 12]),
    label=st.sampled_from(["f", *LABELS]),
    mechanisms=st.integers(2, 12),
    across=st.sampled_from([(1, 2), (0.001, 0.01, 0.1, 1), np.linspace(1e4, 9e4, 14)]),
    b=st.integers(2, 3),
    summaries=st.integers(1, 3),
)
def test_any_table_fits_any_width(made_up, draw, width, label, mechanisms, across, b, summaries):
    table = labelled(made_up, label, mechanisms, across, b, summaries)
    axes = {"x": "a"} if draw is plot.study else {}
    check(draw, table, width, **(axes if summaries * b <= 5 else {"average": True}))


def test_panels_that_cannot_fit_name_a_width_at_which_they_do(made_up):
    table = made_up({"A": 0.5}, {"a": range(20), "b": range(11)})
    with pytest.raises(ValueError, match=r"11 panels .* width of 4\.5 or more.* average=True"):
        plot.study(table, width=3.3)
    figure = plot.study(table, width=4.5)
    assert [axes.get_title() for axes in figure.axes] == [f"b = {b}" for b in range(11)]
    assert figure.get_figheight() < 9


def test_a_narrow_figure_keeps_each_panel_under_its_own_captions(betas):
    figure = plot.study(betas, width=3.3)
    grid = np.reshape(figure.axes, (3, 2))
    assert [axes.get_title() for axes in grid[0]] == ["β = 1", "β = 2"]
    assert grid[1, 1].texts[0].get_text().split() == ["quantile,", "share", "=", "0.3"]
    rows = betas.query("beta == 2 and share == 0.3 and levels == 1")
    np.testing.assert_array_equal(grid[1, 1].lines[0].get_ydata(), rows["ratio"])


def test_lines_differ_without_colour(made_up):
    levels = dict(enumerate([1, 2, 3, math.inf, 1, *[math.nan] * 25]))
    levels = {f"m{place}": size for place, size in levels.items()}
    table = made_up(dict.fromkeys(levels, 0.5), {"a": range(40)}, levels=levels)
    figure = plot.study(table)
    looks = [
        [(str(line._unscaled_dash_pattern), line.get_marker()) for line in lines]
        for lines in (figure.axes[0].lines, figure.legends[0].legend_handles)
    ]
    assert looks[0] == looks[1]
    assert len(set(looks[0])) == 30


def pdf_of(figure):
    file = io.BytesIO()
    figure.savefig(file, format="pdf")
    return file.getvalue()


def test_the_users_savefig_embeds_truetype_and_changes_no_setting():
    with mpl.rc_context({"pdf.fonttype": 3}):
        before, figure = dict.copy(mpl.rcParams), plot.menu(Menu([1]))
        pdf = pdf_of(figure)
        assert (b"/FontFile2" in pdf, b"/Type3" in pdf) == (True, False)
        assert dict.copy(mpl.rcParams) == before


def test_pages_of_one_pdf_encode_their_text_for_the_fonts_that_it_gets():
    pages = []
    for save in Figure.savefig, type(plot.menu(Menu([1]))).savefig:
        file = io.BytesIO()
        with PdfPages(file, metadata={"CreationDate": None}) as book:
            save(plot.menu(Menu([1])), book, format="pdf")
        pages.append(file.getvalue())
    assert pages[0] == pages[1]


def test_a_font_that_is_not_truetype_is_not_embedded_as_if_it_were(made_up, monkeypatch):
    noto = next((name for name in _labels._families() if "CJK" in name), None)
    if noto is None:
        pytest.skip("Noto's CJK fonts are not installed")
    monkeypatch.setattr(_labels, "_font_with", lambda _: noto)
    pdf = pdf_of(plot.study(made_up({"中文": 0.5}, {"a": [1, 2]})))
    assert (b"Noto" in pdf, b"/Type3" in pdf) == (False, False)


def test_run_draws_every_figure_at_the_width(tmp_path):
    text = 'summaries = ["mean"]\n[[families]]\nname = "beta"\nparameters.alpha = [1, 2]\n'
    study = write(tmp_path, {"study.toml": text + "parameters.beta = [1, 2]"})
    refused = command("run", study, "--out", tmp_path / "out", "--width", 84)
    assert (refused.returncode, (tmp_path / "out").exists()) == (2, False)
    assert command("run", study, "--out", tmp_path / "out", "--width", 3.5).returncode == 0
    for name in "ratio", "winners":
        assert b"/MediaBox [ 0 0 252 " in (tmp_path / "out" / f"{name}.pdf").read_bytes()
