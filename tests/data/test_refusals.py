"""A file that is wrong or ambiguous is refused, with its cause, its place and the remedy."""

import re
from contextvars import Context
from pathlib import Path

import pytest

from empirics.data import DataError, FileFormat, _options, read_valuations

REFUSALS = {
    "text": ("Survey\n\nname,value\na,1\n\nb,lots\n", "row 6, column 'value' has 'lots'"),
    "text in the first row": ("name,value\na,lots\nb,2\n", "row 2, column 'value' has 'lots'"),
    "text after a line break": ('name,value\n"a\nb",1\nc,x\n', r"row 3 \(line 4\)"),
    "text far down": ("value\n" + "1\n" * 40_000 + "x\n", "row 40002.*'x'"),
    "text or a title": ("value\nlots\n2\n", "'lots' in row 2.*--column"),
    "typo under the header": ("value\n12.5O\n2\n", "row 2.*'12.5O'"),
    "typo first": ("12.5O\n13\n14\n", "'12.5O' in row 1.*--header"),
    "letter for a digit first": ("l2.5\n13\n14\n", "'l2.5' in row 1.*--header"),
    "typo first, two columns": ("a,12x\nb,13\n", "'12x' in row 1.*--header"),
    "infinite first": ("inf\n13\n", "'inf' in row 1"),
    "negative": ("value\n1\n-2\n", "row 3.*'-2', which is negative"),
    "negative with a sign": ("value\n$1\n−$2\n", "row 3.*negative"),
    "negative in brackets": ("value\n1\n(2.00)\n", "row 3.*negative"),
    "infinite": ("value\n1\nInf\n", "row 3.*infinite"),
    "overflow": ("value\n1\n1e999\n", "row 3.*infinite"),
    "underscore": ("value\n1\n1_000\n", "row 3.*not a number"),
    "suffix": ("value\n1\n2k\n", "row 3.*not a number"),
    "cents": ("value\n$1\n50¢\n", "row 3.*not a number"),
    "bad grouping": ("name;value\na;1\nb;1,23,4\n", "row 3.*not one number"),
    "percent": ("value\n1\n20%\n", "row 3.*percentage"),
    "date": ("name;value\na;1,5\nb;01.05.2024\n", "row 3.*date"),
    "currencies": ("value\n$1\n€2\n", "row 3.*'€'.*row 2.*one currency"),
    "two decimal marks": ("name;value\na;1.5\nb;2,5\n", "row 3.*comma.*row 2.*point"),
    "several columns": ("age,value\n30,1\n", "'age' and 'value'.*--column"),
    "flawed rival column": ("age,value\n30,5 dollars\n40,6 dollars\n", "--column"),
    "late rival column": ("age,value\n" + "30,\n" * 1200 + "30,5\n", "--column"),
    "unnamed fractions": (",value\n1.5,3\n2.5,4\n", "--column"),
    "unnamed weights": ("value,weight\n5,1\n6,2\n", "--column.*--weight"),
    "tally": (",count\n10,3\n20,5\n", "--column.*--weight"),
    "numbered under a title": ("Wave 2\n1,47\n2,17\n", "one number or two columns"),
    "only row names": ("id,name\n1,a\n2,b\n", "None of the columns"),
    "one number or two": ("12,5\n13,75\n", "'12,5'.*--decimal.*--delimiter"),
    "long row": ("name,value\na,1\nb,1,234\nc,2\n", "row 3 has 3 cells"),
    "every row long": ("id,value\n7,12,5\n9,13,5\n", "row 2 has 3 cells"),
    "slipped into an empty cell": ("id,value,note\n1,5,\n2,1,234,\n3,6,\n", "row 3 has 4 cells"),
    "short row": ("name,value,id\na,1,7\n2,8\nc,3,9\n", "row 3 has 2 cells"),
    "open quote": ('name,value\na,1\n"b,2\nc,3\n', "line 3.*quotation mark"),
    "second header": ("name,value\na,1\n\nname,value\nb,2\n", "row 4.*'value'"),
    "subtotals": ("name,value\na,1\nA total,1\nb,2\nB total,2\nTotal,3\n", "row 6.*subtotals"),
    "unlabelled total": ("value\n" + "2.5\n" * 12 + "30\n", "row 14.*sum of the values"),
    "empty": ("\n\n", "no data"),
    "header only": ("name,value\n", "no rows"),
    "all missing": ("value\nNA\nNA\n", "no usable rows"),
    "a unit that hides the columns": ("id,wtp\nEUR\n7,12\n9,5\n", "'EUR' in row 2"),
    "full-width comma as a decimal mark": ("値\n１，５\n２\n", "row 2"),
    "pdf": (b"%PDF-1.7", "a PDF document"),
    "words beside numbers": ("max price\nabout 5\nunder 6\n", "--column|not a number"),
    "one number or two, with a space": ("id wtp\n7 120\n9 130\n", "'7 120'.*--delimiter space"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(20), "xls"),
    "binary": (b"value\n1\n2\n3\n4\x005\n", "binary"),
    "bad byte after a BOM": (b"\xef\xbb\xbfvalue\n1\n\xff\n", "Line 3"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_refused(save, case):
    content, message = REFUSALS[case]
    with pytest.raises(DataError, match=message):
        read_valuations(save(content))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("value\n5\n11\n12\n", {"high": 10}, "row 3.*'11'.*--high 10.*largest value is 12"),
        ("a,b\n1,2\n", {"column": "c"}, "--column takes one of 'a' and 'b'"),
        ("v,v\n1,2\n", {"column": "v"}, "Columns 1 and 2"),
        ("v,w\n1,2\n", {"column": "v", "weight": "V"}, "same column"),
        ("v,w\n1,-2\n", {"weight": "w"}, "row 2, column 'w'.*negative"),
        ("v,w\n1,0\n", {"weight": "w"}, "Every weight is 0"),
        ("v\n1\n", {"weight": [1]}, "by name"),
        ("1\n2\nvalue\n3\n", {"column": "value"}, "no header was found"),
        ("v\n1\n", {"file_format": FileFormat(header=False)}, "row 1.*'v'"),
        ("v\n1.5\n", {"file_format": FileFormat(decimal=",")}, "row 2.*--decimal"),
        ("é\n1\n", {"file_format": FileFormat(encoding="ascii")}, "Line 1.*--encoding"),
        ("v\n1\n", {"file_format": FileFormat(sheet="A")}, "--sheet"),
    ],
)
def test_options_that_do_not_fit(save, content, options, message):
    with pytest.raises(DataError, match=message):
        read_valuations(save(content), **options)


