"""The map of winners: a tile in each winner's colour, which deepens with its lead."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, PowerNorm, to_rgba_array
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from empirics._common.wording import listing
from empirics.figures._arrangement import arrange
from empirics.figures._captions import value_text
from empirics.figures._drawing import Drawing, legend_below
from empirics.figures._labels import literal
from empirics.figures._standings import Places
from empirics.figures._style import journal_style
from empirics.figures._winners import Winners
from robust_mechanisms._arrays import Array

_FAINTEST = 0.15  # the depth of colour for the smallest lead, which must differ from a tie's white
_TIE: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.6", "hatch": "////", "linewidth": 0}
_UNCERTAIN: dict[str, Any] = _TIE | {"hatch": ".."}
_BRIGHTNESS = 0.3, 0.6, 0.1  # of red, green and blue, to the eye
_MOST_VECTOR_TILES = 1000  # more would make the PDF slow to open

_SCALE_WIDTH, _TALLER_ALONE = 1, 0.8  # inches

# How many tick labels fit across a panel: alone in its figure, among others, and in the user's.
_ROOM_ALONE, _ROOM_AMONG_OTHERS, _ROOM_IN_AXES = 11, 6, 8
_ROOM_UP = 12
_LETTERS_A_LABEL, _FEWEST_LETTERS = 5, 3
_LEADS_A_LABEL = 1.2  # the number in a tile is narrower than a tick label


def winners_figure(winners: Winners) -> Drawing:
    with journal_style():
        figure, found = arrange(winners.panels, winners.truth).figure(winners.heading, sharey=False)
        alone = len(found) == 1
        width, height = figure.get_size_inches()
        figure.set_size_inches(width + _SCALE_WIDTH, height + (_TALLER_ALONE if alone else 0))
        for panel, axes in found.items():
            _draw_panel(axes, winners, panel, _ROOM_ALONE if alone else _ROOM_AMONG_OTHERS)
        _add_scale(list(found.values()), winners)
        return figure.finish(_legend(winners))


def draw_winners(axes: Axes, winners: Winners) -> None:
    """For a map of one panel."""
    _draw_panel(axes, winners, 0, _ROOM_IN_AXES)
    axes.set_title(literal(winners.heading))
    _add_scale([axes], winners)
    legend_below(axes, _legend(winners))


def _draw_panel(axes: Axes, winners: Winners, panel: int, room: int) -> None:
    """Tiles are equally large, whatever the steps between their values."""
    tiles = winners.tiles[winners.tiles["panel"] == panel]
    across, xs = pd.factorize(tiles["x"], sort=True, use_na_sentinel=False)
    up, ys = pd.factorize(tiles["y"], sort=True, use_na_sentinel=False)
    winner, lead = tiles["winner"].to_numpy(), tiles["lead"].to_numpy()
    colours = _colours(winners, winner, lead)
    image = np.ones((len(ys), len(xs), 4))
    image[up, across] = colours
    edges = np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5
    axes.grid(False)
    axes.pcolormesh(*edges, image, rasterized=len(xs) * len(ys) > _MOST_VECTOR_TILES)
    for chosen, hatching in (winner < 0, _TIE), (tiles["uncertain"].to_numpy(), _UNCERTAIN):
        if chosen.any():
            hatched = np.zeros((len(ys), len(xs)))
            hatched[up, across] = chosen
            axes.pcolor(*edges, np.ma.masked_equal(hatched, 0), **hatching)
    if len(xs) <= _LEADS_A_LABEL * room and len(ys) <= _ROOM_UP:
        for i in np.flatnonzero(winner >= 0):
            _write_lead(axes, across[i], up[i], lead[i], colours[i])
    _label_axes(axes, xs, ys, winners.labels, room)


def _depth_scale(winners: Winners) -> PowerNorm:
    """By the square root, so that small leads can be told apart."""
    leads = winners.tiles["lead"][winners.tiles["winner"] >= 0]
    return PowerNorm(0.5, 0, leads.max() if len(leads) else 1)


def _colours(winners: Winners, winner: Places, lead: Array) -> Array:
    """Of each tile: between white, for a tie, and its winner's colour."""
    depth = np.where(winner < 0, 0, _FAINTEST + (1 - _FAINTEST) * _depth_scale(winners)(lead))
    full = to_rgba_array([style.color for style in winners.styles.values()])
    return np.asarray(1 + depth[:, None] * (full[winner] - 1))


def _write_lead(axes: Axes, x: int, y: int, lead: float, background: Array) -> None:
    ink = "white" if background[:3] @ _BRIGHTNESS < 0.5 else "black"
    text = f"{lead:.1f}" if round(float(lead), 1) < 10 else f"{lead:.0f}"
    axes.text(x, y, text, c=ink, ha="center", va="center", size="small")


def _label_axes(
    axes: Axes, xs: Iterable[Any], ys: Iterable[Any], names: tuple[str, str], room: int
) -> None:
    for axis, values, name in zip((axes.xaxis, axes.yaxis), (xs, ys), names, strict=True):
        texts = [literal(value_text(value), width=14, lines=2) for value in values]
        letters = max(_FEWEST_LETTERS, *map(len, texts))
        fit = _ROOM_UP if axis is axes.yaxis else _LETTERS_A_LABEL * room // letters
        ticks = _thinned(texts, max(fit, 2))
        axis.set_ticks(ticks, [texts[tick] for tick in ticks])
        axis.set_label_text(literal(name, width=30))


def _thinned(texts: list[str], most: int) -> range:
    """At most `most` evenly spaced places: those with the shortest texts, so the roundest."""
    least_step = math.ceil(len(texts) / most)
    steps = range(least_step, 2 * least_step)
    choices = [range(start, len(texts), step) for step in steps for start in range(step)]
    return min(choices, key=lambda places: np.mean([len(texts[place]) for place in places]))


def _add_scale(beside: list[Axes], winners: Winners) -> None:
    greys = LinearSegmentedColormap.from_list("lead", [str(1 - _FAINTEST), "black"])
    bar = beside[0].figure.colorbar(
        ScalarMappable(_depth_scale(winners), greys),
        ax=beside,
        ticks=MaxNLocator(5),
        aspect=30,
        pad=0.02,
        label="lead over the second, in points",
    )
    bar.outline.set_visible(False)


def _legend(winners: Winners) -> dict[str, Patch]:
    winning = set(winners.tiles["winner"])
    legend = {
        name: Patch(color=style.color, alpha=0.7, lw=0)
        for place, (name, style) in enumerate(winners.styles.items())
        if place in winning
    }
    if winners.tied:
        always_one_pair = len(winners.tied) == 2 and len(winners.styles) > 2
        legend[f"a tie of {listing(winners.tied)}" if always_one_pair else "a tie"] = Patch(**_TIE)
    if winners.tiles["uncertain"].any():
        legend["not certain"] = Patch(**_UNCERTAIN)
    return legend
