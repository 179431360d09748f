"""xlsx files."""

import datetime
import re
import zipfile

import pytest
from price_tests import read_experiment

from empirics.data import DataError, FileFormat, _options, read_valuations


def rewrite(path, pattern, replacement):
    """Change a workbook's XML, to get what programs other than openpyxl write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(re.search(pattern, part) for part in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, part))
    return path


def formats(**cells):
    def edit(book):
        for address, number_format in cells.items():
            book["Data"][address].number_format = number_format

    return edit


def test_title_blank_rows_and_numbers_stored_as_text(workbook):
    rows = [["Survey"], [], ["id", "Value"], [1, 1.234], [], [2, "2,5"], [3], [4, 35.99]]
    sample = read_valuations(workbook(Data=rows))
    assert (sample.values.tolist(), sample.missing) == ([1.234, 2.5, 35.99], 1)
    assert "row 7" in sample.notes[-1]


def test_ambiguous_text(workbook):
    with pytest.raises(DataError, match=r"row 3.*--decimal"):
        read_valuations(workbook(Data=[["value"], [12.5], ["1,234"]]))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.datetime(2024, 5, 1), "'2024-05-01', which is a date"),
        (True, "'TRUE', which is not a number"),
        ("#DIV/0!", "not a number"),
        ("=A2*2", "formula with no saved result"),
    ],
)
def test_cells_that_are_not_numbers(workbook, cell, message):
    with pytest.raises(DataError, match=f"row 3.*{message}"):
        read_valuations(workbook(Data=[["value"], [1], [cell]]))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (formats(A3="0%"), "'200%', which is a percentage"),
        (formats(A2='"$"#,##0.00', A3="#,##0.00 [$€-407]"), "one currency"),
    ],
)
def test_cell_formats_that_change_the_meaning(workbook, edit, message):
    with pytest.raises(DataError, match=f"row 3.*{message}"):
        read_valuations(workbook(edit, Data=[["value"], [1], [2]]))


def test_one_currency_in_two_formats(workbook):
    path = workbook(formats(A2="[$€-407] 0", A3='0.00 "EUR"'), Data=[["value"], [1], [2]])
    assert read_valuations(path).values.tolist() == [1, 2]


def test_saved_result_of_a_formula(workbook):
    path = rewrite(workbook(Data=[["value"], [1], ["=A2*2"]]), rb"<v ?/>|<v></v>", b"<v>2</v>")
    assert read_valuations(path).values.tolist() == [1, 2]


def test_zero_saved_in_place_of_a_result(workbook):
    path = rewrite(workbook(Data=[["value"], [1], ["=A2-1"]]), rb"<v ?/>|<v></v>", b"<v>0</v>")
    with pytest.raises(DataError, match="no saved result"):
        read_valuations(path)
    assert read_valuations(rewrite(path, b'fullCalcOnLoad="1"', b"")).values.tolist() == [1, 0]


def test_rows_past_the_declared_size_are_read(workbook):
    path = rewrite(workbook(Data=[["value"], [1], [2]]), b'ref="A1:A3"', b'ref="A1:A2"')
    assert read_valuations(path).values.tolist() == [1, 2]


def test_sheets(workbook):
    path = workbook(Notes=[["Collected in 2024"]], North=[[1]], South=[[2]])
    with pytest.raises(DataError, match=r"sheets 'North' and 'South'.*--sheet"):
        read_valuations(path)
    with pytest.raises(DataError, match="no sheet 'East'"):
        read_valuations(path, file_format=FileFormat(sheet="East"))
    assert read_valuations(path, file_format=FileFormat(sheet="south")).values.tolist() == [2]
    sample = read_valuations(workbook(Notes=[["Collected in 2024"]], North=[[1]], Empty=[]))
    assert sample.values.tolist() == [1]
    assert "sheet 'North'" in sample.notes[0]


def test_booleans_are_answers(workbook):
    test = read_experiment(workbook(Data=[["price", "accepted"], [5, True], [5, False], [5, 1]]))
    assert (test.accepted.tolist(), test.offered.tolist()) == ([2], [3])


def test_workbook_that_unpacks_past_the_limit(workbook, monkeypatch):
    path = rewrite(workbook(Data=[[1]]), b"<sheetData>", b"<sheetData>" + b" " * 200_000)
    monkeypatch.setattr(_options, "MAX_BYTES", 100_000)
    with pytest.raises(DataError, match="unpacks to"):
        read_valuations(path)


def test_damaged_workbook(workbook, save):
    with pytest.raises(DataError, match="damaged"):
        read_valuations(save(workbook(Data=[[1]]).read_bytes()[:500]))


def test_strict_open_xml(workbook):
    path = workbook(formats(B2="0%"), Data=[["value", "share"], [5, 0.5], [7, 0.25]])
    usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006"
    rewrite(path, usual, rb"purl.oclc.org/ooxml/\1")
    rewrite(path, b"<workbook ", b'<workbook conformance="strict" ')
    assert read_valuations(path, column="value").values.tolist() == [5, 7]
    with pytest.raises(DataError, match="'50%', which is a percentage"):
        read_valuations(path, column="share")
