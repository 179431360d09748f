"""Pieces of messages, and the comparison of names."""

import re
import unicodedata
from collections.abc import Iterable


def fold(name: str) -> str:
    """A name without its letter case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def show(cell: object) -> str:
    """A cell as a message quotes it: short, on one line, free of control characters."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Iterable[str], most: int = 15) -> str:
    """The items as in "a, b and c", cut short after `most`."""
    words = list(items)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """As in "1 row" and "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
