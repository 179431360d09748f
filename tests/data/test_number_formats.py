"""Decimal marks, thousands separators and correct rounding."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from empirics.data import DataError, FileFormat, read_valuations
from empirics.data.tables import _rows


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("value\n1.234\n2.500\n", [1.234, 2.5]),
        ("0.125\n1.234\n", [0.125, 1.234]),
        ("name,value\na,1.234\nb,5\n", [1.234, 5]),
        ("name;value\na;1,234\nb;0,125\n", [1.234, 0.125]),
        ("name;value\na;1,234\nb;2,5\n", [1.234, 2.5]),
        ("name;value\na;1,234\nb;2.5\n", [1234, 2.5]),
        ("name;value\na;1.234\nb;2,5\n", [1234, 2.5]),
        ("name;value\na;1.234\nb;1.000.000\n", [1234, 1e6]),
        ("name;value\na;1,234\nb;1234,567\n", [1.234, 1234.567]),
        ("age;value\n30,5;1.234\n40;2.500\n", [1234, 2500]),
        ("age\tvalue\n30.5\t1.234\n40\t2.500\n", [1.234, 2.5]),
        ('name,value\na,"₹1,23,456"\nb,"₹1,200"\n', [123456, 1200]),
        ("value\n" + "1.234\n" * 40_000 + "1.000.000\n", [1234] * 40_000 + [1e6]),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_the_file_settles_the_mark(save, content, values):
    column = "value" if "value" in content else None
    assert read_valuations(save(content), column=column).values.tolist() == values


@pytest.mark.parametrize(
    ("content", "with_point", "with_comma"),
    [
        ("value\n1,234\n2,500\n", [1234, 2500], [1.234, 2.5]),
        ('name,value\na,"1,234"\nb,5\n', [1234, 5], [1.234, 5]),
        ("name;value\na;1.234\nb;5\n", [1.234, 5], [1234, 5]),
        ("name;value\na;1.234\nb;1,234\n", [1.234, 1234], [1234, 1.234]),
        ("value\n1.200\n95\n", [1.2, 95], [1200, 95]),
        ("value\n1.234\n950\n", [1.234, 950], [1234, 950]),
        ("value\n1.234\n12\n46\n", [1.234, 12, 46], [1234, 12, 46]),
        ("value\n1.234 €\n2.345 €\n", [1.234, 2.345], [1234, 2345]),
    ],
)
def test_only_the_user_can_settle_the_mark(save, content, with_point, with_comma):
    path = save(content)
    with pytest.raises(DataError, match=r"row 2.*thousands.*--decimal"):
        read_valuations(path)
    for mark, values in ((".", with_point), (",", with_comma)):
        assert read_valuations(path, file_format=FileFormat(decimal=mark)).values.tolist() == values


def test_thousands_are_never_inferred_in_silence(save):
    (note,) = read_valuations(
        save("value\n1.234\n2,5\n"), file_format=FileFormat(delimiter=";")
    ).notes
    assert "'1.234', the point separates thousands, as '2,5' implies" in note


def test_one_number_or_two_columns(save):
    path = save("12,5\n13,75\n")
    assert read_valuations(path, file_format=FileFormat(decimal=",")).values.tolist() == [
        12.5,
        13.75,
    ]
    two = read_valuations(path, column="2", file_format=FileFormat(delimiter="comma"))
    assert two.values.tolist() == [5, 75]


def test_hard_cases_are_correctly_rounded(save):
    texts = ["35.99", "0.30000000000000004", "9007199254740993", "2.2250738585072011e-308"]
    texts += ["1.00000000000000011102230246251565404236316680908203126", "-0.0"]
    values = read_valuations(save("\n".join(texts))).values
    expected = [
        35.99,
        0.1 + 0.2,
        2.0**53,
        float.fromhex("0x0.fffffffffffffp-1022"),
        1 + 2**-52,
        0.0,
    ]
    assert [value.hex() for value in values] == [value.hex() for value in expected]


@given(
    values=st.lists(st.floats(0, 1e15), min_size=1, max_size=9),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    grouped=st.booleans(),
    currency=st.sampled_from(["{}", "${}", "{} €"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.booleans(),
    named_rows=st.booleans(),
)
def test_round_trip(
    tmp_path_factory, values, delimiter, decimal, grouped, currency, encoding, title, named_rows
):
    values = [0.5, *values]  # shows which mark is the decimal one
    marks = str.maketrans(".,", ".," if decimal == "." else ",.")
    texts = [currency.format(format(x, "," if grouped else "").translate(marks)) for x in values]
    rows = [["id", "value"], *enumerate(texts)]
    path = tmp_path_factory.mktemp("trip") / "data.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerows([["What buyers would pay"], []] if title else [])
        writer.writerows(row if named_rows else row[1:] for row in rows)
    assert read_valuations(path).values.tolist() == values


LATE_ROWS = ["b,7.25", "b,1.234", "b,1e3", "b, +4 ", "b,-1", "b,nan", "b,inf", "b,", "", ",", "b"]
LATE_ROWS += ["b,1,234", "b,1_0", "b,0x1F", '"b,c",5', "b,$5", "Total,3", "Mean,3", "b,３", "é,2"]


@pytest.mark.parametrize(
    ("usual", "end"), [("a,3", "\r\n"), ("a,3.0", "\r"), ("a,{}", "\n"), ("a,{}.5", "\r\n")]
)
def test_the_quick_reader_of_long_files_agrees_with_the_careful_one(save, monkeypatch, usual, end):
    monkeypatch.setattr("empirics.data.formats.text._BLOCK", 101)  # which ends anywhere in a line

    def outcome(path):
        try:
            sample = read_valuations(path)
        except DataError as error:
            return str(error).replace("'", "")
        return sample.values.tolist(), sample.missing, sample.notes

    quick, used = _rows.read_plain, []
    for late in LATE_ROWS:
        path = save(end.join(["Survey", "name,value", *map(usual.format, range(1200)), late, ""]))
        monkeypatch.setattr(_rows, "read_plain", lambda *given: None)
        careful = outcome(path)
        monkeypatch.setattr(_rows, "read_plain", lambda *a: used.append(quick(*a)) or used[-1])
        assert outcome(path) == careful, late
    assert 4 <= sum(records is not None for records in used) < len(LATE_ROWS) / 2
