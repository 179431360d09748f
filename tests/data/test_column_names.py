"""Choosing a column by its name, its number or a part of its name."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from price_tests import read_experiment

from empirics.data import DataError, FileFormat, read_valuations

LONG_NAMES = Path(__file__).parent / "files" / "long-names.csv"


def offered(source, **options):
    """The names that an error lists, as a user would copy them."""
    with pytest.raises(DataError) as caught:
        read_valuations(source, **options)
    listed = re.split("valuations: |takes one of ", str(caught.value))[1].split(". Choose")[0]
    return [quoted[1:-1] for quoted in re.findall(r"""'(?:\\.|[^'\\])*'|"[^"]*\"""", listed)]


def test_long_names_can_be_told_apart_and_pasted_back():
    small, large = offered(LONG_NAMES)
    assert small.endswith("small box?")
    assert read_valuations(LONG_NAMES, column=small).values.tolist() == [4, 5, 6]
    assert read_valuations(LONG_NAMES, column=large).values.tolist() == [8, 10, 12]


PHRASES = ["How much would you pay for it ", "if it's new, ", 'the "big" box\n', "... ", "a ", "b "]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.lists(st.sampled_from(PHRASES), max_size=9), min_size=2, max_size=5))
def test_every_listed_name_finds_its_column(phrases):
    start, end = 2 * PHRASES[0], PHRASES[0] + "today?"
    names = dict.fromkeys(start + "".join(middle) + end for middle in phrases)
    data = {name: [number + 0.5] for number, name in enumerate([*names, "other"])}
    found = [read_valuations(data, column=name).values[0] for name in offered(data)]
    assert sorted(found) == [values[0] for values in data.values()]


@pytest.mark.parametrize("column", ["2", 2, "large", "LARGE box"])
@pytest.mark.parametrize("header", [None, True])
def test_a_number_or_a_part_of_the_name(column, header):
    sample = read_valuations(LONG_NAMES, column=column, file_format=FileFormat(header=header))
    assert sample.values.tolist() == [8, 10, 12]
    assert re.search(r"Took --column .* to mean .*large box", sample.notes[0])


def test_a_column_s_number_does_not_turn_a_row_of_data_into_the_header(save):
    path = save("a,b\nx,2\ny,7\n")
    sample = read_valuations(path, column="2", file_format=FileFormat(header=True))
    assert sample.values.tolist() == [2, 7]


def test_a_whole_name_comes_before_a_number_or_a_part():
    data = {"pay later": [1], "pay": [2], "1": [3]}
    assert [read_valuations(data, column=name).values[0] for name in ("pay", "1")] == [2, 3]


def test_a_part_of_the_question_under_the_name(save):
    path = save("Q1,Q2\nHow old are you?,What would you pay?\n30,5\n40,7\n")
    assert read_valuations(path, column="pay").values.tolist() == [5, 7]


def test_a_part_that_fits_several_is_refused():
    with pytest.raises(DataError, match=r"Columns 1 and 2 all fit 'box'.*small box.*large box"):
        read_valuations(LONG_NAMES, column="box")


def test_a_default_name_is_never_taken_as_a_part():
    data = {"price shown": [5, 5, 5], "not accepted": [1, 0, 0]}
    with pytest.raises(DataError, match="no column 'accepted'"):
        read_experiment(data, price="shown")
    test = read_experiment(data, price="shown", accepted="2", yes=[0])
    assert (test.accepted.tolist(), test.offered.tolist()) == ([2], [3])


def test_an_error_in_a_cell_tells_which_long_name():
    name = "What is the very highest price at which you would still buy the {} box?".format
    with pytest.raises(DataError, match=r"large box\?' has 'x'"):
        read_valuations({name("small"): [1], name("large"): ["x"]}, column="2")


def test_of_many_columns_the_likeliest_come_first():
    data = {f"item {i}": [1] for i in range(40)} | {"income": [1], "Most you would pay": [1]}
    assert offered(data)[0] == "Most you would pay"
    assert offered(data, column="incmoe")[:2] == ["income", "Most you would pay"]
