"""Find the header among a file's first rows, and where the data start."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

from empirics._naming import argument
from empirics.data._cells import (
    CURRENCY,
    ROW_NAME,
    UNCOMPUTED,
    Cell,
    Row,
    extent,
    is_empty,
    is_missing,
    is_number,
    is_text,
    resembles_number,
    text_of,
)
from empirics.data._missing import Missing, sounds_missing
from empirics.data._options import DataError, setting
from empirics.data._wording import fold, show

Wanted = Sequence[str] | Callable[[Row], bool]  # names that the header holds, or a test for it

_VALUE_NAME = re.compile(r"(?i)\b(values?|valuations?|prices?|wtp|bids?|amounts?)\b")
_UNIT = re.compile(
    rf"[(\[].+[)\]]|(?:in |amount in |price in )?(?:{CURRENCY}|%|percent|dollars?|euros?|pounds?"
    r"|cents?|yen|years?|persons|people|#|count|number|numeric|float|double|integer|int)"
    r"(?: ?(?:/|per ).+)?",
    re.IGNORECASE,
)
_SURVEY_TOOL = re.compile(r"\{.?ImportId.*|(?:Open-Ended )?Response|ResponseID", re.DOTALL)
_MOST_FURTHER_ROWS = 3
_TOP_ROWS = 200


@dataclass(frozen=True)
class Layout:
    """Positions among the rows: the header, if there is one, and the first row of data.

    Any rows between the two go on with the header: they hold questions, units or the like.
    """

    header: int | None
    start: int


def find_layout(rows: list[Row], wanted: Wanted, header: bool | None, missing: Missing) -> Layout:
    """Tell titles, header and data apart."""
    names = set() if callable(wanted) else set(map(fold, wanted))

    def masked(cell: Cell) -> Cell:
        """Words for no answer are data, and must not pass for names or units."""
        unanswered = sounds_missing(cell) or (is_text(cell) and cell in missing)
        return "NA" if unanswered and fold(str(cell)) not in names else cell

    rows = [list(map(masked, row)) for row in rows[:_TOP_ROWS]] + rows[_TOP_ROWS:]
    found = _find_names(rows, wanted, header)
    if found.header is None:
        return found
    return Layout(found.header, _past_further_rows(rows, found.header))


def _past_further_rows(rows: list[Row], top: int) -> int:
    """Where the data start. A row goes on with the header only on some evidence."""
    below = [i for i in range(top + 1, min(len(rows), top + 60)) if extent(rows[i])]
    if len(below) > 2 and _ends_qualtrics_header(rows[below[1]]):
        return below[1] + 1
    texts = list(takewhile(lambda i: not any(map(is_number, rows[i])), below[:_MOST_FURTHER_ROWS]))
    for count in range(len(texts), 0, -1):
        row, data = rows[texts[count - 1]], [rows[i] for i in below[count:]]
        marked = any(_SURVEY_TOOL.fullmatch(text_of(cell)) for cell in row)
        if data and (marked or all(_describes(rows[i], rows[top], data) for i in texts[:count])):
            return texts[count - 1] + 1
    return top + 1


def _ends_qualtrics_header(row: Row) -> bool:
    """Qualtrics writes a row of names, a row of questions, and a row of identifiers."""
    return any("ImportId" in text_of(cell) for cell in row)


def _describes(row: Row, names: Row, data: list[Row]) -> bool:
    """Whether a row without numbers says more of the columns, and is not a flawed row of data."""
    for column, (name, cell) in enumerate(zip(names, row, strict=False)):
        repeats = is_text(cell) and fold(text_of(cell)) == fold(text_of(name))
        if repeats and all(_at(other, column) != cell for other in data):
            return True
    over = [text_of(_at(row, c)) for c in _numeric_columns(data) if is_text(_at(row, c))]
    if not over or UNCOMPUTED in over:
        return False
    if all(map(_is_description, over)):
        return True
    unlabelled = is_empty(row[0]) and not any(is_empty(other[0]) for other in data)
    named = len(over) > 1 and len(set(over)) == len(over)
    flawed = any(resembles_number(text) or text.startswith("#") for text in over)
    return (unlabelled or named) and not flawed


def _is_description(text: str) -> bool:
    """Whether text is a unit or a question."""
    return bool(_UNIT.fullmatch(text)) or ("?" in text and len(text.split()) > 2)


def _find_names(rows: list[Row], wanted: Wanted, header: bool | None) -> Layout:
    filled = [i for i, row in enumerate(rows) if extent(row)]
    if not filled:
        raise DataError("The file holds no data.")
    if header is False:
        return Layout(None, filled[0])
    if callable(wanted):
        top = next((i for i in filled[:30] if wanted(rows[i])), None)
        # Above it there may be lines such as "Year,2024", but no rows of a table.
        if top is not None and all(sum(map(is_number, row)) < 2 for row in rows[:top]):
            return Layout(top, top + 1)
        wanted = []
    first = next((i for i in filled if any(map(is_number, rows[i]))), None)
    named = _row_with_names(rows, filled, wanted, first, header)
    if named is not None:
        return Layout(named, named + 1)
    if first is None:
        top = max(filled[:30], key=lambda i: extent(rows[i]))
        return Layout(top, top + 1)
    first = _past_metadata(rows, filled, first)
    numeric = _numeric_columns(rows[first:])
    above = [i for i in filled if i < first]
    texts = [i for i in above if any(is_text(_at(rows[i], c)) for c in numeric)]
    width = max(extent(row) for row in rows[first : first + 20])
    if width > 1:  # a lone cell in the first column is a title, unless it is all there is
        texts = [i for i in texts if extent(rows[i]) > 1] or (texts if numeric == [0] else [])
    names = [i for i in texts if not any(resembles_number(_at(rows[i], c)) for c in numeric)]
    if texts and not names and not header and not any(map(_is_familiar, rows[texts[-1]])):
        raise _doubt(rows, texts[-1], numeric)
    if texts:
        top = _choose(rows, names or texts, width)
        return Layout(top, top + 1)
    if header or _names_are_numbers(rows[first]):
        return Layout(first, first + 1)
    if any(is_text(_at(rows[first], c)) for c in numeric):
        raise _doubt(rows, first, numeric)
    titles = [i for i in above if extent(rows[i]) < width and any(map(is_text, rows[i]))]
    return Layout(None, titles[-1] + 1 if titles else filled[0])


def _at(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""


def _row_with_names(
    rows: list[Row],
    filled: list[int],
    wanted: Sequence[str],
    first: int | None,
    header: bool | None,
) -> int | None:
    """The row that holds every wanted name, unless a table has already begun above it."""
    column_numbers = {str(column + 1) for column in range(max(map(len, rows)))}
    names = {fold(name) for name in wanted} - column_numbers
    if not names or (not header and all(map(is_number, wanted))):
        return None
    found = [i for i in filled[:100] if names <= {fold(text_of(cell)) for cell in rows[i]}]
    if not found or (first is not None and _past_metadata(rows, filled, first) < found[0] - 2):
        return None
    if first is not None and first < found[0] and is_number(rows[first][0]):
        return None
    return max((i for i in found if first is None or i < first), default=found[0])


def _past_metadata(rows: list[Row], filled: list[int], first: int) -> int:
    """The first row with a number, not counting lines such as "Year,2024" above the header."""
    later = [i for i in filled[:30] if i > first]
    top = next((i for i in later if sum(map(is_text, rows[i])) == _count(rows[i]) > 1), None)
    if top is None:
        return first
    before = [rows[i] for i in filled if i < top]
    width = extent(rows[top])
    set_apart = not extent(rows[top - 1]) or all(extent(row) < width for row in before)
    familiar = len(before) == 1 and any(_VALUE_NAME.fullmatch(text_of(c)) for c in rows[top])
    headed = any(extent(rows[i]) >= width for i in filled if i < first)
    if headed or not (set_apart or familiar) or not all(is_text(row[0]) for row in before):
        return first
    return next((i for i in filled if i > top and any(map(is_number, rows[i]))), first)


def _count(row: Row) -> int:
    return sum(not is_empty(cell) for cell in row)


def _numeric_columns(rows: list[Row]) -> list[int]:
    rows = rows[:50]
    columns = [[_at(row, c) for row in rows] for c in range(max(map(extent, rows)))]
    return [
        c
        for c, cells in enumerate(columns)
        if sum(map(is_number, cells)) >= max(1, sum(map(is_text, cells)))
    ]


def _is_familiar(cell: Cell) -> bool:
    text = text_of(cell)
    return bool(_VALUE_NAME.search(text) or ROW_NAME.fullmatch(text))


def _choose(rows: list[Row], candidates: list[int], width: int) -> int:
    """The header among rows of text. Those above it are titles, and those below it errors."""
    block = [candidates[-1]]
    while block[0] - 1 in candidates:
        block.insert(0, block[0] - 1)
    block = [i for i in block if not re.match(r"#.", text_of(rows[i][0]))] or block[-1:]
    if len(block) > 2 and _ends_qualtrics_header(rows[block[-1]]):
        return block[-3]
    if any(_count(rows[i]) > 1 or extent(rows[i]) > 1 for i in block[-1:]):
        return max(
            block,
            key=lambda i: (
                _count(rows[i][1:width]),
                extent(rows[i]) <= width,
                sum(map(_is_familiar, rows[i])),
            ),
        )
    if len(block) > 1 and not _is_familiar(rows[block[-1]][0]):
        upper, lower = (text_of(rows[i][0]) for i in block[-2:])
        if (_UNIT.fullmatch(lower) or _SURVEY_TOOL.fullmatch(lower)) and "," not in upper:
            return _choose(rows, block[:-1], width)
        if len(upper.split()) < 3 or _VALUE_NAME.match(upper):
            raise DataError(
                f"Either {show(upper)} in row {block[-2] + 1} is a title, or {show(lower)} in "
                f"row {block[-1] + 1} is text among the numbers. Name the header with "
                f"{argument('column')}."
            )
    return block[-1]


def _names_are_numbers(row: Row) -> bool:
    """Whether a row with numbers is a header: ",0" as pandas writes it, or "name,2024"."""
    texts = [text_of(cell) for cell in row]
    from_pandas = len(row) > 1 and texts == ["", *map(str, range(len(row) - 1))]
    return from_pandas or fold(texts[0]) in ("id", "name", "rownames")


def _doubt(rows: list[Row], index: int, numeric: list[int]) -> DataError:
    cells = [_at(rows[index], c) for c in numeric]
    cell = next(cell for cell in cells if not is_number(cell) and not is_missing(cell))
    return DataError(
        f"{show(cell)} in row {index + 1} could be a column's name or a mistyped number. "
        f"Correct it, or pass {setting('header', True)} if that row names the columns."
    )
