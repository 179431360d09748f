"""How every figure looks: the journal's style, and a look for each mechanism.

Colour is never the only difference between two mechanisms, so that a figure reads in grey and to
the colour-blind: lines also differ in dashes or markers, and regions in hatching.
"""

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

# In points.
SMALLEST_TEXT, TEXT_SIZE, TITLE_SIZE = 7, 8, 8.5

TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}  # publishers reject Type 3 fonts

_MOST_MARKERS = 12  # a line with more points has a marker only here and there
_MARKER_GAP = 0.16  # between those, as a share of the panel's diagonal


class MechanismStyle(NamedTuple):
    """`always_marked` is for a line whose dashes alone would not tell it from all others."""

    color: str
    linestyle: Any
    marker: str
    hatch: str
    always_marked: bool = True

    def line(self, points: float = math.inf) -> dict[str, Any]:
        """Matplotlib's arguments for a line through so many points."""
        few = points <= _MOST_MARKERS
        return {
            "color": self.color,
            "linestyle": self.linestyle,
            "marker": self.marker if few or self.always_marked else "",
            "markevery": None if few else _MARKER_GAP,
            "markersize": 4,
            "markerfacecolor": "white" if self.always_marked else self.color,
            "markeredgewidth": 0.8 if self.always_marked else 0,
        }


# By the number of levels. The lines of the first three are the paper's.
LEVEL_STYLES = {
    1: MechanismStyle("#0030d0", "-.", "o", "///", always_marked=False),
    2: MechanismStyle("#d81010", "--", "s", "\\\\\\", always_marked=False),
    math.inf: MechanismStyle("black", "-", "^", "---", always_marked=False),
    3: MechanismStyle("#009e73", ":", "D", "|||", always_marked=False),
}
# Their lengths have no common factor, so marker and dashes first repeat together after 40 lines.
_OTHER_COLOURS = "#e08a00", "#8e44ad", "#17a2b8", "#8c564b", "#cc79a7", "#8a8a00", "#7f7f7f"
_OTHER_DASHES = "-", (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 1)), (0, (2, 2))
_OTHER_MARKERS = "vDoXs^P<"
_OTHER_HATCHES = "xxx", "+++", "OO", "**", "//--", "\\\\||", "//||", "\\\\--", "xx++"


def styles_by_levels(levels: Sequence[float]) -> list[MechanismStyle]:
    """A distinct style for each mechanism, given its number of levels or NaN."""
    unused = dict(LEVEL_STYLES)
    choices = _OTHER_COLOURS, _OTHER_DASHES, _OTHER_MARKERS, _OTHER_HATCHES
    others = map(MechanismStyle, *map(cycle, choices))
    return [unused.pop(size) if size in unused else next(others) for size in levels]


def mechanism_styles(table: pd.DataFrame) -> dict[str, MechanismStyle]:
    rows = table.drop_duplicates("mechanism").reindex(columns=["mechanism", "levels"])
    return dict(zip(rows["mechanism"], styles_by_levels(list(rows["levels"])), strict=True))


@contextmanager
def journal_style() -> Iterator[None]:
    """Draw inside this. It leaves the user's own Matplotlib settings as they were."""
    settings: Any = {
        **sns.axes_style("ticks"),
        **sns.plotting_context("paper"),
        **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], TITLE_SIZE),
        **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], TEXT_SIZE),
        **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 3),
        **dict.fromkeys(["xtick.minor.size", "ytick.minor.size"], 2),
        "figure.titlesize": TITLE_SIZE + 1,
        "font.family": FONT,
        "mathtext.fontset": "dejavuserif",
        "axes.grid": True,
        "grid.color": "0.92",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "legend.handlelength": 3.0,
        "legend.handleheight": 1.1,
        "legend.handletextpad": 0.5,
        "legend.columnspacing": 1.2,
        "lines.linewidth": 1.3,
        "hatch.linewidth": 0.6,
        "savefig.dpi": 180,
    }
    with matplotlib.style.context("default"), mpl.rc_context(settings):
        yield
