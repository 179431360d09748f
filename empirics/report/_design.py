"""The page of one design: its evidence, band, menu and worst case."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from empirics._common.files import OutputFolder
from empirics._common.text import menu_digits
from empirics.advice import DataDesign, ExperimentDesign, SampleDesign
from empirics.report._html import PAGE, Section, keep_figure, write_page
from empirics.report._labels import literal
from empirics.report._menus import CURVE_COLOUR, corners, draw_prices, price_grid, revenue_at
from empirics.report._style import Drawing, journal_style, labelled
from robust_mechanisms._arrays import Array

_BAND_COLOUR = "#2b62a8"
_WORST: dict[str, Any] = {"color": "#8e44ad", "ls": "--", "label": "worst case for this menu"}
_MOST_BARS = 40


def write_design(found: DataDesign, folder: str | os.PathLike[str]) -> Path:
    """Write `report.html` and its figure, `design`, for a design from a sample or an experiment.

    The figure has the evidence, the band that the guarantee rests on, the menu and its worst case.

    Returns
    -------
    pathlib.Path
        The page, which needs no other file.

    Raises
    ------
    TypeError
        If `found` is not a result of `design_from_sample` or `design_from_experiment`.
    ValueError
        If the folder holds a study or a comparison, or a page that is not as empirics wrote it.
        Nothing is written then.

    Examples
    --------
    >>> from empirics import design_from_sample, write_design
    >>> found = design_from_sample([20, 40, 60] * 30, high=100, levels=1)
    >>> write_design(found, "menu").name
    'report.html'
    """
    if not isinstance(found, DataDesign):
        raise TypeError(
            "give the whole result of design_from_sample or design_from_experiment, "
            f"not a {type(found).__name__}"
        )
    out = OutputFolder(Path(folder), "design")
    out.check(PAGE)
    with journal_style():
        figure = design_figure(found)
    out.clear()
    text = (
        "Above is demand: the share who buy at each price. The worst case is the demand that "
        "agrees with all that is assumed, and is worst for this menu. Below is what each price "
        "would earn. The menu's prices stand on the worst case; a dot's area is its probability."
    )
    prices = found.design.menu._rows(menu_digits(found.design))
    sections = [
        Section("Evidence and worst case", [text], [keep_figure(out, "design", figure)]),
        Section("The menu", words=pd.DataFrame(prices, columns=["price", "probability"])),
    ]
    if len(found.table):
        text = "at_least and at_most are the bounds on the share that the guarantee rests on."
        evidence = found.table.dropna(axis="columns", how="all")
        exact = ["price", "accepted", "offered"]
        sections.append(Section("The evidence", [text], rows=evidence, exact=exact, folded=True))
    column = found.column if isinstance(found, SampleDesign) else ""
    title = f"A robust menu for {column}" if column else "A robust menu"
    return write_page(out, title, _lead(found), [found.recommendation], found.notes, sections)


def _lead(found: DataDesign) -> str:
    if isinstance(found, SampleDesign):
        return f"Designed from a sample of {found.count:,} valuations."
    if isinstance(found, ExperimentDesign):
        return f"Designed from an experiment with {len(found.table):,} tested prices."
    return "Designed from what is stated about demand."


def design_figure(found: DataDesign) -> Figure:
    menu, worst, band = found.design.menu, found.worst_case, found.band
    sample = found.distribution if isinstance(found, SampleDesign) else None
    stated = band["price"].to_numpy()
    reach = found.high
    if reach == math.inf:
        reach = 2 * max([*corners(menu), *stated]) or 1.0
    seen = np.empty(0) if sample is None else sample.values
    steps = stated, seen, worst.valuations, corners(menu)
    price = np.union1d(price_grid(1.02 * reach, *steps), menu.prices)

    figure = Drawing(figsize=(6.8, 6.0))
    demand, revenue = figure.subplots(2, sharex=True)
    if len(band):
        draw_band(found, price, revenue, demand)
    if sample is not None:
        demand.plot(price, sample.share_at(price, sample.cells), c=CURVE_COLOUR, label="sample")
        revenue.plot(price, revenue_at(sample, price), color=CURVE_COLOUR)
    elif band["share"].notna().any():
        dots: dict[str, Any] = {"color": CURVE_COLOUR, "ms": 4 if len(band) <= _MOST_BARS else 2}
        demand.plot(stated, band["share"], "o", label="observed", zorder=2.6, **dots)
        revenue.plot(stated, stated * band["share"], "o", zorder=2.6, **dots)
    share = np.asarray(worst.survival(price))
    demand.plot(price, share, **_WORST)
    revenue.plot(price, price * share, **_WORST)
    # Where the band has no ceiling, it would squash the curves.
    top = max(np.nanmax(np.asarray(line.get_ydata(), dtype=float)) for line in revenue.lines)
    revenue.set(ylabel="revenue for each buyer", xlim=(0, price[-1]), ylim=(0, 1.2 * top or 1))
    draw_prices(revenue, menu, price, price * share)
    demand.set(ylabel="share who buy", ylim=(0, 1.03))
    column = found.column if isinstance(found, SampleDesign) else ""
    revenue.set_xlabel(literal(f"price ({column})" if column else "price", 70))
    return figure.finish(labelled(demand, revenue))


def draw_band(found: DataDesign, price: Array, revenue: Axes, demand: Axes | None = None) -> None:
    """Demand falls, so a floor holds at all lower prices too, and a ceiling at all higher ones."""
    band = found.band.sort_values("price")
    stated = band["price"].to_numpy()
    least, most = band["at_least"].fillna(0).to_numpy(), band["at_most"].fillna(1).to_numpy()
    floors = np.append(np.maximum.accumulate(least[::-1])[::-1], 0)
    ceilings = np.append(1, np.minimum.accumulate(most))
    floor = floors[np.searchsorted(stated, price)]
    ceiling = np.where(price > found.high, 0, ceilings[np.searchsorted(stated, price, "right")])
    name = "bounds on demand"
    if found.confidence is not None:
        name = f"{100 * found.confidence:.10g}% confidence band"
    shade: dict[str, Any] = {"color": _BAND_COLOUR, "alpha": 0.15, "lw": 0}
    revenue.fill_between(price, price * floor, price * ceiling, label=name, **shade)
    if demand is not None:
        demand.fill_between(price, floor, ceiling, **shade)
        if len(band) <= _MOST_BARS and not isinstance(found, SampleDesign):
            demand.vlines(stated, least, most, _BAND_COLOUR, lw=0.8)
