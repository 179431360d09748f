"""Whether a figure can be printed as it is, judged from what Matplotlib really draws."""

import io
from itertools import combinations
from unittest.mock import patch

from matplotlib.text import Text


def drawn_texts(figure):
    """Each text that reaches the page, with its box."""
    found, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[text] = text.get_window_extent(renderer).padded(-0.5)

    with patch.object(Text, "draw", record):
        figure.savefig(io.BytesIO(), format="raw", dpi=figure.dpi)
    return found


def faults(figure):
    texts, found = drawn_texts(figure), []
    for text, box in texts.items():
        if text.get_fontsize() < 7:
            found.append(f"small: {text}")
        if not all(figure.bbox.contains(*corner) for corner in box.corners()):
            found.append(f"cut off: {text}")
        if any(box.overlaps(axes.bbox) for axes in figure.axes if text not in axes.texts):
            found.append(f"on a panel: {text}")
    pairs = combinations(texts, 2)
    found += [f"{one} on {other}" for one, other in pairs if texts[one].overlaps(texts[other])]
    panels = [axes.bbox.size / figure.dpi for axes in figure.axes if axes.get_subplotspec()]
    return found + [f"a panel of {size} inches" for size in panels if size.min() < 0.7]
