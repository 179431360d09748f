"""Find the header among a file's first rows, and where the data start."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile

from empirics._common.naming import argument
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
from empirics.data._ranges import range_in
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
_REMARK = re.compile(r"#.|sep=$")  # a comment, or Excel's line that declares the delimiter
_MOST_FURTHER_ROWS = 3
_NUMBERED_TITLES = 2  # lines such as "Year,2024" that may stand right above the wanted names
# How many rows each step looks at. Headers come early, and a later match is likelier data.
_TITLE_ROWS = 30  # for the header, by its looks
_NAMED_ROWS = 100  # for the header, by the names that the user gave
_TOP_ROWS = 200  # for words that mean no answer; covers both of those
_WIDTH_ROWS = 20  # for the width of the data
_TYPICAL_ROWS = 50  # for which columns hold numbers
_BELOW_ROWS = 60  # for further header rows, with the typical rows under them


@dataclass(frozen=True)
class Top:
    """How a file begins: which row has the `names`, if any, and where the `data` start.

    Rows above those are titles. Rows between them go on with the header: they hold questions,
    units or the like.
    """

    names: int | None
    data: int


@dataclass(frozen=True)
class _Numbers:
    """The block of numbers: its `first` row, the `columns` that hold them, and its `width`."""

    first: int
    columns: list[int]
    width: int

    def over(self, row: Row) -> list[Cell]:
        """A row's cells in the columns of numbers."""
        return [_at(row, column) for column in self.columns]


def find_top(rows: list[Row], wanted: Wanted, header: bool | None, missing: Missing) -> Top:
    """Tell titles, header and data apart."""
    names = set() if callable(wanted) else set(map(fold, wanted))

    def masked(cell: Cell) -> Cell:
        """Ranges and words for no answer are data, and must not pass for names or units."""
        if fold(str(cell)) in names:
            return cell
        if sounds_missing(cell) or (is_text(cell) and cell in missing):
            return "NA"
        stated = range_in(cell)
        return (stated.lower or stated.upper) if stated else cell

    rows = [list(map(masked, row)) for row in rows[:_TOP_ROWS]] + rows[_TOP_ROWS:]
    filled = [i for i, row in enumerate(rows) if extent(row)]
    if not filled:
        raise DataError("The file holds no data.")
    if header is False:
        return Top(None, filled[0])
    position = _find_names(rows, filled, wanted, header)
    if position is None:
        return Top(None, _past_titles(rows, filled))
    return Top(position, _past_further_rows(rows, position))


def _find_names(
    rows: list[Row], filled: list[int], wanted: Wanted, header: bool | None
) -> int | None:
    """The row of names: the one that was asked for, or else the one that looks the part."""
    if callable(wanted):
        asked_for = _row_that_passes(rows, filled, wanted)
    else:
        asked_for = _row_with_names(rows, filled, wanted, header)
    if asked_for is not None:
        return asked_for
    numbers = _find_numbers(rows, filled)
    if numbers is None:
        return _widest_row(rows, filled)
    if texts := _texts_above(rows, filled, numbers):
        return _names_among(rows, texts, numbers, header)
    return numbers.first if _first_numbers_are_names(rows, numbers, header) else None


def _row_that_passes(rows: list[Row], filled: list[int], test: Callable[[Row], bool]) -> int | None:
    """The first row to pass. Lines such as "Year,2024" may be above it, but no rows of data."""
    found = next((i for i in filled[:_TITLE_ROWS] if test(rows[i])), None)
    if found is None or any(sum(map(is_number, row)) > 1 for row in rows[:found]):
        return None
    return None if _is_like_the_data(rows, found) else found


def _is_like_the_data(rows: list[Row], found: int) -> bool:
    """Whether a row's numbers may be the first person's answers, as 5, 4 and 2 on a scale are."""
    row, below = rows[found], rows[found + 1 :]
    columns = [column for column, cell in enumerate(row) if is_number(cell)]
    named = any(all(is_text(_at(above, c)) for c in columns) for above in rows[:found])
    answers = {_at(other, column) for other in below for column in columns}
    return row in below or (named and any(row[column] in answers for column in columns))


def _row_with_names(
    rows: list[Row], filled: list[int], wanted: Sequence[str], header: bool | None
) -> int | None:
    """The row that holds every wanted name, unless the data have already begun above it."""
    column_numbers = {str(column + 1) for column in range(max(map(len, rows)))}
    names = {fold(name) for name in wanted} - column_numbers
    if not names or (not header and all(map(is_number, wanted))):
        return None
    found = [i for i in filled[:_NAMED_ROWS] if names <= {fold(text_of(c)) for c in rows[i]}]
    if not found:
        return None
    first = _first_with_number(rows, filled)
    if first is None:
        return found[-1]
    far_below = _past_metadata(rows, filled, first) < found[0] - _NUMBERED_TITLES
    below_data = first < found[0] and is_number(rows[first][0])
    if far_below or below_data:
        return None
    return max((i for i in found if i < first), default=found[0])


def _first_with_number(rows: list[Row], filled: list[int]) -> int | None:
    return next((i for i in filled if any(map(is_number, rows[i]))), None)


