"""The best pairs of prices for the ratio under bounds on shares, by branch and bound.

Put the lower price on step i and the upper on step j, and scale their payments (probability times
price) so that the ratio is 1. Let the `weight` w be the upper price's part of the payments. Every
condition then caps a price over the total payment, by a line in w. So the probabilities come to

    cost(w) = (1 − w) / (least of some lines) + w / (least of some others),

and the guarantee is 1 over the least cost. Where the two least lines stay the same, a formula gives
that. Over a range of weights, the lines that are least at its ends bound the cost from below. So
does a run of steps, if it is given the shares of its first and the prices of its last.
"""

from dataclasses import dataclass, fields, replace
from itertools import product

import numpy as np

from robust_mechanisms._arrays import Array, Indices, Mask, divide, snap
from robust_mechanisms._engine.seller.shares.steps import TIED, Steps, kept_places
from robust_mechanisms._plateaus import Plateaus

# With all the weight on the upper price the cost is 0/0. That menu is met again at the weight 0.
_MOST_WEIGHT = 1 - 2.0**-46
# Lines that differ by less than this share are the same line.
_ROUNDING = 1e-14
# Sets are searched together, and lines compared together, up to these sizes. It bounds the memory.
_SETS_TIMES_STEPS, _LINES = 20_000, 100_000
# Where revenue is flat over hundreds of steps, nearly every pair comes close to the best. A set is
# given up after this many boxes times conditions, which take about two seconds.
_MOST_WORK = 20_000_000


@dataclass(frozen=True, eq=False)
class _Boxes:
    """Each holds a set's menus with the prices in two runs of steps, and a range of weights.

    `first` and `last` have a column for each price, and `weights` one for each end.
    """

    sets: Indices
    first: Indices
    last: Indices
    weights: Array

    def __getitem__(self, rows: Mask | Indices | slice) -> "_Boxes":
        return _Boxes(self.sets[rows], self.first[rows], self.last[rows], self.weights[rows])

    @classmethod
    def joined(cls, parts: "list[_Boxes]") -> "_Boxes":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @property
    def is_one_pair(self) -> Mask:
        return np.asarray((self.first == self.last).all(axis=1))

    def cut_at(self, weights: Array) -> "list[_Boxes]":
        ends = np.column_stack([self.weights[:, 0], weights, self.weights[:, 1]])
        return [replace(self, weights=ends[:, :2]), replace(self, weights=ends[:, 1:])]

    def halved(self) -> "list[_Boxes]":
        """The longer run is cut in two. The prices ascend, which may shorten the other."""
        longer = np.eye(2, dtype=bool)[(self.last - self.first).argmax(axis=1)]
        middle = (self.first + self.last) // 2
        last, first = np.where(longer, middle, self.last), np.where(longer, middle + 1, self.first)
        last[:, 0], first[:, 1] = last.min(axis=1), first.max(axis=1)
        halves = replace(self, last=last), replace(self, first=first)
        return [half[np.flatnonzero((half.first <= half.last).all(axis=1))] for half in halves]


