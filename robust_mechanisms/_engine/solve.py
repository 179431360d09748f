"""The engine's three designs: on given prices, with n prices, and with any number.

Given prices need one linear programme (`probabilities`). For n prices a local search proposes them
(`prices`), and branch and bound says how much better any could be (`bounds`). Any number of prices
is approximated on a grid (`grids`). Each design returns the best guarantee, an upper bound, and a
function that chooses among the menus with that guarantee (`ties`).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._engine.game import Nature, Offer
from robust_mechanisms._engine.seller import probabilities
from robust_mechanisms._engine.seller.bounds import BRANCHED_LEVELS, Boxes
from robust_mechanisms._engine.seller.grids import PriceGrid
from robust_mechanisms._engine.seller.prices import PriceSearch
from robust_mechanisms._engine.seller.ties import TieSearch
from robust_mechanisms._plateaus import Plateaus
from robust_mechanisms._preference import HIGHEST, LOWEST, Preference, differ
from robust_mechanisms._solution import Choice, Solution
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError

# The effort of branch and bound, in coefficients of the programmes solved. Unasked, it first aims
# to close the gap, and then to narrow it to a thousandth, which is in reach for one or two prices.
_FIRST_EFFORT, _SECOND_EFFORT, _FULL_EFFORT = 300_000, (4_000_000, 4_000_000, 600_000), 60_000_000
_CLOSED, _NARROW = 5e-8, 9.9e-4
# It aims a little inside a requested gap, which leaves room for HiGHS's tolerance.
_INSIDE = 0.99
_MOST_BRANCHED_LEVELS = 20
# A bound that is looser than this share is also sought among menus of any size, on two quick grids.
_LOOSE, _QUICK_GRIDS = 0.01, (0.12, 0.4)
# Ever finer grids for a menu of any size.
_FINENESS = 1, 2, 4
# A slack lets a menu of any size put atoms anywhere. They get a grid of so many prices, and those
# of the guess. Under moments each costs a group of multipliers, so there are fewer.
_ATOMS, _ATOMS_WITH_MULTIPLIERS = 48, 20


@dataclass(frozen=True)
class Hints:
    """What is known exactly: the best `prices` of a smaller menu, and a `ceiling` on this one.

    Or even the `best` menu of this size, when only the choice within a slack is left to be made.
    """

    prices: Array | None = None
    ceiling: float = math.inf
    best: Choice | None = None


def for_prices(nature: Nature, prices: Array) -> Solution:
    # Nobody pays a price above the highest valuation, so it is used only if there is no other.
    top = nature.breakpoints[-1]
    if prices[0] > top:
        value = nature.worst_case(Menu([min(prices[0], 2 * top)])).value
        only = Choice(Menu(prices[:1]), value)
        return Solution(value, value, "linear programme", lambda _: only)
    prices = prices[prices <= top]
    found = probabilities.on_prices(nature, prices)
    bound = _checked(nature, found.guarantee, found.bound)

    def choose(preference: Preference) -> Choice:
        search = TieSearch(nature, found.menu, found.guarantee, preference)
        search.try_prices(prices)
        return Choice(search.menu, search.guarantee)

    return Solution(found.guarantee, bound, "linear programme", choose)


def for_levels(nature: Nature, levels: float, gap: float | None, hints: Hints) -> Solution:
    if nature.hopeless:
        every_price = Plateaus.between(Menu([0.0]), Menu([nature.span[1]]))
        return Solution.exact(np.zeros(()), "every menu has ratio 0", every_price)
    if levels == math.inf:
        return _any_size(nature, gap, hints.best)
    if best := hints.best:
        choose = _among_prices(nature, int(levels), best, [])
        return Solution(best.guarantee, best.guarantee, "price search", choose)
    search = PriceSearch(nature, hints.prices)
    found = search.grow(int(levels))
    bound = partial(_bound, nature, int(levels), found.guarantee, search.scale, hints.ceiling)
    if gap is not None:
        ceiling = bound(gap)
        if ceiling - found.guarantee > gap and levels <= _MOST_BRANCHED_LEVELS:
            boxes = Boxes(nature, int(levels), search.scale)
            search.branch(boxes, _INSIDE * gap, _FULL_EFFORT)
            found, ceiling = search.grow(int(levels)), min(ceiling, boxes.bound)
        bound = partial(_checked, nature, found.guarantee, ceiling)
    choose = _among_prices(
        nature, int(levels), Choice(found.menu, found.guarantee), search.rivals()
    )
    return Solution(found.guarantee, bound, "price search", choose)


def _among_prices(
    nature: Nature, levels: int, best: Choice, rivals: list[Array]
) -> Callable[[Preference], Choice]:
    """The function that chooses among the equally robust menus of this size.

    For "middle" or a guess it first finds the lowest and the highest of them, and starts from both.
    """

    @cache
    def choose(preference: Preference) -> Choice:
        equals = rivals
        if preference not in (LOWEST, HIGHEST):
            lowest, highest = choose(LOWEST).menu, choose(HIGHEST).menu
            if not differ(lowest, highest):
                return best
            equals = [lowest.prices, *rivals, highest.prices]
        search = TieSearch(nature, *best, preference)
        search.run(levels, equals)
        return Choice(search.menu, search.guarantee)

    return choose


def _bound(
    nature: Nature, levels: int, guarantee: float, scale: float, ceiling: float, gap: float = 0.0
) -> float:
    """The lesser of `ceiling` and, for up to three prices, the bound from branch and bound.

    If there is no ceiling and that is loose, the bound on menus of any size is tried too.
    """
    bound = ceiling
    if levels <= BRANCHED_LEVELS and bound - guarantee > gap:
        boxes, size = Boxes(nature, levels, scale), scale * nature.unit
        boxes.narrow(lambda _: guarantee + (_INSIDE * gap or _CLOSED * size), _FIRST_EFFORT)
        boxes.narrow(
            lambda _: guarantee + (_INSIDE * gap or _NARROW * size), _SECOND_EFFORT[levels - 1]
        )
        bound = min(bound, boxes.bound)
    if bound - guarantee > max(gap, _LOOSE * abs(guarantee)) and not ceiling < math.inf:
        grid = PriceGrid(nature)
        bound = min(bound, *(grid.tighten(fineness, math.inf) for fineness in _QUICK_GRIDS))
    return _checked(nature, guarantee, bound)


def _any_size(nature: Nature, gap: float | None, exact: Choice | None) -> Solution:
    """Bands on a grid, refined while a requested gap is open."""
    grid, found = PriceGrid(nature), [exact] if exact else []
    for fineness in _FINENESS:
        menu = grid.menu(fineness)
        found.append(Choice(menu, nature.worst_case(menu).value))
        best = max(found, key=lambda choice: choice.guarantee)
        if exact or gap is None or grid.tighten(fineness, best.guarantee) - best.guarantee <= gap:
            break

    def bound() -> float:
        if exact:
            return float(best.guarantee)
        return _checked(
            nature, best.guarantee, grid.bound if gap else grid.tighten(1, best.guarantee)
        )

    def choose(preference: Preference) -> Choice:
        search = TieSearch(nature, *best, preference)
        has_multipliers = len(nature.cuts(Offer.posted(np.array(nature.span))).free)
        count = _ATOMS_WITH_MULTIPLIERS if has_multipliers else _ATOMS
        atoms = search.far_prices(count) if search.looks_far else np.empty(0)
        menu = grid.preferred_menu(search.secondary, atoms)
        if menu and search.is_preferred(menu):
            search.move_towards(menu)
        return Choice(search.menu, search.guarantee)

    return Solution(best.guarantee, bound, "bands on a grid", choose)


def _checked(nature: Nature, guarantee: float, bound: float) -> float:
    if guarantee > bound + probabilities.AGREEMENT * nature.unit:
        raise ConvergenceError(
            f"the guarantee {guarantee!r} exceeds its bound {bound!r}; the inputs may span too "
            "many orders of magnitude"
        )
    return max(min(bound, nature.objective.perfect), guarantee)
