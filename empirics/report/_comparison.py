"""The table, figure and HTML report of a comparison on real data."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from empirics._common.files import OutputFolder
from empirics._common.text import menu_data
from empirics.advice import Comparison, headline, readable, reading_guide, summary_names
from empirics.report._design import draw_band
from empirics.report._html import PAGE, Section, keep_figure, write_page
from empirics.report._labels import literal
from empirics.report._menus import BEST_COLOUR, draw_revenue, revenue_at
from empirics.report._style import Drawing, journal_style, labelled, lines

_TABLE = "comparison.csv"


def write_comparison(comparison: Comparison, folder: str | os.PathLike[str]) -> Path:
    """Write `comparison.csv`, the figure `revenue-curve` and `report.html` to `folder`.

    Returns
    -------
    pathlib.Path
        The page, which needs no other file.

    Raises
    ------
    ValueError
        If the folder holds a study or a design, or a table or page that is not as empirics wrote
        it. Nothing is written then.

    Examples
    --------
    >>> from empirics import compare, write_comparison
    >>> write_comparison(compare([10, 20, 40], levels=[1], splits=0), "survey").name
    'report.html'
    """
    out = OutputFolder(Path(folder), "comparison")
    out.check(_TABLE, PAGE)
    exact = pd.DataFrame([menu_data(menu) for menu in comparison.menus]).map(json.dumps)
    with journal_style():
        figure = _revenue_figure(comparison)
    answer = [comparison.recommendation]
    out.clear()
    out.write_csv(_TABLE, comparison.table.join(exact))
    sections = [
        Section(
            "Menus",
            words=readable(comparison),
            marked=comparison.recommended,
            notes=reading_guide(comparison),
        ),
        Section(
            "Revenue curve",
            [
                "The grey curve is what each posted price earns from a buyer in this sample, and "
                "any shading is what it may earn from all buyers. "
                "Below it are each menu's prices: a dot's area is its probability, and a bar is "
                "a range over which the price is spread."
            ],
            [keep_figure(out, "revenue-curve", figure)],
        ),
    ]
    title = f"Robust menus for {comparison.column or 'the valuations'}"
    return write_page(out, title, headline(comparison), answer, comparison.notes, sections)


def _revenue_figure(comparison: Comparison) -> Figure:
    rows = comparison.table.assign(name=summary_names(comparison.table))
    rows = rows[rows["summary"] != "sample"]
    groups = list(rows.groupby(["summary", "name"], sort=False))
    lanes = len(rows) + len(groups)
    figure = Drawing(figsize=(8.6, 3.2 + 0.19 * lanes))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.4, 0.19 * lanes])
    price = draw_revenue(top, comparison.distribution, 1.02 * comparison.high)
    if (advice := comparison.advice) is not None:
        draw_band(advice, price, revenue=top)
        height = revenue_at(comparison.distribution, advice.design.menu.prices)
        ring: dict[str, Any] = {"ms": 10, "mfc": "none", "mec": "black", "zorder": 5}
        top.plot(advice.design.menu.prices, height, "o", label="recommended", **ring)
    for axes in top, bottom:
        axes.axvline(comparison.optimal_price, color=BEST_COLOUR, lw=0.8, ls=":")

    ticks, lane = {}, 0
    for _, group in groups:
        for place, style in zip(group.index, lines(list(group["levels"])), strict=True):
            size = str(group.loc[place, "mechanism"]).replace("inf", "∞")
            ticks[lane] = f"{literal(group.loc[place, 'name'], lines=1)}, {size}"
            _draw_menu(comparison, place, (top, bottom), lane, style.color)
            lane += 1
        lane += 1
    bottom.set_yticks(list(ticks), list(ticks.values()))
    if comparison.recommended is not None:
        bottom.get_yticklabels()[list(rows.index).index(comparison.recommended)].set_weight("bold")
    bottom.set_ylim(lanes - 1, -1)
    bottom.set_xlabel(literal(f"price ({comparison.column})" if comparison.column else "price", 70))
    return figure.finish(labelled(top))


def _draw_menu(
    comparison: Comparison, place: int, axes: tuple[Axes, Axes], lane: int, colour: str
) -> None:
    menu, truth, (curve, lanes) = comparison.menus[place], comparison.distribution, axes
    if menu is None:
        return
    for band in menu.bands:
        lanes.hlines(lane, band.low, band.high, color=colour, lw=2.5, alpha=0.45, capstyle="butt")
    height = np.full(len(menu.prices), lane)
    lanes.scatter(menu.prices, height, s=70 * menu.probabilities, color=colour, lw=0, zorder=3)
    if not menu.bands and len(menu.prices) <= 10:
        earned = revenue_at(truth, menu.prices)
        curve.scatter(menu.prices, earned, s=14, color=colour, lw=0, zorder=4 - len(earned) / 20)
