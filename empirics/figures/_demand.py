"""One design from data: the evidence, the band around it, the menu and its worst case."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from empirics._common.text import confidence_text
from empirics.advice import DataDesign
from empirics.figures._drawing import Drawing, legend_handles
from empirics.figures._labels import literal
from empirics.figures._menus import (
    CURVE_COLOUR,
    corners,
    draw_prices,
    earnings,
    prices_to_draw,
    profit_at,
)
from robust_mechanisms import Wasserstein
from robust_mechanisms._arrays import Array

BAND_SHADE: dict[str, Any] = {"color": "#2b62a8", "alpha": 0.15, "lw": 0}
_WORST: dict[str, Any] = {"color": "#8e44ad", "ls": "--", "label": "worst case for this menu"}
_MOST_BARS = 40  # the intervals of more tested prices would run together


def design_figure(found: DataDesign) -> Figure:
    menu, worst, band = found.design.menu, found.worst_case, found.band
    sample = found._whole_curve
    stated = band["price"].to_numpy()
    reach = found.high
    if reach == math.inf:
        reach = 2 * max([*corners(menu), *stated]) or 1.0
    seen = np.empty(0) if sample is None else sample.values
    steps = stated, seen, worst.valuations, corners(menu)
    price = np.union1d(prices_to_draw(1.02 * reach, *steps), menu.prices)

    figure = Drawing(6.0, 4.2)
    demand, revenue = figure.subplots(2, sharex=True)
    if len(band) and not isinstance(found.known, Wasserstein):  # a ball bounds no single share
        draw_band(found, price, revenue, demand)
    if sample is not None:
        demand.plot(price, sample.share_at(price, sample.markets), c=CURVE_COLOUR, label="sample")
        revenue.plot(price, profit_at(sample, price, found.cost), color=CURVE_COLOUR)
    elif band["share"].notna().any():
        dots: dict[str, Any] = {"color": CURVE_COLOUR, "ms": 4 if len(band) <= _MOST_BARS else 2}
        demand.plot(stated, band["share"], "o", label="observed", zorder=2.6, **dots)
        revenue.plot(stated, (stated - found.cost) * band["share"], "o", zorder=2.6, **dots)
    share = np.asarray(worst.survival(price))
    profit = (price - found.cost) * share
    demand.plot(price, share, **_WORST)
    revenue.plot(price, profit, **_WORST)
    # Where the band has no ceiling, it would squash the curves.
    top = max(np.nanmax(np.asarray(line.get_ydata(), dtype=float)) for line in revenue.lines)
    revenue.set(xlim=(0, price[-1]), ylim=(0, 1.2 * max(top, 0) or 1))
    revenue.set_ylabel(f"{earnings(found.cost)} for each buyer")
    draw_prices(revenue, menu, price, profit)
    demand.set(ylabel="share who buy", ylim=(0, 1.03))
    revenue.set_xlabel(literal(f"price ({found.column})" if found.column else "price"))
    return figure.finish(legend_handles(demand, revenue))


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
        name = f"{confidence_text(found.confidence)} band"
    margin = price - found.cost
    revenue.fill_between(price, margin * floor, margin * ceiling, label=name, **BAND_SHADE)
    if demand is not None:
        demand.fill_between(price, floor, ceiling, **BAND_SHADE)
        if len(band) <= _MOST_BARS and found._whole_curve is None:
            demand.vlines(stated, least, most, BAND_SHADE["color"], lw=0.8)
