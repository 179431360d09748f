"""What a report makes of the ranges of equally robust menus."""

import numpy as np
import pytest

from empirics import Study, plot, run_study, write_report
from empirics.figures import Outcomes, Winners, compared_groups
from empirics.reports._opening import sentences
from empirics.reports._ranking import ranking_table


@pytest.fixture
def ranged(made_up):
    """B is a baseline. A wins clearly, wins by its choice, loses by its choice, loses clearly."""
    return made_up(
        {"A": [0.9, 0.8, 0.5, 0.3], "B": 0.6},
        {"a": [1, 2], "b": [1, 2]},
        ratio_low={"A": [0.7, 0.6, 0.4, 0.2], "B": np.nan},
        ratio_high={"A": [1.0, 0.9, 0.7, 0.5], "B": np.nan},
    )


def test_a_win_is_certain_only_where_the_ranges_do_not_overlap(ranged):
    outcomes = Outcomes.of(ranged)
    assert outcomes.by_cell.certain.tolist() == [True, False, False, True]
    ranked = ranking_table(*compared_groups(outcomes._table, 1)[:2])
    assert ranked[["wins", "certain wins"]].to_numpy().tolist() == [["50%", "25%"]] * 2
    assert sentences(outcomes)[2].startswith("Of the 4 wins, 2 are certain: 1 for A and 1 for B.")


@pytest.mark.parametrize(("cells", "start"), [("a == b", "Every win is"), ("a != b", "No win is")])
def test_all_or_none_are_certain(ranged, cells, start):
    assert sentences(Outcomes.of(ranged.query(cells)))[2].startswith(f"{start} certain")


def test_a_gap_within_monte_carlo_error_is_not_certain(ranged):
    cells = Outcomes.of(ranged.assign(ratio_se=0.03, replications=1000)).by_cell
    assert (cells.winner.tolist(), cells.certain.any()) == ([0, 0, -1, 1], False)


def test_the_map_marks_the_wins_that_are_not_certain(ranged):
    assert Winners.of(ranged, "a", "b").tiles["uncertain"].tolist() == [False, True, True, False]
    plain = ranged.drop(columns=["ratio_low", "ratio_high"])
    assert not Winners.of(plain, "a", "b").tiles["uncertain"].any()


def test_curves_shade_the_range(ranged):
    (axes,) = plot.study(ranged.query("a == 1"), x="b").axes
    (shading,) = axes.collections
    corners = set(map(tuple, shading.get_paths()[0].vertices.tolist()))
    assert corners == {(1, 0.7), (1, 1.0), (2, 0.6), (2, 0.9)}
    (bar,) = plot.study(ranged.query("a == 1 and b == 1")).axes[0].patches
    assert (bar.get_y(), bar.get_height()) == pytest.approx((0.7, 0.3))
    assert not plot.study(ranged.query("a == 1"), x="b", y="ratio_low").axes[0].collections


@pytest.mark.parametrize("alternatives", [False, True])
def test_the_page_has_the_caution_or_the_count(alternatives, tmp_path):
    fifth = {"name": "quantile", "share": 0.2}
    study = Study(families=["uniform"], summaries=[fifth], alternatives=alternatives)
    run_study(study, out=tmp_path)
    page = write_report(tmp_path).read_text(encoding="utf-8")
    assert page.count("Other menus have the same guarantee") == (not alternatives)
    assert ("No win is certain" in page) == alternatives
