"""The interface between the seller's master problem and the adversary (nature).

A menu charges the price vᵢ with the probability xᵢ, and under the demand S(p) = P[V ≥ p] it earns
Σ xᵢ·vᵢ·S(vᵢ). It has the competitive ratio R if that is at least R·r·S(r), for every S in the
ambiguity set and every hindsight price r. For fixed prices these are infinitely many linear
constraints on (x, R), which the cutting-plane method generates as they are needed:

- an `Offer` holds the candidate prices;
- a `Claim` is the incumbent solution (x, R) of the master problem;
- `Cuts` are the constraints that come closest to refuting it, found by `Nature`.

Prices and valuations stay in the user's units. Larger values are better for the seller.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from robust_mechanisms._arrays import Array, Indices, Mask
from robust_mechanisms._objective import Objective
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import WorstCase

#: Multiples of the highest likely price that reach far into a tail, in ever longer leaps.
TAIL = 2 ** (1.6 ** np.arange(10) - 1)
# A programme that needs cuts is solved about this many times, and nature scans this many moves in
# the time that HiGHS spends on one entry.
_SOLVES, _MOVES_PER_ENTRY = 3, 6


@dataclass(frozen=True, eq=False)
class Offer:
    """What the seller may spend probability on: a row of ascending entries for each menu.

    An entry's payment rises linearly as the valuation goes from `low` to `high`, to `prices` for
    each unit of probability. A posted price has all three equal, and a band has `low` < `high`.
    An entry with `prices` above `high` bounds the revenue of every posted price between the two.
    """

    low: Array
    high: Array
    prices: Array

    @classmethod
    def posted(cls, prices: Array) -> "Offer":
        rows = np.atleast_2d(prices)
        return cls(rows, rows, rows)

    @property
    def banded(self) -> bool:
        return self.low is not self.high

    @property
    def edges(self) -> Array:
        return np.hstack([self.low, self.high]) if self.banded else self.low

    def __getitem__(self, menus: slice) -> "Offer":
        low = self.low[menus]
        return Offer(low, self.high[menus] if self.banded else low, self.prices[menus])

    def accepted(self, valuations: Array) -> Array:
        """The part of each entry's price that each buyer pays, along a new last axis."""
        values, low, high = valuations[..., None], self.low[:, None], self.high[:, None]
        if not self.banded:
            return (values >= low).astype(float)
        partly = np.maximum(np.minimum(values, high) - low, 0) / np.where(high > low, high - low, 1)
        return np.where(values >= high, 1.0, partly)


@dataclass(frozen=True, eq=False)
class Claim:
    """For each menu: the `probabilities`, the `value` claimed, and its `multipliers`."""

    probabilities: Array
    value: Array
    multipliers: Array


@dataclass(frozen=True, eq=False)
class Cuts:
    """Linear conditions on a claim, shaped (menus, cuts). Each comes from a move of nature's.

    A move is a distribution: `shares` of it buy each entry of the offer, the hindsight price earns
    `optimum`, and its total is `mass`. Nature scales the three together so that the optimum is
    about 1. A move may also break the statements, by its `moments`; it then pays for that at the
    multipliers from `place` onwards. Those that are `free` belong to equalities.
    `scanned` is about how many moves nature looks through for each menu, to find the cuts that a
    claim calls for. If that is 0, these cuts are all there are. Unless they are `smooth`,
    they do not follow a price that moves.
    """

    shares: Array
    optimum: Array
    mass: Array
    scanned: int
    moments: Array = field(default_factory=lambda: np.empty((1, 1, 0)))
    place: Indices = field(default_factory=lambda: np.zeros((1, 1), dtype=np.intp))
    free: Mask = field(default_factory=lambda: np.empty(0, dtype=bool))
    smooth: bool = True

    @property
    def columns(self) -> Indices:
        """Which multiplier each of the `moments` belongs to."""
        return self.place[..., None] + np.arange(self.moments.shape[-1])

    @property
    def entries(self) -> int:
        """The size of one menu's linear programme."""
        return int(self.mass.shape[1] * (1 + self.shares.shape[-1] + self.moments.shape[-1]))

    @property
    def cost(self) -> int:
        """About what one menu's programme costs over all its rounds, counted in entries."""
        if not self.scanned:
            return self.entries
        return _SOLVES * self.entries + self.scanned // _MOVES_PER_ENTRY

    def needs(self, objective: Objective) -> tuple[Array, Array]:
        """A cut asks for revenue of at least rate·value + floor. These are the rate and floor."""
        if objective.is_ratio:
            return self.optimum, np.zeros_like(self.optimum)
        return self.mass, objective.alpha * self.optimum

    def margins(self, offer: Offer, claim: Claim, objective: Objective) -> Array:
        """By how much the claim clears each cut."""
        rate, floor = self.needs(objective)
        revenue = (self.shares @ (claim.probabilities * offer.prices)[..., None])[..., 0]
        menus = np.arange(len(claim.value))[:, None, None]
        penalty = (self.moments * claim.multipliers[menus, self.columns]).sum(axis=-1)
        return np.asarray(revenue - rate * claim.value[:, None] - floor - penalty)


class Nature(Protocol):
    """The adversary who picks the worst distribution that one set of knowledge allows."""

    objective: Objective
    #: The size of the objective: 1 for the ratio, and otherwise an amount of money.
    unit: float
    #: Ascending, from 0 to the highest valuation. Between two, cuts move smoothly with a price.
    all_breakpoints: Array
    #: The same, less those that no best menu comes near.
    breakpoints: Array
    #: The upper bound on valuations, which may be infinite.
    high: float
    #: Good prices are likely to lie between these two.
    span: tuple[float, float]
    #: Whether every menu's ratio is 0.
    hopeless: bool
    #: Whether the value may have so many local optima in the prices that they must be hunted down.
    many_peaks: bool

    def worst_case(self, menu: Menu) -> WorstCase:
        """The menu's least value, and a distribution in the set that has been seen to give it."""

    def cuts(self, offer: Offer, claim: Claim | None = None, *, sufficient: bool = False) -> Cuts:
        """The cuts that come closest to refuting `claim`, or without one, some to start from.

        Every menu's true value satisfies them, so they give an upper bound. With `sufficient`,
        nature may ask for more, so that a claim which clears all of them has the value it claims.
        A claim for one menu may come with a batch of nearly equal offers, which then get the same
        cuts in the same order.
        """


def tightest(margins: Array, count: int) -> Indices:
    """The places of the `count` least margins along the last axis, in their original order."""
    if margins.shape[-1] <= count:
        return np.broadcast_to(np.arange(margins.shape[-1]), margins.shape)
    return np.sort(np.argpartition(margins, count, axis=-1)[..., :count], axis=-1)
