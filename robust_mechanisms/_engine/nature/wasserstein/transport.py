"""The best way to move a sample's buyers against a given menu and hindsight price.

With the payment t(v), the hindsight price r and a `bonus` for each buyer at r or above, nature
minimises E[g(V)] for g(v) = t(v) − bonus·1[v ≥ r], moving buyers by the radius θ on average. That
is a fractional knapsack, solved here by Lagrangian duality. At a multiplier λ for each unit of
distance, the buyer at x goes wherever g(v) + λ·|v − x| is least: she stays, moves down to r or to
just below an edge of t, or moves up to r. Where g is linear, those who do each are a run of the
sorted sample, so running sums give their mass and distance without a pass over the buyers. The
optimum mixes the two plans, at neighbouring multipliers, that move by more and less than θ.

Many such problems are solved side by side, along the last axis of every array.
"""

from typing import NamedTuple

import numpy as np

from robust_mechanisms._arrays import Array, Indices, divide, just_below
from robust_mechanisms.knowledge._statements import Ball
from robust_mechanisms.results import ConvergenceError

# Multipliers at which every gain is worth any distance, and at which nobody moves.
_FREE, _PROHIBITIVE = 1e-11, 1e100
# Each round about halves the plans that are left. A plan is no better if it gains less than this
# share of the largest payment or bonus.
_ROUNDS, _ROUNDING = 200, 4e-15


class Payments(NamedTuple):
    """A piecewise linear t(v), which rises: its `heights` and `slopes` at ascending `edges` from 0.

    Each is shaped (edges, problems), or (edges,) for one menu.
    """

    edges: Array
    heights: Array
    slopes: Array

    def repeated(self, count: int) -> "Payments":
        """With so many problems for each menu."""
        return Payments(*(each.reshape(len(each), -1).repeat(count, axis=1) for each in self))


class _Plan(NamedTuple):
    """Who moves, as places in the sorted sample.

    On each piece, the buyers before `stays` move down to the start of the piece whose flat index is
    `targets`, and those from there to `stops` stay. Those from `rises` up to r move up to r.
    """

    targets: Indices
    stays: Indices
    stops: Indices
    rises: Indices


class Optimum(NamedTuple):
    """The plans at two `multipliers`, shaped (2, problems), are mixed in these `parts`.

    No plan does better than `bound`. `hindsight` is the mean of the two plans' hindsight prices.
    """

    bound: Array
    multipliers: Array
    parts: Array
    hindsight: Array


