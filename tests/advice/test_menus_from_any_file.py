"""What `design` and `compare` share with `advise`: ranges, selections, earnings and warnings."""

import json

import numpy as np
import pytest
from support import ROOT, command

from empirics import design_from_experiment, design_from_sample

CASES = ROOT / "tests" / "data" / "files" / "advice"
AB = (
    "--experiment",
    CASES / "ab-low-conversion.csv",
    "--accepted",
    "orders",
    "--offered",
    "visitors",
)


def test_a_menu_that_earns_much_less_points_to_advise():
    found = json.loads(command("design", *AB, "--high", 100, "--prices", 30, "--json").stdout)
    assert [row["revenue"] for row in found["experiment"]] == pytest.approx([0.6, 0.8])
    assert found["revenue"] == pytest.approx(0.6)
    assert "gives up 25% against the best tested price, 50" in found["recommendation"]
    assert "over a tenth on these data. For" in found["recommendation"]
    assert "`empirics advise`" in found["recommendation"]
    assert "Warning" not in command("design", *AB, "--high", 100, "--prices", 50).stdout


def test_a_guarantee_from_one_yes_is_called_that():
    found = design_from_experiment(CASES / "many-prices.csv", high=100, levels=1)
    assert found.design.menu.prices.tolist() == [92.31]
    assert "rests on a handful of people" in found.recommendation
    assert "`empirics.advise`" in found.recommendation


def test_ranges_have_the_floor_of_their_lower_ends_and_the_ceiling_of_their_upper_ends():
    people, options = [20, 50, 30], {"high": 50, "levels": 1}
    ranged = design_from_sample(["Under 5", "5 to 20", "$30+"], weight=people, **options)
    lower = design_from_sample([0, 5, 30], weight=people, **options)
    upper = design_from_sample([np.nextafter(5, 0), 20, 50], weight=people, **options)
    prices = np.array([1, 5, 6, 20, 21, 30, 31, 50.0])
    assert ranged._bounds.floor(prices).tolist() == lower._bounds.floor(prices).tolist()
    assert ranged._bounds.ceiling(prices).tolist() == upper._bounds.ceiling(prices).tolist()
    assert 0 < ranged.design.guarantee < lower.design.guarantee


def test_compare_says_that_it_needs_amounts():
    result = command("compare", CASES / "ranges.csv")
    assert result.returncode == 2
    assert "`design --sample` take ranges" in result.stderr


def test_rows_can_be_picked_and_people_merged():
    lamps = CASES / "two-items.csv", "--where", "item=lamp", "--high", 100, "--levels", 1, "--json"
    assert json.loads(command("design", "--sample", *lamps).stdout)["sample"]["count"] == 30
    assert json.loads(command("compare", *lamps, "--splits", 0).stdout)["optimal_price"] == 40
    bids = design_from_sample(CASES / "repeat-bids.csv", person="bidder", high=100, levels=1)
    assert bids.count == 100


def test_a_design_says_when_it_leaves_second_answers_out():
    twice = {"b1": [10, 10, 20, 20], "b2": [20, 5, 40, 10], "a1": [1, 0, 1, 0], "a2": [1, 1, 0, 1]}
    found = design_from_experiment(twice, price="b1,b2", accepted="a1,a2", high=50, levels=1)
    assert found.table["offered"].tolist() == [2, 2]
    assert any(note.startswith("Only first answers") for note in found.notes)
