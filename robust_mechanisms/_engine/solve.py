"""The numerical designs: for given prices, for a number of levels, and for any number."""

import math
from dataclasses import dataclass
from functools import partial

from robust_mechanisms._arrays import Array
from robust_mechanisms._engine import seller
from robust_mechanisms._engine.bounds import BRANCHED_LEVELS, Boxes
from robust_mechanisms._engine.game import Nature
from robust_mechanisms._engine.grids import Grid
from robust_mechanisms._engine.prices import PriceSearch
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, Design

# The effort of branch and bound, in entries of the programmes solved. Unasked, it first aims to
# close the gap, and then to narrow it to a thousandth, which is in reach for one or two prices.
_FIRST_EFFORT, _SECOND_EFFORT, _FULL_EFFORT = 300_000, (4_000_000, 4_000_000, 600_000), 60_000_000
_MOST_BRANCHED_LEVELS = 20
# Ever finer grids for a menu of any size.
_FINENESS = 1, 2, 4


@dataclass(frozen=True)
class Hints:
    """What formulas know: the best `prices` of a smaller menu, and the `ceiling` on this one."""

    prices: Array | None = None
    ceiling: float = math.inf


def for_prices(nature: Nature, prices: Array) -> Design:
    found = seller.on_prices(nature, prices)
    bound = _checked(nature, found.guarantee, found.bound)
    return Design(found.menu, found.guarantee, bound, "linear programme")


def for_levels(nature: Nature, levels: float, gap: float | None, hints: Hints) -> Design:
    if nature.hopeless:
        return Design(Menu([nature.span[1]]), 0.0, 0.0, "every menu has ratio 0")
    if levels == math.inf:
        return _any_size(nature, gap)
    search = PriceSearch(nature, hints.prices)
    best = search.grow(int(levels))
    bound = partial(_bound, nature, int(levels), best.guarantee, search.scale, hints.ceiling)
    if gap is None:
        return Design(best.menu, best.guarantee, bound, "price search")
    ceiling = bound(gap)
    if ceiling - best.guarantee > gap and levels <= _MOST_BRANCHED_LEVELS:
        boxes = Boxes(nature, int(levels), search.scale)
        search.branch(boxes, 0.99 * gap, _FULL_EFFORT)
        best = search.grow(int(levels))
        ceiling = _checked(nature, best.guarantee, min(ceiling, boxes.bound))
    return Design(best.menu, best.guarantee, ceiling, "price search")


def _bound(
    nature: Nature, levels: int, guarantee: float, scale: float, ceiling: float, gap: float = 0.0
) -> float:
    """From branch and bound if the menu is small, or else from the menus of any size."""
    bound = ceiling
    if levels <= BRANCHED_LEVELS and bound - guarantee > gap:
        boxes, size = Boxes(nature, levels, scale), scale * nature.unit
        boxes.narrow(lambda _: guarantee + (0.99 * gap or 5e-8 * size), _FIRST_EFFORT)
        boxes.narrow(
            lambda _: guarantee + (0.99 * gap or 9.9e-4 * size), _SECOND_EFFORT[levels - 1]
        )
        bound = min(bound, boxes.bound)
    if bound - guarantee > max(gap, 0.01 * abs(guarantee)) and not ceiling < math.inf:
        grid = Grid(nature)
        bound = min(bound, grid.tighten(0.12, math.inf), grid.tighten(0.4, math.inf))
    return _checked(nature, guarantee, bound)


def _any_size(nature: Nature, gap: float | None) -> Design:
    """Bands on a grid, refined while a requested gap is open."""
    grid, found = Grid(nature), []
    for fineness in _FINENESS:
        menu = grid.menu(fineness)
        found.append((nature.worst_case(menu).value, menu))
        guarantee, menu = max(found, key=lambda pair: pair[0])
        if gap is None or grid.tighten(fineness, guarantee) - guarantee <= gap:
            break

    def bound() -> float:
        return _checked(nature, guarantee, grid.bound if gap else grid.tighten(1, guarantee))

    return Design(menu, guarantee, bound, "bands on a grid")


def _checked(nature: Nature, guarantee: float, bound: float) -> float:
    if guarantee > bound + 1e-6 * nature.unit:
        raise ConvergenceError(
            f"the guarantee {guarantee!r} exceeds its bound {bound!r}; the inputs may span too "
            "many orders of magnitude"
        )
    best = {None: 1.0, 1.0: 0.0}.get(nature.alpha, bound)  # No menu beats the optimal revenue.
    return max(min(bound, best), guarantee)
