"""Where the panels of a figure go, so that its rows and its columns each stand for something."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from empirics.figures._labels import literal
from empirics.figures._settings import caption, numbered, varying
from empirics.figures._style import Drawing

_MOST_COLUMNS = 4
PANELS_A_PAGE = 12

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
        tall = min(PANELS_A_PAGE // wide, 6)
        pages: dict[Place, dict[int, Place]] = {}
        for panel, (row, column) in self.places.items():
            pages.setdefault((row // tall, column // wide), {})[panel] = row, column
        for _, places in sorted(pages.items()):
            yield Arrangement(places, self.titles, self.rows, self.columns)

    def figure(self, heading: str = "", sharey: bool = True) -> tuple[Drawing, dict[int, Any]]:
        """The captioned figure, and the axes of each panel. Call inside `journal_style`."""
        rows, columns = (sorted(set(side)) for side in zip(*self.places.values(), strict=True))
        width = max(5.4, 3.0 * len(columns) + 0.4)
        figure = Drawing(figsize=(width, 2.5 * len(rows) + 0.7 + 0.25 * bool(heading)))
        if heading:
            figure.suptitle(literal(heading, round(9.5 * width)), size="large")
        grid = figure.subplots(len(rows), len(columns), sharey=sharey, squeeze=False)
        found = {p: grid[rows.index(r), columns.index(c)] for p, (r, c) in self.places.items()}
        for axes in grid.flat:
            if axes not in found.values():
                axes.remove()
        taken = self.places.values()
        for panel, (row, column) in self.places.items():
            axes, beside = found[panel], [c for r, c in taken if r == row]
            if column == min(beside):
                axes.tick_params(labelleft=True)
            if self.titles:
                axes.set_title(literal(self.titles[panel], 32))
            elif self.columns and row == min(r for r, c in taken if c == column):
                axes.set_title(literal(self.columns[column], 32))
            if self.rows and column == max(beside):
                side: dict[str, Any] = {"rotation": 270, "va": "center", "size": "medium"}
                text = literal(self.rows[row], 26)
                axes.text(1.04, 0.5, text, transform=axes.transAxes, ma="center", **side)
        return figure, found


def wrapped(count: int, titles: Sequence[str] = ()) -> Arrangement:
    """Panels in reading order."""
    columns = 2 if count == 4 else 3
    return Arrangement({panel: divmod(panel, columns) for panel in range(count)}, titles)


def arrange(panels: pd.DataFrame, truth: Sequence[str]) -> Arrangement:
    """Lay out panels, given a row of settings for each.

    The settings are split in two, for the rows and the columns. The first choice is the truth
    against what the seller knows. Panels that no split crosses are wrapped.
    """
    panels = panels[varying(panels)].reset_index(drop=True)
    options = []
    for split in range(1, panels.shape[1]):
        sides = [panels.iloc[:, :split], panels.iloc[:, split:]]
        tall, wide = (numbered(side).max() + 1 for side in sides)
        if wide > _MOST_COLUMNS and wide > tall:
            sides, tall, wide = sides[::-1], wide, tall
        if len(panels) >= 0.7 * tall * wide:
            natural = panels.columns[split - 1] in truth and panels.columns[split] not in truth
            options.append(((wide > _MOST_COLUMNS, not natural, -wide), sides))
    if not options:
        return wrapped(len(panels), [caption(row) for _, row in panels.iterrows()])
    _, sides = min(options, key=lambda option: option[0])
    places = np.column_stack([numbered(side) for side in sides]).tolist()
    rows, columns = ([caption(row) for _, row in s.drop_duplicates().iterrows()] for s in sides)
    return Arrangement({panel: (r, c) for panel, (r, c) in enumerate(places)}, (), rows, columns)
