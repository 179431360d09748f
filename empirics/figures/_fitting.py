"""Making text fit: by measuring it, so that it holds for any width, font and label.

Text is never made smaller. It is wrapped, and crowded ticks are thinned. Lengths are in pixels.
"""

import math
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.legend import Legend
from matplotlib.text import Text

from empirics.figures._captions import mechanism_text
from empirics.figures._labels import add_fonts, literal

_MOST_LINES, _FEWEST_LETTERS = 5, 6
# In font sizes: the gap between two ticks' labels, and how far a text may overhang its panel.
_TICK_GAP, _OVERHANG = 0.4, 0.6
# While a text is wrapped, these stand for an escaped $, and for an = that keeps its neighbours.
_DOLLAR, _EQUALS = "\0", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"


def wrap(text: Text, whole: str, room: float) -> None:
    """Set `text` to `whole`, in lines no longer than `room`. A formula stays as it is."""
    text.set_text(whole)
    plain = whole.replace(r"\$", _DOLLAR).replace(" = ", _EQUALS)
    letters = len(plain)
    while "$" not in plain and letters > _FEWEST_LETTERS and (length := _length(text)) > room:
        longest = max(map(len, text.get_text().splitlines()))
        letters = max(_FEWEST_LETTERS, min(letters - 1, int(longest * room / length)))
        lines = textwrap.wrap(plain, letters, break_on_hyphens=False)
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = ["…" + plain[1 - letters :]]
        text.set_text("\n".join(lines).replace(_DOLLAR, r"\$").replace(_EQUALS, " = "))


def _length(text: Text) -> float:
    box = text.get_window_extent()
    return float(box.height if _is_upright(text) else box.width)


def _is_upright(text: Text) -> bool:
    return text.get_rotation() % 180 == 90


def captions(axes: Axes) -> dict[Text, str]:
    """The texts that run along a side of the panel, each with its words."""
    along = [axes.title, axes.xaxis.label, axes.yaxis.label, *filter(_is_upright, axes.texts)]
    return {text: text.get_text() for text in along if text.get_text()}


def wrap_captions(axes: Axes, words: Mapping[Text, str]) -> None:
    for text, whole in words.items():
        height = axes.bbox.height + _OVERHANG * _font_pixels(text)
        wrap(text, whole, height if _is_upright(text) else axes.bbox.width)


def thin_ticks(axis: Axis) -> None:
    """Keep as many labels as do not touch. Crowded names below a panel are first turned upright."""
    ticks, labels = _shown_ticks(axis)
    across = axis is axis.axes.xaxis
    if across and _touch(labels, across) and any(re.search(r"[^\d.,e+−-]", t) for t in _of(labels)):
        axis.set_tick_params(labelrotation=90)
    if _touch(labels, across):
        choices = evenly_spaced(_of(labels), least_step=2)
        kept = next(places for places in choices if not _touch([labels[i] for i in places], across))
        axis.set_ticks([ticks[i] for i in kept], _of([labels[i] for i in kept]))
        add_fonts(axis)


def _of(labels: Sequence[Text]) -> list[str]:
    return [label.get_text() for label in labels]


def _shown_ticks(axis: Axis) -> tuple[list[float], list[Text]]:
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    shown = [(at, label) for at, label in ticks if low - slack <= at <= high + slack]
    return [at for at, _ in shown], [label for _, label in shown]


def _touch(labels: Sequence[Text], across: bool) -> bool:
    boxes = (label.get_window_extent() for label in labels)
    spans = sorted(tuple(box.intervalx if across else box.intervaly) for box in boxes)
    gap = _TICK_GAP * _font_pixels(labels[0]) if across and labels else 0
    return any(after[0] - before[1] < gap for before, after in pairwise(spans))


def _font_pixels(text: Text) -> float:
    assert text.figure is not None
    return float(text.get_fontproperties().get_size_in_points() * text.figure.dpi / 72)


def evenly_spaced(texts: Sequence[str], least_step: int) -> Iterator[range]:
    """Ever sparser choices of places. Those with the shortest texts, so the roundest, go first."""
    while True:
        steps = range(least_step, 2 * least_step)
        choices = [range(start, len(texts), step) for step in steps for start in range(step)]
        yield from sorted(filter(None, choices), key=lambda c: np.mean([len(texts[i]) for i in c]))
        least_step *= 2


def fitted_legend(make: Callable[..., Legend], handles: Mapping[str, Any], room: float) -> Legend:
    """A legend no wider than `room`, in as few rows as that allows. `make` is a `legend` method."""
    # The space keeps Matplotlib from hiding a label that starts with an underscore.
    names = (literal(mechanism_text(name)) for name in handles)
    labels = [" " + name if name.startswith("_") else name for name in names]
    trial = make(list(handles.values()), labels)
    add_fonts(trial)
    texts, em = trial.get_texts(), _font_pixels(trial.get_texts()[0])
    handle, between = em * (trial.handlelength + trial.handletextpad), em * trial.columnspacing
    room -= 2 * em * trial.borderpad
    for text in texts:
        wrap(text, text.get_text(), room - handle)
    widths = handle + between + np.array([_length(text) for text in texts])
    trial.remove()

    def fits(columns: int) -> bool:
        return bool(sum(map(np.max, np.array_split(widths, columns))) - between <= room)

    options = (math.ceil(len(texts) / rows) for rows in range(1, len(texts) + 1))
    legend = make(list(handles.values()), _of(texts), ncols=next(filter(fits, options), 1))
    add_fonts(legend)
    return legend
