"""CSV, TSV and the like: find the encoding, then the delimiter, then split the rows."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from empirics._common.wording import counted
from empirics.data._cells import (
    CURRENCY,
    NO,
    ROW_NAME,
    YES,
    is_missing,
    is_number,
    resembles_number,
    spelling,
    trim,
)
from empirics.data._options import (
    ONE_COLUMN,
    DataError,
    FileFormat,
    check_size,
    delimiter_character,
    setting,
)
from empirics.data._ranges import is_amount_or_range, range_in
from empirics.data._wording import show
from empirics.data.formats._contents import BATCH, Batches, Blocks, RawRows, check_settings

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# None of these uses a digit, a comma or a point inside another character, so a wrong guess
# can garble a name but cannot change a number.
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950)] + ["gbk"]

_BLOCK = 2**19  # characters, which fit in a processor's cache
_QUOTED = r'"(?:[^"\\]|\\.|"")*"'


def load(path: Path, file_format: FileFormat) -> RawRows:
    check_settings(file_format, "a text file", allowed=("encoding", "delimiter", "header"))
    encoding, notes = _find_encoding(path, file_format.encoding)
    with path.open(encoding=encoding, newline="") as file:
        lines = list(islice(file, 1000))
    if file_format.delimiter is not None:
        delimiter = delimiter_character(file_format.delimiter)
    elif lines and (declared := re.fullmatch(r'"?sep=([,;|\t])"?[\r\n]*', lines[0])):
        delimiter = declared[1]
    else:
        delimiter, more = _find_delimiter(lines, file_format.decimal)
        notes += more

    text = _Text(path, encoding, delimiter)
    return RawRows(text.batches, text.where, delimiter, notes, text.blocks)


@dataclass
class _Text:
    path: Path
    encoding: str
    delimiter: str
    spanning: bool = False  # whether a row seen so far takes up several lines

    @contextmanager
    def _reader(self) -> Generator[Any, None, None]:
        with self.path.open(encoding=self.encoding, newline="") as file:
            yield _csv_reader(file, self.delimiter, strict=True)

    def batches(self, notes: list[str]) -> Batches:
        rows = 0
        with self._reader() as reader:
            try:
                while batch := list(islice(reader, BATCH)):
                    rows += len(batch)
                    self.spanning |= reader.line_num > rows
                    yield batch
            except csv.Error as error:
                raise DataError(
                    f"The row that starts on line {self._line_after(None)} cannot be split into "
                    f"cells ({error}). Look for a stray quotation mark, or pass "
                    f"{setting('delimiter')}."
                ) from None
            if self.spanning:
                notes.append(
                    f"Quoted text runs over line ends, so the file's {reader.line_num:,} lines "
                    f"make {counted(rows, 'row')}. If that is not meant, look for stray "
                    "quotation marks."
                )

    def blocks(self, skip: int) -> Blocks:
        with self.path.open(encoding=self.encoding) as file:
            for _ in islice(_csv_reader(file, self.delimiter), skip):
                pass
            while text := file.read(_BLOCK):
                yield (text + file.readline()).removesuffix("\n")

    def where(self, row: int) -> str:
        line = self._line_after(row - 1) if self.spanning else row
        return f"row {row}" if line == row else f"row {row} (line {line})"

    def _line_after(self, rows: int | None) -> int:
        """The line that follows so many rows; for None, all that are well formed."""
        line = 0
        with self._reader() as reader, suppress(csv.Error):
            for _ in islice(reader, rows):
                line = reader.line_num
        return line + 1


def _csv_reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    return csv.reader(
        map(str.strip, lines) if delimiter == " " else lines,
        delimiter=delimiter,
        strict=strict,
        skipinitialspace=delimiter != ONE_COLUMN,
        escapechar="\\" if delimiter == " " else None,  # as R's write.table has it
    )


def _find_encoding(path: Path, given: str | None) -> tuple[str, tuple[str, ...]]:
    """An encoding that decodes the whole file, and a note if it is a guess."""
    with path.open("rb") as file:
        start = file.read(4096)
    marked = next((name for bom, name in _BOMS if start.startswith(bom)), None)
    known = marked or given or _unmarked_utf16(start)
    encoding, notes = known or "utf-8", []
    line = _first_undecodable_line(path, encoding)
    if line and not known:
        encoding = _guess_code_page(path)
        line = _first_undecodable_line(path, encoding)
        notes.append(
            f"The file is not UTF-8, and was read as {encoding}. "
            f"If names look wrong, pass {setting('encoding')}."
        )
    if line:
        remedy = "Save it again" if marked else f"Pass {setting('encoding')}, or save the file"
        raise DataError(f"Line {line} is not valid {encoding} text. {remedy} as UTF-8.")
    return encoding, tuple(notes)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(2**20):
            yield block
    yield b""


def _first_undecodable_line(path: Path, encoding: str) -> int | None:
    """Decode the file, and on the way refuse binary data and too many lines."""
    decoder = codecs.getincrementaldecoder(encoding)()
    feeds = returns = 0
    for block in _blocks(path):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeDecodeError as error:
            before = error.object[: error.start]
            return max(feeds + before.count(b"\n"), returns + before.count(b"\r")) + 1
        except UnicodeError:
            return 1
        if "\0" in text or ONE_COLUMN in text:
            raise DataError(
                "The file holds binary data, so it is damaged or is in no format that can be read. "
                f"If it is text, pass {setting('encoding')}."
            )
        feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
        check_size("The file holds", lines=max(feeds, returns))
    return None


def _guess_code_page(path: Path) -> str:
    """Windows-1252 unless the text speaks against it: a few names are too little to go on."""
    from charset_normalizer import from_bytes  # slow to import, and most files are UTF-8

    lines: list[bytes] = []
    for block in _blocks(path):
        if not block.isascii():
            lines += [line[:1000] for line in block.splitlines() if not line.isascii()]
        if len(lines) >= 200:
            break
    sample = b"\n".join(lines[:200])
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    best = matches.best()
    if best is None or any("cp1252" in match.could_be_from_charset for match in matches):
        return "cp1252"
    western = sample.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _has_foreign_words(western):
        return "cp1252"
    return best.encoding


def _has_foreign_words(western: str) -> bool:
    """Other scripts, misread as Windows-1252, come out as runs of accented letters."""
    return b"\1\1\1\1" in bytes(not character.isascii() for character in western)


def _find_delimiter(lines: list[str], decimal: str | None) -> tuple[str, tuple[str, ...]]:
    """The delimiter of a file that starts with `lines`, and a note if it was a judgement.

    A comma comes last, as only a comma is also part of numbers.
    """
    by_comma = _split(lines, ",")
    for delimiter in "\t;|":
        rows = _split(lines, delimiter)
        if not _has_columns(rows):
            continue
        if _has_columns(by_comma) and _has_names(by_comma) and not _has_names(rows):
            raise DataError(
                f"Both commas and {delimiter!r} could separate the columns. "
                f"Pass {setting('delimiter')} to say which does."
            )
        return delimiter, ()
    if _has_columns(rows := _split(lines, "，")) and _has_names(rows):
        return "，", ()
    if _spaces_part_quotes(lines):
        return " ", ()
    if _spaces_part_words(lines):
        return " ", (f"The columns were split at spaces. If wrongly, pass {setting('delimiter')}.",)
    if _commas_are_in_numbers(lines, decimal):
        return ONE_COLUMN, (
            "The file was read as one column, with its commas as part of the numbers. "
            f"If they separate columns, pass {setting('delimiter', 'comma')}.",
        )
    widths = {len(row) for row in by_comma if len(row) > 1 and any(map(is_amount_or_range, row))}
    if _has_columns(by_comma) or any(_has_names(by_comma, width) for width in widths):
        return ",", ()
    # There are no columns of numbers. A split that fits most lines gives the clearest error.
    for delimiter in "\t;|,":
        rows = _split(lines, delimiter)
        if rows and sum(len(row) > 1 for row in rows) > len(rows) / 2:
            return delimiter, ()
    if any(re.search(r"\d \d", line) and is_number(line) for line in lines):
        return ONE_COLUMN, (
            "Spaces between digits were taken to separate thousands. If they separate columns, "
            f"pass {setting('delimiter', 'space')}.",
        )
    return ONE_COLUMN, ()


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    try:
        return [row for row in _csv_reader(lines, delimiter) if trim("".join(row))]
    except csv.Error:
        return []


def _width(rows: list[list[str]]) -> int:
    """The commonest length of the rows with digits; the longer one in a tie."""
    counts = Counter(len(row) for row in rows if re.search(r"\d", "".join(row)))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _has_columns(rows: list[list[str]]) -> bool:
    with_numbers = [row for row in rows if any(map(is_amount_or_range, row))]
    return _width(with_numbers) > 1 and (_width(rows) > 1 or _has_names(rows, _width(with_numbers)))


def _has_names(rows: list[list[str]], width: int = 0) -> bool:
    width = width or _width(rows)
    return any(len(row) == width and not any(map(_is_numeric, row)) for row in rows[:30])


def _is_numeric(cell: str) -> bool:
    return is_amount_or_range(cell) or resembles_number(cell)


def _spaces_part_quotes(lines: list[str]) -> bool:
    """Whether spaces stand between quoted cells, which no other delimiter allows."""
    lines = [trim(line) for line in lines if trim(line)]
    if any(re.fullmatch(rf"{_QUOTED}(?: +{_QUOTED})+", line) for line in lines[:30]):
        return _width(_split(lines, " ")) > 1
    cell_pattern = rf'(?:{_QUOTED}|\d+,\d+|[^\s",;|]+)'
    parted = (
        line
        for line in lines
        if '"' in line and re.fullmatch(rf"{cell_pattern}(?: +{cell_pattern})+", line)
    )
    return sum(1 for _ in parted) >= max(len(lines) / 2, 1)


def _spaces_part_words(lines: list[str]) -> bool:
    """Whether bare spaces part columns. They may also be inside values: 1 200, 5 EUR, about 5."""
    lines = [trim(line) for line in lines if trim(line)]
    if any(map(range_in, lines)):
        return False
    rows = [line.split() for line in lines]
    start = next((i for i, row in enumerate(rows) if is_number(row[0]) or is_number(row[-1])), 0)
    if not start or any(mark in lines[start - 1] for mark in ",;|\t"):
        return False
    names, body = rows[start - 1], rows[start:]
    if len(names) < 2 or {len(row) for row in body} not in ({len(names)}, {len(names) + 1}):
        return False
    columns = list(zip(*body, strict=True))
    data = [c for c in columns if any(is_number(cell) or cell.lower() in YES | NO for cell in c)]
    if len(data) < 2:
        return False
    if not all(map(is_number, lines[start:])):
        return True
    counting = list(columns[0]) == [str(i + 1) for i in range(len(body))]
    if ROW_NAME.fullmatch(names[0]) or (counting and len(body) > 2):
        raise DataError(
            f"A line such as {show(lines[start])} could be one number or several columns. Pass "
            f"{setting('delimiter', 'none')} or {setting('delimiter', 'space')}."
        )
    return False


def _commas_are_in_numbers(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as 12,5 are one number each, rather than two."""
    lines = [trim(line) for line in lines if not is_missing(trim(line).strip(","))]
    rows = [[line, *next(iter(_split([line], ",")), [])] for line in lines]
    start = next((i for i, row in enumerate(rows) if any(map(is_amount_or_range, row))), len(lines))
    names, body = [[], *_split(lines[:start], ",")][-1], lines[start:]
    numbers = [line for line in body if "," in line and is_amount_or_range(line)]
    others = [line for line in body if "," in line and not is_amount_or_range(line)]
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
        f"{setting('decimal', ',')} if the comma is a decimal mark, {setting('delimiter', 'none')} "
        f"with {setting('decimal', '.')} if it separates thousands, or "
        f"{setting('delimiter', 'comma')} if it separates columns."
    )


def _only_one_number(line: str) -> bool:
    """Whether a line makes no sense as two columns: 12, 12,05 and $1,200 do not."""
    style = spelling(line)
    if style is None:
        return False
    return "," not in line or bool(style.currency) or re.search(r",0\d", line) is not None
