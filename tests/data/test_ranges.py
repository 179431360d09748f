"""Ranges as people write them."""

from math import inf

import pandas as pd
import pytest

from empirics.data import DataError, FileFormat, Request, read_answers, read_valuations


def intervals(source, **options):
    answers = read_answers(source, Request(**options))
    return list(zip(answers.lower, answers.upper, answers.upper_included, strict=True))


FORMS = {
    (10, 20, True): "$10-$20|10 – 20|10 to 20|10-20 €|EUR 10 - 20|10 to 20 dollars|１０－２０"
    "|Between $10 and $20|from 10 to 20|10,- bis 20,- €|Over $10 up to $20",
    (10, 20, False): "$10 to under $20|10 - <20|at least 10 but less than 20|10 bis unter 20 €",
    (0, 5, False): "Less than $5|Under 5|<5|< $5.00|below 5 euros",
    (0, 5, True): "Up to $5|5 or less|≤5|<= 5|no more than 5|0-5",
    (40, inf, False): "$40+|More than $40|40 or more|>40|over 40|40+ €|40 € +|$40 and up",
    (2.5, 4.99, True): "2,50 - 4,99 €|$2.50-$4.99",
    (500, 1000, True): "$500-$1,000|500 - 1.000 €|500 – 1 000",
    (1000, 1999.99, True): "$1,000-$1,999.99|1.000 bis 1.999,99",
}


@pytest.mark.parametrize(("interval", "forms"), FORMS.items())
def test_each_form_in_memory_and_alone_in_a_file(save, interval, forms):
    for form in forms.split("|"):
        assert intervals([form]) == [interval], form
        assert intervals(save(f"most you pay\n{form}\n{form}\n")) == [interval] * 2, form


@pytest.mark.parametrize(
    "top", ["", "pay\n", "What would you pay?\n", "Our survey of May\n\npay\n"]
)
def test_no_range_is_taken_for_a_header(save, top):
    found = intervals(save(top + "Under 5\n10-20\nNA\n12\n"))
    assert found == [(0, 5, False), (10, 20, True), (12, 12, True)]


def test_a_range_far_down_a_long_file(save):
    found = intervals(save("pay\n" + "7\n" * 2000 + "40+\n"))
    assert found == [(7, 7, True)] * 2000 + [(40, inf, False)]


def test_a_code_for_no_answer_is_not_an_end():
    found = intervals(
        ["50-99", "99", "Don't know"], file_format=FileFormat(missing="99,don't know")
    )
    assert found == [(50, 99, True)]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("20-10", "does not end above its start"),
        ("Under 0", "does not end above its start"),
        ("10-20k", "not a number"),
        ("10-20%", "percentage"),
        ("5-10-20", "date"),
        ("10-May", "date.*5 to 10"),
        ("Oct-20", "date"),
        ("05-10", "date"),
        ("2026-05-10", "date"),
        ("46152", "stores a date"),
        ("€10-€20", "one currency"),
        ("60000+", "above --high"),
    ],
)
def test_bad_ranges(save, cell, message):
    with pytest.raises(DataError, match=f"row 4.*{message}"):
        intervals(save(f"pay\n$0-$5\n$0-$5\n{cell}\n"), high=50_000)


def test_an_end_that_could_be_two_numbers():
    with pytest.raises(DataError, match="--decimal"):
        intervals(["1,000-2,000"])


def test_amounts_only():
    with pytest.raises(DataError, match=r"holds ranges.*`advise` and `design --sample`"):
        read_valuations([12, "10-20"])


def test_value_labels(tmp_path):
    path, labels = tmp_path / "survey.dta", {1: "Under $5", 2: "$5", 3: "$6-$10", 9: "Refused"}
    unanswered = FileFormat(missing="Refused")
    pd.DataFrame({"pay": [3, 1, 9, 2]}).to_stata(path, value_labels={"pay": labels})
    found = intervals(path, column="pay", file_format=unanswered)
    assert found == [(6, 10, True), (0, 5, False), (5, 5, True)]
    with pytest.raises(DataError, match=r"row 3.*label 'Refused'"):
        intervals(path, column="pay")

    pd.DataFrame({"pay": [3, 7]}).to_stata(path, value_labels={"pay": labels})
    with pytest.raises(DataError, match=r"row 2.*a code with no label"):
        intervals(path, column="pay")
    pd.DataFrame({"pay": [50, 7]}).to_stata(path, value_labels={"pay": {50: "$50 or more"}})
    assert intervals(path, column="pay") == [(50, inf, False), (7, 7, True)]


def test_a_persons_highest_range():
    bids = {"who": [*"aabb"], "pay": ["5-10", "8", "Under 5", "Up to 5"]}
    assert intervals(bids, person="who") == [(8, 10, True), (0, 5, True)]


@pytest.mark.parametrize("rest", ["$10-$20", "15"])
@pytest.mark.parametrize("answer", ["I would not buy", "The price is too high"])
def test_answers_in_words_at_the_top_are_not_skipped_as_titles(save, answer, rest):
    with pytest.raises(DataError, match=answer):
        read_answers(save("\n".join(["pay", answer, answer, answer, rest, rest])))


def test_one_column_under_a_declared_delimiter(save):
    assert read_answers(save("sep=,\npay\nUnder $5\n$5-$10\n")).lower.tolist() == [0, 5]
