"""Users' text in figures: any length, in any script, and never read as mathematics."""

import logging
import textwrap
import unicodedata
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text

FONT = "DejaVu Serif"  # ships with Matplotlib, so figures match everywhere
_EXTRA_WIDTH = 0.8  # of a wide character, in ordinary letters
_REGULAR_WEIGHTS = 400, 500


def literal(text: object, width: int = 44, lines: int = 3) -> str:
    """`text` for Matplotlib, in lines of about `width` letters. Call `add_fonts` afterwards."""
    drawable = "".join(map(_drawable, " ".join(str(text).split())))
    wide = sum(unicodedata.east_asian_width(c) in "WF" or c in "MW" for c in drawable)
    room = round(width / (1 + _EXTRA_WIDTH * wide / max(len(drawable), 1)))
    return textwrap.fill(drawable, room, max_lines=lines, placeholder=" …").replace("$", r"\$")


def add_fonts(artist: Artist) -> None:
    """Let each text in `artist` fall back on the installed fonts that have its characters."""
    for text in artist.findobj(Text):
        needed = [_font_with(c) for c in text.get_text() if not c.isascii()]
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, needed)])))


def _drawable(character: str) -> str:
    """Its code stands for a character that no font has, so that labels can still be told apart."""
    if character.isprintable():
        if character.isascii() or _font_with(character):
            return character
        _note_missing_font()
    return character.encode("unicode_escape").decode()


@cache
def _note_missing_font() -> None:
    logging.getLogger("empirics").warning(
        "Matplotlib has no font for some characters in the labels, so the figures show their "
        "codes. Install one, such as Noto, and delete the font list in matplotlib.get_cachedir()."
    )


@cache
def _font_with(character: str) -> str | None:
    return next((name for name in _families() if ord(character) in _characters(name)), None)


@cache
def _families() -> dict[str, str]:
    """The file of each upright family, ours first. The last resort has only boxes."""
    fonts = [f for f in font_manager.fontManager.ttflist if "resort" not in f.name.lower()]
    fonts.sort(key=lambda f: (f.name != FONT, not f.name.startswith("DejaVu Sans"), f.name))
    return {f.name: f.fname for f in fonts if f.style == "normal" and f.weight in _REGULAR_WEIGHTS}


@cache
def _characters(family: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(_families()[family]).get_charmap())
    except (OSError, RuntimeError):  # removed since Matplotlib listed it
        return frozenset()
