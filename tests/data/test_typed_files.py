"""What Stata, SPSS and Parquet files store beside their values: labels, indexes and dates."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from price_tests import read_experiment

from empirics.data import DataError, FileFormat, read_valuations

FILES = Path(__file__).parent / "files"


@pytest.fixture(params=["stata", "spss", "spss with text codes"])
def coded(request, tmp_path):
    """Write columns of whole numbers with value labels."""

    def write(columns, labels):
        path, frame = tmp_path / "survey", pd.DataFrame(columns)
        if request.param == "stata":
            frame.to_stata(path, version=118, write_index=False, value_labels=labels)
            return path
        if "text" in request.param:
            frame = frame.astype(str)
            labels = {name: {str(c): x for c, x in one.items()} for name, one in labels.items()}
        pyreadstat.write_sav(frame, str(path), variable_value_labels=labels)
        return path

    return write


def test_answers_keep_their_own_labels():
    test = read_experiment(FILES / "two-label-sets.dta")
    assert test.prices.tolist() == [10, 20]
    assert (test.accepted.tolist(), test.offered.tolist()) == ([4, 1], [5, 3])


def test_amounts_keep_their_own_labels(coded):
    labels = {"wtp": {98: "NA", 99: "NA"}, "owner": {5: "NA", 7: "NA"}}
    path = coded({"wtp": [5, 7, 98, 99], "owner": [5, 7, 5, 7]}, labels)
    sample = read_valuations(path, column="wtp")
    assert (sample.values.tolist(), sample.missing) == ([5, 7], 2)


def test_text_codes_for_brackets_are_not_amounts():
    with pytest.raises(DataError, match=r"holds ranges, such as 'Under \$5' in row 1"):
        read_valuations(FILES / "text-codes.sav")


def test_letters_as_codes_for_no_answer(tmp_path):
    path, labels = tmp_path / "survey", {"wtp": {"R": "Refused", "00": "None"}}
    frame = pd.DataFrame({"wtp": ["5", "R", "00"]})
    pyreadstat.write_sav(frame, str(path), variable_value_labels=labels)
    sample = read_valuations(path, file_format=FileFormat(missing="refused"))
    assert (sample.values.tolist(), sample.missing) == ([5, 0], 1)


@pytest.mark.parametrize("label", ["$1,000", "1.000 €", "1 000 kr", "$1,000.00", "CHF 1'000.-"])
def test_a_label_with_thousands_states_its_amount(coded, label):
    path = coded({"wtp": [5, 1000]}, {"wtp": {1000: label}})
    assert read_valuations(path).values.tolist() == [5, 1000]


@pytest.mark.parametrize("label", ["$1,000", "1.000 €", "$1k", "1 million", "$1 to $5"])
def test_a_label_that_only_starts_like_its_code(coded, label):
    with pytest.raises(DataError, match=r"a code with the label|holds ranges"):
        read_valuations(coded({"wtp": [5, 1]}, {"wtp": {1: label}}))


@pytest.fixture(params=["parquet", "memory"])
def stored(request, save):
    return lambda frame: save(frame.to_parquet()) if request.param == "parquet" else frame


def test_an_index_that_is_only_in_the_metadata():
    with pytest.raises(DataError, match=r"'people' and 'wtp'.*--column"):
        read_valuations(FILES / "indexed.parquet")
    sample = read_valuations(FILES / "indexed.parquet", column="wtp", weight="people")
    assert (sample.values.tolist(), sample.weights.tolist()) == ([10, 20, 30], [200, 100, 7])


@pytest.mark.parametrize("index", [range(3000, 0, -2), [5, 7, 20]], ids=["even", "uneven"])
def test_a_named_index_is_a_column(stored, index):
    source = stored(pd.DataFrame({"count": 2}, pd.Index(index, name="wtp")))
    with pytest.raises(DataError, match="Several columns"):
        read_valuations(source)
    assert read_valuations(source, column="wtp", weight="count").values.tolist() == list(index)


def test_an_index_that_names_rows_needs_no_choice(stored):
    frame = pd.DataFrame({"wtp": [5, 7]}, pd.RangeIndex(2, name="id"))
    assert read_valuations(stored(frame)).values.tolist() == [5, 7]
    assert read_valuations(frame.rename_axis("year")["wtp"]).values.tolist() == [5, 7]


def test_counts_under_an_index_without_a_name_get_a_warning(stored):
    sample = read_valuations(stored(pd.Series([5, 5, 7]).value_counts().to_frame()))
    assert "'count' seems to count people" in sample.notes[-1]


def test_an_index_that_no_longer_fits_the_rows_is_not_used(tmp_path):
    frame = pd.DataFrame({"wtp": [5, 7, 9]}, pd.RangeIndex(3, name="age"))
    pq.write_table(pa.Table.from_pandas(frame).slice(1), tmp_path / "cut")
    assert read_valuations(tmp_path / "cut").values.tolist() == [7, 9]


def _parquet_with_dates(path):
    days = pa.array([1, 2**31 - 1], pa.date32())
    columns = {
        "day": days,
        "wtp": [5, 7],
        "zoned": pa.array([1, 2**62], pa.timestamp("us", "Europe/Paris")),
        "clock": pa.array([1, 2], pa.time64("ns")),
        "visits": pa.ListArray.from_arrays([0, 1, 2], days),
    }
    pq.write_table(pa.table(columns), path)


def _spss_with_dates(path):
    frame = pd.DataFrame({"day": [1e10, 1e15], "wtp": [5, 7]})
    pyreadstat.write_sav(frame, str(path), variable_format={"day": "DATE11"})


def _stata_with_dates(path):
    pd.DataFrame({"day": [1, 1e30], "wtp": [5, 7]}).to_stata(path, write_index=False)
    path.write_bytes(path.read_bytes().replace(b"%10.0g", b"%td\0\0\0", 1))


@pytest.mark.parametrize("write", [_parquet_with_dates, _spss_with_dates, _stata_with_dates])
def test_a_date_out_of_range_matters_only_in_the_chosen_column(tmp_path, write):
    write(path := tmp_path / "survey")
    assert read_valuations(path).values.tolist() == [5, 7]
    with pytest.raises(DataError, match=r"row 1.*which is a date or a time"):
        read_valuations(path, column="day")


@pytest.mark.parametrize("extension", ["gz", "zip", "xz", "tar"])
def test_a_plain_stata_file_under_an_archive_s_name(tmp_path, extension):
    path = tmp_path / f"survey.{extension}"
    path.write_bytes((FILES / "two-label-sets.dta").read_bytes())
    assert read_experiment(path).accepted.tolist() == [4, 1]


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "cp1252", "mac_roman", "euc_jp"])
def test_spss_takes_python_s_names_for_encodings(tmp_path, encoding):
    path, question = tmp_path / "survey", "Café".encode(encoding)
    blank = "X" * len(question)
    pyreadstat.write_sav(pd.DataFrame({"q": [5]}), str(path), column_labels=[blank])
    path.write_bytes(path.read_bytes().replace(blank.encode(), question))
    sample = read_valuations(path, column="Café", file_format=FileFormat(encoding=encoding))
    assert sample.values.tolist() == [5]


def test_an_encoding_that_spss_files_cannot_have():
    with pytest.raises(DataError, match=r"cannot be read as punycode.*--encoding"):
        read_valuations(FILES / "text-codes.sav", file_format=FileFormat(encoding="punycode"))
