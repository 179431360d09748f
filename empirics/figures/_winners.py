"""The map, over two settings, of which mechanism wins and by how much."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, PowerNorm, to_rgba_array
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from empirics.figures._arrangement import PANELS_A_PAGE, arrange
from empirics.figures._labels import literal
from empirics.figures._settings import (
    MISTAKES,
    averaged_over,
    axis_label,
    check_setting,
    heading,
    listed,
    numbered,
    truth_of,
    value_text,
    varying,
)
from empirics.figures._standings import Ratios
from empirics.figures._style import Drawing, Line, journal_style, legend_below, mechanism_lines

_FAINTEST = 0.15
_TIE: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.6", "hatch": "////", "linewidth": 0}
_UNCERTAIN: dict[str, Any] = _TIE | {"hatch": ".."}


def crossed_pairs(ratios: Ratios) -> list[tuple[str, str]]:
    """For each family and summary, the two settings that make the best map, without repeats."""
    found = []
    for _, cells in ratios.cells.groupby(["family", "summary"], sort=False):
        sizes = cells.nunique(dropna=False)
        names = sorted(varying(cells), key=lambda name: -sizes[name])
        pairs = [pair for pair in combinations(names, 2) if _crossed(cells, *pair)]
        if pairs:
            found.append(max(pairs, key=lambda p: (set(p) == set(MISTAKES), sizes[[*p]].prod())))
    return list(dict.fromkeys(found))


def _crossed(cells: pd.DataFrame, x: str, y: str) -> bool:
    """Whether the two fill an area, as they do not if one is constant or follows the other."""
    return len(cells[[x, y]].drop_duplicates()) > cells[[x, y]].nunique(dropna=False).max()


@dataclass(frozen=True, eq=False)
class WinnersMap:
    """`tiles` has the `panel`, `x`, `y`, `winner` and `lead` of each; `panels` their settings.

    A tile is `uncertain` if its winner depends on the choice among equally robust menus.
    """

    tiles: pd.DataFrame
    panels: pd.DataFrame
    labels: tuple[str, str]
    heading: str
    truth: list[str]
    styles: Mapping[str, Line]  # in the order of the winners' numbers
    tied: list[str]  # the mechanisms that share a lead somewhere

    @classmethod
    def of(
        cls, table: pd.DataFrame, x: str | None, y: str | None, most: int = PANELS_A_PAGE
    ) -> "WinnersMap":
        """Other settings get a panel each, or where that makes over `most`, are averaged over."""
        ratios = Ratios.of(table)
        if len(ratios.mechanisms) < 2 or ratios.cells.empty:
            raise ValueError("a map of winners needs cells with results for two mechanisms or more")
        x, y = _axes(ratios, x, y)
        cells, truth = ratios.cells, truth_of(table)
        parts = [part for _, part in cells.groupby(numbered(cells[_groups(x, y)]))]
        if flat := [part for part in parts if _crossed(part, x, y)]:
            cells = pd.concat(flat)
        averaged = averaged_over(cells.drop(columns=[x, y]), truth, most)
        cells = cells.drop(columns=averaged)
        tile = numbered(cells).reindex(ratios.cells.index, fill_value=-1)
        standings = ratios.standings(np.asarray(tile, dtype=np.intp))
        cells = cells.drop_duplicates()
        rest = cells.drop(columns=[x, y])
        tiles = pd.DataFrame({"panel": numbered(rest), "x": cells[x], "y": cells[y]})
        panels = rest[~tiles["panel"].duplicated()]
        styles, ties = mechanism_lines(table), standings.leaders[standings.winner < 0].sum(axis=0)
        uncertain = (standings.winner >= 0) & ~standings.certain
        return cls(
            tiles.assign(winner=standings.winner, lead=100 * standings.lead, uncertain=uncertain),
            panels,
            (axis_label(x), axis_label(y)),
            heading(panels, averaged),
            truth,
            {name: styles[name] for name in ratios.mechanisms},
            [name for name, count in zip(ratios.mechanisms, ties, strict=True) if count],
        )

    def figure(self) -> Drawing:
        with journal_style():
            figure, found = arrange(self.panels, self.truth).figure(self.heading, sharey=False)
            width, height = figure.get_size_inches()
            figure.set_size_inches(width + 1, height + 0.8 * (len(found) == 1))
            for panel, axes in found.items():
                self._draw(axes, panel, room=11 if len(found) == 1 else 6)
            self._add_scale(list(found.values()))
            return figure.finish(self._legend())

    def draw_on(self, axes: Axes) -> None:
        """For a map of one panel."""
        self._draw(axes, 0, room=8)
        axes.set_title(literal(self.heading))
        self._add_scale([axes])
        legend_below(axes, self._legend())

    @property
    def _norm(self) -> PowerNorm:
        leads = self.tiles["lead"][self.tiles["winner"] >= 0]
        return PowerNorm(0.5, 0, leads.max() if len(leads) else 1)

    def _draw(self, axes: Axes, panel: int, room: int) -> None:
        """Tiles are equally large, whatever the steps. `room` is how many labels fit across."""
        tiles = self.tiles[self.tiles["panel"] == panel]
        (across, xs), (up, ys) = (
            pd.factorize(tiles[name], sort=True, use_na_sentinel=False) for name in ("x", "y")
        )
        winner, lead = tiles["winner"].to_numpy(), tiles["lead"].to_numpy()
        depth = np.where(winner < 0, 0, _FAINTEST + (1 - _FAINTEST) * self._norm(lead))
        colours = to_rgba_array([style.color for style in self.styles.values()])
        image = np.ones((len(ys), len(xs), 4))
        image[up, across] = 1 + depth[:, None] * (colours[winner] - 1)
        edges = np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5
        axes.grid(False)
        axes.pcolormesh(*edges, image, rasterized=image.size > 4000)
        for chosen, hatching in (winner < 0, _TIE), (tiles["uncertain"].to_numpy(), _UNCERTAIN):
            if chosen.any():
                hatched = np.zeros((len(ys), len(xs)))
                hatched[up, across] = chosen
                axes.pcolor(*edges, np.ma.masked_equal(hatched, 0), **hatching)
        if len(xs) <= 1.2 * room and len(ys) <= 12:
            for i in np.flatnonzero(winner >= 0):
                ink = "white" if image[up[i], across[i], :3] @ (0.3, 0.6, 0.1) < 0.5 else "black"
                text = f"{lead[i]:.1f}" if lead[i] < 9.95 else f"{lead[i]:.0f}"
                axes.text(across[i], up[i], text, c=ink, ha="center", va="center", size="small")
        for axis, values, name in zip((axes.xaxis, axes.yaxis), (xs, ys), self.labels, strict=True):
            texts = [literal(value_text(value), 14, lines=2) for value in values]
            fit = 12 if axis is axes.yaxis else 5 * room // max(3, *map(len, texts))
            ticks = _thinned(texts, max(fit, 2))
            axis.set_ticks(ticks, [texts[tick] for tick in ticks])
            axis.set_label_text(literal(name, 30))

    def _add_scale(self, beside: list[Axes]) -> None:
        greys = LinearSegmentedColormap.from_list("lead", [str(1 - _FAINTEST), "black"])
        bar = beside[0].figure.colorbar(
            ScalarMappable(self._norm, greys),
            ax=beside,
            ticks=MaxNLocator(5),
            aspect=30,
            pad=0.02,
            label="lead over the second, in points",
        )
        bar.outline.set_visible(False)

    def _legend(self) -> dict[str, Patch]:
        winners = set(self.tiles["winner"])
        legend = {
            name: Patch(color=style.color, alpha=0.7, lw=0)
            for place, (name, style) in enumerate(self.styles.items())
            if place in winners
        }
        if self.tied:
            who = f" of {listed(self.tied)}" * (len(self.tied) == 2 < len(self.styles))
            legend[f"a tie{who}"] = Patch(**_TIE)
        if self.tiles["uncertain"].any():
            legend["not certain"] = Patch(**_UNCERTAIN)
        return legend


def _thinned(texts: list[str], most: int) -> range:
    """At most `most` evenly spaced places: those with the shortest texts, so the roundest."""
    least = -(-len(texts) // most)
    choices = [range(i, len(texts), step) for step in range(least, 2 * least) for i in range(step)]
    return min(choices, key=lambda places: np.mean([len(texts[place]) for place in places]))


def _groups(x: str, y: str) -> list[str]:
    return [name for name in ("family", "summary") if name not in (x, y)]


def _axes(ratios: Ratios, x: str | None, y: str | None) -> tuple[str, str]:
    if x is None and y is None:
        if not (pairs := crossed_pairs(ratios)):
            raise ValueError("no two settings vary together in this table; give x and y")
        return pairs[0]
    if x is None or y is None or x == y:
        raise ValueError("give two different settings as x and y, or neither")
    check_setting(ratios.cells, "x", x)
    check_setting(ratios.cells, "y", y)
    return x, y
