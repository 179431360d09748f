"""Experiments as ladders, as shares, and as counts of yes and no."""

import pytest
from price_tests import read_experiment

from empirics.data import DataError


def counts(test):
    return list(zip(test.prices, test.accepted, test.offered, strict=True))


@pytest.mark.parametrize(
    "header",
    [
        "id;1200;4,99",
        "id;1.200 €;4,99 €",
        "Q1;Would you pay EUR 1.200,00?;Q3: would you pay 4,99 €?",
        "age;price_1200;price_4,99",
        "Survey, 2024\n\nid;１２００;４,９９",
        "id;Would you buy it at;\n;€1200;€4,99",
        "id;Q1_1;Q1_2\nID;Buy at - €1200;Buy at - €4,99\n{ImportId:a};{ImportId:b};{ImportId:c}",
    ],
)
def test_the_names_of_a_ladder(save, header):
    test = read_experiment(save(header + "\n7;no;yes\n8;yes;yes\n9;no;no\n"), ladder=True)
    assert counts(test) == [(4.99, 2, 3), (1200, 1, 3)]
    assert "prices 4.99 and 1200" in " ".join(test.notes)


def test_a_ladder_that_skips_what_is_implied(save):
    rows = "id,5,10,15\na,0,,\nb,1,0,\nc,,,1\nd,1,,\ne,,,\nf,0,1,0\n"
    test = read_experiment(save(rows), ladder=True)
    assert (counts(test), test.missing) == ([(5, 3, 6), (10, 2, 6), (15, 1, 6)], 0)
    notes = " ".join(test.notes)
    assert all(
        words in notes for words in ("5 missing answers", "row 5", "1 row, starting with row 7")
    )


def test_a_ladders_total_is_not_a_person(save):
    test = read_experiment(save("id,$5,$9\na,1e+00,0\nb,0,0\nTotal,1,0\n"), ladder=True)
    assert counts(test) == [(5, 1, 2), (9, 0, 2)]


def test_a_ladder_with_coded_answers():
    scale = {5: ["surely", "maybe", "never"], 9.5: ["maybe", "never", "never"]}
    test = read_experiment(scale, ladder=True, yes=["surely", "maybe"])
    assert counts(test) == [(5, 2, 3), (9.5, 1, 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,Q1,Q2\n1,1,0\n", "named for their prices"),
        ("id,price1,price2\n1,1,0\n", "may number the prices"),
        ("id,$5,$1O,$15\n1,1,0,0\n", "'\\$1O' is unclear"),
        ("id,$5,price_9_99,$15\n1,1,0,0\n", "unclear"),
        ("id,$5,$5.00,$9\n1,1,0,0\n", "same price"),
        ("id,$5,€9\n1,1,0\n", "one currency"),
        ("id,$5,$900\n1,1,0\n", "above --high 100"),
        ("id,$5,$9\n1,1,\n2,1,1\n", "empty may mean no"),
        ("id,$5,$9\n1,1,2\n", "row 2, column '\\$9'.*--yes"),
        ("id,$5,$9\n", "no rows"),
        ("1,1,0\n2,1,0\n3,0,0\n4,1,1\n", "--ladder|same price|not yes/no"),
    ],
)
def test_bad_ladders(save, text, message):
    with pytest.raises(DataError, match=message):
        read_experiment(save(text), ladder=True, high=100)


@pytest.mark.parametrize(
    "text",
    [
        "price;s;n\n10;0,625;8\n20;0,005;200\n",
        "price;s;n\n10;62,5 %;8\n20;0,5 %;200\n",
        "price,s,n\n10,62.5,8\n20,0.5,200\n",
        "price,s,n\n$,%,people\n10,62.5,8\n20,0.5,200\n",
        "price,s,n\n10,62.5%,8\n20,0.5%,200\nTotal,2.9%,208\n",
    ],
)
def test_shares_and_percentages(save, text):
    test = read_experiment(save(text), share="s", offered="n")
    assert counts(test) == [(10, 5, 8), (20, 1, 200)]


def test_percent_cells_of_a_workbook(workbook):
    def as_percent(book):
        book["Data"]["B2"].number_format = book["Data"]["B3"].number_format = "0%"

    path = workbook(as_percent, Data=[["price", "s"], [20, 1 / 3], [10, 0.62]])
    test = read_experiment(path, share="s")
    assert test.shares.tolist() == pytest.approx([0.62, 1 / 3], abs=1e-14)
    assert (test.prices.tolist(), test.offered) == ([10, 20], None)


def test_rounded_shares_of_many_people_get_a_note():
    test = read_experiment({"price": [5], "s": ["3%"], "n": [100_000]}, share="s", offered="n")
    assert "off by 500" in test.notes[0]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("5,62%,9\n6,0.4,9", {"share": "s"}, "row 3.*without the %"),
        ("5,124,200", {"share": "s"}, "above 100%.*--accepted"),
        ("5,$0.50,9", {"share": "s"}, "money"),
        ("5,0.5,0.8", {"share": "n %"}, "no value is above 1"),
        ("5,0.5,9\n5,0.4,9", {"share": "s"}, "several shares.*--offered"),
        ("5,62%,7", {"share": "s", "offered": "n %"}, "out of 7 people"),
        ("5,62%,200", {"accepted": "s", "offered": "n %"}, "percentage.*--share"),
        ("5,124,76", {"accepted": "s"}, "--offered or --refused"),
        ("5,1,2", {"share": "s", "accepted": "n %"}, "not both"),
        ("5,1,2", {"refused": "s", "offered": "n %"}, "not both"),
        ("5,1,2", {"ladder": True, "offered": "s"}, "not both"),
    ],
)
def test_bad_shares_and_mixed_layouts(save, rows, options, message):
    with pytest.raises(DataError, match=message):
        read_experiment(save("price,s,n %\n" + rows), **options)
