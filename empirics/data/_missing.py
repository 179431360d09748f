"""Words and codes for no answer: those that the user gave, and those that we may suggest."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from empirics.data._cells import Cell, text_of
from empirics.data._options import FileFormat, setting

_NO_ANSWER = re.compile(
    r"(i )?(do not|don'?t|can'?t|cannot) (know|say|tell)|dk|dk ?/ ?\w+|not sure|unsure|unknown|\?+"
    r"|refus(ed|al)|(prefer|rather) not\b.*|no (answer|response|opinion|idea)|missing|skipped"
    r"|not (applicable|answered|asked|stated)|wei(ss|ß) nicht|keine angabe|k\. ?a\."
    r"|ne sais? pas|ne sait pas|nsp|no sabe|no sé|ns/nc"
)
_NINES = re.compile(r"9+[789]|8{3,}|7{3,}")


@dataclass(frozen=True)
class Missing:
    """The user's `missing`, as `words` to compare with cells and `codes` with their values."""

    given: tuple[str, ...]
    words: frozenset[str]
    codes: tuple[float, ...]

    @classmethod
    def of(cls, file_format: FileFormat) -> Self:
        given = tuple(map(str, file_format.missing))
        numbers = [plain_number(word) for word in given]
        words = (normal(word) for word, x in zip(given, numbers, strict=True) if x is None)
        return cls(given, frozenset(words), tuple(x for x in numbers if x is not None))

    def __contains__(self, cell: Cell) -> bool:
        return normal(cell) in self.words or plain_number(cell) in self.codes

    def suggest(self, cells: Iterable[Cell]) -> str:
        """The setting that would leave out these cells too."""
        return setting("missing", list(dict.fromkeys([*self.given, *map(text_of, cells)])))


def normal(cell: Cell) -> str:
    """An answer in lower case, with plain spaces and signs, and with 1.0 and 1,00 as 1."""
    text = unicodedata.normalize("NFKC", text_of(cell)).casefold()
    text = " ".join(text.replace("’", "'").replace("−", "-").split())
    return re.sub(r"^(-?\d+)([.,]0+)?(e\+?0+)?$", r"\1", text)


def plain_number(cell: Cell) -> float | None:
    text = normal(cell)
    return float(text.replace(",", ".")) if re.fullmatch(r"-?\d+([.,]\d+)?", text) else None


def sounds_missing(cell: Cell) -> bool:
    """Whether text is a usual way not to answer. That never decides, but shapes the advice."""
    return isinstance(cell, str) and _NO_ANSWER.fullmatch(normal(cell)) is not None


def names_no_answer(label: str) -> bool:
    """The same for a label, which often repeats its code, as "99. Refused" does."""
    return sounds_missing(re.sub(r"^\W*\d+\W+", "", label))


def likely_codes(values: NDArray[np.float64]) -> list[float]:
    """Largest values such as 999 and 9998 that are far above all of the others."""
    codes: list[float] = []
    top = float(np.fmax.reduce(values, initial=0))
    while _NINES.fullmatch(text_of(top)):
        codes.insert(0, top)
        top = float(np.fmax.reduce(values, initial=0, where=values < top))
    return [code for code in codes if code > 3 * top > 0]
