"""The forms in which knowledge describes its ambiguity set: moments, shares, a shape or a ball."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import Array, just_above

# A radius that is within this share of the mean margin can move every buyer down to the cost.
_NO_SPARE = 1e-12


@dataclass(frozen=True, eq=False)
class Moment:
    """E[φ(V)] ≥ 0, or with `exact` E[φ(V)] = 0, for a piecewise quadratic φ of size about 1.

    From `starts[j]` up to the last float before the next start, φ(v) is the polynomial in
    v − `origins[j]` with the ascending `coefficients[j]`. The first start is 0.
    `breakpoints` are the valuations that the statement names; φ may jump only at these.
    A finite `spread` promises that V's root mean square distance from `origins[0]` is no more.
    A `tabulated` φ stands in for a user's function. `text` says it in words, for errors.
    """

    text: str
    starts: Array
    origins: Array
    coefficients: Array
    breakpoints: Array
    exact: bool = False
    spread: float = math.inf
    tabulated: bool = False

    @classmethod
    def around(
        cls,
        text: str,
        origin: float,
        *polynomials: Sequence[float],
        exact: bool = False,
        spread: float = math.inf,
    ) -> "Moment":
        """A polynomial in v − `origin`, or one below the origin and another from there on."""
        starts = np.array([0.0, origin][: len(polynomials)])
        origins, named = np.full(len(starts), origin), np.array([origin])
        return cls(text, starts, origins, np.array(polynomials, dtype=float), named, exact, spread)

    @classmethod
    def within(
        cls,
        text: str,
        intervals: ArrayLike,
        inside: Sequence[float],
        outside: float,
        *,
        origin: float = 0.0,
        exact: bool = False,
    ) -> "Moment":
        """A polynomial in v − `origin` on some closed intervals, and a constant elsewhere."""
        first, last = np.array(intervals, dtype=float).T
        starts = np.unique([0.0, *first, *just_above(last[np.isfinite(last)])])
        covered = ((first <= starts[:, None]) & (starts[:, None] <= last)).any(axis=1)
        coefficients = np.where(covered[:, None], inside, [outside, 0.0, 0.0])
        named = np.array([origin, *first, *last[np.isfinite(last)]])
        return cls(text, starts, np.full(len(starts), origin), coefficients, named, exact)


@dataclass(frozen=True, eq=False)
class Shares:
    """`at_least` ≤ P[V ≥ `prices`] ≤ `at_most`. The bounds 0 and 1 say nothing."""

    prices: Array
    at_least: Array
    at_most: Array

    @classmethod
    def of(cls, prices: ArrayLike, at_least: ArrayLike = 0.0, at_most: ArrayLike = 1.0) -> "Shares":
        return cls(*np.array(np.broadcast_arrays(np.atleast_1d(prices), at_least, at_most), float))


@dataclass(frozen=True, eq=False)
class Shape:
    """ψ(P[V ≥ p]) is convex in p and 0 at p = 0, for a falling function `psi` with ψ(1) = 0.

    `share` is the inverse of `psi`. Where ψ runs linearly from `first` to `first + rise` as u
    runs from 0 to 1, `integrals(first, rise)` gives ∫ share du and ∫ u·share du.
    Past ψ = `negligible`, revenue has reached its limit to nine digits.
    """

    text: str
    psi: Callable[[Array], Array]
    share: Callable[[Array], Array]
    integrals: Callable[[Array, Array], tuple[Array, Array]]
    negligible: float


@dataclass(frozen=True, eq=False)
class Ball:
    """∫ |S(p) − Ŝ(p)| dp ≤ `radius`, where S(p) = P[V ≥ p] and the radius is positive.

    Ŝ is the same for a sample with these positive `masses` at these ascending `values`.
    """

    values: Array
    masses: Array
    radius: float

    @cached_property
    def masses_before(self) -> Array:
        """The total mass of the first 0, 1, 2, … values."""
        return np.append(0.0, np.cumsum(self.masses))

    @cached_property
    def moments_before(self) -> Array:
        """The same for mass times value."""
        return np.append(0.0, np.cumsum(self.masses * self.values))

    def least_optimum(self, cost: float) -> tuple[float, Array, Array]:
        """The least optimal revenue R in the ball, and the ranges of margins m where Ŝ exceeds R/m.

        Nature cuts Ŝ down to the equal-revenue curve R/m, so ∫ max(Ŝ − R/m, 0) dm = radius.
        The left side is convex and falls with R, so Newton's method rises to the root.
        """
        above = self.values > cost
        ends, shares = self.values[above] - cost, np.cumsum(self.masses[above][::-1])[::-1]
        starts = np.append(0.0, ends[:-1])[: len(ends)]
        spare = float(shares @ (ends - starts)) - self.radius
        if spare <= _NO_SPARE * self.radius:
            return 0.0, starts, ends
        revenue = _NO_SPARE * spare
        while True:
            low = np.clip(revenue / shares, starts, ends)
            following = float((shares @ (ends - low) - self.radius) / np.log(ends / low).sum())
            if not following > revenue:
                return revenue, low[low < ends], ends[low < ends]
            revenue = following


Statement: TypeAlias = Moment | Shares | Shape | Ball


def mean_statement(mean: float, scale: float, *, exact: bool) -> Moment:
    """E[V] ≥ `mean` or E[V] = `mean`. `scale` is a typical distance from the mean."""
    text = f"the mean is {'' if exact else 'at least '}{mean:.12g}"
    return Moment.around(text, mean, [0, 1 / scale, 0], exact=exact)


def all_at(valuation: float) -> Shares:
    """Every buyer has this valuation."""
    return Shares.of(np.append(valuation, just_above(valuation)), [1.0, 0.0], [1.0, 0.0])


def bound_text(price: float, share: float, relation: str) -> str:
    shown = f"{price:.12g}"
    where = "value it above" if price == just_above(float(shown)) else "buy at"
    return f"a share of {relation} {share:.12g} {where} {shown}"
