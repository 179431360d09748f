"""Starting points for the multi-start local search over prices.

A local optimiser cannot move a price across a breakpoint of the ambiguity set, so these functions
propose menus in other arrangements. An array of menus is shaped (menus, prices), with ascending
prices. The marks are the breakpoints at which a price is worth trying (`marks_of`).
"""

from collections.abc import Sequence

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._engine.game import Nature

# The points of a scan for a further price.
_GRID = 24
# With little spread, the best price lies only just short of a breakpoint: by one of these shares.
_SHORT_OF = np.geomspace(1e-4, 0.5, 6)
# A new lowest price is a step of a geometric menu below the others, kept within these factors.
_BELOW = 0.6, 0.999
# A price leaves its breakpoint by this part of the way to the next, or passes another price by it.
_RELEASE, _PASS = 1 / 500, 1e-3
# With more breakpoints than this, a price also leaps over 2, 4, 8, … of them.
_FEW_BREAKPOINTS = 16
# Relative steps: for a menu that cannot be polished, and to another peak close beside the best.
_NUDGES, _NEXT_PEAK = np.array([0.02, 4e-3, 1e-3]), 0.04


def single_prices(nature: Nature) -> Array:
    """The breakpoints, points just short of the outer ones, and a geometric grid."""
    marks = marks_of(nature)
    near = np.outer(marks[[0, -1]], 1 - _SHORT_OF)
    grid = np.geomspace(*nature.span, nature.grid_size)[:-1]
    return np.unique(np.concatenate([marks, grid, near.ravel()]))[:, None]


def with_one_more(nature: Nature, menus: Sequence[Array], on_a_grid: bool) -> Array:
    """Each menu with a new price: first below all, then between marks, on one, or on a grid."""
    marks, grid, rows = marks_of(nature), np.geomspace(*nature.span, _GRID * on_a_grid), []
    for prices in menus:
        both = np.union1d(prices[prices > 0], marks)
        below = both[0] * np.clip(np.sqrt(both[0] / marks[-1]), *_BELOW)
        middles = np.sqrt(both[:-1]) * np.sqrt(both[1:])
        extra = np.concatenate([[below], middles, np.setdiff1d(np.append(marks, grid), prices)])
        rows.append(np.column_stack([np.tile(prices, (len(extra), 1)), extra]))
    return np.sort(np.vstack(rows), axis=1)


def along_a_line(nature: Nature, prices: Array, place: int) -> Array:
    """Menus in which the price at `place` runs from its lower neighbour to its upper one."""
    ends = np.concatenate([[0], prices, [np.inf]]).clip(*nature.span)
    line = np.tile(prices, (_GRID, 1))
    line[:, place] = np.geomspace(ends[place], ends[place + 2], _GRID + 2)[1:-1]
    return np.sort(line)


def across_breakpoints(ends: Array, prices: Array) -> tuple[list[Array], list[Array]]:
    """Menus with one price moved past the next breakpoint, or onto one further away.

    `ends` are the breakpoints, from 0. The second list has the menus in which a price that rests
    on one only just leaves it.
    """
    intervals, crossed, released = ends.searchsorted(prices).clip(1, len(ends) - 1), [], []
    leaps = 2 ** np.arange(1, len(ends).bit_length() if len(ends) > _FEW_BREAKPOINTS else 0)
    for place, interval in enumerate(intervals):
        others, far = np.delete(prices, place), interval + np.append(leaps, -leaps)
        targets = list(ends[far[(far > 0) & (far < len(ends))]])
        if interval + 1 < len(ends) and interval not in intervals[place + 1 :]:
            above = min([ends[interval + 1], *prices[place + 1 :]])
            targets.append(np.sqrt(ends[interval]) * np.sqrt(above))
            if prices[place] == ends[interval]:
                released.append(
                    np.sort(np.append(others, ends[interval] + (above - ends[interval]) * _RELEASE))
                )
        if interval > 1 and interval not in intervals[:place]:
            below = max([ends[interval - 2], *prices[:place]])
            targets.append(
                ends[interval - 1] if below < ends[interval - 1] else below * (1 - _PASS)
            )
        crossed += [np.sort(np.append(others, target)) for target in targets]
    return crossed, released


def nudged(prices: Array) -> list[Array]:
    """Menus with one price moved a little, for when SLSQP cannot be used."""
    steps = np.kron(np.eye(len(prices)), _NUDGES[:, None])
    return list(np.sort(prices * (1 + np.vstack([steps, -steps])), axis=1))


def around(prices: Array) -> Array:
    """Menus with all prices scaled a little up or down, which no single move comes near."""
    return np.outer(1 + _NEXT_PEAK * np.array([-3, -2, -1, 1, 2, 3]), prices)


def subdivided(nature: Nature, prices: Array, levels: int) -> Array:
    """One menu: the widest gaps halved, on a log scale, until there are `levels` prices."""
    marks = np.union1d(prices, [nature.span[1]])
    marks = marks if len(marks) > 1 else np.append(marks / 2, marks)
    added: list[float] = []
    while len(prices) + len(added) < levels:
        widest = int(np.argmax(marks[1:] / marks[:-1]))
        added.append(np.sqrt(marks[widest]) * np.sqrt(marks[widest + 1]))
        marks = np.insert(marks, widest + 1, added[-1])
    return np.union1d(prices, added)


def marks_of(nature: Nature) -> Array:
    """The positive breakpoints, but none far above the likely prices."""
    return np.unique(np.minimum(nature.breakpoints[1:], nature.span[1]))


def thinned(rows: Array, most: int) -> Array:
    """At most so many, evenly spread."""
    return rows.take(np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int), axis=0)


class Visited:
    """The prices at which a polish has started or ended, for each arrangement among the `ends`."""

    def __init__(self, ends: Array, radius: float) -> None:
        self._ends, self._radius = ends, radius
        self._menus: dict[tuple[int, ...], list[Array]] = {}

    def arrangement(self, prices: Array) -> tuple[int, ...]:
        return tuple(self._ends.searchsorted(prices).tolist())

    def add(self, *menus: Array) -> None:
        for prices in menus:
            self._menus.setdefault(self.arrangement(prices), []).append(prices)

    def clear(self) -> None:
        self._menus.clear()

    def has_arrangement(self, prices: Array) -> bool:
        return self.arrangement(prices) in self._menus

    def is_new(self, prices: Array) -> bool:
        """Whether none of the same arrangement has every price within the relative `radius`."""
        earlier = self._menus.get(self.arrangement(prices), [])
        return not any(np.allclose(prices, other, rtol=self._radius, atol=0) for other in earlier)
