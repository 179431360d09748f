"""Figures and the report of random markets, against what pandas makes of the table."""

import json
import re

import numpy as np
import pytest
from legibility import faults
from support import command

from empirics import Study, evaluate, plot, ranking, replay, run_study, write_report
from empirics.figures import compared_groups
from empirics.reports._ranking import sentences_on_draws

ATOMS = {"name": "random-discrete", "draws": 300, "parameters": {"atoms": [3, 10]}}
STUDY = Study(families=[ATOMS], summaries=["mean"], mechanisms=[1, 2, "inf-level", "fitted-beta"])


@pytest.fixture(scope="module")
def table():
    return run_study(STUDY)


def test_a_profile_is_the_share_of_markets_with_its_binomial_band(table):
    figure = plot.profile(table, width=3.3)
    axes, ratios = figure.axes[0], table.query("atoms == 3 and mechanism == '1-level'").ratio
    x, share = axes.lines[0].get_data()
    assert share == pytest.approx((ratios.to_numpy() >= x[:, None]).mean(axis=1))
    band = axes.collections[0].get_paths()[0].vertices
    width = np.ptp(band[band[:, 0] == x[120], 1])
    assert width == pytest.approx(
        2 * 1.968 * (share[120] * (1 - share[120]) / 299) ** 0.5, rel=1e-3
    )
    assert not faults(figure)
    assert figure.legends[0].get_texts()[-1].get_text() == "fitted-beta (no summary)"
    assert "averaged over atoms" in plot.profile(table, average=True).get_suptitle()


def test_curves_are_binned_by_the_true_mean_and_never_run_against_the_draw(table):
    rows = table.query("atoms == 3 and mechanism == '1-level'")
    axes = plot.study(rows).axes[0]
    x, y = axes.lines[0].get_data()
    lowest = rows.nsmallest(25, "true_mean")
    assert (axes.get_xlabel(), len(x)) == ("mean valuation", 12)
    assert (x[0], y[0]) == pytest.approx((lowest.true_mean.mean(), lowest.ratio.mean()))
    _, y = plot.study(table, x="atoms").axes[0].lines[0].get_data()
    assert y[0] == pytest.approx(rows.ratio.mean())
    with pytest.raises(ValueError, match="not a setting"):
        plot.study(table, x="draw")


def test_sorted_columns_and_one_of_the_user_s_change_no_figure(table):
    changed = table.assign(mine=np.arange(len(table))).sort_index(axis="columns")
    for draw in plot.study, plot.profile:
        assert draw(changed).axes[1].lines[1].get_xydata().tolist() == (
            draw(table).axes[1].lines[1].get_xydata().tolist()
        )


def test_a_lead_within_the_paired_interval_is_a_tie(table):
    two = table.query("mechanism in ('1-level', '2-level')")
    few, many = sentences_on_draws(*compared_groups(two, 12))
    paired = ranking(two, by="atoms", versus="1-level").query("mechanism == '2-level'")
    assert (abs(paired.difference) > 2 * paired.difference_se).tolist() == [False, True]
    assert "tie for the highest mean ratio" in few
    for one in ranking(two.query("atoms == 3")).itertuples():
        assert f"{one.mechanism} ({one.mean:.3f} ± " in few
    assert f"ahead of 1-level by {paired.difference.iloc[1]:.3f} ±" in many
    assert "averaged over atoms" in sentences_on_draws(*compared_groups(two, 1))[-1]


def test_the_report_shows_the_worst_markets_and_how_to_replay_them(tmp_path):
    table = run_study(STUDY, out=tmp_path)
    page = write_report(tmp_path).read_text(encoding="utf-8")
    assert {"profile.pdf", "worst.pdf", "ratio.pdf"} <= {file.name for file in tmp_path.iterdir()}
    for worst in json.loads((tmp_path / "worst-markets.json").read_text()):
        row, again = table.iloc[worst["row"]], replay(STUDY, worst["row"])
        assert row.ratio == table.ratio[table.mechanism == row.mechanism].min()
        assert max(worst["profit"]) == pytest.approx(row.optimal_revenue)
        assert evaluate(again.menu, again.distribution).ratio == pytest.approx(row.ratio)
    study = tmp_path / re.search(r"empirics replay (\S+)", page)[1]
    printed = json.loads(command("replay", study, "--row", worst["row"]).stdout)
    assert printed["distribution"] == worst["distribution"]
