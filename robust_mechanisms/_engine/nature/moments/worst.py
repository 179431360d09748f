"""The worst case of a menu under moment statements, by branch and bound on the hindsight price.

Each range of hindsight prices is one linear programme, the dual of the conditions in `buyers`,
whose columns are pairs of a valuation and a hindsight price. Its value bounds the whole range from
below. Its masses are a distribution in the set, whose true value bounds the worst case from above.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robust_mechanisms._arrays import TINY, Array, Indices, Mask, divide, just_above, merged
from robust_mechanisms._engine.game import tightest
from robust_mechanisms._engine.highs import Optimum, Programme
from robust_mechanisms._engine.nature._payment import Payment, posted_revenues, split, value_under
from robust_mechanisms._engine.nature.moments.buyers import Buyers, Hindsight
from robust_mechanisms._engine.nature.moments.functions import Functions, Pieces, misses
from robust_mechanisms._objective import Objective
from robust_mechanisms.results import ConvergenceError

# Pairs of a relative tolerance and the number of ranges that may be tried to meet it.
_EFFORT = ((1e-9, 30), (1e-8, 150), (2e-7, 30_000))
# Each pass quarters the ranges, and after this many they are as narrow as a float.
_MOST_PASSES = 40
# A tolerance is relative to the value, but not to one below this share of the unit.
_LEAST_SIZE = 1e-6
# Rounds of new columns for a range: before its bound is worth judging, and at most.
_LEAST_ROUNDS, _ROUNDS = 2, 40
# Margins are in units of `Functions.rarity`, whose mean is at most this.
_MEAN_RARITY = 2
# What new columns could gain is an estimate, so it is trusted only to within this factor.
_SAFETY = 10
# A range is too low to close if it is this many times that gain below the floor.
_PLAINLY = 100
# New columns come from this many dips of the surplus, each as a fan of points across it. The fan is
# narrower when there are many ranges, to keep their joint programme small.
_DIPS, _FANS, _MANY_RANGES = 3, (7, 3), 30
# Up to about this many ends of ranges are all columns from the start.
_FEW_ENDS = 24
# A hindsight price's least margin, as a share of the money. The ratio is at its limit long before.
_LEAST_MARGIN = 1e-9
# No value reaches this many units.
_ABOVE_ALL = 1.5
# A mix that misses a statement by more than this share of its terms is not in the set. Terms
# that are nearly 0 count as the second number.
_MISSED, _LEAST_TERMS = 1e-10, 0.1
# A value below this share of the scale is sought again at its own, unless it is as good as 0.
_RESCALE, _ZERO = 0.01, 1e-18
# Programmes are solved side by side as one, up to about this many entries.
_ENTRIES = 30_000
# The masses add up to this in place of 1, which shrinks HiGHS's absolute tolerance beside them.
_TOTAL = 1024.0


@dataclass(frozen=True, eq=False)
class Ranges:
    """Hindsight prices from `first` to `last`, each with a row of valuations to start from."""

    first: Array
    last: Array
    valuations: Array

    def __getitem__(self, rows: Mask | Indices | slice) -> "Ranges":
        return Ranges(self.first[rows], self.last[rows], self.valuations[rows])

    def quartered(self, cost: float) -> "Ranges":
        """Each cut in four, evenly in the logarithm of the margin."""
        least, most = np.maximum([self.first - cost, self.last - cost], TINY)
        ends = np.clip(
            cost + np.geomspace(least, most, 5, axis=1), self.first[:, None], self.last[:, None]
        )
        ends[:, 0], ends[:, -1] = self.first, self.last
        first, last = ends[:, :-1].ravel(), ends[:, 1:].ravel()
        _, distinct = np.unique(first + 1j * last, return_index=True)
        return Ranges(first, last, self.valuations.repeat(4, axis=0))[distinct]


class _Mix(NamedTuple):
    """A row for each range: its value, the columns' masses, the multipliers and reduced costs."""

    values: Array
    masses: Array
    multipliers: Array
    reduced_costs: Array


