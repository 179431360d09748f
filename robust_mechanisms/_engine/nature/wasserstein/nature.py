"""The adversary for a 1-Wasserstein ball: the worst case of a menu, and cuts for the seller.

A menu with the payment t(v) has the competitive ratio γ if, for every hindsight price r,

    min E[t(V) − γ·r·1{V ≥ r}] ≥ 0   over the distributions in the ball.

`transport.py` finds that minimum for a given r. The worst r may lie anywhere, so the prices are cut
into ranges at the sample's values and the menu's prices. In a range each buyer's Lagrangian is
concave in r, so letting nature mix its two ends gives a lower bound. Branch and bound splits the
ranges that stay open, and Dinkelbach's method lowers γ to each ratio that is found. For the other
objectives γ is the weight α, and the value takes the place of the 0.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, divide, merged
from robust_mechanisms._engine.game import Claim, Cuts, Offer, tightest
from robust_mechanisms._engine.nature._payment import Payment, split, value_under
from robust_mechanisms._engine.nature.wasserstein.transport import Payments, Transport
from robust_mechanisms._objective import Objective
from robust_mechanisms.knowledge._statements import Ball
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, WorstCase

# Relative to the optimal revenue: the gap at which a range is closed, and the errors of the chords
# that stand for a curved payment, first to rule out most ranges and then for the answer.
_TOLERANCE, _CHORD_ERRORS = 1e-8, (1e-4, 1e-7)
# The limits on branch and bound, and the size of the arrays in one step.
_ROUNDS, _MOST_SPLITS, _ENTRIES = 100, 100_000, 100_000
# Cuts come from so many wide ranges, and from the hindsight prices of so many recent worst cases.
_WIDE_RANGES, _LEARNT = 24, 6
# At most so many of those ranges are cut into so many parts, and the worst part again, so often.
_MOST_REFINED, _PARTS, _REFINEMENTS = 8, 8, 2
# A transport problem takes about as long, for each edge, as scanning so many moves.
_MOVES = 100
# Ranges are no wider than this share of the margins.
_WIDEST = 1 / 16


class _Found(NamedTuple):
    """A distribution in the ball, the value that it gives, and its hindsight price."""

    value: float
    valuations: Array
    masses: Array
    hindsight: float


class WassersteinNature:
    """See `Nature`."""

    # There may be a peak below each of the sample's values. A fine grid finds the highest in a
    # fraction of the time of branch and bound.
    many_peaks, grid_size = False, 64

    def __init__(self, ball: Ball, high: float, objective: Objective) -> None:
        self._ball, self.high, self.objective = ball, high, objective
        cost = objective.cost
        self._money, self._sure = high - cost, ball.least_optimum(cost)[0]
        self.unit = objective.unit(self._money)
        self.hopeless = objective.is_ratio and not self._sure
        self.breakpoints = self.all_breakpoints = np.array([0.0, high])

        # A hindsight price is of no use to nature if it cannot earn the least optimal revenue.
        even = np.linspace(cost, high, round(1 / _WIDEST) + 1)
        points = np.union1d(ball.values[ball.values > cost], even)
        ranges = np.array([points[:-1], points[1:]])
        most = -self._bounds(Payments(*np.zeros((3, 1))), ranges, 1.0)[0]
        self._ranges = ranges = ranges[:, most >= self._sure * (1 - _TOLERANCE)]
        self.span = cost + (self._sure or _WIDEST * self._money), ranges[1, -1]
        count = ranges.shape[1]
        kept = np.linspace(0, count, min(_WIDE_RANGES, count) + 1).astype(int)
        self._wide = ranges[0, kept[:-1]], ranges[1, kept[1:] - 1]
        self._learnt = np.empty(0)

    def _problem(self, payments: Payments, hindsight: Array, weight: Numbers) -> Transport:
        return Transport(self._ball, payments, hindsight, weight * self.objective.margin(hindsight))

    # The worst case

    def worst_case(self, menu: Menu) -> WorstCase:
        objective, payment = self.objective, Payment.of(menu, self.objective.cost)
        size = max(self._sure, 1e-6 * self._money) if objective.is_ratio else self._money
        ranges, worst = self._ranges[:, -1:] if objective.is_revenue else self._ranges, None
        for error in size * np.array(_CHORD_ERRORS if payment.bends.any() else [0.0]):
            chords = _chords(payment, error)
            if not objective.is_revenue:
                ranges = np.concatenate(split(ranges[0], ranges[1], chords.edges[None]))
            worst = self._branch(payment, chords, ranges, 2 * error + _TOLERANCE * size, worst)
            if error:
                weight, needed = objective.requires(worst.value)
                bounds, _ = self._bounds(chords, ranges, weight)
                ranges = ranges[:, bounds <= max(needed + error, bounds.min())]
        assert worst is not None
        self._learnt = np.append(self._learnt, worst.hindsight)[-_LEARNT:]
        value = min(worst.value, objective.perfect)
        return WorstCase(value, worst.valuations, worst.masses, self.high)

    def _branch(
        self, payment: Payment, chords: Payments, ranges: Array, gap: float, worst: _Found | None
    ) -> _Found:
        """`ranges` has their first and last hindsight prices as two rows."""
        most = ranges.shape[1] + _MOST_SPLITS
        for turn in range(_ROUNDS):
            value = min(worst.value if worst else np.inf, self.objective.perfect)
            weight, needed = self.objective.requires(value)
            bounds, mixed = self._bounds(chords, ranges, weight)
            if worst:
                if not (is_open := bounds < needed - gap).any():
                    return worst
                ranges, mixed = ranges[:, is_open], mixed[is_open]
            hindsight = mixed[self._bounds(chords, mixed[None], weight)[0].argmin()]
            found = self._distribution(payment, chords, hindsight, weight)
            worst = found if worst is None or found.value < worst.value else worst
            # The mixed price is often exact, but it can also creep, so every other cut is halfway.
            (first, last), cut = ranges, ranges.mean(axis=0) if turn % 2 else mixed
            inside = (first < cut) & (cut < last)
            ranges = np.hstack([[first, np.where(inside, cut, last)], [cut[inside], last[inside]]])
            if ranges.shape[1] > most:
                break
        raise ConvergenceError("the worst case in the Wasserstein ball was not confirmed to 1e-6")

    def _bounds(self, chords: Payments, hindsight: Array, weight: float) -> tuple[Array, Array]:
        """For each column of hindsight prices: nature's least value, and the price she mixes."""
        parts = -(-hindsight.shape[1] * len(chords.edges) // _ENTRIES)
        found = [
            self._problem(chords.repeated(some.shape[1]), some, weight).solve()
            for some in np.array_split(hindsight, min(parts, hindsight.shape[1]), axis=1)
        ]
        bounds, prices = np.hstack([[one.bound, one.hindsight] for one in found])
        return bounds, prices

    def _distribution(
        self, payment: Payment, chords: Payments, hindsight: float, weight: float
    ) -> _Found:
        problem = self._problem(chords.repeated(1), np.array([[hindsight]]), weight)
        valuations, masses = problem.distribution(problem.solve(), 0)
        valuations, masses = merged(valuations[masses > 0], masses[masses > 0])
        value = float(value_under(payment, valuations, masses, self.objective))
        return _Found(value, valuations, masses, hindsight)

    # Cuts

    def cuts(self, offer: Offer, claim: Claim | None = None, *, sufficient: bool = False) -> Cuts:
        """Each is nature's best reply to the claim, at the worst hindsight price of one range."""
        objective, (menus, entries) = self.objective, offer.prices.shape
        if claim is None:
            claim = Claim(np.full((1, entries), 1 / entries), np.full(1, 0.5), np.empty((1, 0)))
        claimed = _claimed_payments(offer, claim)
        weight = np.broadcast_to(np.maximum(objective.requires(claim.value)[0], 0), menus)

        def against(hindsight: Array) -> Transport:
            """`hindsight` is shaped (choices, menus, cuts)."""
            count, flat = hindsight.shape[-1], hindsight.reshape(len(hindsight), -1)
            return self._problem(claimed.repeated(count), flat, weight.repeat(count))

        hindsight = np.full((menus, 1), self.high)
        if not objective.is_revenue:
            ranges = np.array(split(*self._wide, claimed.edges[1:].T, padded=True))
            hindsight = _worst_in_ranges(ranges, against, len(claim.value), entries)
            if not sufficient:
                hindsight = np.hstack([hindsight, np.tile(self._learnt, (menus, 1))])
        problem = against(hindsight[None])
        at_hindsight, *at_edges = problem.demand(problem.solve())
        shares, areas = (each.T.reshape(*hindsight.shape, -1) for each in at_edges)

        # Each entry's share: at its price, or the mean over its band.
        low, high = (
            (claimed.edges.T[..., None] < end[:, None]).sum(axis=1)[:, None]
            for end in (offer.low, offer.high)
        )
        shares = np.take_along_axis(shares, low, -1)
        if offer.banded:
            area = np.take_along_axis(areas, high, -1) - np.take_along_axis(areas, low, -1)
            shares = np.where(high > low, divide(area, (offer.high - offer.low)[:, None]), shares)
        optimum = objective.margin(hindsight) * at_hindsight.reshape(hindsight.shape)
        mass = np.full(optimum.shape, 1 / self._money)
        if objective.is_ratio:
            mass = 1 / np.maximum(optimum, self._sure or _TOLERANCE * self._money)
        moves = _MOVES * hindsight.shape[1] * len(claimed.edges)
        return Cuts(shares * mass[..., None], optimum * mass, mass, scanned=moves)


def _worst_in_ranges(
    ranges: Array, against: Callable[[Array], Transport], claims: int, entries: int
) -> Array:
    """A hindsight price for each range, and then a precise one for each of the tightest ranges.

    `ranges` is shaped (ends, menus, ranges). With one claim, the first menu chooses for all.
    """
    menus, rough = ranges.shape[1], against(ranges).solve()
    chosen = tightest(rough.bound.reshape(menus, -1)[:claims], min(entries + 2, _MOST_REFINED))
    ranges = np.take_along_axis(ranges, chosen[None], axis=-1)
    for _ in range(_REFINEMENTS):
        points = np.linspace(ranges[0], ranges[1], _PARTS + 1, axis=-1)
        parts = np.array([points[..., :-1], points[..., 1:]])
        found = against(parts.reshape(2, menus, -1)).solve()
        best = found.bound.reshape(parts.shape[1:]).argmin(axis=-1, keepdims=True)
        ranges = np.take_along_axis(parts, best[None], axis=-1)[..., 0]
    precise = np.take_along_axis(found.hindsight.reshape(parts.shape[1:]), best, axis=-1)
    return np.hstack([rough.hindsight.reshape(menus, -1), precise[..., 0]])


def _claimed_payments(offer: Offer, claim: Claim) -> Payments:
    """With a column for each menu."""
    edges = np.hstack([np.zeros((len(offer.prices), 1)), offer.edges])
    edges = np.unique(edges, axis=1) if offer.banded else edges
    amounts, slopes = (claim.probabilities * offer.prices)[..., None], np.zeros(edges.shape)
    if offer.banded:
        inside = (offer.low[:, None] <= edges[..., None]) & (edges[..., None] < offer.high[:, None])
        slopes = (inside @ divide(amounts, (offer.high - offer.low)[..., None]))[..., 0]
    return Payments(edges.T, (offer.accepted(edges) @ amounts)[..., 0].T, slopes.T)


def _chords(payment: Payment, error: float) -> Payments:
    """A piecewise linear payment that is within `error` of this one."""
    if not error:
        return Payments(payment.edges, payment.heights, payment.slopes)
    starts, widths = payment.edges[:-1], np.diff(payment.edges)
    counts = np.ceil(widths * np.sqrt(np.abs(payment.bends[:-1]) / (4 * error))).astype(int)
    inner = [a + w * np.arange(n) / n for a, w, n in zip(starts, widths, counts, strict=True) if n]
    edges = np.unique(np.concatenate([payment.edges, *inner]))
    heights, slopes, bends = payment.series(edges)
    return Payments(edges, heights, slopes + bends * np.diff(edges, append=edges[-1]))
