"""xlsx workbooks, through openpyxl, which also tells of formulas and cell formats."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import lru_cache
from itertools import repeat
from pathlib import Path
from typing import Any, BinaryIO

from empirics.data._cells import CURRENCY, UNCOMPUTED, Amount, Cell, Row, resembles_number
from empirics.data._options import DataError, FileFormat
from empirics.data.formats._compression import check_archive
from empirics.data.formats._contents import RawRows, check_settings, choose_sheet, reading

_SHEET_ROWS = 2**20  # all that the format allows
_STRICT_NAMESPACE = rb'(?<=["\'])http://purl\.oclc\.org/ooxml/(\w+)/'
_USUAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/"


def recognises(start: bytes, members: list[str]) -> bool:
    return "[Content_Types].xml" in members and "xl/workbook.bin" not in members


def load(path: Path, file_format: FileFormat) -> RawRows:
    """The rows of the chosen sheet. Dates, booleans and percentages become text."""
    check_settings(file_format, "a workbook", allowed=("sheet", "header"))
    with reading("an xlsx workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        return RawRows.of_sheet(*_load(file, file_format.sheet))


def _load(file: BinaryIO, wanted: str | None) -> tuple[list[Row], tuple[str, ...]]:
    from openpyxl import load_workbook  # slow to import, and most files are text

    with zipfile.ZipFile(file) as archive:
        check_archive(archive)
        has_formulas = _contains(archive, "worksheets/", rb"[<:]f[ >/]")
        # Programs that cannot compute formulas save 0 for each and ask for a recalculation.
        stale = _contains(archive, "workbook.xml", rb'fullCalcOnLoad="(?:1|true)"')
        if _contains(archive, "workbook.xml", _STRICT_NAMESPACE):
            file = _with_usual_namespaces(archive)
    with (
        closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book,
        closing(load_workbook(file, read_only=True) if has_formulas else book) as source,
    ):
        titles = [sheet.title for sheet in source.worksheets]
        title, notes = choose_sheet(titles, wanted, lambda title: _shows_numbers(source[title]))
        formulas = _rows(source[title]) if has_formulas else repeat(())
        rows = []
        for saved, written in zip(_rows(book[title]), formulas, strict=False):
            row = [_convert(stored) for stored in saved]
            for i in (i for i, stored in enumerate(written) if stored.data_type == "f"):
                unsaved = saved[i].value is None and saved[i].data_type == "n"
                if unsaved or (stale and row[i] == 0):
                    row[i] = UNCOMPUTED
            while row and row[-1] == "":
                row.pop()
            rows.append(row)
    return rows, notes


def _with_usual_namespaces(archive: zipfile.ZipFile) -> BinaryIO:
    """A copy of a Strict Open XML workbook, in which openpyxl would otherwise find no sheets."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for part in archive.namelist():
            copy.writestr(part, re.sub(_STRICT_NAMESPACE, _USUAL_NAMESPACE, archive.read(part)))
    return file


def _contains(archive: zipfile.ZipFile, name: str, pattern: bytes) -> bool:
    for part in (part for part in archive.namelist() if name in part):
        with archive.open(part) as stream:
            overlap = b""
            while block := stream.read(2**20):
                if re.search(pattern, overlap + block):
                    return True
                overlap = block[-32:]
    return False


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs declare too few rows, which would cut the data short
    for number, row in enumerate(sheet.iter_rows(), start=1):
        if number > _SHEET_ROWS:
            raise DataError(f"The sheet has more than the {_SHEET_ROWS:,} rows that xlsx allows.")
        yield row


def _shows_numbers(sheet: Any) -> bool:
    return sheet.sheet_state == "visible" and any(
        stored.data_type == "f" or resembles_number(stored.value)
        for row in _rows(sheet)
        for stored in row
        if stored.value is not None
    )


def _convert(stored: Any) -> Cell:
    """The cell for what openpyxl has stored: a value, with its type and format."""
    value = stored.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, int | float):
        return str(value).removesuffix(" 00:00:00") if stored.is_date else str(value)
    unit = _unit(stored.number_format)
    if unit == "%":
        return f"{100 * value:.15g}%"
    if not unit:
        return float(value)
    amount = Amount(value)
    amount.currency = unit
    return amount


@lru_cache(maxsize=256)
def _unit(number_format: str) -> str:
    """The percent sign or the currency that a cell format displays, if any."""
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format):
        return "%"
    displayed = re.sub(r"\[(?:\$([^\]-]*))?[^\]]*\]|[_*].|\\", r"\1", number_format)
    found = re.search(CURRENCY, displayed)
    return found[0] if found else ""
