"""A menu in a figure: by itself, or on the revenue curve of a distribution.

With a unit cost, that curve is the profit (p − cost)·P[V ≥ p].
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from empirics.distributions import Distribution
from empirics.evaluation import evaluate
from empirics.figures._arrangement import Arrangement, in_reading_order
from empirics.figures._captions import whole_percent
from empirics.figures._drawing import Drawing, finish_axes, legend_handles
from empirics.figures._style import MechanismStyle, journal_style
from robust_mechanisms import Band, Menu
from robust_mechanisms._arrays import Array
from robust_mechanisms._display import price_text

MENU_COLOUR, BEST_COLOUR, CURVE_COLOUR = "#d81010", "#e08a00", "0.35"
DOT_AREA = 70  # of a price with probability 1, in square points
FEW_PRICES = 10  # more would hide the curve if each were drawn in full

_MOST_NAMED = 2  # prices in a label; a longer menu is told by its range
_ROUND_PRICE, _LABEL_DIGITS = 7, 4  # letters, as in 1299.99; and digits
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


def earnings(cost: float) -> str:
    return "profit" if cost else "revenue"


def profit_at(truth: Distribution, price: Array, cost: float) -> Array:
    return truth.profit_at(price, truth.markets, cost)


def label_price(price: float) -> str:
    """A round price in full, and any other to a few digits, never rounded up."""
    exact = price_text(price)
    return exact if len(exact) <= _ROUND_PRICE else price_text(price, _LABEL_DIGITS)


def menu_label(menu: Menu) -> str:
    """Such as `40 (75%), 100 (25%)`. A label is no place to copy a menu from, so it is short."""
    if menu.bands or len(menu.prices) > _MOST_NAMED:
        ends, count = corners(menu), "" if menu.bands else f"{len(menu.prices)} "
        return f"{count}prices from {label_price(min(ends))} to {label_price(max(ends))}"
    if len(menu.prices) == 1:
        return label_price(menu.prices[0])
    pairs = zip(menu.prices, menu.probabilities, strict=True)
    return ", ".join(f"{label_price(price)} ({whole_percent(chance)})" for price, chance in pairs)


def draw_profit(axes: Axes, truth: Distribution, cost: float, end: float, *also: Any) -> Array:
    """The revenue or profit curve with its peak. Returns the prices drawn, which include `also`."""
    best, most = (float(field[0]) for field in truth.optimum_at(cost))
    price = prices_to_draw(end, truth.atoms, best, *also)
    label = f"{earnings(cost)} of a posted price"
    axes.plot(price, profit_at(truth, price, cost), color=CURVE_COLOUR, label=label)
    _mark_best(axes, best, most, f"best price {label_price(best)}")
    axes.set(ylabel=f"{earnings(cost)} for each buyer", xlim=(0, end))
    axes.set_ylim(0, _HEADROOM * most or 1)
    return price


def draw_prices(
    axes: Axes, menu: Menu, price: Array, height: Array, colour: str = MENU_COLOUR, mark: str = "o"
) -> None:
    """The menu on a curve, whose `price` includes the menu's. A dot's area is its probability."""
    label = f"menu: {menu_label(menu)}"
    lowest = height[np.isin(price, corners(menu))].min(initial=0)
    if lowest < 0:  # a price below the cost
        axes.set_ylim(bottom=_HEADROOM * lowest)
    for band in menu.bands:
        inside = (band.low <= price) & (price <= band.high)
        axes.fill_between(price[inside], height[inside], label=label, color=colour, alpha=0.2, lw=0)
        label = ""
    if not len(menu.prices):
        return
    tops = height[np.searchsorted(price, menu.prices)]
    axes.vlines(menu.prices, 0, tops, colour, lw=0.8, alpha=1 if len(tops) <= FEW_PRICES else 0.25)
    size = _SMALLEST_DOT + DOT_AREA * menu.probabilities
    axes.scatter(menu.prices, tops, size, colour, marker=mark, lw=0, zorder=3, label=label)


def draw_on_market(
    axes: Axes, menu: Menu, truth: Distribution, cost: float, **appearance: str
) -> None:
    """The menu on the market's revenue or profit curve. `appearance` is for `draw_prices`."""
    ends, best = corners(menu), truth.optimum_at(cost)[0][0]
    reach = min(truth.high[0], 2 * max(truth.price_at(_TAIL_SHARE, truth.markets)[0], best))
    price = np.union1d(draw_profit(axes, truth, cost, 1.04 * max(reach, *ends), ends), menu.prices)
    draw_prices(axes, menu, price, profit_at(truth, price, cost), **appearance)
    axes.set_xlabel("price")


