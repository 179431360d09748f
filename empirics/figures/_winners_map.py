"""The map of winners: tiles in each winner's hatching and colour, which deepens with its lead."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, PowerNorm, to_rgb, to_rgba_array
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from empirics._common.wording import listing
from empirics.figures._arrangement import Arrangement, arrange
from empirics.figures._captions import value_text
from empirics.figures._drawing import Drawing, finish_axes
from empirics.figures._fitting import evenly_spaced
from empirics.figures._labels import literal
from empirics.figures._style import SMALLEST_TEXT, MechanismStyle, journal_style
from empirics.figures._winners import Winners

# The depth of colour for the least and the greatest lead. Hatching must show on both.
_FAINTEST, _DEEPEST = 0.08, 0.6
_TIE, _NO_RESULT = -1, -2  # in place of a winner's number
_NO_RESULT_GREY = 0.3
_UNCERTAIN: dict[str, Any] = {"fill": False, "edgecolor": "black", "hatch": "..", "lw": 0}
_BORDER: dict[str, Any] = {"edgecolor": "0.1", "lw": 0.7}
_MOST_VECTOR_TILES = 1000  # more would make the PDF slow to open
_MOST_TICKS = 12

# In inches.
_NARROWEST_MAP = 2.0
_TILE_FOR_A_NUMBER = 0.29, 0.17
_SCALE_LENGTH = 2.4


def map_arrangement(winners: Winners) -> Arrangement:
    return replace(arrange(winners.panels, winners.truth), narrowest=_NARROWEST_MAP)


def winners_figure(winners: Winners, page: Arrangement, width: float | None) -> Drawing:
    with journal_style():
        figure, found = page.figure(winners.heading, width, sharey=False)
        tiles = {axes: _draw_panel(axes, winners, panel) for panel, axes in found.items()}
        shrink = min(1, _SCALE_LENGTH / (figure.get_figwidth() - 1))
        _add_scale(list(tiles), winners, location="bottom", shrink=shrink)
        figure.finish(_legend(winners, tiles.values()))
        for axes, drawn in tiles.items():
            _write_leads(axes, drawn)
        return figure


def draw_winners(axes: Axes, winners: Winners) -> None:
    """For a map of one panel."""
    tiles = _draw_panel(axes, winners, 0)
    _add_scale([axes], winners)
    finish_axes(axes, _legend(winners, [tiles]), winners.heading)
    _write_leads(axes, tiles)


def _draw_panel(axes: Axes, winners: Winners, panel: int) -> pd.DataFrame:
    """Returns its tiles, with their places `across` and `up`. All are equally large."""
    tiles = winners.tiles[winners.tiles["panel"] == panel]
    across, xs = pd.factorize(tiles["x"], sort=True, use_na_sentinel=False)
    up, ys = pd.factorize(tiles["y"], sort=True, use_na_sentinel=False)
    tiles = tiles.assign(across=across, up=up)
    image = np.full((len(ys), len(xs), 3), _NO_RESULT_GREY)
    image[up, across] = _colours(winners, tiles)
    edges = np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5
    axes.grid(False)
    axes.spines[:].set_visible(True)
    axes.pcolormesh(*edges, image, rasterized=len(xs) * len(ys) > _MOST_VECTOR_TILES)
    for place, style in enumerate(winners.styles.values()):
        _hatch(axes, tiles[tiles["winner"] == place], fill=False, **_hatching(style))
    _hatch(axes, tiles[tiles["uncertain"]], **_UNCERTAIN)
    _draw_borders(axes, tiles)
    for axis, values, name in zip((axes.xaxis, axes.yaxis), (xs, ys), winners.labels, strict=True):
        texts = [literal(value_text(value), 16) for value in values]
        ticks = next(evenly_spaced(texts, math.ceil(len(texts) / _MOST_TICKS)))
        axis.set_ticks(ticks, [texts[tick] for tick in ticks])
        axis.set_label_text(literal(name))
    return tiles


def _depth_scale(winners: Winners) -> PowerNorm:
    """By the square root, so that small leads can be told apart."""
    leads = winners.tiles["lead"][winners.tiles["winner"] != _TIE]
    return PowerNorm(0.5, 0, leads.max() if len(leads) else 1)


def _colours(winners: Winners, tiles: pd.DataFrame) -> Any:
    """Red, green and blue of each tile: between white, for a tie, and its winner's colour."""
    winner, lead = tiles["winner"].to_numpy(), _depth_scale(winners)(tiles["lead"].to_numpy())
    depth = np.where(winner == _TIE, 0, _FAINTEST + (_DEEPEST - _FAINTEST) * lead)
    full = to_rgba_array([style.color for style in winners.styles.values()])[:, :3]
    return 1 + depth[:, None] * (full[winner] - 1)


