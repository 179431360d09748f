"""Counting and listing in words."""

from collections.abc import Iterable


def listing(items: Iterable[str], most: int = 15) -> str:
    """The items as in "a, b and c", cut short after `most`."""
    words = list(items)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """As in "1 row" and "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def people_text(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"
