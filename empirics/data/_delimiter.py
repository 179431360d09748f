"""Find the character that separates a text file's columns."""

import csv
import re
from collections import Counter

from empirics.data._cells import is_missing, is_number, resembles_number, spelling, trim
from empirics.data._format import ONE_COLUMN, DataError
from empirics.data._wording import show


def find_delimiter(lines: list[str], decimal: str | None) -> tuple[str, tuple[str, ...]]:
    """The delimiter of a file that starts with `lines`, and a note if it was a judgement.

    A comma comes last, as only a comma is also part of numbers.
    """
    by_comma = _split(lines, ",")
    for delimiter in "\t;|":
        rows = _split(lines, delimiter)
        if not _is_table(rows):
            continue
        if _is_table(by_comma) and _has_names(by_comma) and not _has_names(rows):
            raise DataError(
                f"Both commas and {delimiter!r} could separate the columns. "
                "Pass --delimiter to say which does."
            )
        return delimiter, ()
    if _commas_are_in_numbers(lines, decimal):
        return ONE_COLUMN, (
            "The file was read as one column, with its commas as part of the numbers. "
            "If they separate columns, pass --delimiter comma.",
        )
    if _is_table(by_comma):
        return ",", ()
    # No table of numbers, so an error follows. A split that fits the first line explains it best.
    for delimiter in "\t;|,":
        rows = _split(lines, delimiter)
        if rows and sum(len(row) > 1 for row in rows) > len(rows) / 2:
            return delimiter, ()
    return ONE_COLUMN, ()


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return [row for row in reader if trim("".join(row))]
    except csv.Error:
        return []


def _width(rows: list[list[str]]) -> int:
    """The commonest length of the rows with digits; the longer one in a tie."""
    counts = Counter(len(row) for row in rows if re.search(r"\d", "".join(row)))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _is_table(rows: list[list[str]]) -> bool:
    with_numbers = [row for row in rows if any(map(is_number, row))]
    return _width(with_numbers) > 1 and (_width(rows) > 1 or _has_names(rows, _width(with_numbers)))


def _has_names(rows: list[list[str]], width: int = 0) -> bool:
    width = width or _width(rows)
    return any(len(row) == width and not any(map(_is_numeric, row)) for row in rows[:30])


def _is_numeric(cell: str) -> bool:
    return is_number(cell) or resembles_number(cell)


def _commas_are_in_numbers(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as 12,5 are one number each, rather than two."""
    lines = [text for line in lines if (text := trim(line))]
    start = next((i for i, line in enumerate(lines) if is_number(line)), len(lines))
    above = [line for line in lines[:start] if not is_missing(line)]
    while above and any(map(is_number, next(iter(_split(above[-1:], ",")), []))):
        above.pop()
    body = [line for line in lines[len(above) :] if not is_missing(line)]
    numbers = [line for line in body if "," in line and is_number(line)]
    others = [line for line in body if "," in line and not is_number(line)]
    if len(numbers) <= len(others):
        return False
    if above and _is_table(_split([above[-1], numbers[0]], ",")):
        names = next(iter(_split(above[-1:], ",")), [])
        if len(names) > 1:
            return decimal == "," and not others
    if decimal == ",":
        return True
    firsts = [line.partition(",")[0] for line in body]
    numbered = len(body) > 2 and firsts in (
        [str(i + origin) for i in range(len(body))] for origin in (0, 1)
    )
    if not numbered and (above or any(map(_only_one_number, body))):
        return True
    if others:
        return False
    raise DataError(
        f"A line such as {show(numbers[0])} could be one number or two columns. Pass "
        "--decimal , if the comma is a decimal mark, --delimiter none --decimal . if it "
        "separates thousands, or --delimiter comma if it separates columns."
    )


def _only_one_number(line: str) -> bool:
    """Whether a line makes no sense as two columns: 12 lacks one, and no one writes 05 for 5."""
    return spelling(line) is not None and ("," not in line or bool(re.search(r",0\d", line)))
