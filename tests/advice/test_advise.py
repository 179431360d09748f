"""`advise` on small files with known answers, and its bounds in simulation."""

import json
import math
from dataclasses import fields

import numpy as np
import pytest
import surveys
from scipy import stats
from support import ROOT, command, write

from empirics import Advice, DataError, Empirical, advise, evaluate
from empirics.advice import _runs
from robust_mechanisms import Menu

CASES = ROOT / "tests" / "data" / "files" / "advice"
TWICE = "--price", "bid1,bid2", "--accepted", "answer1,answer2"


def advised(name, *flags):
    result = command("advise", CASES / name, *flags, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def shares(found):
    return {row["price"]: pytest.approx(row["share"]) for row in found["table"]}


def counted(prices, accepted, people, **options):
    test = {"price": prices, "accepted": accepted, "n": np.broadcast_to(people, len(prices))}
    return advise(test, offered="n", **options)


def test_few_buy_in_a_test_of_two_prices():
    found = advised("ab-low-conversion.csv", "--accepted", "orders", "--offered", "visitors")
    assert [row["profit"] for row in found["table"]] == pytest.approx([0.6, 0.8])
    assert (found["price"], found["people"], found["ratio_at_least"]) == (50, 200_000, None)
    # Nine tenths of the risk go to lower bounds, half of that to the two runs of one price.
    bound = stats.binomtest(1600, 100_000, alternative="greater").proportion_ci(1 - 0.045 / 4).low
    assert found["profit_at_least"] == pytest.approx(50 * bound)
    assert "highest price tested" in found["recommendation"]
    assert "too close" not in found["recommendation"]
    assert set(found) == {one.name for one in fields(Advice)} - {"groups", "_bounds"}


def test_one_yes_among_many_prices_does_not_set_the_price():
    found = advised("many-prices.csv")
    assert found["price"] == 39.68
    assert 13.5 <= found["profit_at_least"] <= 39.68 * (1 - 0.3968)
    text = command("advise", CASES / "many-prices.csv").stdout
    assert text.startswith("Charge 39.68. ")
    assert text.count("\n") < 20


def test_ranges_count_at_their_lower_ends():
    found = advised("ranges.csv")
    assert (found["price"], found["profit"]) == (10, pytest.approx(6.5))
    assert shares(advised("ranges-bare.csv", "--column", "pay"))[10] == 0.75


def test_a_cost_moves_the_price_and_a_loss_is_bounded_by_the_most_sales():
    found = advised("cost.csv", "--cost", 12)
    assert (found["price"], found["profit"]) == (25, pytest.approx(1.95))
    assert found["table"][0]["profit_at_least"] == -2  # all may buy at 10


def test_groups_and_selections():
    found = advised("two-items.csv", "--by", "item")
    assert {name: one["price"] for name, one in found["groups"].items()} == {"mug": 8, "lamp": 40}
    assert (found["price"], found["people"]) == (None, 210)
    lamp = advised("two-items.csv", "--where", "item=lamp")
    assert lamp["table"] == found["groups"]["lamp"]["table"]


def test_a_small_or_empty_group_does_not_stop_the_others():
    data = {"kind": ["a"] * 20 + ["b"] * 2 + ["c"], "pay": [5] * 22 + [None]}
    found = advise(data, column="pay", by="kind")
    assert [one.price for one in found.groups.values()] == [5, None, None]
    assert "b: Too small to advise on: 2 people" in str(found)
    assert "c: Nothing to advise on" in str(found)


def test_a_persons_highest_bid_counts():
    found = advised("repeat-bids.csv", "--column", "bid", "--person", "bidder")
    assert (found["people"], shares(found)) == (100, {30: 1, 100: 0.4})


def test_double_bounded_answers_in_either_form():
    wide = advised("double-bounded.csv", *TWICE)
    assert (wide["price"], shares(wide)) == (20, {10: 0.9, 20: 0.6, 40: 0.2})
    bound = stats.binomtest(100, 500, alternative="greater").proportion_ci(1 - 0.045 / 3).low
    assert wide["table"][2]["share_at_least"] == pytest.approx(bound)
    assert advised("double-bounded-long.csv", "--person", "person")["table"] == wide["table"]
    assert "'person' repeats" in advised("double-bounded-long.csv")["notes"][0]


def test_weights_count_people_in_a_price_test():
    rows = {"price": [5, 5, 9, 9], "accepted": [1, 0, 1, 0], "people": [60, 40, 30, 70]}
    assert advise(rows, weight="people").table.equals(counted([5, 9], [60, 30], 100).table)


@pytest.mark.parametrize(
    ("accepted", "options", "words"),
    [
        ([60, 29, 5], {}, "The price 20 is too close to call"),
        ([90, 20, 5], {}, "the lowest price tested"),
        ([6, 1, 0], {}, "Fewer than 10 buyers"),
        ([0, 0, 0], {}, "No price is sure of a profit"),
        ([90, 20, 0], {"cost": 20}, "none is known to accept a price above the cost of 20"),
        ([5, 90, 5], {"high": 50}, "No falling demand curve fits"),
        ([9, 8, 7], {"high": 50}, "all who refuse 10 would pay just under it"),
    ],
)
def test_what_the_advice_points_out(accepted, options, words):
    found = counted([10, 20, 30], accepted, 100, **options)
    assert words in found.recommendation
    assert (found.price is None) == ("No price" in found.recommendation)
    if "No falling" in words:
        assert found.ratio_at_least is None


def test_amounts_of_0_are_no_error():
    assert advise([0, 0, 0], high=5).price is None


def test_the_ratio_with_a_cost_by_hand():
    """Those who accept 20 may all pay 50, and the worst for the ratio is that they do."""
    found = counted([20], [10**8], 10**8, cost=8, high=50)
    assert found.ratio_at_least == pytest.approx((20 - 8) / (50 - 8))
    # With margins from 12 to 42, two prices are best at 12 and √(12 · 42), or 20 and 30.45.
    assert found.menu.prices.tolist() in ([20, 30], [20, 31])
    assert (found.menu.probabilities * 100).round(9).tolist() == pytest.approx(
        (found.menu.probabilities * 100).round().tolist()
    )
    margins = Menu(found.menu.prices - 8, found.menu.probabilities)
    worst = min(evaluate(margins, Empirical([v])).ratio for v in [margins.prices[1] - 1e-9, 42])
    assert found.menu_ratio_at_least == pytest.approx(worst, abs=1e-6)


def test_high_does_not_change_the_price_or_its_bound():
    values = np.random.default_rng(0).gamma(4, 5, 80).round(1)
    plain, bounded = advise(values, cost=0.1), advise(values, cost=0.1, high=values.max())
    assert plain.table.equals(bounded.table)
    assert 0 < bounded.ratio_at_least < 1


@pytest.mark.parametrize("layout", surveys.LAYOUTS)
def test_the_bounds_hold_as_often_as_stated(layout):
    """Uniform buyers with a cost of 10, from whom the best price, 55, earns 20.25."""
    rng, held = np.random.default_rng(0), []
    for run in range(20):
        data, options = layout(rng.uniform(0, surveys.HIGH, 100), rng)
        high = surveys.HIGH if run < 2 else None
        found = advise(data, cost=10, high=high, confidence=0.8, **options)
        bounds, profit = found._bounds, (found.price - 10) * (1 - found.price / 100)
        true = 1 - bounds.prices / 100
        held.append(np.all((bounds.at_least <= true) & (true <= bounds.at_most)))
        if held[-1]:
            assert 0 < found.profit_at_least <= profit
            assert high is None or 0 < found.ratio_at_least <= profit / 20.25
    assert np.mean(held) >= 0.7  # a true 0.8 gives less in under a tenth of seeds


def test_two_prices_of_a_test_hold_exactly_as_stated():
    """All outcomes of six people at each price, with flat demand, which pooling finds hardest."""
    outcomes = [(a, b) for a in range(7) for b in range(7)]
    bounds = [counted([1, 2], pair, 6, confidence=0.6)._bounds for pair in outcomes]
    for share in np.linspace(0.05, 0.95, 19):
        chances = stats.binom.pmf(outcomes, 6, share).prod(axis=1)
        held = [one.at_least.max() <= share <= one.at_most.min() for one in bounds]
        assert chances @ held >= 0.6


@pytest.mark.parametrize("layout", [surveys.random_prices, surveys.double_bounded_at_random])
def test_very_many_prices_are_thinned_and_the_advice_is_good(layout):
    rng = np.random.default_rng(0)
    data, options = layout(rng.uniform(0, surveys.HIGH, 20_000), rng)
    found = advise(data, **options)
    assert len(found.table) <= _runs._MOST_PRICES
    assert (found.table["share_at_least"] <= 1 - found.table["price"] / 100).all()
    assert found.price * (1 - found.price / 100) >= found.profit_at_least >= 20


def test_a_popular_price_among_many_rare_ones_keeps_its_own_count():
    prices = np.arange(1.0, 1001)
    people = np.where(prices == 600, 5000, 1)
    found = counted(prices, np.where(prices == 600, 2000, prices < 600), people)
    assert found.table.set_index("price").loc[600, "share"] == 0.4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cost -1", "--cost must be a number, 0 or more"),
        ("--cost nan", "--cost must be a number, 0 or more"),
        ("--cost 70 --high 70", "--cost 70 must be below --high 70"),
        ("--high inf", "--high must be finite"),
        ("--high nan", "--high must be a positive number"),
        ("--high 50", "above --high 50"),
        ("--confidence 95", "--confidence must be"),
        ("--where item=vase", "--where can pick 'mug' and 'lamp'"),
        ("--where item", "as in item=lamp"),
        ("--by colour", "colour"),
        ("--column wtp --ladder", "different layouts"),
    ],
)
def test_bad_input_gets_one_message(flags, message):
    result = command("advise", CASES / "two-items.csv", *flags.split())
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_no_confidence_without_numbers_of_people():
    with pytest.raises(DataError, match="sampling weights"):
        advise([1, 2], weight=[0.5, 1.5])
    with pytest.raises(DataError, match="with `offered`"):
        advise({"price": [1, 2], "rate": [0.5, 0.2]}, share="rate")


def test_the_page_and_the_notebook_keep_the_users_text_as_text(tmp_path):
    file = write(tmp_path, {"v.csv": "kind,pay\n" + "<i>a,5\n<i>a,8\n" * 9 + "b,3\n"})
    assert command("advise", file, "--by", "kind", "--out", tmp_path / "out").returncode == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 1
    for shown in page, advise(file, by="kind")._repr_html_():
        assert "Charge 5 for &lt;i&gt;a. No price is advised for b." in shown
        assert "<i>" not in shown


def test_a_figure_leaves_out_a_far_outlier():
    from empirics.figures import profit_figure

    left, right = profit_figure(advise([*range(900, 1000), 5000])).axes[0].get_xlim()
    assert 850 < left < 900 < 999 < right < 1050
    assert math.isfinite(profit_figure(advise([3, 3], cost=4)).axes[0].get_ylim()[1])
