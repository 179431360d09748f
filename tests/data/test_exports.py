"""Survey tools' exports: further header rows, and words and codes for no answer."""

import csv
import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from price_tests import read_experiment
from support import command

from empirics.data import DataError, FileFormat, read_valuations

FILES = Path(__file__).parent / "files"
VALUES = [12, 0, 7.5, 20, 15, 9.99, 30, 5, 12, 18, 25, 10]
QUESTION = "What is the most that you would pay, in dollars?"


@pytest.fixture(params=["as given", "utf-16", "gzip", "xlsx"])
def export(request, save, workbook):
    """One of the example files, in each of the ways in which it may have been saved."""

    def stored(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    def write(name):
        text = (FILES / name).read_text(encoding="utf-8")
        if request.param == "xlsx" and name.endswith(".csv"):
            return workbook(Data=[list(map(stored, row)) for row in csv.reader(text.splitlines())])
        if request.param == "gzip":
            return save(gzip.compress(text.encode()))
        return save(text, "utf-16") if request.param == "utf-16" else FILES / name

    return write


@pytest.mark.parametrize(
    ("name", "column", "skipped"),
    [
        ("three-header-rows.csv", "Q1", "ImportId"),
        ("three-header-rows.csv", QUESTION, "ImportId"),
        ("three-header-rows.csv", None, "ImportId"),
        ("two-header-rows.csv", "Most you would pay?", "Open-Ended Response"),
        ("two-header-rows.csv", None, "Open-Ended Response"),
        ("unit-row.csv", "wtp", "'EUR'"),
        ("write-table.txt", "wtp", "row names"),
    ],
)
def test_headers(export, name, column, skipped):
    sample = read_valuations(export(name), column=column)
    assert (sample.values.tolist(), sample.missing) == (VALUES, 0)
    assert skipped in " ".join(sample.notes)


def test_the_error_suggests_every_code_and_they_then_read(export):
    path = export("non-answers.csv")
    refused = command("compare", path)
    assert "row 14" in refused.stderr
    assert '''--missing "Don't know,-99,9999"''' in refused.stderr
    flags = "--missing", "Don't know,-99,9999", "--splits", 0, "--json"
    found = json.loads(command("compare", path, *flags).stdout)
    figures = [found[name] for name in ("missing", "mean", "optimal_price", "optimal_revenue")]
    assert figures == pytest.approx([3, 13.7075, 9.99, 7.4925])


@pytest.mark.parametrize(
    ("name", "layout", "expected"),
    [
        ("price-ladder.csv", {"ladder": True}, [(5, 4, 5), (10, 3, 5), (15, 2, 5), (20, 1, 5)]),
        ("percentages.csv", {"share": "conversion", "offered": "visitors"}, None),
        ("yes-and-no.csv", {"accepted": "yes", "refused": "no"}, None),
    ],
)
def test_experiments(export, name, layout, expected):
    test = read_experiment(export(name), **layout)
    found = list(zip(test.prices, test.accepted, test.offered, strict=True))
    assert found == (expected or [(10, 124, 200), (20, 82, 200)])


def test_a_name_and_a_question_may_be_mixed(save):
    path = save("Q1,Q2\nThe price shown,Would you buy it?\n{ImportId:a},{ImportId:b}\n5,Yes\n5,No")
    test = read_experiment(path, price="Q1", accepted="would you buy it?")
    assert test.shares.tolist() == [0.5]


@pytest.mark.parametrize(
    "text",
    [
        "name,wtp\nAnn,Don't know\nBo,5\n",
        "id,wtp\n,Don't know\n2,5\n",
        "age,wtp\nrefused,Don't know\n30,5\n",
        "Most you would pay\nDon't know\n5\n",
    ],
)
def test_a_first_row_without_an_answer_is_data(save, text):
    column = "wtp" if "wtp" in text else None
    with pytest.raises(DataError, match=r"row 2.*--missing \"Don't know\""):
        read_valuations(save(text), column=column)
    words = FileFormat(missing="DON’T  KNOW")
    sample = read_valuations(save(text), column=column, file_format=words)
    assert (sample.values.tolist(), sample.missing) == ([5], 1)


CELLS = st.sampled_from(["", "NA", "EUR", "(years)", "lots", "12.5O", "How much is it?", "3", "-1"])


@given(rows=st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=3))
def test_every_row_under_the_header_is_read_or_reported(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("rows") / "data.csv"
    path.write_text("\n".join(["age,wtp", *map(",".join, rows), "30,5", "40,6"]))
    try:
        sample = read_valuations(path, column="wtp")
    except DataError as error:
        assert "row" in str(error)  # noqa: PT017
        return
    assert sample.values.tolist() == [3 for row in rows if row[1] == "3"] + [5, 6]
    skipped = sum(map(any, rows)) - (len(sample.values) - 2) - sample.missing
    assert (f"Took {skipped} row" in " ".join(sample.notes)) == (skipped > 0)


def test_codes_match_by_value_and_spare_weights_prices_and_counts(save):
    codes = FileFormat(missing=[99, "-9", "99 - Refused", "no, thanks"])
    path = save("v;w\n99,0;1\n5;99\n6;-9\n99 - refused;1\nNo, thanks;1\n")
    sample = read_valuations(path, column="v", weight="w", file_format=codes)
    assert (sample.values.tolist(), sample.weights.tolist(), sample.missing) == ([5], [99], 4)
    test = read_experiment({"price": [99, 99, 99], "accepted": [1, 0, 99]}, file_format=codes)
    assert (test.prices.tolist(), test.offered.tolist(), test.missing) == ([99], [2], 1)
    assert FileFormat(missing='"no, thanks", -9').missing == ("no, thanks", "-9")


def test_a_likely_code_is_pointed_out():
    assert "--missing 9998,9999" in read_valuations([5, 9999, 20, 9998]).notes[0]
    assert not read_valuations([50, 99, 70]).notes
    with pytest.raises(DataError, match=r"above --high 100.*--missing 999"):
        read_valuations([5, 999], high=100)


def test_no_answer_among_yes_and_no():
    people = {"price": [5] * 4, "accepted": ["Yes", "No", "Not sure", "ｙｅｓ"]}
    with pytest.raises(DataError, match="--missing 'not sure'"):
        read_experiment(people)
    assert "--missing 'not sure'" in read_experiment(people, yes="yes").notes[0]
    unsure = FileFormat(missing=["Not sure"])
    for yes in None, "yes":
        test = read_experiment(people, yes=yes, file_format=unsure)
        assert (test.accepted[0], test.offered[0], test.missing) == (2, 3, 1)
    with pytest.raises(DataError, match="both list"):
        read_experiment(people, yes="not sure", file_format=unsure)