def _find_numbers(rows: list[Row], filled: list[int]) -> _Numbers | None:
    first = _first_with_number(rows, filled)
    if first is None:
        return None
    first = _past_metadata(rows, filled, first)
    width = max(map(extent, rows[first : first + _WIDTH_ROWS]))
    return _Numbers(first, _numeric_columns(rows[first:]), width)


def _widest_row(rows: list[Row], filled: list[int]) -> int:
    return max(filled[:_TITLE_ROWS], key=lambda i: extent(rows[i]))


def _texts_above(rows: list[Row], filled: list[int], numbers: _Numbers) -> list[int]:
    """The rows with text over some column of numbers, titles aside."""
    texts = [i for i in filled if i < numbers.first and any(map(is_text, numbers.over(rows[i])))]
    if numbers.width == 1:
        return texts
    # A lone cell in the first column is a title, unless nothing else could name the numbers.
    wide = [i for i in texts if extent(rows[i]) > 1]
    return texts if not wide and numbers.columns == [0] else wide


def _names_among(rows: list[Row], texts: list[int], numbers: _Numbers, header: bool | None) -> int:
    """The row of names among `texts`. A row such as "12.5O" needs some other sign of being it."""
    clear = [i for i in texts if not any(map(resembles_number, numbers.over(rows[i])))]
    if not clear and not header and not any(map(_is_familiar, rows[texts[-1]])):
        raise _doubt(rows, texts[-1], numbers)
    return _choose(rows, clear or texts, numbers.width)


def _first_numbers_are_names(rows: list[Row], numbers: _Numbers, header: bool | None) -> bool:
    """Whether the first row with a number is a header: ",0" as pandas writes it, or "name,2024"."""
    row = rows[numbers.first]
    texts = [text_of(cell) for cell in row]
    from_pandas = len(row) > 1 and texts == ["", *map(str, range(len(row) - 1))]
    if header or from_pandas or fold(texts[0]) in ("id", "name", "rownames"):
        return True
    if any(map(is_text, numbers.over(row))):
        raise _doubt(rows, numbers.first, numbers)
    return False


def _past_titles(rows: list[Row], filled: list[int]) -> int:
    """Where the data start in a file without a header. A title is narrower than they are."""
    numbers = _find_numbers(rows, filled)
    assert numbers is not None  # a file of text alone has a header
    above = [i for i in filled if i < numbers.first]
    titles = [i for i in above if extent(rows[i]) < numbers.width and any(map(is_text, rows[i]))]
    return titles[-1] + 1 if titles else filled[0]


def _past_further_rows(rows: list[Row], names: int) -> int:
    """Where the data start. A row goes on with the header only on some evidence."""
    below = [i for i in range(names + 1, min(len(rows), names + _BELOW_ROWS)) if extent(rows[i])]
    if len(below) > 2 and _ends_qualtrics_header(rows[below[1]]):
        return below[1] + 1
    texts = list(takewhile(lambda i: not any(map(is_number, rows[i])), below[:_MOST_FURTHER_ROWS]))
    for count in range(len(texts), 0, -1):
        row, data = rows[texts[count - 1]], [rows[i] for i in below[count:]]
        marked = any(_SURVEY_TOOL.fullmatch(text_of(cell)) for cell in row)
        if data and (marked or all(_describes(rows[i], rows[names], data) for i in texts[:count])):
            return texts[count - 1] + 1
    return names + 1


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


def _at(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""


def _past_metadata(rows: list[Row], filled: list[int], first: int) -> int:
    """The first row with a number, not counting lines such as "Year,2024" above the header.

    Such lines start with a label, and no row as wide as the names stands above them. They are all
    narrower than the names, or a blank row follows, or there is one and a name is familiar.
    """
    later = [i for i in filled[:_TITLE_ROWS] if i > first]
    names = next((i for i in later if sum(map(is_text, rows[i])) == _count(rows[i]) > 1), None)
    if names is None:
        return first
    before = [rows[i] for i in filled if i < names]
    width = extent(rows[names])
    set_apart = not extent(rows[names - 1]) or all(extent(row) < width for row in before)
    familiar = len(before) == 1 and any(_VALUE_NAME.fullmatch(text_of(c)) for c in rows[names])
    headed = any(extent(rows[i]) >= width for i in filled if i < first)
    if headed or not (set_apart or familiar) or not all(is_text(row[0]) for row in before):
        return first
    return next((i for i in filled if i > names and any(map(is_number, rows[i]))), first)


def _count(row: Row) -> int:
    return sum(not is_empty(cell) for cell in row)


def _numeric_columns(rows: list[Row]) -> list[int]:
    rows = rows[:_TYPICAL_ROWS]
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
    block = [i for i in block if not _REMARK.match(text_of(rows[i][0]))] or block[-1:]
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
    texts = [text_of(rows[i][0]) for i in block]
    repeated = [place for place, text in enumerate(texts) if place and texts.count(text) > 1]
    if repeated and texts[0] != texts[repeated[0]]:  # titles do not repeat, but answers do
        return _choose(rows, block[: repeated[0]], width)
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


def _doubt(rows: list[Row], index: int, numbers: _Numbers) -> DataError:
    cells = numbers.over(rows[index])
    cell = next(cell for cell in cells if not is_number(cell) and not is_missing(cell))
    return DataError(
        f"{show(cell)} in row {index + 1} could be a column's name or a mistyped number. "
        f"Correct it, or pass {setting('header', True)} if that row names the columns."
    )
