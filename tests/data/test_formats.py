"""Compressed files, and the formats that other libraries read."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from price_tests import read_experiment

from empirics.data import DataError, FileFormat, _options, formats, read_valuations

FILES = Path(__file__).parent / "files"
SURVEY = pd.DataFrame(
    {"id": [1, 2, 3, 4], "wtp": [9.99, np.nan, 20, -99], "price": 5, "accepted": [1, 2, 1, 8]}
)
LABELS = {"wtp": {-99: "Refused"}, "accepted": {1: "Yes", 2: "No", 8: "Don't know"}}


def zipped(content, *others):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("export/data.csv", "__MACOSX/._data.csv", *others):
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])


@PACKERS
def test_compression_around_any_format(save, workbook, pack):
    for content in (
        "name;wtp\na;9,99\nb;20\n".encode("utf-16"),
        workbook(Data=[["wtp"], [9.99], [20]]).read_bytes(),
        pd.DataFrame({"wtp": [9.99, 20]}).to_parquet(),
    ):
        assert read_valuations(save(pack(content))).values.tolist() == [9.99, 20]


@PACKERS
def test_a_file_that_is_cut_short_is_refused(save, pack):
    packed = pack("\n".join(map(str, range(5000))).encode())
    with pytest.raises(DataError, match="damaged"):
        read_valuations(save(packed[:-20]))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, zipped])
def test_unpacking_stops_at_the_limit_in_bounded_memory(save, monkeypatch, pack):
    block = b"1" * 2**20
    path = save(pack(40 * block) if pack is zipped else 3000 * pack(block))
    monkeypatch.setattr(_options, "MAX_BYTES", 30 * 2**20)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match="unpacks to more bytes than the limit"):
            read_valuations(path)
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


def test_a_stream_without_line_ends_is_refused_long_before_the_limit(save):
    with pytest.raises(DataError, match="line that is past the limit of 64 MiB"):
        read_valuations(save(3000 * gzip.compress(bytes(2**20))))


def test_archives_that_do_not_hold_one_table(save):
    tar = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("data.csv"))
    for content, message in (
        (zipped(b"1\n", "more.csv"), "2 files .'export/data.csv' and 'more.csv'"),
        (gzip.compress(gzip.compress(b"1\n")), "another compressed file"),
        (tar.getvalue(), "a tar archive"),
    ):
        with pytest.raises(DataError, match=message):
            read_valuations(save(content))


@pytest.mark.parametrize("name", ["survey.xls", "survey.ods"])
def test_other_workbooks(save, name):
    path = save((FILES / name).read_bytes())  # under the name data.csv
    with pytest.raises(DataError, match=r"row 8, column 'wtp' has \"Don't know\""):
        read_valuations(path)
    sample = read_valuations(path, file_format=FileFormat(missing=["Don't know"]))
    assert (sample.values.tolist(), sample.missing) == ([9.99, 12.5, 20], 1)
    assert "sheet 'Data'" in sample.notes[0]
    with pytest.raises(DataError, match="which is a date"):
        read_valuations(path, column="day")


@pytest.mark.parametrize("name", ["chart-sheet.xls", "chart-sheet.xlsb"])
def test_a_chart_sheet_is_passed_over(name):
    assert read_valuations(FILES / name).values.tolist() == [5, 7]


def test_ods_with_repeated_rows_and_a_date_out_of_range(tmp_path):
    """Older versions of python-calamine lose the last rows of this sheet, or panic at its date."""

    def row(repeats, *cells):
        inside = "".join(f"<table:table-cell {cell}/>" for cell in ("", *cells))
        return f'<table:table-row table:number-rows-repeated="{repeats}">{inside}</table:table-row>'

    number = 'office:value-type="float" office:value="{}"'.format
    date = 'office:value-type="date" office:date-value="0000-01-01"'
    rows = row(2) + row(3, number(5), date) + row(2) + row(2, number(7))
    with zipfile.ZipFile(FILES / "survey.ods") as old, zipfile.ZipFile(tmp_path / "x", "w") as new:
        for name in old.namelist():
            sheets = r"(?s)(<table:table [^>]*>).*(</table:table>)"
            new.writestr(name, re.sub(sheets, rf"\1{rows}\2", old.read(name).decode()))
    assert read_valuations(tmp_path / "x").values.tolist() == [5, 5, 5, 7, 7]


@pytest.fixture(params=["stata 114", "stata 118", "sav", "zsav"])
def labelled(request, tmp_path):
    def write(labels):
        path, questions = tmp_path / "survey", {"wtp": "Most you would pay"}
        if "stata" in request.param:
            SURVEY.astype({"wtp": "float32"}).to_stata(
                path,
                version=int(request.param[-3:]),
                write_index=False,
                variable_labels=questions,
                value_labels=labels,
            )
        else:
            pyreadstat.write_sav(
                SURVEY,
                str(path),
                column_labels=questions,
                variable_value_labels=labels,
                compress=request.param == "zsav",
            )
        return path

    return write


def test_labelled_codes(labelled):
    path = labelled(LABELS)
    with pytest.raises(DataError, match=r"row 4.*-99.*'Refused'.*--missing -99"):
        read_valuations(path, column="wtp")
    for missing in "-99, 8", "refused, don't know":
        codes = FileFormat(missing=missing)
        sample = read_valuations(path, column="Most you would pay", file_format=codes)
        assert (sample.values.tolist(), sample.missing) == ([9.99, 20], 2)
        for yes in None, [1], ["Yes"]:
            test = read_experiment(path, yes=yes, file_format=codes)
            assert (test.accepted[0], test.offered[0], test.missing) == (2, 3, 1)


def test_codes_for_brackets_are_not_amounts(labelled):
    path = labelled({"id": {1: "Under $5", 2: "$5 to $10"}, "price": {5: "$5 or more"}})
    with pytest.raises(DataError, match=r"'Under \$5'"):
        read_valuations(path, column="id")
    assert read_valuations(path, column="price").values.tolist() == [5] * 4


def test_zero_is_an_amount_whatever_its_label(tmp_path):
    path = tmp_path / "survey.dta"
    pd.DataFrame({"wtp": [0, 5]}).to_stata(path, value_labels={"wtp": {0: "None"}})
    sample = read_valuations(path, column="wtp")
    assert sample.values.tolist() == [0, 5]
    assert "0 has the label 'None'" in sample.notes[0]


def test_two_codes_with_one_label(labelled):
    path = labelled({"accepted": {1: "Yes", 2: "No", 8: "No"}})
    assert read_experiment(path).shares.tolist() == [0.5]


def test_parquet_types_and_index(save):
    frame = pd.DataFrame({"name": list("abc"), "wtp": np.float32([9.99, np.nan, 20])}, [7, 3, 5])
    sample = read_valuations(save(frame.to_parquet()))
    assert (sample.values.tolist(), sample.missing, sample.column) == ([9.99, 20], 1, "wtp")
    people = pd.DataFrame({"price": [5, 5, 5], "accepted": pd.array([True, None, False])})
    assert read_experiment(save(people.to_parquet())).shares.tolist() == [0.5]
    with pytest.raises(DataError, match="no rows"):
        read_valuations(save(frame.iloc[:0].to_parquet()))


def test_parquet_past_the_limit(save, monkeypatch):
    monkeypatch.setattr(_options, "MAX_LINES", 3)
    with pytest.raises(DataError, match="unpacks to more lines"):
        read_valuations(save(SURVEY.to_parquet()))


@pytest.mark.parametrize(
    ("start", "module"),
    [
        (b"PAR1\x15", "pyarrow.parquet"),
        (b"$FL2", "pyreadstat"),
        (b"\xd0\xcf\x11\xe0", "python_calamine"),
    ],
)
def test_a_damaged_file_and_a_missing_library(save, monkeypatch, start, module):
    path = save(start + bytes(600))
    with pytest.raises(DataError, match="damaged"):
        read_valuations(path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DataError, match=r"robust-mechanisms\[formats\]"):
        read_valuations(path)


def test_a_new_format_is_one_file(tmp_path, save, monkeypatch):
    (tmp_path / "slashes.py").write_text(
        "from empirics.data.formats import RawRows\n"
        "def recognises(start, members): return start.startswith(b'//')\n"
        "def load(path, file_format):\n"
        "    return RawRows.of_sheet([[cell] for cell in path.read_text()[2:].split('/')], ())\n"
    )
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(tmp_path)])
    assert read_valuations(save("//wtp/5/7")).values.tolist() == [5, 7]