@pytest.mark.parametrize(
    ("field", "value"), [("decimal", ";"), ("encoding", "hex"), ("delimiter", "ab")]
)
def test_impossible_format(field, value):
    with pytest.raises(DataError, match=f"--{field}"):
        FileFormat(**{field: value})


@pytest.mark.parametrize(("name", "message"), [("absent.csv", "Cannot read"), (".", "folder")])
def test_not_a_file(tmp_path, name, message):
    with pytest.raises(DataError, match=message):
        read_valuations(tmp_path / name)


def test_too_many_bytes(save):
    path = save("value\n1\n")
    with path.open("ab") as file:
        file.truncate(2 * 2**30 + 1)  # sparse, so it takes no room
    with pytest.raises(DataError, match="limit of 2 GiB"):
        read_valuations(path)


def test_too_many_lines(save, monkeypatch):
    monkeypatch.setattr(_options, "MAX_LINES", 3)
    assert len(read_valuations(save("1\r\n2\r\n4\r\n")).values) == 3
    with pytest.raises(DataError, match="more lines than the limit"):
        read_valuations(save("1\n2\n3\n4\n"))


def test_python_names_arguments_and_no_message_has_a_flag_written_in(save):
    def message(content):
        with pytest.raises(DataError) as caught:
            read_valuations(save(content))
        return str(caught.value)

    messages = [Context().run(message, content) for content, _ in REFUSALS.values()]
    assert not [text for text in messages if "--" in text]
    assert "Choose one with `column`." in Context().run(message, "a,b\n1,2\n")
    assert "`FileFormat(decimal=',')`" in Context().run(message, "12,5\n13,75\n")
    package = Path(_options.__file__).parents[1]
    for file in (*package.glob("data/**/*.py"), *package.glob("comparison/*.py")):
        assert not re.search(r"--[a-z]", file.read_text(encoding="utf-8")), file
