"""Columns' names: which of them a user's words fit, and how a message quotes a long one."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from functools import lru_cache

from empirics.data._wording import fold

_GAP = "..."
_WIDTH = 60  # a longer name is cut, if what is left still tells it from the others
_PIECE = 28  # two pieces and a gap fit in that width
_MISSPELT = 0.6  # difflib's own threshold for a close match
# Folded names of a column that tells people apart, such as subID, sub_id and PROLIFIC_PID.
PERSON = (
    "person|respondent|resp|participant|subject|subj|ppt|bidder|buyer|customer|client|user|visitor"
    "|household|worker|panel+ist|consumer|shopper"
)
PERSON_ID = re.compile(
    rf"({PERSON}|sub|part|pp|hh|case|response|member|student|individual|panel|prolific|m?turk)?"
    r"\.?(p|u|uu|gu)?id"
)
_MONEY = re.compile(r"(?i)wtp|willing|valu(e|ation)|price|(?<![a-z])(pay|bid|amount|spend|worth)")


def has_part(name: str, part: str) -> bool:
    """Whether `part` occurs in a name. Three dots in it stand for any text."""
    rest = _plain(name)
    pieces = [piece for piece in _plain(part).split(_GAP) if piece]
    for piece in pieces:
        _, found, rest = rest.partition(piece)
        if not found:
            return False
    return bool(pieces)


@lru_cache(maxsize=2**14)  # as many columns as a sheet can have
def _plain(name: str) -> str:
    """Quoting a name in a message may add backslashes, which are then pasted back."""
    return fold(name).replace("\\", "")


def title(names: Sequence[str], position: int) -> str:
    """A column as a message quotes it, in a form that finds the column when it is pasted back."""
    if not names[position]:
        return str(position + 1)
    name = " ".join(names[position].split())
    if len(name) > _WIDTH:
        others = [" ".join(other.split()) for other in names if other != names[position]]
        for cut in _cuts(name, others):
            if not any(has_part(other, cut) for other in others):
                return repr(cut)
    return repr(name)


def _cuts(name: str, others: list[str]) -> Iterator[str]:
    """A name's start; its start and end; its start and the words where it leaves the others."""
    start = name[:_PIECE] + _GAP
    yield name[: 2 * _PIECE] + _GAP
    yield start + name[-_PIECE:]
    shared = _PIECE
    while shared < len(name) and any(other.startswith(name[: shared + 1]) for other in others):
        shared += 1
    around = max(shared - _PIECE // 2, _PIECE)
    yield start + name[around : around + _PIECE] + _GAP


def column_label(names: Sequence[str], position: int) -> str:
    """As in "column 'price'"."""
    return f"column {title(names, position)}" if names[position] or len(names) > 1 else "the data"


def likelihood(texts: Sequence[str], asked: str) -> tuple[float, int]:
    """A rank for a column that goes by `texts`: its likeness to `asked`, then its talk of money."""
    likeness = max(
        1.0 if has_part(text, asked) else SequenceMatcher(None, fold(text), fold(asked)).ratio()
        for text in texts
    )
    close = bool(asked) and likeness >= _MISSPELT
    return likeness if close else 0.0, len(_MONEY.findall(" ".join(texts)))
