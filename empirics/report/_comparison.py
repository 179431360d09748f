"""The table, figure and HTML report of a comparison on real data."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from empirics._files import write_csv
from empirics._text import menu_data
from empirics.comparison import Comparison
from empirics.comparison._readable import headline, readable, reading_guide, summary_names
from empirics.report._html import Section, write_page
from empirics.report._style import journal_style, lines, literal, save
from empirics.studies._folder import MANIFEST, REPORT


def write_comparison(comparison: Comparison, folder: str | os.PathLike[str]) -> Path:
    """Write `comparison.csv`, the figure `revenue-curve` and `report.html`; return the page."""
    out = Path(folder)
    if (out / MANIFEST).exists():
        raise ValueError(f"{out} holds a study, whose report would be lost; choose another folder")
    out.mkdir(parents=True, exist_ok=True)
    exact = pd.DataFrame([menu_data(menu) for menu in comparison.menus]).map(json.dumps)
    write_csv(out / "comparison.csv", comparison.table.join(exact))
    with journal_style():
        image = save(_revenue_figure(comparison), out / "revenue-curve")
    sections = [
        Section("Menus", list(reading_guide(comparison)), table=readable(comparison)),
        Section(
            "Revenue curve",
            [
                "The grey curve is what each posted price earns from a buyer in this sample. "
                "Below it are each menu's prices: a dot's area is its probability, and a bar is "
                "a range over which the price is spread."
            ],
            [image],
        ),
    ]
    title = f"Robust menus for {comparison.column or 'the valuations'}"
    return write_page(out / REPORT, title, headline(comparison), comparison.notes, sections)


def _revenue_figure(comparison: Comparison) -> Figure:
    rows = comparison.table.iloc[:-1].assign(name=summary_names(comparison.table)[:-1])
    groups = list(rows.groupby(["summary", "share"], sort=False, dropna=False))
    lanes = len(rows) + len(groups)
    figure = Figure(figsize=(8.6, 3.0 + 0.19 * lanes))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.4, 0.19 * lanes])

    truth, high = comparison.distribution, comparison.high
    corners = truth.values[:: len(truth.values) // 2000 + 1]
    price = np.unique([0, *corners, *np.nextafter(corners, np.inf), comparison.optimal_price])
    price = np.union1d(price, np.linspace(0, high, 500))
    top.plot(price, price * truth.share_at(price, truth.cells), color="0.35")
    top.plot(comparison.optimal_price, comparison.optimal_revenue, "*", color="#e08a00", ms=11)
    top.annotate(
        f"best price {comparison.optimal_price:.6g}",
        (comparison.optimal_price, comparison.optimal_revenue),
        xytext=(0, 8),
        textcoords="offset points",
        ha="center",
    )
    top.set(ylabel="revenue for each buyer", ylim=(0, 1.18 * comparison.optimal_revenue))
    for axes in top, bottom:
        axes.axvline(comparison.optimal_price, color="#e08a00", lw=0.8, ls=":")

    ticks, lane = {}, 0
    for _, group in groups:
        for place, style in zip(group.index, lines(list(group["levels"])), strict=True):
            size = str(group.loc[place, "mechanism"]).replace("inf", "∞")
            ticks[lane] = f"{group.loc[place, 'name']}, {size}"
            _draw_menu(comparison, place, (top, bottom), lane, style.color)
            lane += 1
        lane += 1
    bottom.set_yticks(list(ticks), list(ticks.values()))
    bottom.set(ylim=(lanes - 1, -1), xlim=(0, 1.02 * high))
    bottom.set_xlabel(f"price ({literal(comparison.column)})" if comparison.column else "price")
    return figure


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
        earned = menu.prices * truth.share_at(menu.prices, truth.cells)
        curve.scatter(menu.prices, earned, s=14, color=colour, lw=0, zorder=4 - len(earned) / 20)