def _hatching(style: MechanismStyle) -> dict[str, Any]:
    darker = tuple(0.7 * part for part in to_rgb(style.color))
    return {"hatch": style.hatch, "edgecolor": darker, "lw": 0}


def _hatch(axes: Axes, tiles: pd.DataFrame, **appearance: Any) -> None:
    """As one patch, which keeps a PDF small."""
    if len(tiles):
        square = 0.5 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        corners = tiles[["across", "up"]].to_numpy()[:, None] + square
        axes.add_artist(PathPatch(Path.make_compound_path_from_polys(corners), **appearance))


def _grid_of_winners(tiles: pd.DataFrame) -> Any:
    """By the places across and up."""
    grid = np.full(tuple(tiles[["across", "up"]].max() + 1), _NO_RESULT)
    grid[tiles["across"], tiles["up"]] = tiles["winner"]
    return grid


def _draw_borders(axes: Axes, tiles: pd.DataFrame) -> None:
    """Between neighbours with different winners."""
    grid = _grid_of_winners(tiles)
    to_the_right = np.argwhere(np.diff(grid, axis=0))[:, None] + [[0.5, -0.5], [0.5, 0.5]]
    above = np.argwhere(np.diff(grid, axis=1))[:, None] + [[-0.5, 0.5], [0.5, 0.5]]
    borders = LineCollection([*to_the_right, *above], capstyle="projecting", **_BORDER)
    axes.add_collection(borders, autolim=False)


def _write_leads(axes: Axes, tiles: pd.DataFrame) -> None:
    """Only if the tiles are large enough."""
    inches = np.array(axes.bbox.size) / axes.figure.dpi / (tiles[["across", "up"]].max() + 1)
    if np.less(inches.to_numpy(), _TILE_FOR_A_NUMBER).any():
        return
    backing = {"boxstyle": "round,pad=0.12", "facecolor": "white", "lw": 0}
    appearance: dict[str, Any] = {
        "ha": "center",
        "va": "center",
        "size": SMALLEST_TEXT,
        "color": "black",
    }
    for x, y, lead in tiles.loc[tiles["winner"] != _TIE, ["across", "up", "lead"]].to_numpy():
        text = f"{lead:.1f}" if round(float(lead), 1) < 10 else f"{lead:.0f}"
        axes.text(x, y, text, bbox=backing, in_layout=False, **appearance)


def _add_scale(beside: list[Axes], winners: Winners, **place: Any) -> None:
    greys = LinearSegmentedColormap.from_list("lead", [str(1 - _FAINTEST), str(1 - _DEEPEST)])
    bar = beside[0].figure.colorbar(
        ScalarMappable(_depth_scale(winners), greys),
        ax=beside,
        ticks=MaxNLocator(4),
        aspect=30,
        pad=0.02,
        label="lead over the second, in points",
        **place,
    )
    bar.outline.set_visible(False)


def _legend(winners: Winners, panels: Iterable[pd.DataFrame]) -> dict[str, Patch]:
    shown = {winner for tiles in panels for winner in np.unique(_grid_of_winners(tiles))}
    legend = {
        name: Patch(facecolor=(style.color, _DEEPEST / 2), **_hatching(style))
        for place, (name, style) in enumerate(winners.styles.items())
        if place in shown
    }
    if _TIE in shown:
        always_one_pair = len(winners.tied) == 2 and len(winners.styles) > 2
        name = f"a tie of {listing(winners.tied)}" if always_one_pair else "a tie"
        legend[name] = Patch(facecolor="white", **_BORDER)
    if winners.tiles["uncertain"].any():
        legend["not certain"] = Patch(**_UNCERTAIN)
    if _NO_RESULT in shown:
        legend["no result"] = Patch(color=str(_NO_RESULT_GREY))
    return legend
