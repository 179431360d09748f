"""Missing values, weights, headers, and data that are already in memory."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from empirics.data import DataError, FileFormat, read_valuations


@pytest.mark.parametrize(
    ("content", "missing", "row"),
    [
        ("name,value\na,NA\nb,1\nc,\nd,#N/A\ne,2\n", 3, 2),
        ('value\n1\n""\n2\n', 1, 3),
        ("NA\n1\n2\n", 1, 1),
        ("value\nNaN\n1\n2\n", 1, 2),
        ("a,NA\nb,1\nc,2\n", 1, 1),
    ],
)
def test_missing_values_are_counted(save, content, missing, row):
    sample = read_valuations(save(content))
    assert (sample.values.tolist(), sample.missing) == ([1, 2], missing)
    assert f"starting with row {row}." in sample.notes[-1]


def test_weights_stay_with_their_values(save):
    sample = read_valuations(save("w;value\n0,5;10\n;20\n3;\n2;40\n"), weight="W", high=40)
    assert (sample.values.tolist(), sample.weights.tolist()) == ([10, 40], [0.5, 2])
    assert sample.missing == 2


def test_unnamed_weights_are_pointed_out(save):
    sample = read_valuations(save("value,weight\n10,1\n20,3\n"), column="value")
    assert sample.weights is None
    assert "--weight" in sample.notes[0]


def test_a_lone_column_of_row_numbers_is_pointed_out(save):
    assert "number the rows" in read_valuations(save("id\n1\n2\n")).notes[0]


def test_header_flag_settles_a_first_row(save):
    for content in ("2024\n5\n6\n", "2024 price\n5\n6\n"):
        sample = read_valuations(save(content), file_format=FileFormat(header=True))
        assert (sample.values.tolist(), sample.column) == ([5, 6], content.split("\n")[0])


def test_column_settles_a_title(save):
    assert read_valuations(save("Survey\nx\n5\n"), column="x").values.tolist() == [5]


@pytest.mark.parametrize(
    ("content", "values", "words"),
    [
        ("value\n10\n20\n30\n60\n", [10, 20, 30, 60], "row 5, is the sum"),
        ("grade,value\ngood,9\npoor,1\naverage,4\n", [9, 1, 4], "row 4 was read as data"),
        ("name,value\nAnn,1\nMax,4\n", [1, 4], "row 3 was read as data"),
        ("name,value\nTotal,9\nAnn,4\nBo,5\n", [9, 4, 5], "as data, starting with row 2"),
    ],
)
def test_what_may_be_a_summary_is_kept_and_reported(save, content, values, words):
    sample = read_valuations(save(content))
    assert sample.values.tolist() == values
    assert words in " ".join(sample.notes)


@pytest.mark.parametrize(
    "source",
    [
        [1, None, 2.5],
        (Decimal(1), "", "$2.50"),
        np.array([[1], [np.nan], [2.5]]),
        np.ma.array([1, 99, 2.5], mask=[False, True, False]),
        pd.Series([1, pd.NA, 2.5], dtype="Float64"),
        pd.Series(["1", None, "2,5"], dtype="string"),
        pd.Series([1, None, 2.5], dtype="category"),
        pd.DataFrame({"id": [7, 8, 9], "name": list("abc"), "value": [1, np.nan, 2.5]}),
        {"value": [1, np.nan, 2.5]},
    ],
)
def test_data_in_memory(source):
    sample = read_valuations(source)
    assert (sample.values.tolist(), sample.missing) == ([1, 2.5], 1)


def test_weights_as_an_array_and_no_shared_memory():
    values = np.array([1, np.nan, 3])
    sample = read_valuations(pd.Series(values, name="wtp"), weight=[4, 5, 6])
    assert (sample.weights.tolist(), sample.column) == ([4, 6], "wtp")
    assert not np.shares_memory(read_valuations(values[:1]).values, values)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([1, True], {}, "row 1 .counting from 0.*'True'"),
        (np.array([True, False]), {}, "not a number"),
        (np.array([1 + 2j]), {}, "not a number"),
        (pd.Series(pd.to_datetime(["2024-01-02"])), {}, "date"),
        (np.array([5], dtype="timedelta64[s]"), {}, "has '0 days"),
        (pd.Series([1, -1], index=["a", "b"]), {}, "row labelled 'b'.*negative"),
        (np.ones((2, 2)), {}, "one column"),
        ({1, 2}, {}, "set"),
        ([], {}, "no rows"),
        ([1, 2], {"weight": [1]}, "2 values but 1 weights"),
        (pd.Series([1, 2]), {"weight": pd.Series([1, 2], index=[1, 0])}, "different indexes"),
        ({"v": [1, 2], "w": [1]}, {"weight": "w"}, "differ in length"),
        ([1], {"file_format": FileFormat(sheet="A")}, "in memory"),
    ],
)
def test_bad_data_in_memory(source, options, message):
    with pytest.raises(DataError, match=message):
        read_valuations(source, **options)
