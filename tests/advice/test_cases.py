"""Made-up surveys whose true answers are known, saved in several ways."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pytest
import surveys
from scipy import optimize
from support import command

from empirics import (
    DataError,
    FileFormat,
    advise,
    compare,
    design_from_experiment,
    design_from_sample,
)
from empirics.advice._turnbull import turnbull
from empirics.data import Answers
from robust_mechanisms import Demand, Menu, worst_case

CASES = Path(__file__).parent.parent / "data" / "cases"
SAVED = {"as given": (",", "utf-8", str), "tabs": ("\t", "utf-16", str.upper)}
SAVED["semicolons"] = ";", "utf-8-sig", str.lower


@pytest.fixture(params=SAVED)
def case(request, tmp_path):
    separator, encoding, letters = SAVED[request.param]

    def advice(name, **options):
        table = pd.read_csv(CASES / f"{name}.csv", dtype=str, keep_default_na=False)
        text = letters(table.to_csv(sep=separator, index=False))
        (tmp_path / "case.csv").write_text(text, encoding=encoding)
        return advise(tmp_path / "case.csv", **options)

    return advice


def says(advice, words):
    return words.lower() in " ".join([*advice.notes, advice.recommendation]).lower()


PATTERNS = {"price": "first,higher,lower", "accepted": "yy,yn,ny,nn"}


@pytest.mark.parametrize(
    ("name", "options", "people", "shares"),
    [
        ("ladder-blanks", {"ladder": True}, 500, {10: 0.8, 20: 0.6, 30: 0.4, 40: 0.2}),
        ("follow-ups", {"person": "person"}, 300, {10: 0.8, 20: 0.6, 30: 0.4, 40: 0.2}),
        ("overlapping", {}, 900, {20: 0.8, 50: 0.5, 70: 0.3}),
        ("pattern-counts", PATTERNS, 400, {5: 0.9, 10: 0.8, 20: 0.6, 40: 0.2}),
    ],
)
def test_the_shares_are_the_true_ones(case, name, options, people, shares):
    found = case(name, **options)
    table = found.table.set_index("price")
    assert found.people == people
    assert table["share"].to_dict() == pytest.approx(shares, abs=1e-6)
    assert (table["share_at_least"] < table["share"]).all()
    assert name != "overlapping" or says(found, "ranges overlap, which keeps the bounds low")


@pytest.mark.parametrize(
    ("name", "options", "profit"),
    [
        ("visits", {"person": "household", "repeats": "any"}, 12),
        ("ladder-first-row", {"steps": "low=10,mid=20,top=40", "yes": [4, 5]}, 14),
        ("ladder-names", {"ladder": True}, 14),
        ("ladder-questions", {"ladder": True, "steps": {"Q4_1": 10, "Q4_2": 20, "Q4_3": 40}}, 14),
        ("bounds", {"column": "lower,upper"}, 12),
        ("cut", {}, 12),
    ],
)
def test_the_advice_is_20(case, name, options, profit):
    found = case(name, **options)
    assert (found.price, found.profit) == (20, pytest.approx(profit))


def test_second_thoughts_leave_the_first_answers(case):
    found = case("second-thoughts", price="bid1,bid2", accepted="answer1,answer2")
    assert (found.price, found.profit, round(found.profit_at_least, 1)) == (40, 16, 13.1)
    assert says(found, "only first answers")
    assert not says(found, "do not rely")


def test_repeated_visits(case):
    assert says(case("visits", person="household"), "repeats='any'")
    first = case("visits", person="household", repeats="first")
    assert first.table["share"].tolist() == pytest.approx([16 / 60, 12 / 60, 3 / 60])


def test_an_id_under_a_survey_s_name(case):
    assert says(case("subjects", column="wtp"), "'subID' repeats")
    assert case("subjects", column="wtp", person="subID").people == 20
    for name in "sub_id", "PROLIFIC_PID":
        assert says(advise({name: ["a", "a", "b"] * 4, "wtp": range(12)}), f"'{name}' repeats")


def test_two_spellings_of_one_number(case):
    for options in {"by": "version"}, {"where": "version=1.1"}:
        assert says(case("versions", column="wtp", **options), "'1.1' and '1.10'")


def test_the_first_person_is_not_taken_for_the_prices(case):
    with pytest.raises(DataError, match="steps"):
        case("ladder-first-row", ladder=True, yes=[4, 5])


def test_intervals_in_memory():
    ranges = pd.cut(pd.Series([5] * 20 + [15] * 20 + [25] * 45 + [50] * 15), [0, 10, 20, 40, 80])
    assert (advise(ranges).price, advise(ranges).profit) == (20, 12)


@pytest.mark.parametrize("kind", [list, object, "category"])
def test_long_ids_stay_apart(kind):
    ids = [10**17 + i for i in range(200)]
    ids = ids if kind is list else pd.Series(ids, dtype=kind)
    assert advise({"id": ids, "wtp": [5] * 200}, column="wtp", person="id").people == 200


def test_single_precision_in_memory():
    values = np.float32([19.99] * 30)
    assert advise(values, high=values[0]).price == 19.99
    assert advise(pd.DataFrame({"wtp": values})).price == 19.99


def of_counts(prices, accepted, offered, **options):
    return advise({"price": prices, "accepted": accepted, "n": offered}, offered="n", **options)


def test_a_second_price_that_only_rounding_spoils_is_named():
    found = of_counts([1, 2, 3], [68, 51, 13], [100] * 3, high=6)
    assert not says(found, "would not raise")
    assert says(found, "would raise that to 46.5%")


def test_the_price_that_earned_most_is_mentioned():
    found = of_counts([10, 12, 14], [500, 90, 15], [1000, 300, 35])
    assert says(found, "By itself, 14 earned more")


@pytest.mark.parametrize("layout", surveys.LAYOUTS)
def test_with_many_people_every_share_is_near_the_truth(layout):
    rng = np.random.default_rng(0)
    data, options = layout(rng.uniform(0, surveys.HIGH, 20_000), rng)
    table = advise(data, **options).table
    errors = (table["share"] - (1 - table["price"] / surveys.HIGH)).abs()
    # With hundreds of prices few people see each, and the error falls only as the cube root.
    assert (errors.max() if len(table) < 10 or layout is surveys.amounts else errors.mean()) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("layout", surveys.LAYOUTS)
def test_the_bounds_hold_in_many_runs(layout):
    rng, held = np.random.default_rng(2), 0
    for _ in range(200):
        data, options = layout(rng.uniform(0, surveys.HIGH, 500), rng)
        table = advise(data, **options).table
        held += (table["share_at_least"] <= 1 - table["price"] / surveys.HIGH).all()
    assert held >= 183  # a true 95% gives fewer once in a hundred times


@pytest.mark.parametrize("seed", range(5))
def test_no_distribution_is_likelier_than_the_estimate(seed):
    rng = np.random.default_rng(seed)
    lower, people = rng.integers(0, 8, 12).astype(float), rng.integers(1, 50, 12).astype(float)
    upper, values = lower + rng.integers(1, 5, 12), np.arange(12.0)
    inside = (lower[:, None] <= values) & (values < upper[:, None])

    def loss(masses):  # least where they sum to 1
        return masses.sum() - people @ np.log(inside @ masses) / people.sum()

    best = optimize.minimize(loss, np.ones(12), bounds=[(1e-12, None)] * 12, tol=1e-13)
    shares = turnbull(Answers(lower, upper, np.zeros(12, bool), people)).share_at(values)
    assert loss(-np.diff(shares, append=0)) == pytest.approx(best.fun, abs=1e-7)


def test_a_design_from_a_ladder_with_blanks_keeps_everyone():
    found = design_from_experiment(CASES / "ladder-blanks.csv", ladder=True, high=50, levels=1)
    assert found.table["share"].tolist() == pytest.approx([0.8, 0.6, 0.4, 0.2], abs=1e-6)


def test_a_cost_in_designs_and_comparisons():
    sample = {"data": [10, 30, 40], "weight": [30, 40, 30], "high": 50, "cost": 20}
    found = design_from_sample(**sample, levels=1)
    assert (found.optimal_price, found.optimal_revenue) == (30, pytest.approx(7))
    assert found.worst_case.value == pytest.approx(found.design.guarantee)
    assert "best possible profit, at a cost of 20" in found.recommendation
    compared = compare(**sample, levels=[1], summaries=["mean"], confidence=0.95)
    margin = 30 * (1 - math.sqrt(1 - 7 / 30))  # the mean is 27
    assert compared.table["revenue"].tolist() == pytest.approx([0.7 * margin, found.revenue, 7])
    assert (compared.table["held_out_ratio"] <= 1).all()
    for function in compare, lambda **given: design_from_sample(**given, levels=1):
        with pytest.raises(DataError, match="no price is sure of a profit"):
            function(**sample | {"cost": 45})


def test_advice_under_a_cost_counts_the_buyers_below_it():
    found = of_counts([10, 30, 50], [600, 500, 100], [1000] * 3, cost=20, high=60)
    bounds = found._bounds
    known = Demand(bounds.prices, at_least=bounds.at_least, at_most=bounds.at_most, high=60)
    by_hand = 10 * bounds.at_least[1] / (30 * bounds.at_least[1])  # all who buy would pay 50
    assert found.ratio_at_least == pytest.approx(by_hand)
    assert worst_case(Menu([30]), known, cost=20).value == pytest.approx(by_hand)


def test_the_cost_flag():
    printed = command("design", "--mean", 0.6, "--cost", 0.3, "--levels", 2).stdout
    assert all(figure in printed for figure in ("0.32805", "0.470849", "0.645824"))
    for cost, words in (-1, "--cost must be a number, 0 or more"), (1, "--cost must be below"):
        refused = command("design", "--mean", 0.6, "--cost", cost, "--levels", 2)
        assert (refused.returncode, words in refused.stderr) == (2, True)


def ladder(*groups):
    """From pairs of a count and that many people's answers at 10, 20 and 30."""
    rows = [answers.split(",") for count, answers in groups for _ in range(count)]
    return pd.DataFrame(rows, columns=["$10", "$20", "$30"])


