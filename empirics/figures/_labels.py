"""Users' text in figures: any length, in any script, and never read as mathematics."""

import logging
from functools import cache

from matplotlib import font_manager, patheffects
from matplotlib.artist import Artist
from matplotlib.text import Text

FONT = "DejaVu Serif"  # ships with Matplotlib, so figures match everywhere
_REGULAR_WEIGHTS = 400, 500


def literal(text: object, letters: int = 200) -> str:
    """`text` as one line for Matplotlib. Call `add_fonts` on what it is drawn in.

    Beyond so many `letters` it loses its middle, since labels often differ only at their ends.
    """
    drawable = "".join(map(_drawable, " ".join(str(text).split())))
    if len(drawable) > letters:
        drawable = f"{drawable[: (letters - 1) // 2]}…{drawable[-(letters // 2) :]}"
    return drawable.replace("$", r"\$")


def add_fonts(artist: Artist) -> None:
    """Let each text in `artist` fall back on the installed fonts that have its characters.

    Matplotlib embeds every font in a PDF as if it were TrueType. For one that is not, such as
    Noto's for Chinese, Japanese and Korean, some viewers then show nothing. A text that needs such
    a font is drawn as outlines, which any path effect brings about.
    """
    for text in artist.findobj(Text):
        needed = [font for c in text.get_text() if not c.isascii() and (font := _font_with(c))]
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *needed])))
        if not all(_is_truetype(_families()[font]) for font in needed):
            text.set_path_effects([patheffects.Normal()])


def _is_truetype(file: str) -> bool:
    return file.lower().endswith(".ttf")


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
