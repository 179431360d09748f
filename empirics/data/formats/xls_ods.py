"""xls, xlsb and ods workbooks, through python-calamine, which gives values without formats."""

import zipfile
from pathlib import Path

from empirics.data._cells import Cell, Row, resembles_number
from empirics.data._options import FileFormat
from empirics.data.formats._compression import check_archive
from empirics.data.formats._contents import RawRows, check_settings, choose_sheet, library, reading

_KIND = "an xls, xlsb or ods workbook"


def recognises(start: bytes, members: list[str]) -> bool:
    ods = {"mimetype", "content.xml"} <= set(members)
    return ods or "xl/workbook.bin" in members or start.startswith(b"\xd0\xcf\x11\xe0")


def load(path: Path, file_format: FileFormat) -> RawRows:
    check_settings(file_format, "a workbook", allowed=("sheet", "header"))
    calamine = library("python_calamine", _KIND)
    with reading(_KIND), path.open("rb") as file:  # given a path, calamine trusts its extension
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                check_archive(archive)
        book = calamine.CalamineWorkbook.from_filelike(file)
        # A chart sheet may hold a copy of the numbers that it draws.
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        visible = {s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible}

        def rows(title: str) -> list[Row]:
            stored = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            return [list(map(_convert, row)) for row in stored]

        def shows_numbers(title: str) -> bool:
            return title in visible and any(any(map(resembles_number, row)) for row in rows(title))

        titles = [sheet.name for sheet in sheets]
        title, notes = choose_sheet(titles, file_format.sheet, shows_numbers)
        return RawRows.of_sheet(rows(title), notes)


def _convert(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    return float(value) if isinstance(value, int | float) else str(value)
