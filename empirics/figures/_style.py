"""How every figure looks: the journal's style, and a line style for each mechanism."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.style
import pandas as pd
import seaborn as sns

from empirics.figures._labels import FONT


class LineStyle(NamedTuple):
    color: Any
    linestyle: Any


# The first three are the paper's.
LEVEL_STYLES = {
    1: LineStyle("#0030d0", "-."),
    2: LineStyle("#d81010", "--"),
    math.inf: LineStyle("black", "-"),
    3: LineStyle("#0a8a3a", ":"),
}
_OTHER_COLOURS = ("#e08a00", "#8e44ad", "#17a2b8", "#8c564b", "#e377c2", "#9a9a00", "#7f7f7f")
_OTHER_DASHES = ("-", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))


def line_styles(levels: Sequence[float]) -> list[LineStyle]:
    """A distinct line for each mechanism, given its number of levels or NaN."""
    unused = dict(LEVEL_STYLES)
    others = map(LineStyle, cycle(_OTHER_COLOURS), cycle(_OTHER_DASHES))
    return [unused.pop(size) if size in unused else next(others) for size in levels]


def mechanism_styles(table: pd.DataFrame) -> dict[str, LineStyle]:
    rows = table.drop_duplicates("mechanism").reindex(columns=["mechanism", "levels"])
    return dict(zip(rows["mechanism"], line_styles(list(rows["levels"])), strict=True))


@contextmanager
def journal_style() -> Iterator[None]:
    """Draw inside this. It leaves the user's own Matplotlib settings as they were."""
    settings: Any = {
        **sns.axes_style("ticks"),
        **sns.plotting_context("paper"),
        "font.family": FONT,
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
