"""Amounts that people typed in their own words."""

from pathlib import Path

import pytest

from empirics.data import DataError, read_valuations


def test_all_the_text_is_counted_and_quoted():
    message = r"row 5.*2 of 6 rows hold text: 1 like 'about \$10' and 1 like 'free'"
    with pytest.raises(DataError, match=message):
        read_valuations(Path(__file__).parent / "files" / "free-text.csv")


def test_the_commonest_forms_come_first_however_far_down(save):
    cells = [*"abcdefg", "NA", *["5"] * 40_000, "About 7.5", "about 20", "about 20", "5/10", "1/2"]
    message = r"12 of 40,014 rows hold text: 3 like 'about 20', 2 like '5/10', .* and 3 others"
    with pytest.raises(DataError, match=message):
        read_valuations(save("\n".join(["wtp", "1", *cells])))


def test_negative_amounts_are_counted():
    with pytest.raises(DataError, match=r"negative.*2 rows in all"):
        read_valuations([1, -2.5, -3.5])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["10 dollars", "$8", "1 Dollar", "$7 dollars", "5bucks", "6 USD"], [10, 8, 1, 7, 5, 6]),
        (["1.234,50 euros", "2 EURO", "3 €", "€4 Euros"], [1234.5, 2, 3, 4]),
        (["1,200.50 pounds", "£3", "2"], [1200.5, 3, 2]),
        (["500 yen", "20 JPY"], [500, 20]),
        (["12.5 US dollars", "$3"], [12.5, 3]),
    ],
)
def test_a_currency_s_name(save, cells, values):
    assert read_valuations(save("\n".join(["most you pay", *cells]))).values.tolist() == values


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("10 euros", "one currency"),
        ("$10 euros", "not a number"),
        ("50 cents", "not a number"),
        ("10 dollars a month", "not a number"),
        ("10 million dollars", "not a number"),
    ],
)
def test_words_that_change_the_amount(cell, message):
    with pytest.raises(DataError, match=message):
        read_valuations(["5 dollars", cell])
