"""The figure of advice: profit against price, with its band."""

import numpy as np
from matplotlib.figure import Figure

from empirics._common.text import confidence_text
from empirics.advice import Advice
from empirics.figures._demand import BAND_SHADE
from empirics.figures._drawing import Drawing, legend_handles
from empirics.figures._menus import CURVE_COLOUR, MENU_COLOUR, prices_to_draw
from robust_mechanisms._display import price_text

_MOST_DOTS = 40  # more prices are drawn as a line
_TAIL = 0.02  # the share of the buyers that may lie beyond either edge
_MARGIN = 0.15  # of the range of prices, on either side
_HEADROOM = 1.5  # over the highest observed profit; the band may have no ceiling at all


def profit_figure(advice: Advice) -> Figure:
    bounds, table = advice._bounds, advice.table
    assert bounds is not None
    left, right = _where_the_buyers_are(advice)
    price = np.union1d(prices_to_draw(right, bounds.prices), np.nextafter(bounds.prices, 0))
    price = np.append(left, price[(left < price) & (price <= right)])
    margin = price - advice.cost

    figure = Drawing(5.6, 2.6)
    axes = figure.subplots()
    floor, ceiling = margin * bounds.floor(price), margin * bounds.ceiling(price)
    name = f"{confidence_text(advice.confidence)} band"
    axes.fill_between(price, floor, ceiling, label=name, **BAND_SHADE)
    axes.plot(
        price,
        np.minimum(floor, ceiling),
        color=BAND_SHADE["color"],
        lw=1,
        ls="--",
        label="at least",
    )
    shown = table[table["price"].between(left, right)]
    form = "o" if len(shown) <= _MOST_DOTS else "-"
    if form == "o":  # the band jumps at each dot, where a bar shows its height
        at = shown["price"].to_numpy()
        ends = (at - advice.cost) * bounds.floor(at), (at - advice.cost) * bounds.ceiling(at)
        axes.vlines(at, *ends, BAND_SHADE["color"], lw=0.8)
    axes.plot(shown["price"], shown["profit"], form, color=CURVE_COLOUR, ms=4, label="observed")
    if advice.price is not None and advice.profit_at_least is not None:
        axes.axvline(advice.price, color=MENU_COLOUR, lw=0.8, ls=":")
        label = f"advised price {price_text(advice.price)}"
        axes.plot(advice.price, advice.profit_at_least, "D", color=MENU_COLOUR, label=label)
    top = _HEADROOM * max(shown["profit"].max(), floor.max())
    axes.set(xlabel="price", ylabel="profit for each person", xlim=(left, right))
    if top > 0:
        axes.set_ylim(min(0, shown["profit"].min()) * _HEADROOM, top)
    return figure.finish(legend_handles(axes))


def _where_the_buyers_are(advice: Advice) -> tuple[float, float]:
    """The prices from which to which most of those who would pay the cost stop buying."""
    rows = advice.table
    if (rows["price"] > advice.cost).any():
        rows = rows[rows["price"] > advice.cost]
    prices, shares = rows["price"].to_numpy(), rows["share"].to_numpy()
    most = shares.max()
    with_buyers = prices[shares >= _TAIL * most]
    nearly_all_buy = prices[shares >= (1 - _TAIL) * most]
    first = prices[0] if len(prices) <= _MOST_DOTS else nearly_all_buy.max()
    ends = [first, with_buyers.max(), advice.price or first]
    margin = _MARGIN * (np.ptp(ends) or first)
    return max(min(ends) - margin, 0.0), max(ends) + margin