class _Columns(NamedTuple):
    """A row for each range: valuations, and the hindsight price that each of them faces."""

    valuations: Array
    prices: Array

    @classmethod
    def of(cls, ranges: Ranges, linear: bool) -> "_Columns":
        """To start from. A buyer inside the range faces her own valuation, and others its ends."""
        first, last = ranges.first[:, None], ranges.last[:, None]
        valuations = np.hstack([ranges.valuations, first, last])
        prices = np.where((first <= valuations) & (valuations <= last), valuations, last)
        if not linear:
            return cls(valuations, prices)
        at_first = np.broadcast_to(first, prices.shape)
        return cls(np.hstack([valuations, valuations]), np.hstack([prices, at_first]))

    def most_used(self, mix: _Mix, count: int) -> Array:
        """The valuations with most mass, and then those that come closest to having any."""
        rank = np.where(mix.masses > 0, -mix.masses, mix.reduced_costs)
        order = np.argsort(rank, axis=1, kind="stable")
        return np.take_along_axis(self.valuations, order[:, np.arange(count) % order.shape[1]], 1)

    def joined(self, more: "_Columns") -> "tuple[_Columns, Mask]":
        """Both, and which of them do not repeat an earlier one of their row."""
        both = _Columns(*map(np.hstack, zip(self, more, strict=True)))
        pairs = both.valuations + 1j * both.prices
        order = np.argsort(pairs, axis=1, kind="stable")
        new = np.ones(pairs.shape, dtype=bool)
        np.put_along_axis(new, order[:, 1:], np.diff(np.take_along_axis(pairs, order, 1)) != 0, 1)
        return both, new

    def only(self, rows: Mask, wanted: Mask) -> "_Columns":
        """Those rows, with the `wanted` columns and as few others as keep them equally long."""
        order = np.argsort(~wanted[rows], kind="stable")[:, : wanted[rows].sum(axis=1).max()]
        return _Columns(*(np.take_along_axis(side[rows], order, 1) for side in self))


