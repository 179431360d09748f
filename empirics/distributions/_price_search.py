"""Searches that need only a survival function: the best price, quantiles, the end of a tail."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array, Indices, Numbers, divide

# P[V ≥ price], given the prices and for each the number of its market in a batch.
Survival: TypeAlias = Callable[[Array, Indices], Array]

NEGLIGIBLE_SHARE = 1e-14  # an unbounded tail is followed until so few buyers are left

_CERTAIN = 1e-5  # every interval that could beat the best price by this much is searched
_MOST_CUTS, _MOST_PARTS = 16, 8  # of an interval at a time
_MOST_PEAKS = 64  # climbed in a market; only a flat or jagged revenue curve has more that matter
_BLOCK = 14_000  # prices at a time, if they belong to several markets; larger arrays are slower
_MOST_PRICES = 20_000_000  # in memory for one market
_LOWEST_PRICE = 1e-290  # cuts are spaced by ratios, so they cannot start at 0
_HIGHEST_PRICE = 1e100  # whose square, for a variance, is still a float
_MARGIN = 0.99  # of `_CERTAIN` in a cut, so that rounding does not leave its interval open
_LEVEL = 2e-15  # revenues that differ by less than this share differ through rounding
_SHARE_ROUNDING = 1e-14
# Below the first, a share may be noise. No noise is more negative than the second.
_TINY_SHARE, _MOST_NOISE = 1e-8, 1e-9


class _Curves(NamedTuple):
    """Ascending prices with the shares that buy at them, for one market after another."""

    market: Indices
    price: Array
    share: Array
    open: NDArray[np.bool_]  # whether the interval up to the next price is still to be ruled out

    def where(self, keep: slice | Indices) -> "_Curves":
        return _Curves(self.market[keep], self.price[keep], self.share[keep], self.open[keep])


def best_prices(survival: Survival, low: Array, high: Array) -> Array:
    """For each market, the price in [low, high] that maximises p·S(p), however many peaks it has.

    On [a, b] revenue is at most b·S(a). Intervals are cut until that bound places the best revenue
    found within `_CERTAIN` of the global optimum. Each peak that could still be the highest is
    then climbed, down to single floats.
    """
    low = np.clip(low, np.minimum(_LOWEST_PRICE * np.maximum(high, 1), high), high)
    market, price = np.repeat(np.arange(len(low)), 2), np.column_stack([low, high]).ravel()
    ends = _Curves(market, price, survival(price, market), np.tile([True, False], len(low)))
    best = (price * ends.share).reshape(-1, 2).max(axis=1)
    pending, peaks = [ends], []
    while pending:
        curves = pending.pop()
        first, last = curves.market[[0, -1]]
        if len(curves.market) > _BLOCK and first < last:
            middle = np.searchsorted(curves.market, (first + last) // 2, side="right")
            pending += [curves.where(slice(middle)), curves.where(slice(middle, None))]
        elif len(curves.market) > _MOST_PRICES:
            raise ConvergenceError(
                "revenue is flat over too wide a range of prices to search; "
                "truncate the distribution"
            )
        elif len(wide := _promising(curves, best * (1 + _CERTAIN))):
            pending.append(_cut(survival, curves, wide, best))
        else:
            peaks.append(_peaks(curves, best))
    market, brackets = (np.concatenate(part, axis=-1) for part in zip(*peaks, strict=True))
    price = climb(survival, market, brackets)
    return price[leaders(market, price * survival(price, market), 1)]


def _promising(curves: _Curves, revenue: Array) -> Indices:
    """The left ends of the intervals in which a price could beat its market's `revenue`."""
    bound = curves.price[1:] * curves.share[:-1]
    return np.flatnonzero(curves.open[:-1] & (bound > revenue[curves.market[:-1]]))


