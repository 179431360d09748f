"""A menu in a figure: by itself, or on the revenue curve of a distribution."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from empirics._common.text import menu_text
from empirics.distributions import Distribution, Empirical
from empirics.figures._drawing import Drawing, legend_below, legend_handles
from empirics.figures._style import journal_style
from robust_mechanisms import Menu
from robust_mechanisms._arrays import Array
from robust_mechanisms._display import price_text

MENU_COLOUR, BEST_COLOUR, CURVE_COLOUR = "#d81010", "#e08a00", "0.35"
DOT_AREA = 70  # of a price with probability 1, in square points
FEW_PRICES = 10  # more would hide the curve if each were drawn in full

_SMALLEST_DOT = 4
_EVEN_POINTS, _MOST_STEPS = 500, 2000  # of a curve
_HEADROOM = 1.15
_TAIL_SHARE = 0.02  # a curve ends at about twice the price that so few buyers accept


def prices_to_draw(end: float, *steps: Any) -> Array:
    """Prices from 0 to `end`, with both sides of each place where a curve may jump."""
    thinned = (places[:: len(places) // _MOST_STEPS + 1] for places in map(np.ravel, steps))
    jumps = np.concatenate([[], *thinned])
    price = np.concatenate([np.linspace(0, end, _EVEN_POINTS), jumps, np.nextafter(jumps, np.inf)])
    return np.unique(price[price <= end])


def corners(menu: Menu) -> list[float]:
    """Its prices, and the ends of its bands."""
    return [*menu.prices, *(end for band in menu.bands for end in (band.low, band.high))]


def revenue_at(truth: Distribution, price: Array) -> Array:
    return price * truth.share_at(price, truth.markets)


def draw_revenue(axes: Axes, truth: Distribution, end: float, *also: Any) -> Array:
    """The revenue curve with its peak. Returns the prices drawn, which include `also`."""
    best, most = (float(field[0]) for field in truth.optimum)
    price = prices_to_draw(end, truth.values if isinstance(truth, Empirical) else [], best, *also)
    axes.plot(
        price, revenue_at(truth, price), color=CURVE_COLOUR, label="revenue of a posted price"
    )
    label = f"best price {price_text(best)}"
    axes.plot(best, most, "*", color=BEST_COLOUR, ms=11, zorder=2.5, label=label)
    axes.set(ylabel="revenue for each buyer", xlim=(0, end), ylim=(0, _HEADROOM * most or 1))
    return price


def draw_prices(axes: Axes, menu: Menu, price: Array, height: Array) -> None:
    """The menu on a curve, whose `price` includes the menu's. A dot's area is its probability."""
    label = f"menu: {menu_text(menu)}"
    for band in menu.bands:
        inside = (band.low <= price) & (price <= band.high)
        shade: dict[str, Any] = {"color": MENU_COLOUR, "alpha": 0.15, "lw": 0}
        axes.fill_between(price[inside], height[inside], label=label, **shade)
        label = ""
    if not len(menu.prices):
        return
    tops = height[np.searchsorted(price, menu.prices)]
    axes.vlines(
        menu.prices, 0, tops, MENU_COLOUR, lw=0.8, alpha=1 if len(tops) <= FEW_PRICES else 0.25
    )
    size = _SMALLEST_DOT + DOT_AREA * menu.probabilities
    axes.scatter(menu.prices, tops, size, MENU_COLOUR, lw=0, zorder=3, label=label)


def menu_figure(menu: Menu, truth: Distribution | None, earned: float | None) -> Drawing:
    with journal_style():
        figure = Drawing(figsize=(6.4, 3.6))
        axes = figure.subplots()
        _draw_on_curve(axes, menu, truth, earned)
        return figure.finish(legend_handles(axes))


def draw_menu(axes: Axes, menu: Menu, truth: Distribution | None, earned: float | None) -> None:
    _draw_on_curve(axes, menu, truth, earned)
    legend_below(axes, legend_handles(axes))


def _draw_on_curve(
    axes: Axes, menu: Menu, truth: Distribution | None, earned: float | None
) -> None:
    """Without a distribution, the curve is the chance that the price is at most this."""
    ends = corners(menu)
    if truth is None or earned is None:
        price = prices_to_draw(_HEADROOM * max(ends) or 1.0, ends, np.nextafter(menu.prices, 0))
        price = np.union1d(price, menu.prices)
        height = np.asarray(menu.allocation(price))
        axes.plot(price, height, color=CURVE_COLOUR)
        axes.set(ylabel="chance of this price or less", xlim=(0, price[-1]), ylim=(0, 1.05))
    else:
        best, most = (float(field[0]) for field in truth.optimum)
        reach = min(truth.high[0], 2 * max(truth.price_at(_TAIL_SHARE, truth.markets)[0], best))
        price = draw_revenue(axes, truth, 1.04 * max(reach, max(ends)), ends)
        price = np.union1d(price, menu.prices)
        height = revenue_at(truth, price)
        label = f"menu's revenue, {earned / most:.1%} of the best"
        axes.axhline(earned, color=MENU_COLOUR, ls="--", lw=1, label=label)
    draw_prices(axes, menu, price, height)
    axes.set_xlabel("price")
