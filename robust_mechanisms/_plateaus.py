"""Equally robust menus that are known exactly, and the choice among them, for a whole batch.

A plateau is a straight piece of equal menus. Along it the prices, and the payments (probability
times price), move linearly from those of its lowest menu to those of its highest. So does the mean
price, which is the sum of the payments. A menu without an equal nearby is a plateau of length 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robust_mechanisms._arrays import Array, Indices, divide, snap
from robust_mechanisms._preference import Guess, Preference
from robust_mechanisms.menu import Menu

# Utilities that differ by less than this share of the mean price differ only through rounding.
_ROUNDING = 1e-11
# The search under a guess starts from this many pieces of a plateau, and keeps this many of the
# most promising. Each round quarters them and keeps half as many, down to two, until the pieces
# are as narrow as a float.
_PIECES, _KEPT, _ROUNDS = 64, 32, 24
# Where a guess's revenue is flat, this weight on the mean squared price breaks the tie.
_TRACE = 1e-12


@dataclass(frozen=True, eq=False)
class Plateaus:
    """Line segments of equally robust menus, for a batch of ambiguity sets of this `shape`.

    `prices` and `probabilities` are (plateaus, 2, levels), with the lower mean price first. `sets`
    is (plateaus,). It ascends, and names each set of the flattened batch at least once.
    """

    sets: Indices
    prices: Array
    probabilities: Array
    shape: tuple[int, ...]

    @classmethod
    def of(cls, sets: Indices, prices: Array, chances: Array, shape: tuple[int, ...]) -> "Plateaus":
        """From plateaus in any order, and either way round."""
        order = np.argsort(sets, kind="stable")
        ends = np.argsort((prices * chances).sum(axis=-1), axis=1, kind="stable")[order]
        return cls(sets[order], prices[order[:, None], ends], chances[order[:, None], ends], shape)

    @classmethod
    def between(cls, lowest: Menu, highest: Menu) -> "Plateaus":
        """One for each set."""
        count = lowest.prices.shape[-1]
        prices = np.stack([lowest.prices, highest.prices], axis=-2)
        chances = np.stack([lowest.probabilities, highest.probabilities], axis=-2)
        prices, chances = prices.reshape(-1, 2, count), chances.reshape(-1, 2, count)
        return cls(np.arange(len(prices)), prices, chances, lowest.shape)

    def are_unbroken(self) -> bool:
        """Whether a single set's menus are single prices, with no gap between them."""
        if self.prices.shape[-1] > 1:
            return False
        start, end = self._means[np.argsort(self._means[:, 0])].T
        return bool(np.all(start[1:] <= np.maximum.accumulate(end)[:-1] * (1 + _ROUNDING)))

    def preferred(self, preference: Preference) -> Menu:
        if preference.guess is None:
            along, utility = self._by_mean_price(preference)
        else:
            along, utility = self._by_guess(preference.guess, np.sign(preference.target))
        prices, chances = self._menus_at(along)
        if len(self.sets) > math.prod(self.shape):
            squares = preference.spread_sign * (chances * prices**2).sum(axis=1)
            best = self._best_of_each_set(utility, squares)
            prices, chances = prices[best], chances[best]
        shape = (*self.shape, prices.shape[-1])
        return Menu(prices.reshape(shape), chances.reshape(shape))

    def _best_of_each_set(self, utility: Array, squares: Array) -> Indices:
        firsts = np.flatnonzero(np.diff(self.sets, prepend=-1))
        most = np.maximum.reduceat(utility, firsts)[self.sets]
        tied = utility >= most - _ROUNDING * self._means[:, 1]
        return np.asarray(np.lexsort([squares, ~tied, self.sets])[firsts])

    @cached_property
    def _means(self) -> Array:
        return np.asarray((self.prices * self.probabilities).sum(axis=-1))

    def _by_mean_price(self, preference: Preference) -> tuple[Array, Array]:
        """How far along each plateau its best menu lies, and that menu's utility."""
        start, end = self._means.T
        wanted = np.broadcast_to(preference.target, self.shape).ravel()[self.sets]
        nearest = np.clip(wanted, start, np.maximum(start, end))
        utility = np.where(np.isinf(wanted), np.sign(wanted) * nearest, -np.abs(nearest - wanted))
        squares = preference.spread_sign * (self.prices**2 * self.probabilities).sum(axis=-1)
        level = end - start <= _ROUNDING * end
        along = np.where(level, squares[:, 1] < squares[:, 0], divide(nearest - start, end - start))
        return along, utility

    def _by_guess(self, guess: Guess, sign: float) -> tuple[Array, Array]:
        """The same for the most revenue under a guess, or with a negative `sign` the least."""
        along = np.zeros(len(self.sets))
        moves = (np.diff(self.prices, axis=1) != 0) | (np.diff(self.probabilities, axis=1) != 0)
        if len(rows := np.flatnonzero(moves.any(axis=(1, 2)))):
            along[rows] = self._climb(guess, sign, rows)
        prices, chances = self._menus_at(along)
        return along, sign * (chances * prices * guess(prices, self.sets[:, None])).sum(axis=1)

    def _climb(self, guess: Guess, sign: float, rows: Indices) -> Array:
        """Narrow in on the few pieces of these plateaus that have the best bounds.

        Payments and shares each move one way along a piece, so their values at its ends bound its
        revenue. That holds across the guess's jumps too, and so leads to its atoms. Arrays have the
        axes: plateau, piece, point of the piece, and price.
        """
        each, extreme = np.arange(len(rows)), np.maximum if sign > 0 else np.minimum
        price_ends, sets = self.prices[rows, None, None], self.sets[rows, None, None, None]
        payment_ends = price_ends * self.probabilities[rows, None, None]
        along, utility = np.zeros(len(rows)), np.full(len(rows), -np.inf)
        starts, offsets = np.zeros((len(rows), 1)), np.linspace(0, 1, _PIECES + 1)
        for turn in range(_ROUNDS + 1):
            points = starts[:, :, None] + offsets
            prices, payments = _price_between(price_ends, points), _between(payment_ends, points)
            shares = guess(prices, sets)
            trace = _TRACE * prices / price_ends.max(axis=(-2, -1))[..., None]
            utilities = sign * (payments * (shares - trace)).sum(axis=-1).reshape(len(rows), -1)
            best = each, utilities.argmax(axis=1)
            better = utilities[best] > utility
            along[better] = points.reshape(len(rows), -1)[best][better]
            utility[better] = utilities[best][better]

            paid, sold = (extreme(x[:, :, :-1], x[:, :, 1:]) for x in (payments, shares))
            bounds = sign * (paid * sold).sum(axis=-1).reshape(len(rows), -1)
            kept = np.argsort(-bounds, kind="stable")[:, : max(_KEPT >> turn, 2)]
            starts = np.take_along_axis(points[:, :, :-1].reshape(len(rows), -1), kept, axis=1)
            offsets = np.linspace(0, offsets[1], 5)
        return along

    def _menus_at(self, along: Array) -> tuple[Array, Array]:
        """The prices and probabilities at one point of each plateau."""
        prices = _price_between(self.prices, along)
        inner = divide(_between(self.prices * self.probabilities, along), prices)
        inner = divide(inner, inner.sum(axis=-1, keepdims=True))
        at_an_end = ((along == 0) | (along == 1))[:, None]
        return prices, np.where(at_an_end, _between(self.probabilities, along), inner)


def _between(ends: Array, along: Array) -> Array:
    """Exact at both ends."""
    first, last, part = ends[..., 0, :], ends[..., 1, :], along[..., None]
    return np.where(part >= 1, last, first + part * (last - first))


def _price_between(ends: Array, along: Array) -> Array:
    """A price at an end may be a stated one, and must neither move nor be passed."""
    prices = _between(ends, along)
    first, last = ends[..., 0, :], ends[..., 1, :]
    inside = np.minimum(snap(prices), np.maximum(first, last))
    return np.where((prices == first) | (prices == last), prices, inside)
