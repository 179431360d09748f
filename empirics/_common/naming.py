"""How a message names what the user can set: as an argument in Python, as a flag in a command.

`argument` is for what the user could type, and quotes it. `named` is for the checks that studies
and `robust_mechanisms` share with the commands, where an argument may have no flag.
"""

import re
import shlex
import sys

from robust_mechanisms._naming import FLAGS, named, naming_flags

__all__ = ["argument", "command", "named", "naming_flags", "shell_line"]


def argument(name: str, value: object = ..., *, of: str = "") -> str:
    """Such as `two_sided=True` or --two-sided. In Python it is an argument `of` that class."""
    if isinstance(value, float):
        value = int(value) if value.is_integer() and value < 1e15 else float(value)
    if FLAGS.get() is not None:
        return _flag(name.replace("_", "-"), value)
    given = f"{name}={'...' if value is ... else repr(value)}"
    return f"`{of}({given})`" if of else f"`{name if value is ... else given}`"


def command(name: str) -> str:
    """Such as `empirics.advise` or `empirics advise`."""
    return f"`empirics{'.' if FLAGS.get() is None else ' '}{name}`"


def _flag(name: str, value: object) -> str:
    if value is ... or isinstance(value, bool):
        return f"--no-{name}" if value is False else f"--{name}"
    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    if isinstance(value, list):
        value = ",".join(f'"{item}"' if "," in item else item for item in value)
    return f"--{name} {_quoted(str(value))}"


def shell_line(*words: object) -> str:
    """A command that can be pasted into this system's shell."""
    return " ".join(_quoted(str(word)) for word in words)


def _quoted(word: str) -> str:
    if sys.platform == "win32":
        return _quoted_for_windows(word)
    if word in (".", ","):  # or it would pass for the sentence's punctuation
        return f"'{word}'"
    if "'" in word and not set(word) & set('"$`\\!'):  # easier to read than shlex's way
        return f'"{word}"'
    return shlex.quote(word)


def _quoted_for_windows(word: str) -> str:
    """Double quotes suit cmd and PowerShell. Only single ones keep a $ from PowerShell."""
    if word != "." and re.fullmatch(r"[\w.:=/\\-]+", word):
        return word
    if "$" in word or "`" in word:
        return "'" + word.replace("'", "''") + "'"
    return '"' + word.replace('"', '""') + '"'
