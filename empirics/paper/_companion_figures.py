"""The electronic companion's figures: performance under Beta distributions, against α."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator

from empirics.figures import (
    ERRORS_IN_95,
    LEVEL_STYLES,
    Y_LABELS,
    Panel,
    shade_ranges,
)
from empirics.paper._companion_panels import companion_panels
from empirics.paper._lettered import curves_figure
from robust_mechanisms import Mean, design

_SHOWN_EVERY = 5  # one Monte Carlo estimate in five, so that the curves stay readable
_JUMP_COLOUR = "#f6d5d5"


def beta_figure(table: pd.DataFrame) -> Figure:
    panels = companion_panels(table)
    jumps = [jump_rows(rows) for rows in panels.values()]
    curves = dict(zip(panels, map(_with_gap, panels.values(), jumps), strict=True))
    figure, legend = curves_figure(curves, "alpha", "ratio", Y_LABELS["ratio"])
    for axes, rows, ends in zip(figure.axes, panels.values(), jumps, strict=True):
        _scale_alpha(axes, table)
        _draw_estimates(axes, rows.dropna(subset="ratio_mc"))
        if len(ends):
            axes.axvspan(*ends["alpha"], color=_JUMP_COLOUR, lw=0, zorder=0.9)
            axes.plot(ends["alpha"], ends["ratio"], "o", ms=3, mfc="white", mec=_colour(2), mew=0.8)

    if table["ratio_mc"].notna().any():
        dot = Line2D([], [], color="0.4", ls="", marker="o", ms=2.2, mew=0)
        bar = Line2D([], [], color="0.4", ls="", marker="|", ms=7, mew=0.6)
        legend["Monte Carlo, 95% interval"] = dot, bar
    if any(len(ends) for ends in jumps):
        legend["2-level menu jumps"] = Patch(color=_JUMP_COLOUR)
    return figure.finish(legend)


def ties_figure(table: pd.DataFrame) -> Figure:
    """The paper's lines, with their ranges shaded and the middle menus as lines with markers."""
    plotted = {f"{levels}-level": LEVEL_STYLES[levels] for levels in (1, 2)}
    middle = {
        f"{name}, middle": style._replace(linestyle="-", always_marked=True)
        for name, style in plotted.items()
    }
    styles = plotted | middle | {"inf-level": LEVEL_STYLES[math.inf]}
    panels = companion_panels(table)
    figure, legend = curves_figure(panels, "alpha", "ratio", Y_LABELS["ratio"], styles)
    for axes, rows in zip(figure.axes, panels.values(), strict=True):
        _scale_alpha(axes, table)
        legend |= shade_ranges(axes, Panel(rows, "alpha"), plotted)
    return figure.finish(legend)


def _scale_alpha(axes: Axes, table: pd.DataFrame) -> None:
    axes.set_xlim(0, 1.02 * table["alpha"].max())
    axes.xaxis.set_major_locator(MultipleLocator(2))


def jump_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The 2-level rows on either side of the mean at which the higher price drops below it."""
    curve = rows[(rows["summary"] == "mean") & (rows["levels"] == 2)]
    if curve.empty:
        return curve
    means = curve["summary_value"].to_numpy()
    above = design(Mean(means), 2).menu.prices[:, -1] > means
    before = np.flatnonzero(above[:-1] != above[1:])
    return curve.iloc[[*before, *(before + 1)]]


def _with_gap(rows: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    """With an empty row between the two ends of a jump, where the line then stops."""
    if ends.empty:
        return rows
    gap = ends.iloc[:1].assign(alpha=ends["alpha"].mean(), ratio=np.nan)
    return pd.concat([rows, gap]).sort_values(["alpha", "levels"], ignore_index=True)


def _draw_estimates(axes: Axes, rows: pd.DataFrame) -> None:
    for levels in rows["levels"].unique():
        shown = rows[rows["levels"] == levels].iloc[_SHOWN_EVERY - 1 :: _SHOWN_EVERY]
        axes.errorbar(
            shown["alpha"],
            shown["ratio_mc"],
            ERRORS_IN_95 * shown["ratio_mc_se"],
            fmt="o",
            color=_colour(levels),
            ms=2.2,
            mew=0,
            elinewidth=0.6,
            alpha=0.5,
            zorder=1.5,
        )


def _colour(levels: float) -> Any:
    return LEVEL_STYLES[levels].color
