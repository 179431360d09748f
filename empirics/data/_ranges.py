"""How people write a range of amounts in one cell."""

import re
from dataclasses import dataclass
from functools import lru_cache

from empirics.data._cells import Cell, is_infinite, is_number, narrow, trim


@dataclass(frozen=True)
class WrittenRange:
    """The ends as they are written, with "" for one that is open."""

    lower: str
    upper: str
    upper_included: bool


_UNDER = r"(?:(?:less|lower) than|under|below|<|unter|weniger als|moins de|menos de)"
_UP_TO = r"(?:up to|at most|no more than|not more than|max(?:imum|\.)?|<=|≤|bis(?: zu)?|hasta)"
_OVER = (
    r"(?:(?:more|greater|higher) than|over|above|at least|no less than|min(?:imum|\.)?|from|>=?|≥"
    r"|über|mehr als|ab|plus de|más de)"
)
_OR_LESS = r"(?:(?:or|and|&) (?:less|lower|under|below)|oder weniger|ou moins|o menos)"
_OR_MORE = (
    r"(?:(?:or|and|&) (?:more|higher|greater|over|above|up)|plus|(?:oder|und) mehr|ou plus|o más)"
)
_FROM = r"(?:(?:from|von|de) )?"
_TO = r"(?:[-‐‑‒–—−~〜]|to|up to|through|bis|à|a)"
_LOWER = r"(?P<lower>\D*?\d.*?)(?<!\d,)"  # the dash in "10,-" belongs to the amount
_UPPER = r"(?P<upper>[^-–\d]*?\d.*?)"
# Each form, and whether it includes its upper end. "10-20" may, so bounds must allow for that.
_FORMS = [
    (re.compile(form, re.IGNORECASE), included)
    for form, included in [
        (rf"{_FROM}{_LOWER} ?{_TO} ?{_UPPER}", True),
        (rf"(?:between|zwischen|entre) {_LOWER} (?:and|&|und|et|y) {_UPPER}", True),
        (rf"(?:{_OVER} ?)?{_LOWER},? ?(?:{_TO}|but|and) ?{_UNDER} ?{_UPPER}", False),
        (rf"{_OVER} ?{_LOWER},? ?(?:{_TO}|(?:but|and) {_UP_TO}) ?{_UPPER}", True),
        (rf"{_UNDER} ?{_UPPER}", False),
        (rf"{_UP_TO} ?{_UPPER}", True),
        (rf"{_UPPER} {_OR_LESS}", True),
        (rf"{_OVER} ?{_LOWER}", False),
        (rf"{_LOWER} {_OR_MORE}", False),
        (rf"{_LOWER} ?\+(?P<currency>\D*)", False),
    ]
]
# As `cut` writes them in pandas and R. A bare comma parts the ends only if nothing else does.
_BRACKETS = re.compile(r"[(\[] ?(?:(.+?)(?:; ?|, )(.+?)|([^,]+),([^,]+?)) ?[)\]]")
_LONGEST = 80  # longer text is a comment, and slow to match
_NO_END = re.compile(r"\D*[-+−(]|0\d")  # a sign; or a leading zero, as in the date 05-10


def range_in(cell: Cell) -> WrittenRange | None:
    """The range that a cell states, or None. Its ends may be in the wrong order."""
    return _match(cell) if isinstance(cell, str) and len(cell) <= _LONGEST else None


def is_amount_or_range(cell: Cell) -> bool:
    return is_number(cell) or range_in(cell) is not None


@lru_cache(maxsize=4096)
def _match(text: str) -> WrittenRange | None:
    if is_number(text):
        return None
    text = " ".join(narrow(trim(text)).split())
    if brackets := _BRACKETS.fullmatch(text):
        lower, upper = filter(None, brackets.groups())
        return _in_brackets(lower, upper, included=text.endswith("]"))
    for form, included in _FORMS:
        if match := form.fullmatch(text):
            parts = match.groupdict()
            lower = parts.get("lower", "") + parts.get("currency", "")
            upper = parts.get("upper", "")
            if all(is_number(end) and not _NO_END.match(end) for end in (lower, upper) if end):
                return WrittenRange(lower, upper, included)
    return None


def _in_brackets(lower: str, upper: str, included: bool) -> WrittenRange | None:
    """`cut` may start its first range at −inf, or just below 0 so as to include that."""
    if not all(is_number(end) or is_infinite(end) for end in (lower, upper)):
        return None
    start = "0" if lower.startswith(("-", "−")) else lower
    if is_infinite(upper) and not upper.startswith(("-", "−")):
        return WrittenRange(start, "", False)
    return WrittenRange(start, upper, included)
