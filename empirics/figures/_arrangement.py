"""Where the panels of a figure go, so that its rows and its columns each stand for something."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from empirics.figures._captions import caption
from empirics.figures._drawing import Drawing
from empirics.figures._labels import literal
from empirics.figures._settings import group_numbers, varying

# What fits a screen.
PANELS_A_PAGE = 12
_MOST_COLUMNS, _MOST_ROWS = 4, 6

_LEAST_FILLED = 0.7  # rows and columns that leave more of their places empty are not worth it

# In inches. The margins hold the axes' labels and one row of the legend.
_PANEL_WIDTH, _PANEL_HEIGHT = 3.0, 2.5
_SIDE_MARGIN, _BOTTOM_MARGIN, _HEADING_HEIGHT = 0.4, 0.7, 0.25
_LEAST_WIDTH = 5.4
_HEADING_LETTERS_AN_INCH = 9.5

Place: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class Arrangement:
    """The row and column of each numbered panel.

    Either the `rows` and `columns` have captions, or each panel has one of the `titles`.
    """

    places: dict[int, Place]
    titles: Sequence[str] = ()
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()

    def pages(self) -> Iterator["Arrangement"]:
        """The same panels, in figures that fit a screen."""
        wide = min(_MOST_COLUMNS, 1 + max(column for _, column in self.places.values()))
        tall = min(PANELS_A_PAGE // wide, _MOST_ROWS)
        pages: dict[Place, dict[int, Place]] = {}
        for panel, (row, column) in self.places.items():
            pages.setdefault((row // tall, column // wide), {})[panel] = row, column
        for _, places in sorted(pages.items()):
            yield Arrangement(places, self.titles, self.rows, self.columns)

    def figure(self, heading: str = "", sharey: bool = True) -> tuple[Drawing, dict[int, Any]]:
        """The captioned figure, and the axes of each panel. Call inside `journal_style`."""
        rows, columns = (sorted(set(side)) for side in zip(*self.places.values(), strict=True))
        width = max(_LEAST_WIDTH, _PANEL_WIDTH * len(columns) + _SIDE_MARGIN)
        height = _PANEL_HEIGHT * len(rows) + _BOTTOM_MARGIN + (_HEADING_HEIGHT if heading else 0)
        figure = Drawing(figsize=(width, height))
        if heading:
            figure.suptitle(literal(heading, round(_HEADING_LETTERS_AN_INCH * width)), size="large")
        every = figure.subplots(len(rows), len(columns), sharey=sharey, squeeze=False)
        found = {p: every[rows.index(r), columns.index(c)] for p, (r, c) in self.places.items()}
        for axes in every.flat:
            if axes not in found.values():
                axes.remove()
        for panel, axes in found.items():
            self._caption(axes, panel)
        return figure, found

    def _caption(self, axes: Axes, panel: int) -> None:
        """A column's caption is above its first panel, and a row's beside its last."""
        row, column = self.places[panel]
        columns_in_row = [c for r, c in self.places.values() if r == row]
        rows_in_column = [r for r, c in self.places.values() if c == column]
        if column == min(columns_in_row):
            axes.tick_params(labelleft=True)
        if self.titles:
            axes.set_title(literal(self.titles[panel], width=32))
        elif self.columns and row == min(rows_in_column):
            axes.set_title(literal(self.columns[column], width=32))
        if self.rows and column == max(columns_in_row):
            side: dict[str, Any] = {"rotation": 270, "va": "center", "size": "medium"}
            text = literal(self.rows[row], width=26)
            axes.text(1.04, 0.5, text, transform=axes.transAxes, ma="center", **side)


def in_reading_order(count: int, titles: Sequence[str] = ()) -> Arrangement:
    """Three panels to a row, but four in a square."""
    columns = 2 if count == 4 else 3
    return Arrangement({panel: divmod(panel, columns) for panel in range(count)}, titles)


def arrange(panels: pd.DataFrame, truth: Sequence[str]) -> Arrangement:
    """Lay out panels, given a row of settings for each.

    The settings are split in two, for the rows and the columns. The first choice is the truth
    against what the seller knows. Panels that no split crosses go in reading order.
    """
    panels = panels[varying(panels)].reset_index(drop=True)
    options = []
    for split in range(1, panels.shape[1]):
        sides = [panels.iloc[:, :split], panels.iloc[:, split:]]
        tall, wide = (group_numbers(side).max() + 1 for side in sides)
        if wide > _MOST_COLUMNS and wide > tall:
            sides, tall, wide = sides[::-1], wide, tall
        if len(panels) >= _LEAST_FILLED * tall * wide:
            natural = panels.columns[split - 1] in truth and panels.columns[split] not in truth
            drawbacks = wide > _MOST_COLUMNS, not natural, -wide
            options.append((drawbacks, sides))
    if not options:
        return in_reading_order(len(panels), [caption(row) for _, row in panels.iterrows()])
    _, sides = min(options, key=lambda option: option[0])
    places = np.column_stack([group_numbers(side) for side in sides]).tolist()
    rows, columns = ([caption(row) for _, row in s.drop_duplicates().iterrows()] for s in sides)
    return Arrangement({panel: (r, c) for panel, (r, c) in enumerate(places)}, (), rows, columns)
