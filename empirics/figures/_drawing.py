"""The figure that we draw on, its legend, and its files."""

import io
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from empirics.figures._labels import add_fonts, literal
from empirics.figures._style import journal_style

# In inches.
_LEGEND_MARGIN = 0.2
_LEGEND_ROW = 0.25  # every figure has room for one

_SHORT_LABEL = 16  # letters; three such labels fit side by side below one panel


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
            width = box.width / self.dpi + _LEGEND_MARGIN
            height = box.height / self.dpi - _LEGEND_ROW
            if width <= self.get_figwidth() or columns == 1:
                self.set_size_inches(max(width, self.get_figwidth()), self.get_figheight() + height)
                break
        return self


def legend_label(name: str) -> str:
    """The space keeps Matplotlib from hiding a label that starts with an underscore."""
    return " " + literal(name.replace("inf-level", "∞-level"), 56, lines=4)


def legend_handles(*panels: Axes) -> dict[str, Any]:
    """The handles of everything that was drawn with a label."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    return {label: handle for pair in pairs for handle, label in pair}


def legend_below(axes: Axes, legend: Mapping[str, Any]) -> None:
    """Finish a panel of the user's own figure, as `Drawing.finish` does one of ours."""
    columns = 1 if max(map(len, legend), default=0) > _SHORT_LABEL else 3
    labels, handles = list(map(legend_label, legend)), list(legend.values())
    axes.legend(handles, labels, ncols=columns, loc="upper center", bbox_to_anchor=(0.5, -0.18))
    add_fonts(axes)


def figure_files(figure: Figure) -> dict[str, bytes]:
    """The figure as `pdf` and `png`, with no date in them."""
    pdf = _rendered(figure, "pdf", metadata={"CreationDate": None})
    figure.set_layout_engine("none")  # the second format keeps the first one's layout
    return {"pdf": pdf, "png": _rendered(figure, "png")}


def _rendered(figure: Figure, form: str, **options: Any) -> bytes:
    with journal_style(), io.BytesIO() as file:
        figure.savefig(file, format=form, **options)
        return file.getvalue()
