"""Find the character that separates a text file's columns."""

import csv
import re
from collections import Counter

from empirics.data._cells import CURRENCY, is_missing, is_number, resembles_number, spelling, trim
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
    widths = {len(row) for row in by_comma if len(row) > 1 and any(map(is_number, row))}
    if _is_table(by_comma) or any(_has_names(by_comma, width) for width in widths):
        return ",", ()
    # There is no table of numbers. A split that fits most lines gives the clearest error.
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
    lines = [trim(line) for line in lines if not is_missing(line)]
    cells = [next(iter(_split([line], ",")), []) for line in lines]
    start = next((i for i, row in enumerate(cells) if any(map(is_number, row))), len(lines))
    names, body = cells[start - 1] if start else [], lines[start:]
    numbers = [line for line in body if "," in line and is_number(line)]
    others = [line for line in body if "," in line and not is_number(line)]
    if len(numbers) <= len(others):
        return False
    if len(names) > 1:  # two columns, unless the one name is something like "Price, EUR"
        unit = re.search(rf", (?:in )?(?:{CURRENCY})$", lines[start - 1])
        return unit is not None and not others
    if decimal == ",":
        return True
    firsts = [line.partition(",")[0] for line in body]
    counting = ([str(i + origin) for i in range(len(body))] for origin in (0, 1))
    # Under a one-word header, a few values such as 1,5 and 2,5 may count up by chance.
    by_chance = 5 if names and len(names[0].split()) == 1 else 1
    numbered = len(body) > by_chance and firsts in counting
    if not numbered and (names or any(map(_only_one_number, body))):
        return True
    if others:
        return False
    raise DataError(
        f"A line such as {show(numbers[0])} could be one number or two columns. Pass "
        "--decimal ',' if the comma is a decimal mark, --delimiter none --decimal '.' if it "
        "separates thousands, or --delimiter comma if it separates columns."
    )


def _only_one_number(line: str) -> bool:
    """Whether a line makes no sense as two columns: 12, 12,05 and $1,200 do not."""
    style = spelling(line)
    if style is None:
        return False
    return "," not in line or bool(style.currency) or re.search(r",0\d", line) is not None