def _cut(survival: Survival, curves: _Curves, left: Indices, best: Array) -> _Curves:
    """Cut these intervals finely enough to rule them out, if revenue is monotone across them.

    The cuts are kept only where they did not do so. Any better revenue is recorded in `best`.
    """
    market, low, high = curves.market[left], curves.price[left], curves.price[left + 1]
    at_low, at_high = low * curves.share[left], high * curves.share[left + 1]
    step = divide(
        best[market] * (1 + _MARGIN * _CERTAIN), np.maximum(at_low, at_high), otherwise=1.0
    )
    start = np.maximum(best[market] / curves.share[left], low * step)  # no lower price can win
    width = np.log(high / start)
    needed = np.ceil(divide(width, np.log(step), otherwise=np.inf))
    enough = needed <= _MOST_CUTS  # the others are cut into parts for which it will be
    parts = np.minimum(np.ceil(needed / _MOST_CUTS), _MOST_PARTS)
    counts = np.where(enough, np.maximum(needed, 1), parts).astype(np.intp)
    firsts, parent = np.cumsum(counts) - counts, np.repeat(np.arange(len(left)), counts)
    number = np.arange(len(parent)) - firsts[parent]
    price = start[parent] * np.exp((width / counts)[parent] * number)
    share = survival(price, market[parent])

    revenue, rises = price * share, at_high > at_low
    before = np.roll(revenue, 1)
    before[firsts] = at_low
    unsettled = ~enough | ((at_high > revenue[firsts + counts - 1]) != rises)
    unsettled[parent[(revenue > before) != rises[parent]]] = True
    curves.open[left] = unsettled
    kept = np.flatnonzero(unsettled[parent])
    np.maximum.at(best, market[parent[kept]], revenue[kept])

    added = market[parent[kept]], price[kept], share[kept], np.ones(len(kept), dtype=bool)
    after = np.append(np.arange(len(curves.market)), left[parent[kept]])
    merged = _Curves._make(map(np.append, curves, added))
    return merged.where(np.argsort(after, kind="stable"))


def _peaks(curves: _Curves, best: Array) -> tuple[Indices, Array]:
    """The peaks that could beat `best`: their markets, and the prices around each."""
    market, price, share, _ = curves
    revenue, joined = price * share, market[1:] == market[:-1]
    rises = revenue[1:] > revenue[:-1]
    top = np.flatnonzero(np.append(True, rises | ~joined) & np.append(~(rises & joined), True))
    left, right = top - np.append(False, joined)[top], top + np.append(joined, False)[top]
    bound = np.maximum(price[top] * share[left], price[right] * share[top])
    keep = np.flatnonzero(np.maximum(bound, revenue[top]) >= best[market[top]])
    keep = keep[leaders(market[top[keep]], revenue[top[keep]], _MOST_PEAKS)]
    return market[top[keep]], price[np.stack([left, top, right])[:, keep]]


def leaders(market: Indices, score: Array, count: int) -> Indices:
    """The places of each market's `count` highest scores, ordered by market."""
    order = np.lexsort((-score, market))
    rank = np.arange(len(order)) - np.searchsorted(market[order], market[order])
    return order[rank < count]


def climb(survival: Survival, market: Indices, brackets: Array, cost: float = 0.0) -> Array:
    """The summits of single peaks, each given as a column of a low, a best and a high price.

    Of equal revenues the higher price wins, as at an atom.
    """
    live, quarters = np.arange(len(market)), np.arange(4)[:, None] / 4
    while len(live):
        low, top, high = before = brackets[:, live]
        tried = np.vstack([high + (top - high) * quarters, top + (low - top) * quarters])
        revenue = (tried - cost) * survival(tried, market[live])
        top = tried[np.argmax(revenue, axis=0), np.arange(len(live))]
        low = np.where(tried < top, tried, low).max(axis=0)
        high = np.where(tried > top, tried, high).min(axis=0)
        brackets[:, live] = low, top, high
        level = np.ptp(revenue, axis=0) <= _LEVEL * revenue[0]  # the summit of a smooth peak
        live = live[(brackets[:, live] != before).any(axis=0) & ~level]
    return np.asarray(brackets[1])


def highest_prices(survival: Survival, share: Array, market: Indices, high: Array) -> Array:
    """The highest price up to `high` at which at least `share` buy.

    The bisection runs over the floats' bit patterns, so it ends exactly on an atom.
    """
    below, above = np.zeros(len(market), dtype=np.int64), high.view(np.int64) + 1
    while np.any(above - below > 1):
        middle = below + (above - below) // 2
        enough = survival(middle.view(float), market) >= share * (1 - _SHARE_ROUNDING)
        below, above = np.where(enough, middle, below), np.where(enough, above, middle)
    return below.view(float)


def end_of_tail(survival: Survival, start: Array, market: Indices, among: Numbers = 1.0) -> Array:
    """Double each price until a negligible part of the share `among` is left.

    Some survival functions turn to noise before that, and far out to nonsense. So the walk also
    ends where a share that is already tiny is followed by one that cannot be right.
    """
    price, share = start.copy(), survival(start, market)
    least = np.broadcast_to(NEGLIGIBLE_SHARE * np.maximum(among, 0), share.shape)
    walking = np.flatnonzero(share > least)
    while len(walking):
        further = survival(2 * price[walking], market[walking])
        plausible = (further >= -_MOST_NOISE) & (further <= share[walking])
        sound = (share[walking] > _TINY_SHARE) | plausible
        walking = walking[sound]
        price[walking], share[walking] = 2 * price[walking], further[sound]
        walking = walking[(share[walking] > least[walking]) & (price[walking] < _HIGHEST_PRICE)]
    return price
