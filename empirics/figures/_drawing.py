"""The figure that we draw on: its width, its legend, its final layout, and its files."""

import io
from collections.abc import Mapping
from functools import partial
from numbers import Real
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from empirics.figures._fitting import captions, fitted_legend, thin_ticks, wrap, wrap_captions
from empirics.figures._labels import add_fonts, literal
from empirics.figures._style import TEXT_SIZE, TRUETYPE, journal_style

# In inches.
_NARROWEST, _WIDEST = 3, 40
_MARGIN = 0.05
_ROOM_FOR_LABELS = 1.5  # around each row of panels, until they are measured


def check_width(width: float | None) -> None:
    if width is None:
        return
    if not isinstance(width, Real) or not _NARROWEST <= width <= _WIDEST:
        raise ValueError(
            f"width is in inches, from {_NARROWEST} to {_WIDEST} (got {width!r}); "
            "a journal's column has about 3.3, and its page about 7"
        )


class Drawing(Figure):
    """A figure that pyplot does not know of, so it needs no back end. Notebooks still show it.

    `height` is that of the panels alone. `finish` adds what their labels and the legend need.
    """

    def __init__(self, width: float, height: float, heading: str = "") -> None:
        super().__init__((width, height), layout="constrained")
        FigureCanvasAgg(self)  # to measure text with
        self._heading = self.suptitle(literal(heading)) if heading else None

    def finish(self, legend: Mapping[str, Any]) -> "Drawing":
        """Put these handles below the panels, and make all text fit. The width stays as it is."""
        wanted, room = self.get_figheight(), self.bbox.width - 2 * _MARGIN * self.dpi
        add_fonts(self)
        if self._heading is not None:
            wrap(self._heading, self._heading.get_text(), room)
        if legend:
            fitted_legend(partial(self.legend, loc="outside lower center"), legend, room)
        around = sum(part.get_window_extent().height for part in [*self.legends, *self.texts])
        rows = {spec.rowspan: axes for axes in self.axes if (spec := axes.get_subplotspec())}
        self.set_figheight(wanted + around / self.dpi + _ROOM_FOR_LABELS * len(rows))

        words = {axes: captions(axes) for axes in self.axes}
        for axes in self.axes:
            axes.tick_params(labelsize=TEXT_SIZE)  # or the user's settings would space the ticks
            wrap_captions(axes, words[axes])
        self._lay_out()
        for _ in range(2):  # the room for text depends on the layout, and the layout on the text
            spare = sum(axes.bbox.height for axes in rows.values()) / self.dpi - wanted
            self.set_figheight(round(self.get_figheight() - spare, 2))
            self._lay_out()
            before = self._all_text()
            for axes in self.axes:
                wrap_captions(axes, words[axes])
                thin_ticks(axes.xaxis)
                thin_ticks(axes.yaxis)
            if self._all_text() == before:
                break
            self._lay_out()
        return self

    def _lay_out(self) -> None:
        if engine := self.get_layout_engine():
            engine.execute(self)

    def _all_text(self) -> list[tuple[str, float]]:
        return [(text.get_text(), text.get_rotation()) for text in self.findobj(Text)]

    def savefig(self, fname: Any, **options: Any) -> None:
        """As Matplotlib's, with TrueType fonts.

        `PdfPages` embeds its fonts when it is closed, by the settings then, and its pages must
        agree with those.
        """
        with mpl.rc_context({} if isinstance(fname, PdfPages) else TRUETYPE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", dpi=120)


def legend_handles(*panels: Axes) -> dict[str, Any]:
    """The handles of everything that was drawn with a label."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    return {label: handle for pair in pairs for handle, label in pair}


def finish_axes(axes: Axes, legend: Mapping[str, Any], heading: str = "") -> None:
    """Finish a panel of the user's own figure, as `Drawing.finish` does one of ours."""
    if heading:
        axes.set_title(literal(heading))
    add_fonts(axes)
    wrap_captions(axes, captions(axes))
    thin_ticks(axes.xaxis)
    thin_ticks(axes.yaxis)
    if legend:
        figure, labels = axes.get_figure(root=True), axes.xaxis.get_tightbbox()
        assert figure is not None
        drop = (axes.bbox.y0 - labels.y0) / figure.dpi if labels else 0
        anchor = offset_copy(axes.transAxes, figure, y=-drop)
        below = partial(
            axes.legend, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=anchor
        )
        fitted_legend(below, legend, axes.bbox.width)


def figure_files(figure: Figure) -> dict[str, bytes]:
    """The figure as `pdf` and `png`, with no date in them."""
    pdf = _rendered(figure, "pdf", metadata={"CreationDate": None})
    figure.set_layout_engine("none")  # the second format keeps the first one's layout
    return {"pdf": pdf, "png": _rendered(figure, "png")}


def _rendered(figure: Figure, form: str, **options: Any) -> bytes:
    with journal_style(), io.BytesIO() as file:
        figure.savefig(file, format=form, **options)
        return file.getvalue()
