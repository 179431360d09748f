"""`--prefer` and `--slack`, on the command line and for designs from data."""

import json

import numpy as np
import pytest
from support import command, write

from empirics import design_from_experiment, design_from_sample
from robust_mechanisms import Menu, worst_case

TIED = "--quantile", "90:0.3", "--high", 100, "--levels", 1  # any price from 30 to 90 is best


def designed(*flags):
    result = command("design", *flags, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(("prefer", "price"), [("lowest", 30), ("middle", 60), ("highest", 90)])
def test_a_named_preference(prefer, price):
    found = designed(*TIED, "--prefer", prefer)
    assert (found["prices"], found["guarantee"]) == ([price], pytest.approx(0.3))
    assert [menu["prices"] for menu in found["alternatives"]] == [[30], [90]]


def test_the_text_says_when_there_are_equals():
    assert "Any price from 30 to 90" in command("design", *TIED).stdout
    assert "Any price" not in command("design", "--mean", 0.5, "--levels", 1).stdout


def test_slack_is_spent_and_the_guarantee_is_the_menus_own():
    # Below 30, the price p guarantees p / 100.
    found = designed(*TIED, "--prefer", "lowest", "--slack", 0.1)
    assert [*found["prices"], found["guarantee"]] == pytest.approx([20, 0.2], abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--prefer", "data"], "for --prefer data you need --experiment or --sample"),
        (["--prefer", "mid"], "--prefer must be lowest, middle, highest or data"),
        (["--slack", 0.1], "for --slack you need --prefer"),
        (["--prefer", "lowest", "--slack", -1], "slack must be a number, 0 or more"),
    ],
)
def test_a_preference_that_cannot_be_met_is_refused(flags, message):
    result = command("design", *TIED, *flags)
    assert result.returncode == 2
    assert message in result.stderr


@pytest.mark.parametrize("slack", [0.02, 0.1, 1])
def test_no_price_within_the_slack_earns_more_from_the_sample(slack):
    sample = np.random.default_rng(3).beta(2, 3, 40)
    robust = design_from_sample(sample, high=1, levels=1)
    floor = robust.design.guarantee - slack
    found = design_from_sample(sample, high=1, levels=1, prefer="data", slack=slack)
    assert worst_case(found.design.menu, found.known).value >= floor - 1e-7
    allowed = [price for price in sample if worst_case(Menu(price), found.known).value >= floor]
    best = max(price * np.mean(sample >= price) for price in allowed)
    assert found.ratio * found.optimal_revenue >= best - 1e-9


def test_ample_slack_gives_the_samples_best_price(tmp_path):
    file = write(tmp_path, {"survey.csv": "value\n" + "10\n" * 7 + "40\n" * 3})
    flags = "--sample", file, "--high", 100, "--levels", 1
    assert designed(*flags)["prices"] == [10]
    assert designed(*flags, "--prefer", "data", "--slack", 1)["prices"] == [40]


def test_an_experiments_rising_shares_are_pooled_before_they_are_trusted():
    # As observed, 40 earns 20 and 20 earns 18. Pooled with 30, the price 40 earns 40 · 0.3.
    test = {"price": [20, 30, 40], "accepted": [90, 10, 50], "asked": [100] * 3}
    options = {"offered": "asked", "high": 100, "levels": 1, "prefer": "data", "slack": 1}
    assert design_from_experiment(test, **options).design.menu.prices.tolist() == [20]
    test["accepted"][1] = 50
    assert design_from_experiment(test, **options).design.menu.prices.tolist() == [40]
