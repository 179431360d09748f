"""The interface between the seller's master problem and the adversary (nature).

A menu charges the price vᵢ with the probability xᵢ, and under the demand S(p) = P[V ≥ p] it earns
Σ xᵢ·vᵢ·S(vᵢ). It has the competitive ratio R if that is at least R·r·S(r), for every S in the
ambiguity set and every hindsight price r, which a seller who knew S might post. For fixed prices
these are infinitely many linear constraints on (x, R), which the cutting-plane method generates as
they are needed:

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
#: The `grid_size` where the peaks lie at or between few breakpoints.
USUAL_GRID = 16
# A programme that needs cuts is solved about this many times, and nature scans this many moves in
# the time that HiGHS spends on one coefficient.
_SOLVES, _MOVES_PER_COEFFICIENT = 3, 6


@dataclass(frozen=True, eq=False)
class Offer:
    """The candidate prices and bands, or entries, in ascending order. Arrays are (menus, entries).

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
    """A solution of the master problem for each menu, which nature has not yet confirmed.

    `probabilities` is (menus, entries), `value` is (menus,), and `multipliers` is (menus, m). These
    are the Lagrange multipliers of the moment constraints, so m is 0 for a set without moments.
    """

    probabilities: Array
    value: Array
    multipliers: Array


@dataclass(frozen=True, eq=False)
class Cuts:
    """Linear constraints on a claim's probabilities x, value R and multipliers λ:

        Σᵢ sharesᵢ·priceᵢ·xᵢ − Σₖ momentsₖ·λ[place + k]  ≥  R·optimum.

    For objectives other than the ratio, the right side is R·mass + α·optimum. Each cut comes from a
    move of nature's: a distribution in the set or, under moments, a single valuation, whose φₖ(v)
    are its `moments`. `shares` of it buy each entry, the hindsight price earns `optimum`, and its
    total is `mass`. Nature scales these together so that the optimum is about 1.

    `optimum`, `mass` and `place` are (menus, cuts). `shares` and `moments` have a third axis, over
    the entries and over k. `free` is (m,), and marks the multipliers of equalities, which may be
    negative. `scanned` is about how many moves nature searches for each menu, or 0 if these cuts
    are all there are. They are `smooth` if they are differentiable in the prices.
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
    def coefficients(self) -> int:
        """The size of one menu's linear programme."""
        return int(self.mass.shape[1] * (1 + self.shares.shape[-1] + self.moments.shape[-1]))

    @property
    def effort(self) -> int:
        """About how long one menu's programme takes over all rounds, counted in coefficients."""
        if not self.scanned:
            return self.coefficients
        return _SOLVES * self.coefficients + self.scanned // _MOVES_PER_COEFFICIENT

    def needs(self, objective: Objective) -> tuple[Array, Array]:
        """The right side of each cut, rate·value + constant, as the pair (rate, constant)."""
        if objective.is_ratio:
            return self.optimum, np.zeros_like(self.optimum)
        return self.mass, objective.alpha * self.optimum

    def surpluses(self, offer: Offer, claim: Claim, objective: Objective) -> Array:
        """(menus, cuts) the left side less the right. It is negative where a cut is violated."""
        rate, constant = self.needs(objective)
        revenue = (self.shares @ (claim.probabilities * offer.prices)[..., None])[..., 0]
        menus = np.arange(len(claim.value))[:, None, None]
        penalty = (self.moments * claim.multipliers[menus, self.columns]).sum(axis=-1)
        return np.asarray(revenue - rate * claim.value[:, None] - constant - penalty)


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
    #: How many prices a grid over the `span` needs, to find the highest peak for a single price.
    grid_size: int

    def worst_case(self, menu: Menu) -> WorstCase:
        """The menu's least value, and a distribution in the set that has been seen to give it.

        Nature may remember it, so that later calls of `cuts` give more.
        """

    def cuts(self, offer: Offer, claim: Claim | None = None, *, sufficient: bool = False) -> Cuts:
        """The cuts that come closest to refuting `claim`, or without one, some to start from.

        Every menu's true value satisfies them, so they give an upper bound. With `sufficient`,
        nature may ask for more, so that a claim which clears all of them has the value it claims.
        A claim for one menu may come with a batch of nearly equal offers, which then get the same
        cuts in the same order.
        """


def tightest(surpluses: Array, count: int) -> Indices:
    """The places of the `count` least surpluses along the last axis, in their original order."""
    if surpluses.shape[-1] <= count:
        return np.broadcast_to(np.arange(surpluses.shape[-1]), surpluses.shape)
    return np.sort(np.argpartition(surpluses, count, axis=-1)[..., :count], axis=-1)