class WorstCaseSearch:
    """One search. `value`, `valuations` and `masses` describe the worst distribution so far.

    `replies` holds the last distribution that each of the menu's own ranges gave.
    """

    def __init__(
        self, payment: Payment, functions: Functions, pieces: Pieces, objective: Objective
    ) -> None:
        self._payment, self._functions, self._pieces = payment, functions, pieces
        self._objective = objective
        self._programme = Programme()
        self._unit = self._scale = self._size = float(objective.unit(functions.money))
        self._tolerance, self._optimum = _EFFORT[0][0], functions.money
        self._banded = bool(payment.slopes.any() or payment.bends.any())
        self._ends_only = pieces.rising and not self._banded
        self._needs_no_splitting = pieces.all_concave and not self._banded
        self.value, self.valuations, self.masses = _ABOVE_ALL * self._unit, np.empty(0), np.empty(0)
        self.replies: list[tuple[Array, Array]] = []

    def run(self) -> None:
        ranges = self._close(self._first_ranges(), linear=False)
        for self._tolerance, budget in _EFFORT:
            allowed = budget
            while len(ranges.first) and allowed > 0:
                allowed -= max(len(ranges.first), budget // _MOST_PASSES)
                ranges = self._close(ranges, linear=True).quartered(self._objective.cost)
        if len(ranges.first) or not len(self.masses):
            raise ConvergenceError("the worst case could not be confirmed to 1e-6")

    @property
    def _floor(self) -> float:
        """A range is of no interest if it stays above this."""
        return self.value - self._tolerance * max(self._size, _LEAST_SIZE * self._unit)

    def _first_ranges(self) -> Ranges:
        pieces, edges = self._pieces, self._payment.edges[None]
        intervals = pieces.rises if self._ends_only else (pieces.starts, pieces.ends)
        (first,), (last,) = split(*intervals, edges)
        if self._ends_only:
            first = last
        ends = np.union1d(first, last)
        if len(ends) > _FEW_ENDS + 2 * len(self._functions.exact):
            ends = np.union1d(pieces.starts, pieces.ends)
        start = ends if self._ends_only else np.append(ends, pieces.ladder)
        self._complete = self._ends_only and len(ends) == len(last)
        objective = self._objective
        useful = objective.is_profitable(last) if objective.is_ratio else last >= objective.cost
        if objective.is_revenue or not useful.any():
            first = last = last[-1:]
        else:
            first, last = first[useful], last[useful]
        least = _LEAST_MARGIN * np.minimum(objective.margin(last), self._functions.money)
        first = np.where(
            objective.is_profitable(first), first, np.clip(objective.cost + least, first, last)
        )
        return Ranges(first, last, np.broadcast_to(start, (len(first), len(start))))

    def _close(self, ranges: Ranges, linear: bool) -> Ranges:
        """The ranges that remain in doubt, given multipliers that are `linear` or else constant."""
        multipliers = len(self._functions.exact) * (1 + linear)
        step = max(1, _ENTRIES // ((1 + multipliers) * (ranges.valuations.shape[1] + 12)))
        parts = [
            self._relax(ranges[start : start + step], linear)
            for start in range(0, len(ranges.first), step)
        ]
        bounds, used = (np.concatenate(column) for column in zip(*parts, strict=True))
        doubtful = (bounds < self._floor) & (not self._objective.is_ratio or self._floor > 0)
        return Ranges(ranges.first, ranges.last, used)[doubtful]

    def _relax(self, ranges: Ranges, linear: bool) -> tuple[Array, Array]:
        """Column generation. For each range, a lower bound and the valuations most used.

        Each round mixes the columns, and asks the buyers what a new column could still gain.
        """
        columns = _Columns.of(ranges, linear)
        buyers = None if self._complete else self._buyers(ranges)
        # A best mix needs a valuation for each condition, and twice that with linear multipliers.
        kept = 2 * (len(self._functions.exact) + 2)
        bounds, used = np.full(len(ranges.first), -np.inf), np.empty((len(ranges.first), kept))
        rows = np.arange(len(ranges.first))
        for turn in range(_ROUNDS):
            scale, first, last = self._scale, ranges.first[rows, None], ranges.last[rows, None]
            mix = self._mix(first, last, columns, linear)
            is_first_look = turn == 0 and not linear
            self._keep_best(first, last, columns.valuations, mix.masses, remember=is_first_look)
            used[rows] = columns.most_used(mix, kept)
            if self._scale < scale:  # The value proved small, so solve again at its own scale.
                continue
            if buyers is None:
                return mix.values, used
            fresh, gains = self._better(buyers, first, last, mix)
            columns, is_new = columns.joined(fresh)
            # A column that is there already can only be off by HiGHS's tolerance.
            gain = (gains * is_new[:, -gains.shape[1] :]).max(axis=1)
            bounds[rows] = mix.values - _MEAN_RARITY * gain
            may_stop_early = turn >= _LEAST_ROUNDS and (linear or not self._needs_no_splitting)
            unsettled = self._is_unsettled(mix.values, gain, may_stop_early)
            if not unsettled.any() or (self._objective.is_ratio and self._floor <= 0):
                break
            columns, rows = columns.only(unsettled, is_new), rows[unsettled]
        return bounds, used

    def _is_unsettled(self, values: Array, gain: Array, may_stop_early: bool) -> Mask:
        """Which ranges more columns could close, or lead to a worse distribution."""
        near_the_floor = values - _SAFETY * _MEAN_RARITY * gain < self._floor
        gain_matters = _SAFETY * gain > self.value - self._floor
        # A range that is plainly too low to close will be split, so its bound need not be exact.
        will_be_split = may_stop_early & (self._floor - values >= _PLAINLY * gain)
        return np.asarray(near_the_floor & gain_matters & ~will_be_split)

    def _buyers(self, ranges: Ranges) -> Buyers:
        if self._ends_only:
            start = end = split(*self._pieces.rises, self._payment.edges[None])[1]
        else:
            edges = [self._payment.edges, ranges.first, ranges.last, just_above(ranges.last)]
            start, end = split(*self._pieces.polynomials, np.unique(np.concatenate(edges))[None])
        return Buyers(self._functions, self._objective, start, end, self._payment.series(start))

    def _reference(self, first: Array, last: Array) -> Array:
        """The amount of money in which a range's programme is written."""
        if self._objective.is_ratio:
            least, most = self._objective.margin(first), self._objective.margin(last)
            return np.asarray(np.minimum(most, np.maximum(least, self._functions.usual)))
        return np.ones_like(first)

    def _mix(self, first: Array, last: Array, columns: _Columns, linear: bool) -> _Mix:
        """The worst mix of the columns for each range.

        For the ratio the masses are divided by the revenue at the hindsight price, which is
        Charnes and Cooper's change of variables.
        """
        functions, (valuations, prices) = self._functions, columns
        count, width = valuations.shape
        reference = self._reference(first, last)
        phi = functions(valuations)
        earned = self._objective.margin(prices) * (valuations >= prices) / reference
        cost = self._payment(valuations) / reference - self._objective.alpha * earned
        units = functions.units(valuations, phi)
        exact = np.tile(functions.exact, 1 + linear)
        if linear:
            along = divide(prices - first, last - first)[..., None]
            phi = np.concatenate([(1 - along) * phi, along * phi], axis=-1)
        total = earned if self._objective.is_ratio else np.ones_like(earned)
        # A last column, too dear to matter, keeps each programme feasible.
        matrix = np.zeros((count, 1 + len(exact), width + 1))
        matrix[:, 0, :-1], matrix[:, 0, -1] = total * units, 1.0
        matrix[:, 1:, :-1] = phi.swapaxes(1, 2) * units[:, None]
        dear = min(2 * self._unit, abs(self.value) + 100 * self._scale)
        costs = np.column_stack([cost * units, np.full(count, dear)])
        found = self._solve(costs / self._scale, matrix, exact)
        amounts = np.maximum(found.values.reshape(costs.shape), 0) / _TOTAL
        duals = found.duals.reshape(count, -1) * self._scale
        slack = (costs - (duals[:, None] @ matrix)[:, 0])[:, :-1]
        multipliers = np.where(exact, duals[:, 1:], np.maximum(duals[:, 1:], 0)) * reference
        masses = amounts[:, :-1] * units * (amounts[:, -1:] < 0.5)
        return _Mix((costs * amounts).sum(axis=1), masses, multipliers, np.maximum(slack, 0))

    def _solve(self, costs: Array, matrix: Array, exact: Mask) -> Optimum:
        """A programme for each range, side by side: a row for the total, then the statements."""
        count, height, width = matrix.shape
        self._programme.start(costs.ravel())
        self._programme.add_rows(
            matrix.reshape(-1, width),
            np.tile(np.append(_TOTAL, np.zeros(len(exact))), count),
            np.tile(np.append(_TOTAL, np.where(exact, 0.0, np.inf)), count),
            np.arange(costs.size).reshape(costs.shape).repeat(height, axis=0),
        )
        found = self._programme.solve()
        means = (matrix[:, 1:] @ found.values.reshape(count, width, 1))[..., 0] / _TOTAL
        if np.any(misses(means, exact) > _MISSED * _LEAST_TERMS):
            return self._programme.refactorised()
        return found

    def _better(
        self, buyers: Buyers, first: Array, last: Array, mix: _Mix
    ) -> tuple[_Columns, Array]:
        """The best new columns, and how far each could lower its range's value."""
        values, masses, multipliers, _ = mix
        ends = multipliers.reshape(len(first), -1, len(self._functions.exact)).swapaxes(0, 1)[
            :, None
        ]
        claimed = values[None, :, None]
        weight, target = self._objective.requires(claimed)
        a, b = first.T, last.T
        sweeps = [Hindsight(b, a, b)] if len(ends) == 1 else [*map(Hindsight.fixed, (a, b))]
        found = []
        for hindsight, proof in zip(sweeps, ends, strict=True):
            each = buyers.against(hindsight, proof, weight, target)
            fan = _FANS[len(first) >= _MANY_RANGES] if each.radius.any() else 1
            places, surpluses = each.at(tightest(each.surpluses, _DIPS), fan)
            found.append((places, hindsight.facing(places), surpluses))
        if len(ends) == 2:
            places, surpluses = buyers.along(a, b, ends, weight, target)
            found.append((places, places, surpluses))
        fresh, facing, surpluses = (np.concatenate(x, axis=-1)[0] for x in zip(*found, strict=True))
        gains = np.maximum(-surpluses, 0)
        if self._objective.is_ratio:
            # One who buys weighs at most 1/price in the programme, and all of them 1/optimum.
            everyone = np.maximum(
                masses.sum(axis=1, keepdims=True) / self._reference(first, last), 1 / self._optimum
            )
            earned = self._objective.margin(facing) * (fresh >= facing)
            alone = divide(self._functions.rarity(fresh), earned, np.inf)
            gains *= np.minimum(everyone, alone)
        return _Columns(fresh, facing), gains

    def _keep_best(
        self, first: Array, last: Array, valuations: Array, masses: Array, remember: bool
    ) -> None:
        """Take the worst of these mixes if it beats `value`, which lowers the floor and may lower
        the scale. With `remember`, all of them join the `replies`.
        """
        masses = divide(masses, masses.sum(axis=1, keepdims=True))
        if self._pieces.concave and not self._ends_only:
            # Buyers within the range raise the optimum most when they are merged at their mean.
            inside = masses * ((first <= valuations) & (valuations <= last))
            top = np.where(inside > 0, valuations, 0).max(axis=1, keepdims=True)
            offset = divide((inside * (valuations - top)).sum(axis=1), inside.sum(axis=1))
            mean = np.clip(top + offset[:, None], first, last)
            valuations = np.where(inside > 0, mean, valuations)
        order = np.argsort(valuations, axis=1)
        valuations, masses = (np.take_along_axis(x, order, 1) for x in (valuations, masses))
        values = value_under(self._payment, valuations, masses, self._objective)
        phi = self._functions(valuations)
        means, sizes = ((masses[:, None] @ x)[:, 0] for x in (phi, np.abs(phi)))
        missed = misses(means, self._functions.exact) > _MISSED * (sizes + _LEAST_TERMS)
        values[missed.any(axis=1) | ~masses.any(axis=1)] = np.inf
        if remember:
            found = zip(valuations[values < np.inf], masses[values < np.inf], strict=True)
            self.replies += [(v[m > 0], m[m > 0]) for v, m in found]
        row = values.argmin()
        if values[row] < self.value:
            used = masses[row] > 0
            self.value = float(values[row])
            self.valuations, self.masses = merged(valuations[row, used], masses[row, used])
            self._optimum = posted_revenues(self.valuations, self.masses, self._objective).max()
            self._size = abs(self.value) + 2 * self._objective.alpha * self._optimum
            # HiGHS's tolerances are absolute, so a small value is sought again at its own scale.
            if _ZERO * self._unit < self._size < _RESCALE * self._scale:
                self._scale = self._size
