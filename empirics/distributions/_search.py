"""Searches that need only a survival function: the best posted price, and quantiles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from empirics.distributions._quadrature import Cells, Survival
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array

_CERTAIN = 1e-5  # every interval that could beat the best price by this much is searched
_BEAM = 3  # after that, this many intervals for each of two rankings
_PARTS = 4
_MOST_INTERVALS = 1_000_000


class _Intervals(NamedTuple):
    """Price intervals with the shares that buy at their ends, ordered by cell."""

    cell: Cells
    low: Array
    high: Array
    low_share: Array
    high_share: Array

    def where(self, keep: NDArray[np.bool_] | Cells) -> "_Intervals":
        return _Intervals(self.cell[keep], *(field[keep] for field in self[1:]))


def best_prices(survival: Survival, low: Array, high: Array) -> Array:
    """For each cell, the price in [low, high] that maximises p·S(p), however many peaks it has.

    On [a, b] revenue is at most b·S(a). Intervals are split until that bound rules them out,
    which places the revenue within `_CERTAIN` of the global optimum. The most promising
    intervals are then split down to single floats.
    """
    cell = np.arange(len(low))
    low = np.clip(low, np.minimum(1e-290 * np.maximum(high, 1), high), high)
    live = _Intervals(cell, low, high, survival(low, cell), survival(high, cell))
    price = np.where(low * live.low_share >= high * live.high_share, low, high)
    revenue = np.maximum(low * live.low_share, high * live.high_share)

    pending, beams = [live.where(low < high)], []
    while pending:
        live = pending.pop()
        bound, best = live.high * live.low_share, revenue[live.cell]
        wide = bound > best * (1 + _CERTAIN)
        if not wide.any():
            beams.append(_beam(live.where(bound > best)))
        elif len(wide) > _MOST_INTERVALS and live.cell[0] != live.cell[-1]:
            first = live.cell <= (live.cell[0] + live.cell[-1]) // 2
            pending += [live.where(first), live.where(~first)]
        elif len(wide) > 10 * _MOST_INTERVALS:
            raise ConvergenceError(
                "revenue is flat over too wide a range of prices to search; "
                "truncate the distribution"
            )
        else:
            # A cell's intervals are split together, so that they stay equally wide.
            busy = np.bincount(live.cell[wide], minlength=len(low))[live.cell] > 0
            beams.append(_beam(live.where(~busy & (bound > best))))
            pending.append(_split(survival, live.where(busy & (bound > best)), price, revenue))

    live = _Intervals(*map(np.concatenate, zip(*beams, strict=True)))
    live = live.where(np.argsort(live.cell, kind="stable"))
    while len(live.cell):
        live = _split(survival, live, price, revenue)
        divisible = np.nextafter(live.low, np.inf) < live.high
        live = _beam(live.where(divisible & (live.high * live.low_share > revenue[live.cell])))
    return price


def _split(survival: Survival, live: _Intervals, price: Array, revenue: Array) -> _Intervals:
    """Cut each interval geometrically, and record in place any better price that turns up."""
    low, high = live.low[:, None], live.high[:, None]
    steps = np.log1p((high - low) / low) * (np.arange(1, _PARTS) / _PARTS)
    cuts = np.minimum(low + low * np.expm1(steps), high)
    shares = survival(cuts, live.cell[:, None])
    earned = cuts * shares
    row, column = np.nonzero(earned > revenue[live.cell, None])
    cell, better = live.cell[row], earned[row, column]
    np.maximum.at(revenue, cell, better)
    top = np.flatnonzero(better == revenue[cell])
    top = top[np.unique(cell[top], return_index=True)[1]]
    price[cell[top]] = cuts[row[top], column[top]]
    return _Intervals(
        np.repeat(live.cell, _PARTS),
        np.column_stack([low, cuts]).ravel(),
        np.column_stack([cuts, high]).ravel(),
        np.column_stack([live.low_share, shares]).ravel(),
        np.column_stack([shares, live.high_share]).ravel(),
    )


def _beam(live: _Intervals) -> _Intervals:
    """Each cell's intervals with the highest bound, and those with the best revenue so far."""
    keep = np.zeros(len(live.cell), dtype=bool)
    if not len(keep):
        return live
    starts = np.flatnonzero(np.diff(live.cell, prepend=-1))
    sizes = np.diff(starts, append=len(keep))
    reached = np.maximum(live.low * live.low_share, live.high * live.high_share)
    for score in live.high * live.low_share, reached:
        for _ in range(_BEAM):
            top = np.flatnonzero(score == np.repeat(np.maximum.reduceat(score, starts), sizes))
            top = top[np.diff(live.cell[top], prepend=-1) > 0]
            keep[top], score[top] = True, -1.0
    return live.where(keep)


def highest_prices(survival: Survival, share: Array, cell: Cells, high: Array) -> Array:
    """The highest price up to `high` at which at least `share` buy.

    The bisection runs over the floats' bit patterns, so it ends exactly on an atom.
    """
    below, above = np.zeros(len(cell), dtype=np.int64), high.view(np.int64) + 1
    while np.any(above - below > 1):
        middle = below + (above - below) // 2
        enough = survival(middle.view(float), cell) >= share * (1 - 1e-14)
        below, above = np.where(enough, middle, below), np.where(enough, above, middle)
    return below.view(float)
