"""What the paper's figures share: lettered panels of curves, and a legend in one row."""

from collections.abc import Iterable, Mapping
from string import ascii_lowercase
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from empirics.figures import (
    LineStyle,
    Panel,
    draw_curves,
    in_reading_order,
    legend_label,
    mechanism_styles,
)

PAGE_WIDTH = 7.2  # inches, a journal's full text width


def lettered(titles: Iterable[str]) -> list[str]:
    return [f"({letter}) {title}" for letter, title in zip(ascii_lowercase, titles, strict=False)]


def curves_figure(
    panels: Mapping[str, pd.DataFrame],
    x: str,
    y: str,
    y_label: str,
    styles: Mapping[str, LineStyle] | None = None,
) -> tuple[Figure, dict[str, Any]]:
    """A figure no wider than a page, with its panels lettered, and the handles for its legend."""
    figure, found = in_reading_order(len(panels)).figure()
    figure.set_figwidth(min(figure.get_figwidth(), PAGE_WIDTH))
    styles = styles or mechanism_styles(pd.concat(panels.values()))
    handles: dict[str, Any] = {}
    for axes, title, rows in zip(found.values(), lettered(panels), panels.values(), strict=True):
        handles |= draw_curves(axes, Panel(rows, x), y, styles)
        axes.set_title(title if len(panels) > 1 else "")
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(y_label)
    return figure, handles


def one_row_legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    labels = [legend_label(name).strip() for name in handles]
    spacing: dict[str, Any] = {"columnspacing": 1.1, "handletextpad": 0.5, "handlelength": 2.6}
    figure.legend(
        handles.values(), labels, loc="outside lower center", ncols=len(labels), **spacing
    )