class Transport:
    """One problem for each column of `payments`.

    `hindsight` and `bonus` are shaped (choices, problems): nature may choose among several. The
    edges and the hindsight price cut g into pieces, and arrays over those are shaped (pieces,
    choices, problems).
    """

    def __init__(self, ball: Ball, payments: Payments, hindsight: Array, bonus: Array) -> None:
        self._ball, self._hindsight = ball, hindsight
        edges, heights, slopes = payments
        count, problems = edges.shape
        #: The piece that starts at the hindsight price.
        self._own = own = (edges[:, None] <= hindsight).sum(axis=0)
        pieces = np.arange(count + 1)[:, None, None]
        self._is_own, self._is_below = pieces == own, pieces < own
        source = (pieces - ~self._is_below) * problems + np.arange(problems)
        self._starts = starts = np.where(self._is_own, hindsight, edges.take(source))
        self._ends = np.concatenate([starts[1:], np.full((1, *own.shape), np.inf)])
        self._slopes = slopes.take(source) if slopes.any() else 0.0
        self._heights = heights.take(source) - bonus * ~self._is_below
        self._heights += self._slopes * (starts - edges.take(source))
        #: g at each start or just below it, whichever is less.
        self._lows = self._heights.copy()
        left = (self._heights + self._slopes * (np.roll(starts, -1, axis=0) - starts))[:-1]
        np.minimum(self._lows[1:], left, out=self._lows[1:])
        self._flat = np.arange(starts.size).reshape(starts.shape)
        own_flat = own * own.size + self._flat[0]
        self._at_hindsight = self._heights.take(own_flat)
        self._first = ball.values.searchsorted(starts)
        self._last = np.concatenate([self._first[1:], np.full((1, *own.shape), len(ball.values))])
        self._buys = self._first.take(own_flat)
        self._size = (np.abs(self._heights).max(axis=(0, 1)) + bonus.max(axis=0)) * _ROUNDING

    def solve(self) -> Optimum:
        """Try the multiplier at which the best plans on either side of θ tie, until none is better.

        That is the method of Eisner and Severance, which ends on the exact optimum.
        """
        radius, problems = self._ball.radius, self._own.shape[1]
        far, near = (self._best(np.full(problems, price)) for price in (_FREE, _PROHIBITIVE))
        near = np.where(far[1] <= radius, far, near)
        for _ in range(_ROUNDS):
            gain, span = near[0] - far[0], far[1] - near[1]
            multiplier = np.maximum(gain / np.where(span > 0, span, np.inf), _FREE)
            found = self._best(multiplier)
            excess = near[0] - found[0] + multiplier * (near[1] - found[1])
            is_better = (excess > self._size) & (near[1] <= found[1]) & (found[1] <= far[1])
            if not is_better.any():
                break
            is_far = found[1] > radius
            far = np.where(is_better & is_far, found, far)
            near = np.where(is_better & ~is_far, found, near)
        else:
            raise ConvergenceError("the worst way to move the sample's buyers was not found")
        part = divide(radius - near[1], span)
        parts, both = np.array([part, 1 - part]), np.array([far, near])
        bound = near[0] - part * gain - np.maximum(excess, 0)
        return Optimum(bound, both[:, 2], parts, near[3] + part * (far[3] - near[3]))

    def _best(self, multiplier: Array) -> Array:
        """The rows are E[g], the mean distance, the multiplier and the chosen hindsight price."""
        masses, moments, starts = self._ball.masses_before, self._ball.moments_before, self._starts
        targets, stays, stops, rises = self._plan(multiplier)
        before, at = masses.take(stays), moments.take(stays)
        fallen, kept = before - masses.take(self._first), masses.take(stops) - before
        risen = masses.take(self._buys) - masses.take(rises)
        values = self._lows.take(targets) * fallen + self._heights * kept
        if np.ndim(self._slopes):
            values += self._slopes * (moments.take(stops) - at - starts * kept)
        value = values.sum(axis=0) + self._at_hindsight * risen
        distance = (at - moments.take(self._first) - starts.take(targets) * fallen).sum(axis=0)
        distance += self._hindsight * risen - (moments.take(self._buys) - moments.take(rises))
        found = np.array([value, np.maximum(distance, 0), multiplier + 0 * value, self._hindsight])
        if len(value) == 1:
            return found[:, 0]
        cheaper = value[1] - value[0] < multiplier * (distance[0] - distance[1])
        return np.where(cheaper, found[:, 1], found[:, 0])

    def _plan(self, multiplier: Array) -> _Plan:
        starts, heights, slopes, price = self._starts, self._heights, self._slopes, self._hindsight
        scores = self._lows - multiplier * starts
        is_least = scores <= np.minimum.accumulate(scores, axis=0)
        targets = np.maximum.accumulate(is_least * self._flat, axis=0)
        place, low = starts.take(targets), self._lows.take(targets)
        # Moving down pays up to some valuation on each piece, and moving up from some valuation on.
        gain = np.maximum(heights - low - multiplier * (starts - place), 0)
        falls_until = starts + gain / np.maximum(multiplier - slopes, _FREE**2)
        falls_until = np.where(multiplier < slopes, np.inf, falls_until)
        beats_falling = (price + place + (self._at_hindsight - low) / multiplier) / 2
        extended = heights + slopes * (price - starts)
        beats_staying = price + (self._at_hindsight - extended) / (multiplier + slopes)
        rises_from = np.maximum(np.maximum(beats_falling, beats_staying), starts)
        rises_from = np.where(rises_from < self._ends, rises_from, np.inf).min(axis=0)
        rises = np.minimum(self._ball.values.searchsorted(rises_from), self._buys)
        stops = np.where(
            self._is_below, np.minimum(np.maximum(rises, self._first), self._last), self._last
        )
        stays = np.minimum(self._ball.values.searchsorted(falls_until), stops)
        return _Plan(targets, stays, stops, rises)

    # Reading an optimum, where there was one hindsight price to choose from

    def demand(self, optimum: Optimum) -> tuple[Array, Array, Array]:
        """The share who buy at the hindsight price; and by edge, the share and its integral."""
        masses, moments, starts = self._ball.masses_before, self._ball.moments_before, self._starts
        (targets, stays, stops, rises), parts = self._plan(optimum.multipliers), optimum.parts

        def mixed(sums: Array, places: Indices) -> Array:
            return np.asarray((sums.take(places) * parts).sum(axis=-2, keepdims=True))

        fallen = (masses.take(stays) - masses.take(self._first)) * parts
        arrived = np.bincount(targets.ravel(), fallen.ravel(), starts.size).reshape(starts.shape)
        kept = mixed(masses, stops) - mixed(masses, stays)
        risen = masses.take(self._buys) - mixed(masses, rises)
        # Those who move down end just before their target's start, unless that is r.
        passing = arrived * ~self._is_own
        passing[0] = 0.0
        reaching = np.cumsum((kept + arrived + risen * self._is_own)[::-1], axis=0)[::-1]
        shares = reaching - passing
        inner = (mixed(moments, stops) - mixed(moments, stays) - starts * kept)[:-1]
        areas = np.zeros(starts.shape)
        areas[1:] = np.cumsum(reaching[1:] * np.diff(starts, axis=0) + inner, axis=0)
        at_edge, up_to = (np.where(self._is_below[:-1], x[:-1], x[1:]) for x in (shares, areas))
        return (shares * self._is_own).sum(axis=(0, 1)), at_edge[:, 0], up_to[:, 0]

    def distribution(self, optimum: Optimum, problem: int) -> tuple[Array, Array]:
        """Valuations, which may repeat, and their masses."""
        values, buyers = self._ball.values, np.arange(len(self._ball.values))
        targets, stays, _, rises = (x[..., problem] for x in self._plan(optimum.multipliers))
        piece = self._starts[:, 0, problem].searchsorted(values, "right") - 1
        places = np.where(self._is_own, self._starts, np.maximum(just_below(self._starts), 0))
        moved = np.where(buyers < stays[piece].T, places.take(targets)[piece].T, values)
        has_risen = (rises[:, None] <= buyers) & (buyers < self._buys[0, problem])
        moved = np.where(has_risen, self._hindsight[0, problem], moved)
        return moved.ravel(), np.outer(optimum.parts[:, problem], self._ball.masses).ravel()
