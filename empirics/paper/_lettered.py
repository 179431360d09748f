"""What the paper's figures share: lettered panels of curves."""

from collections.abc import Iterable, Mapping
from string import ascii_lowercase
from typing import Any

import pandas as pd

from empirics.figures import (
    Drawing,
    MechanismStyle,
    Panel,
    draw_curves,
    in_reading_order,
    mechanism_styles,
)

PAGE_WIDTH = 7.2  # inches, a journal's full text width
FORMULA_SIZE = 10  # points, so that a subscript has 7


def lettered(titles: Iterable[str]) -> list[str]:
    return [f"({letter}) {title}" for letter, title in zip(ascii_lowercase, titles, strict=False)]


def curves_figure(
    panels: Mapping[str, pd.DataFrame],
    x: str,
    y: str,
    y_label: str,
    styles: Mapping[str, MechanismStyle] | None = None,
) -> tuple[Drawing, dict[str, Any]]:
    """A figure of lettered panels, no wider than a page, and the handles to finish it with."""
    width = PAGE_WIDTH if len(panels) > 1 else None
    figure, found = in_reading_order(len(panels)).figure(width=width)
    styles = styles or mechanism_styles(pd.concat(panels.values()))
    handles: dict[str, Any] = {}
    for axes, title, rows in zip(found.values(), lettered(panels), panels.values(), strict=True):
        handles |= draw_curves(axes, Panel(rows, x), y, styles)
        axes.set_title(title if len(panels) > 1 else "")
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(y_label)
        if "$" in y_label:
            axes.yaxis.label.set_size(FORMULA_SIZE)
    return figure, handles
