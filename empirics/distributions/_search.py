"""Searches that need only a survival function: the best price, quantiles, the end of a tail."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from empirics.distributions._quadrature import Cells, Survival
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array

NEGLIGIBLE_SHARE = 1e-14  # an unbounded tail is followed until so few buyers are left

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
        # A cell's intervals are split together, so that they stay equally wide.
        wide = live.high * live.low_share > revenue[live.cell] * (1 + _CERTAIN)
        busy = np.bincount(live.cell, wide, len(low))[live.cell] > 0
        if not (wide.any() and busy.all()):
            beams.append(_beam(live.where(~busy)))
            pending += [live.where(busy)] if wide.any() else []
        elif len(wide) > _MOST_INTERVALS and live.cell[0] != live.cell[-1]:
            first = live.cell <= (live.cell[0] + live.cell[-1]) // 2
            pending += [live.where(first), live.where(~first)]
        elif len(wide) > 10 * _MOST_INTERVALS:
            raise ConvergenceError(
                "revenue is flat over too wide a range of prices to search; "
                "truncate the distribution"
            )
        else:
            pending.append(_split(survival, live, price, revenue))

    live = _Intervals(*map(np.concatenate, zip(*beams, strict=True)))
    live = live.where(np.argsort(live.cell, kind="stable"))
    while len(live.cell):
        live = _split(survival, live, price, revenue)
        live = _beam(live.where(np.nextafter(live.low, np.inf) < live.high))
    return price


def _split(survival: Survival, live: _Intervals, price: Array, revenue: Array) -> _Intervals:
    """Cut each interval geometrically, and keep the parts that could still hold a better price.

    Any better price that turns up is recorded in `price` and `revenue`.
    """
    ends, shares = np.empty((2, _PARTS + 1, len(live.cell)))
    ends[0], ends[-1], shares[0], shares[-1] = live[1:]
    steps = np.outer(np.arange(1, _PARTS) / _PARTS, np.log1p((live.high - live.low) / live.low))
    ends[1:-1] = np.minimum(live.low + live.low * np.expm1(steps), live.high)
    shares[1:-1] = survival(ends[1:-1], live.cell)

    earned = ends * shares
    most = earned.max(axis=0)
    better = np.flatnonzero(most > revenue[live.cell])
    np.maximum.at(revenue, live.cell[better], most[better])
    better = better[most[better] == revenue[live.cell[better]]]
    cell, first = np.unique(live.cell[better], return_index=True)
    price[cell] = ends[earned[:, better[first]].argmax(axis=0), better[first]]

    row, part = np.divmod(np.flatnonzero((ends[1:] * shares[:-1] > revenue[live.cell]).T), _PARTS)
    left = part * len(live.cell) + row
    right = left + len(live.cell)
    return _Intervals(live.cell[row], *(x.take(i) for x in (ends, shares) for i in (left, right)))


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


def end_of_tail(survival: Survival, start: Array, cell: Cells) -> Array:
    """Double each price until a negligible share is left.

    Some survival functions turn to noise before that, and far out to nonsense. So the walk also
    ends where a share that is already tiny is followed by one that cannot be right.
    """
    price, share = start.copy(), survival(start, cell)
    walking = np.flatnonzero(share > NEGLIGIBLE_SHARE)
    while len(walking):
        further = survival(2 * price[walking], cell[walking])
        sound = (share[walking] > 1e-8) | ((further >= -1e-9) & (further <= share[walking]))
        walking = walking[sound]
        price[walking], share[walking] = 2 * price[walking], further[sound]
        walking = walking[(share[walking] > NEGLIGIBLE_SHARE) & (price[walking] < 1e100)]
    return price
