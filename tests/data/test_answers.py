"""Every layout as intervals; and picking rows, groups and people."""

from collections import Counter
from math import inf
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from price_tests import read_experiment

from empirics.data import DataError, Request, read_answers, read_groups, read_valuations

CASES = Path(__file__).parent / "files" / "advice"
TWICE = {"price": "bid1,bid2", "accepted": "answer1,answer2"}


def read(source, **options):
    return read_answers(CASES / source if isinstance(source, str) else source, Request(**options))


def accepting(answers, *prices):
    return [answers.people[answers.lower >= price].sum() for price in prices]


def entries(answers):
    first = [None] * len(answers.lower) if answers.first_price is None else answers.first_price
    return dict(zip(zip(first, answers.lower, answers.upper), answers.people))  # noqa: B905


def said(answers, words):
    return words in " ".join(answers.notes)


def test_counts_at_each_price():
    found = read("ab-low-conversion.csv", accepted="orders", offered="visitors")
    refusing = {(30, 0, 30): 98_000, (50, 0, 50): 98_400}
    assert entries(found) == refusing | {(30, 30, inf): 2000, (50, 50, inf): 1600}
    assert found.counted
    assert not found.exact


def test_shares_alone_count_nobody():
    found = read({"price": [5], "s": [0.25]}, share="s")
    assert (entries(found), found.counted) == ({(5, 0, 5): 0.75, (5, 5, inf): 0.25}, False)


def test_price_and_accepted_make_a_test_unless_a_column_is_given():
    test, frame = read("many-prices.csv"), pd.read_csv(CASES / "many-prices.csv")
    assert (test.people.sum(), test.people[test.lower > 0].sum()) == (300, frame["accepted"].sum())
    assert read("many-prices.csv", column="price").exact


def test_amounts_and_ranges():
    assert accepting(read("ranges.csv"), 0, 5, 10, 20, 40) == [200, 180, 130, 40, 10]
    assert accepting(read("ranges-bare.csv", column="pay"), 0, 10) == [4, 3]
    assert 13 * accepting(read("cost.csv"), 25)[0] / 200 == pytest.approx(1.95)


def test_two_items():
    groups = read_groups(CASES / "two-items.csv", "item")
    assert list(groups) == ["mug", "lamp"]
    assert accepting(groups["mug"], 8, 10, 40) == [180, 120, 0]
    assert accepting(read("two-items.csv", where="item=lamp"), 0, 40, 60) == [30, 30, 10]
    assert said(read("two-items.csv"), "--where item=mug")
    assert not said(groups["mug"], "pooled")


def test_repeated_bids():
    assert accepting(read("repeat-bids.csv", person="bidder"), 0, 30, 100) == [100, 100, 40]
    assert said(read("repeat-bids.csv", column="bid"), "100 different in 380 rows")


def test_double_bounded_wide_and_long():
    as_lists = {option: names.split(",") for option, names in TWICE.items()}
    for found in (
        read("double-bounded.csv", **TWICE),
        read("double-bounded.csv", **as_lists),
        read("double-bounded-long.csv", person="person"),
    ):
        assert accepting(found, 0, 10, 20, 40) == [500, 450, 300, 100]
        assert set(found.first_price) == {20}
        assert found.tally.shares.tolist() == [0.9, 0.6, 0.2]
        assert not said(found, "Warning")
    assert said(read("double-bounded-long.csv"), "--person")


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 99), st.sampled_from([10, 20, 40])), min_size=1))
def test_three_forms_of_one_double_bounded_survey(people):
    value, first = np.array(people).T
    second = np.where(value >= first, 2 * first, first / 2)
    expected = Counter()
    for v, *asked in zip(value, first, second, strict=True):
        lower = max((p for p in asked if p <= v), default=0)
        expected[asked[0], lower, min((p for p in asked if p > v), default=inf)] += 1
    wide = {"bid1": first, "bid2": second, "answer1": value >= first, "answer2": value >= second}
    prices = np.concatenate([first, second])
    long = {
        "id": [*range(len(value))] * 2,
        "price": prices,
        "accepted": np.tile(value, 2) >= prices,
    }
    pairs = ["ny"[int(a)] + "ny"[int(b)] for a, b in np.c_[value >= first, value >= second]]
    paired = {"bid": first, "up": 2 * first, "down": first / 2, "said": pairs}
    assert entries(read(wide, **TWICE)) == expected
    assert entries(read(long, person="id")) == expected
    assert entries(read(paired, price="bid,up,down", accepted="said")) == expected


def test_second_answers_are_not_tallied_as_if_offered_at_random(save):
    path = save("bid1,bid2,answer1,answer2\n10,20,y,y\n20,10,n,y\n10,,y,\n")
    test = read_experiment(path, **TWICE)
    assert (test.accepted.tolist(), test.offered.tolist()) == ([2, 0], [2, 1])
    assert said(test, "row 4, the second price or answer is missing")
    assert said(read(path, price="bid2,bid1", accepted="answer2,answer1"), "order of asking")


def test_a_refusal_overrules_a_dearer_yes():
    found = read({"p": [1, 1, 1], "price": [5, 10, 20], "accepted": [1, 0, 1]}, person="p")
    assert entries(found) == {(5, 5, 10): 1}
    assert said(found, "refusal stands")
    ladder = read({5: [1, 0], 10: [0, 0], 20: [1, 0], "n": [3, 4]}, ladder=True, weight="n")
    assert entries(ladder) == {(None, 5, 10): 3, (None, 0, 5): 4}
    assert ladder.tally.accepted.tolist() == [3, 0, 3]