def test_a_ladder_s_bounds_hold_if_rows_without_a_tick_mean_no():
    ticks = ladder((500, ",,"), (200, "yes,,"), (299, "yes,yes,"), (1, "yes,yes,no"))
    found = advise(ticks.assign(id=range(1000)), ladder=True)
    assert found.people == 1000
    assert (found.table["share_at_least"] <= [0.5, 0.3, 0]).all()
    assert says(found, "no answer at any price")


def test_one_blank_leaves_a_ladder_s_other_answers_as_given():
    torn = (30, "yes,no,yes"), (30, "yes,yes,yes"), (40, "no,no,no"), (1, "yes,,no")
    found = design_from_experiment(ladder(*torn), ladder=True, high=40, levels=1)
    assert found.table["share"].iloc[-1] == pytest.approx(60 / 101)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (ladder((9, "yes,yes,"), (9, "yes,no,")), {"ladder": True}, "Nobody answered at .* 30"),
        (ladder((9, "yes,-,-"), (9, "yes,yes,yes")), {"ladder": True}, "'-' may mean no"),
        ({"price": [10, 10, 20], "accepted": ["yes", "NA", "yes"]}, {}, "'NA' may mean no"),
        ({"price": [9, 9], "accepted": ["5", "-"], "n": [99, 99]}, {"offered": "n"}, "may mean 0"),
        ({"from": [1, 2], "to": [None, None]}, {"column": "from,to"}, "No range has an upper end"),
        ({"wtp_0": [1, 1], "wtp_1": [1, 0], "wtp_2": [0, 0]}, {"ladder": True}, "may number"),
    ],
)
def test_blanks_and_names_that_would_mislead_are_refused(data, options, message):
    with pytest.raises(DataError, match=message):
        advise(data, **options)


