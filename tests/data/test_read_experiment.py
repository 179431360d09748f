"""Price experiments, with one row a person or one row a price."""

import pandas as pd
import pytest
from price_tests import read_experiment

from empirics.data import DataError

COUNTS = {"offered": "offered"}


def table(test):
    return list(zip(test.prices, test.accepted, test.offered, strict=True))


@pytest.mark.parametrize(
    ("yes", "no"), [("yes", "no"), (" YES", "No "), ("TRUE", "false"), ("1", "0"), ("1.0", "0.0")]
)
def test_one_row_a_person(save, yes, no):
    rows = [f"20,{no}", f"9.99,{yes}", f"20.0,{yes}", f"9.99,{yes}", f"20,{no}"]
    test = read_experiment(save("\n".join(["Price, Accepted ", *rows])))
    assert (table(test), test.notes) == ([(9.99, 2, 2), (20, 1, 3)], ())


def test_whole_prices_and_ones_are_not_decimal_commas(save):
    test = read_experiment(save("price,accepted\n10,1\n10,0\n20,1\n"))
    assert table(test) == [(10, 1, 2), (20, 1, 1)]


def test_one_row_a_price(save):
    # Carson, Mitchell, Hanemann, Kopp, Presser and Ruud (1992), as in the R package DCchoice.
    rows = "$120;88;257\n$10;178;264\n$30;138;267\n$60;129;255\nTotal;533;1.043\n"
    path = save("Survey\nprice;yes;asked\n" + rows)
    test = read_experiment(path, accepted="yes", offered="asked", high=120)
    assert table(test) == [(10, 178, 264), (30, 138, 267), (60, 129, 255), (120, 88, 257)]


def test_long_file_keeps_its_answers_apart(save):
    test = read_experiment(save("price,accepted\n" + "5,yes\n" * 30_000 + "6,no\n" * 9_000))
    assert table(test) == [(5, 30_000, 30_000), (6, 0, 9_000)]


def test_thousands_in_counts(save):
    test = read_experiment(save('price,accepted,offered\n5,900,"1,200"\n6,1,800\n'), **COUNTS)
    assert table(test) == [(5, 900, 1200), (6, 1, 800)]


def test_repeated_and_untested_prices(save):
    test = read_experiment(save("price,accepted,offered\n5,1,2\n7,0,0\n5,3,4\n"), **COUNTS)
    assert table(test) == [(5, 4, 6)]
    assert "Left out 7, offered to no one." in test.notes


@pytest.mark.parametrize("yes", [("yy", "YN"), "yy, yn"])
def test_coded_answers(save, yes):
    path = save("bid,reply\n6,yy\n6,nn\n6,yn\n12,ny\n12,\n,yy\n")
    test = read_experiment(path, price="bid", accepted="reply", yes=yes)
    assert (table(test), test.missing) == ([(6, 2, 3), (12, 0, 1)], 2)
    assert "'nn' and 'ny' as not accepted" in test.notes[0]


@pytest.mark.parametrize("container", [dict, pd.DataFrame])
@pytest.mark.parametrize(
    ("answers", "yes"),
    [([True, False, None], None), ([1.0, 0.0, float("nan")], None), ([2, 1, None], [2])],
)
def test_data_in_memory(container, answers, yes):
    test = read_experiment(container({"price": [5, 5, 6], "accepted": answers}), yes=yes)
    assert (table(test), test.missing) == ([(5, 1, 2)], 1)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("5,yes\n5,maybe", {}, "row 3.*'maybe'.*--yes"),
        ("5,1\n6,17", {}, "row 3.*'17'.*--offered"),
        ("5,yy\n5,nn", {"yes": ["yy", "ym"]}, "'ym', which no one answered.*'nn' and 'yy'"),
        ("5,yy\n5,#REF!", {"yes": ["yy"]}, "row 3.*not an answer"),
        ("5,yes", {"yes": []}, "--yes needs"),
        ("5,yes\n6,", {}, "row 3.*empty may mean no"),
        ("5,yes\n11,no", {"high": 10}, "row 3.*--high 10"),
        ("5,yes\n-1,no", {}, "row 3.*negative"),
        ("5,yes", {"price": "cost"}, "--price takes one of"),
        ("5,1", {"offered": "accepted"}, "same column"),
    ],
)
def test_bad_answers(save, rows, options, message):
    with pytest.raises(DataError, match=message):
        read_experiment(save("price,accepted\n" + rows), **options)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("5,1,2\n6,4,3", COUNTS, "row 3.*'4'.*more than the 3"),
        ("5,0.4,10", COUNTS, "row 2.*'0.4'.*whole"),
        ("5,1,1e300", COUNTS, "row 2.*too large"),
        ("5,0,0", COUNTS, "No price was offered"),
        ("5,1,20\n6,0,20", {}, "'offered'.*--offered"),
        ("5,1,2", {"yes": ["1"], **COUNTS}, "not both"),
    ],
)
def test_bad_counts(save, rows, options, message):
    with pytest.raises(DataError, match=message):
        read_experiment(save("price,accepted,offered\n" + rows), **options)


def test_yes_settles_that_rows_are_people(save):
    test = read_experiment(save("price,accepted,offered\n5,1,20\n6,0,20"), yes=[1])
    assert table(test) == [(5, 1, 1), (6, 0, 1)]
    assert "column 'offered' was ignored" in test.notes[0]
