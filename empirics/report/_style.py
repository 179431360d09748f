"""How every figure looks, and how it is saved."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.style
import seaborn as sns
from matplotlib.figure import Figure

from empirics._files import replacing


class Line(NamedTuple):
    color: Any
    linestyle: Any


# The first three are the paper's.
LEVEL_LINES = {
    1: Line("#0030d0", "-."),
    2: Line("#d81010", "--"),
    math.inf: Line("black", "-"),
    3: Line("#0a8a3a", ":"),
}
_OTHER_COLOURS = ("#e08a00", "#8e44ad", "#17a2b8", "#8c564b", "#e377c2", "#7f7f7f", "#9a9a00")
_OTHER_DASHES = ("-", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))


def lines(levels: Sequence[float]) -> list[Line]:
    """A distinct line for each mechanism, given its number of levels or NaN."""
    unused = dict(LEVEL_LINES)
    others = map(Line, cycle(_OTHER_COLOURS), cycle(_OTHER_DASHES))
    return [unused.pop(size) if size in unused else next(others) for size in levels]


def literal(text: object) -> str:
    """Users' text for Matplotlib, which would read `$…$` as mathematics."""
    return str(text).replace("$", r"\$")


@contextmanager
def journal_style() -> Iterator[None]:
    """Draw and save inside this. It leaves the user's own Matplotlib settings as they were."""
    settings: Any = {
        **sns.axes_style("ticks"),
        **sns.plotting_context("paper"),
        "font.family": "DejaVu Serif",  # ships with Matplotlib, so figures match everywhere
        "mathtext.fontset": "dejavuserif",
        "axes.grid": True,
        "grid.color": "0.92",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "legend.handlelength": 3.0,
        "lines.linewidth": 1.4,
        "figure.constrained_layout.use": True,
        "pdf.fonttype": 42,  # journals reject Type 3 fonts
        "savefig.dpi": 180,
    }
    with matplotlib.style.context("default"), mpl.rc_context(settings):
        yield


def save(figure: Figure, stem: Path) -> Path:
    """Write `stem` as PDF and PNG, with no date in them, and return the PNG's path."""
    for suffix, metadata in (".pdf", {"CreationDate": None}), (".png", {}):
        file = stem.with_name(stem.name + suffix)
        with replacing(file) as scratch:
            figure.savefig(scratch, metadata=metadata)
        figure.set_layout_engine("none")  # the second format keeps the first one's layout
    return file