def menu_figure(
    menu: Menu, truth: Distribution | None, cost: float, width: float | None
) -> Drawing:
    with journal_style():
        figure, panels = in_reading_order(1).figure(width=width)
        _draw_alone(panels[0], menu, truth, cost)
        return figure.finish(legend_handles(panels[0]))


def worst_markets_figure(
    found: Sequence[dict[str, Any]],
    styles: Sequence[MechanismStyle],
    page: Arrangement,
    width: float | None,
) -> Drawing:
    """Each menu on its market's revenue curve, from the numbers that a study stored."""
    with journal_style():
        figure, panels = page.figure(width=width, sharey=False)
        for panel, axes in panels.items():
            one, style = found[panel], styles[panel]
            price, profit, menu = np.array(one["price"]), np.array(one["profit"]), one["menu"]
            axes.plot(price, profit, color=CURVE_COLOUR)
            _mark_best(axes, price[profit.argmax()], profit.max(), "best price")
            axes.set(
                xlabel="price", ylabel=earnings(one["cost"]), ylim=(0, _HEADROOM * profit.max())
            )
            axes.set_xlim(price[0], 1.05 * max([price[profit > 0].max(), *menu["prices"]]))
            if menu["prices"] or menu["bands"]:
                fields = [{k: v for k, v in b.items() if k != "probability"} for b in menu["bands"]]
                offered = Menu(menu["prices"], menu["probabilities"], [Band(**b) for b in fields])
                draw_prices(axes, offered, price, profit, style.color, style.marker)
        return figure.finish({"best price": legend_handles(axes)["best price"]})


def _mark_best(axes: Axes, price: float, profit: float, label: str) -> None:
    appearance: dict[str, Any] = {"color": BEST_COLOUR, "mec": "0.2", "mew": 0.4, "ms": 11}
    axes.plot(price, profit, "*", zorder=2.5, label=label, **appearance)


def draw_menu(axes: Axes, menu: Menu, truth: Distribution | None, cost: float) -> None:
    _draw_alone(axes, menu, truth, cost)
    finish_axes(axes, legend_handles(axes))


def _draw_alone(axes: Axes, menu: Menu, truth: Distribution | None, cost: float) -> None:
    """Without a distribution, the curve is the chance that the price is at most this."""
    if truth is not None:
        earned = evaluate(menu, truth, cost=cost)
        draw_on_market(axes, menu, truth, cost)
        label = f"menu's {earnings(cost)}, {earned.ratio:.1%} of the best"
        axes.axhline(float(earned.revenue), color=MENU_COLOUR, ls="--", lw=1, label=label)
        return
    ends = corners(menu)
    price = prices_to_draw(_HEADROOM * max(ends) or 1.0, ends, np.nextafter(menu.prices, 0))
    price = np.union1d(price, menu.prices)
    height = np.asarray(menu.allocation(price))
    axes.plot(price, height, color=CURVE_COLOUR)
    draw_prices(axes, menu, price, height)
    axes.set(xlabel="price", ylabel="chance of this price or less")
    axes.set(xlim=(0, price[-1]), ylim=(0, 1.05))
