"""How every figure looks, and how it is saved."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.style
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from empirics.figures._labels import FONT, add_fonts, literal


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
_OTHER_COLOURS = ("#e08a00", "#8e44ad", "#17a2b8", "#8c564b", "#e377c2", "#9a9a00", "#7f7f7f")
_OTHER_DASHES = ("-", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))


def lines(levels: Sequence[float]) -> list[Line]:
    """A distinct line for each mechanism, given its number of levels or NaN."""
    unused = dict(LEVEL_LINES)
    others = map(Line, cycle(_OTHER_COLOURS), cycle(_OTHER_DASHES))
    return [unused.pop(size) if size in unused else next(others) for size in levels]


def mechanism_lines(table: pd.DataFrame) -> dict[str, Line]:
    rows = table.drop_duplicates("mechanism").reindex(columns=["mechanism", "levels"])
    return dict(zip(rows["mechanism"], lines(list(rows["levels"])), strict=True))


def legend_label(name: str) -> str:
    """The space keeps Matplotlib from hiding a label that starts with an underscore."""
    return " " + literal(name.replace("inf-level", "∞-level"), 56, lines=4)


def labelled(*panels: Axes) -> dict[str, Any]:
    """The handles of everything that was drawn with a label."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    return {label: handle for pair in pairs for handle, label in pair}


def legend_below(axes: Axes, legend: Mapping[str, Any]) -> None:
    """Finish a panel of the user's own figure, as `Drawing.finish` does one of ours."""
    columns = 1 if max(map(len, legend), default=0) > 16 else 3
    labels, handles = list(map(legend_label, legend)), list(legend.values())
    axes.legend(handles, labels, ncols=columns, loc="upper center", bbox_to_anchor=(0.5, -0.18))
    add_fonts(axes)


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


class Drawing(Figure):
    """A figure that pyplot does not know of, so it needs no back end. Notebooks still show it."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", dpi=100)

    def finish(self, legend: Mapping[str, Any]) -> "Drawing":
        """Put these handles below the panels, in as many rows as they need, and set the fonts."""
        add_fonts(self)
        labels, handles = list(map(legend_label, legend)), list(legend.values())
        for columns in range(len(legend), 0, -1):
            self.legends.clear()
            drawn = self.legend(handles, labels, loc="outside lower center", ncols=columns)
            add_fonts(drawn)
            box = drawn.get_window_extent()
            width = box.width / self.dpi + 0.2
            height = box.height / self.dpi - 0.25  # every figure has room for one row
            if width <= self.get_figwidth() or columns == 1:
                self.set_size_inches(max(width, self.get_figwidth()), self.get_figheight() + height)
                break
        return self


def files_of(figure: Figure) -> dict[str, bytes]:
    """The figure as `pdf` and `png`, with no date in them."""
    pdf = _rendered(figure, "pdf", metadata={"CreationDate": None})
    figure.set_layout_engine("none")  # the second format keeps the first one's layout
    return {"pdf": pdf, "png": _rendered(figure, "png")}


def _rendered(figure: Figure, form: str, **options: Any) -> bytes:
    with journal_style(), io.BytesIO() as file:
        figure.savefig(file, format=form, **options)
        return file.getvalue()
