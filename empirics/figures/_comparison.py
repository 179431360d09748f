"""The menus of a comparison, each in a lane below the sample's revenue curve."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from empirics.advice import Comparison, summary_names
from empirics.figures._demand import draw_band
from empirics.figures._drawing import Drawing, legend_handles
from empirics.figures._labels import literal
from empirics.figures._menus import BEST_COLOUR, DOT_AREA, FEW_PRICES, draw_profit, profit_at
from empirics.figures._style import MechanismStyle, styles_by_levels

_WIDTH, _CURVE_HEIGHT, _LANE_HEIGHT = 7.2, 2.2, 0.16  # inches


def comparison_figure(comparison: Comparison) -> Figure:
    rows = comparison.table.assign(name=summary_names(comparison.table))
    rows = rows[rows["summary"] != "sample"]
    groups = list(rows.groupby(["summary", "name"], sort=False))
    lanes = len(rows) + len(groups)
    figure = Drawing(_WIDTH, _CURVE_HEIGHT + _LANE_HEIGHT * lanes)
    top, bottom = figure.subplots(
        2, sharex=True, height_ratios=[_CURVE_HEIGHT, _LANE_HEIGHT * lanes]
    )
    price = draw_profit(top, comparison.distribution, comparison.cost, 1.02 * comparison.high)
    if (advice := comparison.advice) is not None:
        draw_band(advice, price, revenue=top)
        height = profit_at(comparison.distribution, advice.design.menu.prices, comparison.cost)
        ring: dict[str, Any] = {"ms": 10, "mfc": "none", "mec": "black", "zorder": 5}
        top.plot(advice.design.menu.prices, height, "o", label="recommended", **ring)
    for axes in top, bottom:
        axes.axvline(comparison.optimal_price, color=BEST_COLOUR, lw=0.8, ls=":")

    ticks, lane = {}, 0
    for _, group in groups:
        for place, style in zip(group.index, styles_by_levels(list(group["levels"])), strict=True):
            size = str(group.loc[place, "mechanism"]).replace("inf", "∞")
            ticks[lane] = f"{literal(group.loc[place, 'name'], 44)}, {size}"
            _draw_menu(comparison, place, (top, bottom), lane, style)
            lane += 1
        lane += 1
    bottom.set_yticks(list(ticks), list(ticks.values()))
    if comparison.recommended is not None:
        bottom.get_yticklabels()[list(rows.index).index(comparison.recommended)].set_weight("bold")
    bottom.set_ylim(lanes - 1, -1)
    bottom.set_xlabel(literal(f"price ({comparison.column})" if comparison.column else "price"))
    return figure.finish(legend_handles(top))


def _draw_menu(
    comparison: Comparison, place: int, axes: tuple[Axes, Axes], lane: int, style: MechanismStyle
) -> None:
    menu, truth, (curve, lanes) = comparison.menus[place], comparison.distribution, axes
    if menu is None:
        return
    for band in menu.bands:
        lanes.hlines(lane, band.low, band.high, style.color, lw=2.5, alpha=0.45, capstyle="butt")
    height = np.full(len(menu.prices), lane)
    appearance: dict[str, Any] = {"color": style.color, "marker": style.marker, "lw": 0}
    lanes.scatter(menu.prices, height, s=DOT_AREA * menu.probabilities, zorder=3, **appearance)
    if not menu.bands and len(menu.prices) <= FEW_PRICES:
        earned = profit_at(truth, menu.prices, comparison.cost)
        smaller_on_top = 4 - len(earned) / (2 * FEW_PRICES)
        curve.scatter(menu.prices, earned, s=18, zorder=smaller_on_top, **appearance)
