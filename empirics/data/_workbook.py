"""The rows of an xlsx workbook."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import lru_cache
from itertools import repeat
from pathlib import Path
from typing import Any, BinaryIO

from empirics.data._cells import CURRENCY, Amount, Cell, Row, resembles_number
from empirics.data._format import DataError, FileFormat, check_size
from empirics.data._grid import Batches, Grid
from empirics.data._wording import fold, listing, show

UNCOMPUTED = "a formula with no saved result"
_SHEET_ROWS = 2**20  # all that the format allows


def workbook_grid(path: Path, file_format: FileFormat) -> Grid:
    """The rows of the chosen sheet. Dates, booleans and percentages become text."""
    if file_format.delimiter is not None or file_format.encoding is not None:
        raise DataError("--delimiter and --encoding are for text files, and this is a workbook.")
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            rows, notes = _load(file, file_format.sheet)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise DataError(
            f"The file is damaged, or is not an xlsx workbook ({show(error)}). "
            "Save it as xlsx or CSV."
        ) from error

    def batches(_: list[str]) -> Batches:
        for start in range(0, len(rows), 500):
            yield rows[start : start + 500]

    return Grid(batches, "row {}".format, None, notes)


def _load(file: BinaryIO, wanted: str | None) -> tuple[list[Row], tuple[str, ...]]:
    from openpyxl import load_workbook  # slow to import, and most files are text

    with zipfile.ZipFile(file) as archive:
        # zipfile stops at a member's declared size, so the sum is a true bound.
        check_size(sum(part.file_size for part in archive.infolist()), "The workbook unpacks to")
        has_formulas = _contains(archive, "worksheets/", rb"[<:]f[ >/]")
        # Programs that cannot compute formulas save 0 for each and ask for a recalculation.
        stale = _contains(archive, "workbook.xml", rb'fullCalcOnLoad="(?:1|true)"')
    with (
        closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book,
        closing(load_workbook(file, read_only=True) if has_formulas else book) as source,
    ):
        sheet, notes = _choose_sheet(source.worksheets, wanted)
        formulas = _rows(sheet) if has_formulas else repeat(())
        rows = []
        for cells, written in zip(_rows(book[sheet.title]), formulas, strict=False):
            row = [_convert(cell) for cell in cells]
            for i in (i for i, cell in enumerate(written) if cell.data_type == "f"):
                unsaved = cells[i].value is None and cells[i].data_type == "n"
                if unsaved or (stale and row[i] == 0):
                    row[i] = UNCOMPUTED
            while row and row[-1] == "":
                row.pop()
            rows.append(row)
    return rows, notes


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
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        if number > _SHEET_ROWS:
            raise DataError(f"The sheet has more than the {_SHEET_ROWS:,} rows that xlsx allows.")
        yield cells


def _choose_sheet(sheets: list[Any], wanted: str | None) -> tuple[Any, tuple[str, ...]]:
    names = listing(show(sheet.title) for sheet in sheets)
    if wanted is not None:
        matches = [sheet for sheet in sheets if sheet.title == wanted] or [
            sheet for sheet in sheets if fold(sheet.title) == fold(wanted)
        ]
        if len(matches) != 1:
            raise DataError(f"There is no sheet {show(wanted)}. --sheet takes one of {names}.")
        return matches[0], ()
    if len(sheets) == 1:
        return sheets[0], ()
    filled = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_numbers(sheet)]
    if len(filled) > 1:
        names = listing(show(sheet.title) for sheet in filled)
        raise DataError(f"The workbook has data on the sheets {names}. Choose one with --sheet.")
    if not filled:
        raise DataError(f"No visible sheet holds numbers. --sheet takes one of {names}.")
    note = f"Read the sheet {show(filled[0].title)}; the others are hidden or hold no numbers."
    return filled[0], (note,)


def _has_numbers(sheet: Any) -> bool:
    return any(
        cell.data_type == "f" or resembles_number(cell.value)
        for cells in _rows(sheet)
        for cell in cells
        if cell.value is not None
    )


def _convert(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, int | float):
        return str(value).removesuffix(" 00:00:00") if cell.is_date else str(value)
    unit = _unit(cell.number_format)
    if unit == "%":
        return f"{100 * value:g}%"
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
