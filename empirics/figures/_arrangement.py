"""Where the panels of a figure go, so that its rows and its columns each stand for something."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from empirics.figures._captions import caption
from empirics.figures._drawing import Drawing
from empirics.figures._labels import literal
from empirics.figures._settings import group_numbers, varying

# What fits a screen, or a printed page.
PANELS_A_PAGE = 12
_MOST_COLUMNS, _MOST_ROWS = 4, 5

_LEAST_FILLED = 0.7  # rows and columns that leave more of their places empty are not worth it

# In inches. A panel's width includes its labels, and its height does not.
_USUAL_PANEL, _NARROWEST_PANEL, _USUAL_FIGURE = 2.7, 1.35, 4.8
_SIDE_MARGIN = 0.4
_LOWEST_PANEL, _TALLEST_PANEL, _ALL_ROWS = 1.05, 2.6, 5.4
_HEIGHT_BY_WIDTH = 0.68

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
    narrowest: float = _NARROWEST_PANEL

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = zip(*self.places.values(), strict=True)
        return len(set(rows)), len(set(columns))

    def pages(self, width: float | None = None) -> Iterator["Arrangement"]:
        """The same panels, in figures that fit a screen, or a page of this width."""
        whole = self._narrowed(width)
        wide = min(_MOST_COLUMNS, whole.shape[1])
        tall = min(PANELS_A_PAGE // wide, _MOST_ROWS)
        pages: dict[Place, dict[int, Place]] = {}
        for panel, (row, column) in whole.places.items():
            pages.setdefault((row // tall, column // wide), {})[panel] = row, column
        for _, places in sorted(pages.items()):
            yield replace(whole, places=places)

    def on_one_page(self, width: float | None) -> "Arrangement":
        """The same panels on a page of this width, if there is one. Raises if they cannot fit."""
        narrowed = self._narrowed(width)
        if width is None or narrowed.shape[0] <= _MOST_ROWS:
            return narrowed
        count, columns = len(self.places), math.ceil(len(self.places) / _MOST_ROWS)
        if columns > self._columns_in(width):
            enough = math.ceil(10 * (columns * self.narrowest + _SIDE_MARGIN)) / 10
            raise ValueError(
                f"{count} panels do not fit a page that is {width:g} inches wide, which holds "
                f"{_MOST_ROWS * self._columns_in(width)}; give a width of {enough:g} or more, "
                "draw some of the rows with table.query(...), or give average=True"
            )
        return self._listed(columns)

    def _columns_in(self, width: float) -> int:
        return max(1, int((width - _SIDE_MARGIN) / self.narrowest + 1e-9))

    def _narrowed(self, width: float | None) -> "Arrangement":
        """Where the columns are too many, they change places with the rows, or all are listed."""
        tall, wide = self.shape
        if width is None or wide <= (most := self._columns_in(width)):
            return self
        if self.rows and tall <= most:
            turned = {panel: (column, row) for panel, (row, column) in self.places.items()}
            return replace(self, places=turned, rows=self.columns, columns=self.rows)
        return self._listed(most)

    def _listed(self, columns: int) -> "Arrangement":
        """In reading order, each with a title of its own."""
        titles = self.titles
        if self.rows:
            sides = (self.places[panel] for panel in range(len(self.places)))
            titles = [", ".join(filter(None, (self.rows[r], self.columns[c]))) for r, c in sides]
        places = {panel: divmod(place, columns) for place, panel in enumerate(self.places)}
        return Arrangement(places, titles, narrowest=self.narrowest)

    def figure(
        self, heading: str = "", width: float | None = None, sharey: bool = True
    ) -> tuple[Drawing, dict[int, Any]]:
        """The captioned figure, and the axes of each panel. Call inside `journal_style`."""
        rows, columns = (sorted(set(side)) for side in zip(*self.places.values(), strict=True))
        width = width or max(_USUAL_FIGURE, _USUAL_PANEL * len(columns) + _SIDE_MARGIN)
        height = _HEIGHT_BY_WIDTH * (width - _SIDE_MARGIN) / len(columns)
        if len(rows) <= _MOST_ROWS:
            height = min(height, _ALL_ROWS / len(rows))
        height = min(max(height, _LOWEST_PANEL), _TALLEST_PANEL)
        figure = Drawing(width, height * len(rows), heading)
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
            axes.set_title(literal(self.titles[panel]))
        elif self.columns and row == min(rows_in_column):
            axes.set_title(literal(self.columns[column]))
        if self.rows and column == max(columns_in_row):
            side: dict[str, Any] = {"rotation": 270, "va": "center", "ma": "center"}
            axes.text(1.04, 0.5, literal(self.rows[row]), transform=axes.transAxes, **side)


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