class _Conditions:
    """What nature asks of the menus in a box. A line is its heights at the weights 0 and 1."""

    def __init__(self, steps: Steps) -> None:
        self._steps, self._before = steps, steps.optima_before
        # A hindsight price that cannot earn the known revenue is of no use to nature.
        sure = (steps.ends * steps.least).max(axis=1, keepdims=True)
        useful = (steps.optima >= sure) & steps.real
        self._places, self.counts = kept_places(useful), useful.sum(axis=1)
        self._most = np.take_along_axis(steps.most, self._places, axis=1)
        self._optima = np.take_along_axis(steps.optima, self._places, axis=1)

    def least_lines(self, boxes: _Boxes, weights: Array) -> Array:
        """For each box and price, the line that is least at its weight: (box, price, 2)."""
        stated, own = self.stated_line(boxes, weights), self.own_lines(boxes)
        stated = self.dearest(boxes)[..., None] * stated[:, None]
        at = weights[:, None]
        return np.where((_height(own, at) < _height(stated, at))[..., None], own, stated)

    def dearest(self, boxes: _Boxes) -> Array:
        return np.asarray(self._steps.ends[boxes.sets[:, None], boxes.last])

    def own_lines(self, boxes: _Boxes) -> Array:
        """From buyers just below a price: it is at most what they pay, over their share.

        These are the second terms of a and b in `docs/mathematics.md`, shaped (box, price, 2).
        """
        sets, steps = boxes.sets[:, None], self._steps
        least = steps.least[sets, boxes.first]
        lines = np.stack([least, least], axis=1)
        lines[:, 1, 0] = np.maximum(least[:, 0], steps.most[boxes.sets, boxes.last[:, 1]])
        return np.asarray(lines / steps.most[sets, boxes.last][..., None])

    def stated_line(self, boxes: _Boxes, weights: Array) -> Array:
        """From the worst hindsight price at a step's end: the ratio of a total payment of 1."""
        step = max(_LINES // self._places.shape[1], 1)
        parts = [slice(start, start + step) for start in range(0, len(weights) or 1, step)]
        return np.vstack([self._stated_line(boxes[part], weights[part]) for part in parts])

    def _stated_line(self, boxes: _Boxes, weights: Array) -> Array:
        """`shares` holds A and B of `docs/mathematics.md`, shaped (price, box, hindsight price)."""
        sets = boxes.sets
        least = self._steps.least[sets[:, None], boxes.first].T[..., None]
        reached = self._places[sets] >= boxes.first.T[..., None]
        shares, optima = np.maximum(least, self._most[sets] * reached), self._optima[sets]
        ratios = ((1 - weights[:, None]) * shares[0] + weights[:, None] * shares[1]) / optima
        worst = np.arange(len(sets)), ratios.argmin(axis=1)
        return np.asarray((shares[:, *worst] / optima[worst]).T)


def best_pairs(steps: Steps) -> tuple[Array, Plateaus] | None:
    """Each set's best ratio, and all the menus that have it. None if a set takes too much work."""
    conditions, (count, width) = _Conditions(steps), steps.ends.shape
    # The lower price must be sure of a buyer, and the upper must be able to find one.
    last = np.column_stack(
        [((x > 0) & steps.real).sum(axis=1) - 1 for x in (steps.least, steps.most)]
    )
    weights = np.tile([0.0, _MOST_WEIGHT], (count, 1))
    whole = _Boxes(np.arange(count), np.zeros_like(last), last, weights)
    costs, step = np.full(count, np.inf), max(_SETS_TIMES_STEPS // width, 1)
    pieces = []
    for row in range(0, count, step):
        if (found := _search(conditions, whole[row : row + step], costs)) is None:
            return None
        pieces.append(found)
    plateaus = _plateaus(conditions, _Boxes.joined(pieces), costs, steps.shape)
    return np.minimum(1 / costs, 1.0), plateaus


def _search(conditions: _Conditions, boxes: _Boxes, costs: Array) -> _Boxes | None:
    """Lower `costs` to the least. Gives the pieces, each with one formula, that may have it."""
    pieces, work = [], np.zeros(len(costs))
    while len(boxes.sets):
        work += np.bincount(boxes.sets, minlength=len(costs)) * conditions.counts
        if work.max() > _MOST_WORK:
            return None
        lines = _lines_at_ends(conditions, boxes)
        weights, bounds = _turning_points(boxes, lines)
        weight = np.take_along_axis(weights, bounds.argmin(axis=1)[:, None], axis=1)[:, 0]
        pair = replace(boxes, first=boxes.last)  # one that is in the box
        np.minimum.at(costs, boxes.sets, _cost(conditions.least_lines(pair, weight), weight))

        goal = costs[boxes.sets] * (1 + TIED)
        is_open = bounds.min(axis=1) <= goal
        if not is_open.any():
            break
        boxes, lines, weight, goal = (
            boxes[is_open],
            lines[:, is_open],
            weight[is_open],
            goal[is_open],
        )
        crossing = np.fmax.reduce(_crossings(boxes, lines), axis=1)
        # A run of steps that meets the goal at some weight is not closed by narrowing the weights.
        meets_goal = _cost(conditions.least_lines(boxes, weight), weight) <= goal
        narrow = ~np.isnan(crossing) & (boxes.is_one_pair | ~meets_goal)
        pieces.append(boxes[~narrow & boxes.is_one_pair])
        halves = boxes[~narrow & ~boxes.is_one_pair].halved()
        boxes = _Boxes.joined([*boxes[narrow].cut_at(crossing[narrow]), *halves])
    return _Boxes.joined(pieces)


def _lines_at_ends(conditions: _Conditions, boxes: _Boxes) -> Array:
    """Shaped (end, box, price, 2)."""
    return np.array([conditions.least_lines(boxes, end) for end in boxes.weights.T])


def _height(lines: Array, weights: Array) -> Array:
    return (1 - weights) * lines[..., 0] + weights * lines[..., 1]


def _cost(lines: Array, weights: Array) -> Array:
    return (1 - weights) / _height(lines[:, 0], weights) + weights / _height(lines[:, 1], weights)


def _crossings(boxes: _Boxes, lines: Array) -> Array:
    """For each price, the weight at which one end's line gives way to the other's, or NaN."""
    start, end = boxes.weights.T[..., None]
    early = _height(lines[1], start) - _height(lines[0], start)
    late = _height(lines[0], end) - _height(lines[1], end)
    weights = start + (end - start) * divide(early, early + late)
    differ = (early > _ROUNDING * _height(lines[0], start)) & (
        late > _ROUNDING * _height(lines[1], end)
    )
    return np.where(differ & (start < weights) & (weights < end), weights, np.nan)


def _turning_points(boxes: _Boxes, lines: Array) -> tuple[Array, Array]:
    """The weights at which the cost under these lines alone can be least, and the cost at each.

    The first two are the ends of the box.
    """
    start, end = boxes.weights.T
    found = [start, end, *_crossings(boxes, lines).T]
    for lower, upper in product(lines[:, :, 0], lines[:, :, 1]):
        # The cost is level where √lower(1)·upper(w) = √upper(0)·lower(w).
        gap = np.sqrt(lower[:, 1:]) * upper - np.sqrt(upper[:, :1]) * lower
        found.append(divide(gap[:, 0], gap[:, 0] - gap[:, 1]))
    weights = np.fmin(np.fmax(found, start), end).T
    caps = _height(lines[:, :, :, None], weights[:, None]).min(axis=0)
    return weights, (1 - weights) / caps[:, 0] + weights / caps[:, 1]


def _plateaus(
    conditions: _Conditions, pieces: _Boxes, costs: Array, shape: tuple[int, ...]
) -> Plateaus:
    """Menus tie along the scale of their prices, and on a level piece along the weight too."""
    weights, values = _turning_points(pieces, _lines_at_ends(conditions, pieces))
    is_best = values <= costs[pieces.sets, None] * (1 + TIED)
    best_weight = np.take_along_axis(weights, values.argmin(axis=1)[:, None], axis=1)[:, 0]
    is_level = is_best.all(axis=1)
    level, has_peak = (
        pieces[np.flatnonzero(is_level)],
        np.flatnonzero(is_best.any(axis=1) & ~is_level),
    )
    start, end = level.weights.T

    # Each entry has the pieces, and the menus at the two ends of their plateaus.
    found = []
    for pairs, weight in (pieces[has_peak], best_weight[has_peak]), (level, start), (level, end):
        found.append((pairs, *_least_and_greatest(conditions, pairs, weight, may_drop=True)))
    at_start = _least_and_greatest(conditions, level, start, may_drop=False)
    at_end = _least_and_greatest(conditions, level, end, may_drop=False)
    found += [(level, *ends) for ends in zip(at_start, at_end, strict=True)]

    sets = np.concatenate([pairs.sets for pairs, _, _ in found])
    menus = np.concatenate([np.stack([one, other], axis=1) for _, one, other in found])
    return Plateaus.of(sets, menus[:, :, 0], menus[:, :, 1], shape)


def _least_and_greatest(
    conditions: _Conditions, pairs: _Boxes, weights: Array, may_drop: bool
) -> tuple[Array, Array]:
    """The menus with these weights at the least and at the greatest scale that keep the cost.

    Each has a row of prices and a row of probabilities for each pair. The scale grows until a
    price reaches the end of its step. If it `may_drop`, a price without weight does not count.
    """
    parts = np.column_stack([1 - weights, weights])
    parts[parts < TIED] = 0.0
    dearest, own = conditions.dearest(pairs), _height(conditions.own_lines(pairs), weights[:, None])
    least = 1 / _height(conditions.stated_line(pairs, weights), weights)
    greatest = np.where(may_drop & (parts == 0), np.inf, dearest / own).min(axis=1)

    def at(scale: Array) -> Array:
        prices = scale[:, None] * own
        prices = np.where(prices < dearest * (1 - TIED), snap(prices), dearest)
        odds = parts / prices
        return np.stack([prices, odds / odds.sum(axis=1, keepdims=True)], axis=1)

    return at(least), at(np.where(greatest > least * (1 + TIED), greatest, least))