def test_a_mark_that_the_user_calls_missing_is_left_out():
    test = {"price": [10] * 40, "accepted": ["yes"] * 30 + ["NA"] * 10}
    assert advise(test, file_format=FileFormat(missing=["NA"])).people == 30


def test_a_repeated_id_on_a_ladder_is_noted():
    answers = ladder((9, "yes,no,no"), (9, "yes,yes,no")).assign(subID=[1, 2, 3] * 6)
    assert says(advise(answers, ladder=True), "keep one row for each")


def test_reluctant_second_answers_never_leave_a_profit_below_its_bound():
    counts = {"first": [20, 40], "higher": [40, 80], "lower": [10, 20]}
    counts |= {"yy": [90, 0], "yn": [90, 50], "ny": [45, 5], "nn": [75, 45]}
    found = advise(counts, **PATTERNS)
    assert (found.price, found.profit) == (40, pytest.approx(20))  # 50 of 100 first accept it
    assert 0 < found.profit_at_least < 20
    assert says(found, "those of first answers")


def test_notes_on_counts_of_patterns_count_people():
    with_columns_swapped = PATTERNS | {"price": "lower,higher,first"}
    assert says(advise(CASES / "pattern-counts.csv", **with_columns_swapped), "Of 400 people")


def test_long_ids_beside_a_missing_one_stay_apart(tmp_path):
    ids = pd.array([10**17 + i % 2 for i in range(199)] + [None], "Int64")
    data = {"shop": ids, "wtp": [10, 20] * 100}
    pd.DataFrame(data).to_parquet(tmp_path / "shops.parquet")
    for source in data, tmp_path / "shops.parquet":
        groups = advise(source, column="wtp", by="shop").groups
        assert {name: one.price for name, one in groups.items()} == {
            str(10**17): 10,
            str(10**17 + 1): 20,
        }


def test_single_precision_in_an_arrow_array_and_in_a_ladder_s_names():
    assert advise(pyarrow.array(np.float32([19.99] * 30))).price == 19.99
    answers = pd.DataFrame([[1, 0]] * 30, columns=np.float32([9.99, 19.99]))
    assert advise(answers, ladder=True).price == 9.99
