"""The error for a study that cannot be run, and the message for a misspelt name."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 40


class StudyError(ValueError):
    """The study cannot be run as described, or its folder cannot be used.

    The message names the place in the description, such as `summaries[0].bias`, or the file.
    """


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """A message for a misspelt name: the nearest valid one, then all of them, if they are few."""
    valid = sorted(choices)
    guess = "".join(f' Did you mean "{c}"?' for c in get_close_matches(str(name), valid, n=1))
    listed = f" Valid choices: {', '.join(valid) or 'none'}"
    return f'unknown {kind} "{name}".{guess}' + listed * (not guess or len(valid) <= _MOST_LISTED)