def test_weights_count_people_in_a_test():
    rows = {"price": [5, 5, 9], "accepted": ["yes", "no", "no"], "n": [30, 10, 7]}
    test = read_experiment(rows, weight="n")
    assert (test.accepted.tolist(), test.offered.tolist()) == ([30, 0], [40, 7])
    with pytest.raises(DataError, match="not a whole number"):
        read_experiment(rows, weight=[1, 0.5, 2])


def test_a_comma_in_a_name_does_not_make_two_columns():
    rows = {"Price, EUR": [5], "Buy, or not": ["yes"]}
    assert entries(read(rows, price="Price, EUR", accepted="Buy, or not")) == {(5, 5, inf): 1}


SHOP = "item,size,wtp\nMug,10.0,1\nlamp,10,2\n\nmug ,9,3\nNA,9,\n,9,5\n"


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ("size=10", [1, 2]),
        ({"size": 10, "item": "mug"}, [1]),
        (["item=mug", "item = lamp"], [1, 2, 3]),
        ({"item": ["lamp", None]}, [2, 5]),
    ],
)
def test_where(save, where, values):
    assert read_valuations(save(SHOP), column="wtp", where=where).values.tolist() == values


def test_where_by_label_or_code(tmp_path):
    frame, path = pd.DataFrame({"item": [1, 2], "wtp": [8, 40]}), tmp_path / "shop.dta"
    frame.to_stata(path, write_index=False, value_labels={"item": {1: "mug", 2: "lamp"}})
    assert read(path, where="item=lamp").lower == read(path, where="item=2").lower == [40]
    assert list(read_groups(path, "item")) == ["mug", "lamp"]


def test_rows_that_are_left_out_still_show_the_decimal_mark():
    rows = {"item": ["mug", "sofa"], "wtp": ["12,5", "1.200"]}
    assert read(rows, where="item=sofa").lower.tolist() == [1200]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "item=sofa"}, "No row has 'sofa'.*'Mug', 'lamp', 'NA' and an empty value"),
        ({"where": ["item=lamp", "size=9"]}, "No row where column 'item' is 'lamp' has '9'.*'10"),
        ({"where": "size>=9"}, "as in item=lamp"),
        ({"where": "colour=red"}, "no column 'colour'. --where"),
        ({"where": "size=9", "high": 2}, "In row 5,"),
        ({"person": "item", "weight": "size"}, "In row 3,.*another weight"),
        ({"ladder": True}, "not both"),
    ],
)
def test_bad_selections(save, options, message):
    text = SHOP.replace("lamp,10", "Mug,11") if "person" in options else SHOP
    with pytest.raises(DataError, match=message):
        read(save(text), column="wtp", **options)


def test_a_group_without_answers_stops_no_other(save):
    groups = read_groups(save(SHOP), "item", Request(column="wtp"))
    assert groups["Mug"].lower.tolist() == [1, 3]
    assert "no usable rows" in str(groups["NA"])
    assert said(groups["lamp"], "is empty, starting with row 7")
    assert list(read_groups(save(SHOP), "size", Request(column="wtp"))) == ["9", "10.0"]


@pytest.mark.parametrize("ids", [["1.1", "1.10"], ["07", "007"], [2**60, 2**60 + 1], ["1e3", "+7"]])
@pytest.mark.parametrize("line", ["{0},{1}", "{1};{0}"])
def test_ids_far_down_a_long_file_are_told_apart_as_written(save, line, ids):
    rows = [("who", "bid"), *((person, 5) for person in [*range(1200), *ids])]
    path = save("\n".join(line.format(*row) for row in rows))
    assert len(read_answers(path, Request(column="bid", person="who")).lower) == 1202


@pytest.mark.parametrize("ids", [["1.1", "1.10"], [2**60, 2**60 + 1]])
def test_ids_that_are_equal_as_floats(save, ids):
    frame = pd.DataFrame({"id": ids * 600, "bid": [3, 4] * 600})
    for source in frame, save(frame.to_csv(index=False)):
        assert read_valuations(source, person="id").values.tolist() == [3, 4]


def test_repeats_are_sought_in_all_the_selected_rows(save):
    rows = [f"{person},{item},5\n" for item in ("mug", "lamp") for person in range(1500)]
    path = save("person,item,wtp\n" + "".join(rows))
    assert said(read(path, column="wtp"), "1,500 different in 3,000 rows")
    assert not said(read(path, column="wtp", where="item=lamp"), "repeats")


@pytest.mark.parametrize("end", ["\n", "\r"])
def test_thousands_far_down_a_long_file_beside_decimals(save, end):
    rows = ["wtp;n", *["0.125;950"] * 1500, "2.5;1.200", "3.5;2,5"]
    assert read(save(end.join(rows)), column="wtp", weight="n").people[-2] == 1200
    with pytest.raises(DataError, match="separate thousands"):
        read_valuations(save(end.join(["x;wtp", *["12,5x;950"] * 1500, "a;1.200"])), column="wtp")


def test_a_row_with_an_id_alone_lacks_its_answer(save):
    found = read(save("id,wtp\n1,5\n1,6\n2\n3,7\n"), column="wtp")
    assert (found.lower.tolist(), found.missing) == ([5, 6, 7], 1)


def test_a_long_test_of_few_distinct_lines(save):
    text = "price,accepted\n" + "5,yes\n5,no\n9,no\n" * 40_000
    test = read_experiment(save(text + "9,yes"))
    assert (test.accepted.tolist(), test.offered.tolist()) == ([40_000, 1], [80_000, 40_001])
    with pytest.raises(DataError, match="In row 120002,"):
        read_experiment(save(text + "9,maybe\n5,no\n"))
