"""Find the encoding of a text file."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from charset_normalizer import from_bytes

from empirics.data import _format
from empirics.data._format import DataError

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


def find_encoding(path: Path, given: str | None) -> tuple[str, tuple[str, ...]]:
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
            "If names look wrong, pass --encoding."
        )
    if line:
        remedy = "Save the file again" if marked else "Pass --encoding, or save the file"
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
        if "\0" in text or _format.ONE_COLUMN in text:
            raise DataError(
                "The file holds binary data, so it is damaged or is not CSV, TSV or xlsx. "
                "If it is text, pass --encoding."
            )
        feeds, returns = feeds + text.count("\n"), returns + text.count("\r")
        if max(feeds, returns) > _format.MAX_LINES:
            raise DataError(
                f"The file has more lines than the limit of {_format.MAX_LINES:,}. "
                "Save a sample of the rows."
            )
    return None


def _guess_code_page(path: Path) -> str:
    """Windows-1252 unless the text speaks against it: a few names are too little to go on."""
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
