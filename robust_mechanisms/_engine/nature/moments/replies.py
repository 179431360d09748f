"""Whole distributions as cuts under moment statements.

Those that earlier worst cases gave cover hindsight prices that the single buyers of `cuts` miss.
With many statements they are the only cuts, since each hindsight price would need a multiplier for
every statement.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._engine.game import Claim, Cuts, Offer
from robust_mechanisms._engine.highs import Programme
from robust_mechanisms._engine.nature._payment import posted_revenues, split
from robust_mechanisms._engine.nature.moments.functions import Functions, Pieces
from robust_mechanisms._objective import Objective

# So many earlier replies serve as cuts. More would slow every programme, and seldom bind.
_REMEMBERED = 60
# The masses add up to this in place of 1, which shrinks HiGHS's absolute tolerance beside them.
_TOTAL = 100.0
# One of these programmes takes about as long as scanning this many moves, for each of its entries.
_WORK = 300

# Ascending valuations, and their masses.
Reply = tuple[Array, Array]


class Replies:
    """Nature's recent distributions. Some distribution in the set lives on `feasible`."""

    def __init__(
        self, functions: Functions, pieces: Pieces, feasible: Array, objective: Objective
    ) -> None:
        self._functions, self._pieces, self._objective = functions, pieces, objective
        self._others = np.append(feasible, pieces.ladder)
        self._known: list[Reply] = []

    def remember(self, replies: Sequence[Reply]) -> None:
        self._known = [*self._known[-_REMEMBERED:], *replies]

    def added_to(self, cuts: Cuts, offer: Offer) -> Cuts:
        if not self._known:
            return cuts
        more = self._cuts(offer, self._known)
        extra = (0, 0), (0, len(self._known))
        return replace(
            cuts,
            shares=np.hstack([cuts.shares, more.shares]),
            optimum=np.hstack([cuts.optimum, more.optimum]),
            mass=np.hstack([cuts.mass, more.mass]),
            moments=np.pad(cuts.moments, [*extra, (0, 0)]),
            place=np.pad(cuts.place, extra),
        )

    def against(self, offer: Offer, claim: Claim | None) -> Cuts:
        """The best reply to each menu's claim at every hindsight price, and the recent ones."""
        menus, entries = offer.prices.shape
        if claim is None:
            if self._known and entries < _REMEMBERED:
                return self._cuts(offer, self._known)
            claim = Claim(np.full((1, entries), 1 / entries), np.full(1, 0.5), np.empty((1, 0)))
        weights = np.broadcast_to(self._objective.requires(claim.value)[0], menus)
        found = [
            reply
            for row, chances in enumerate(claim.probabilities)
            for reply in self._best(offer[row : row + 1], chances, weights[row])
        ]
        cuts = self._cuts(offer, [*self._known[-_REMEMBERED:], *found])
        self.remember(found[:: 1 + len(found) // _REMEMBERED])
        return cuts

    def _best(self, offer: Offer, chances: Array, weight: float) -> list[Reply]:
        """For each hindsight price r, the masses that minimise E[t(V) − weight·r·1[V ≥ r]]."""
        functions, pieces = self._functions, self._pieces
        first, last = split(pieces.starts, pieces.ends, offer.edges)
        valuations = np.unique(np.concatenate([first[0], last[0], self._others]))
        paid = offer.accepted(valuations[None])[0] @ (chances * offer.prices[0])
        phi = functions(valuations)
        units, programme = functions.units(valuations, phi), Programme(costs_change=True)
        programme.start(np.zeros(len(valuations)))
        programme.add_rows(units[None], _TOTAL, _TOTAL)
        programme.add_rows(phi.T * units, 0.0, np.where(functions.exact, 0.0, np.inf))
        found: list[Array] = []
        for price in last[last > 0]:
            cost = (paid - weight * self._objective.margin(price) * (valuations >= price)) * units
            programme.set_cost(cost * (_TOTAL / (np.abs(cost).max() or 1.0)))
            masses = np.maximum(programme.solve().values, 0.0) * units / _TOTAL
            if valuations @ masses > 0 and not (found and np.array_equal(masses, found[-1])):
                found.append(masses)
        return [(valuations[masses > 0], masses[masses > 0]) for masses in found]

    def _cuts(self, offer: Offer, replies: Sequence[Reply]) -> Cuts:
        valuations, place = np.unique(np.concatenate([v for v, _ in replies]), return_inverse=True)
        masses = np.zeros((len(replies), len(valuations)))
        rows = np.arange(len(replies)).repeat([len(v) for v, _ in replies])
        np.add.at(masses, (rows, place), np.concatenate([m for _, m in replies]))
        optimum = posted_revenues(valuations, masses, self._objective).max(axis=1)
        size = np.where(self._objective.is_ratio & (optimum > 0), optimum, self._functions.money)
        shares = (masses / size[:, None]) @ offer.accepted(valuations[None])
        every = np.ones((len(shares), 1)) / size
        scanned = _WORK * len(self._pieces.starts) * len(self._functions.exact)
        return Cuts(shares, every * optimum, every, scanned, smooth=False)
