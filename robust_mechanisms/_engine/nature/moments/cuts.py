"""Cuts for the seller under moment statements: single buyers, each facing one hindsight price.

`buyers.py` derives them. For rising functions and posted prices they are the finite linear
programme of the paper's Theorem 1. The offer's edges cut the pieces into ranges, which serve both
as valuations and as hindsight prices. Each hindsight price has a group of multipliers, so a cut is
made from a valuation and a group.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_mechanisms._arrays import Array, Indices, Mask, divide
from robust_mechanisms._engine.game import Claim, Cuts, Offer, tightest
from robust_mechanisms._engine.nature._payment import split
from robust_mechanisms._engine.nature.moments.buyers import Buyers, Hindsight
from robust_mechanisms._engine.nature.moments.functions import Functions, Pieces
from robust_mechanisms._objective import Objective

# With more pairs of a hindsight price and a range than this, only the tightest become cuts.
_FEW_PAIRS = 700
# With more ranges than this they are so narrow that a bound needs only the upper end of each.
_MANY_RANGES = 100
# A curved surplus is cut at this many points across its dip, which saves most of the rounds.
_FAN = 5
# Where pairs are many, every so-manieth valuation of the ladder is enough to start from.
_LADDER_STRIDE = 4
# A hindsight price this far below the likely ones is no unit for its cuts: they would defeat HiGHS.
_NEGLIGIBLE = 1e-12


class _Pairs(NamedTuple):
    """Valuations, and the group of each. One row may stand for all the menus."""

    valuations: Array
    groups: Indices


class _Moves(NamedTuple):
    """Buyers who each face a hindsight price, with a row for each menu.

    They pay for breaking the statements at the multipliers of their group and of the next one,
    which have the `weights` along the last axis.
    """

    valuations: Array
    groups: Indices
    prices: Array
    weights: Array


class Conditions:
    """The conditions that an offer must meet.

    They are necessary, unless `sufficient` ones are asked for. In the simplest cases they are both.
    `learnt` holds hindsight prices that worst cases have used.
    """

    def __init__(
        self,
        functions: Functions,
        pieces: Pieces,
        objective: Objective,
        offer: Offer,
        sufficient: bool,
        learnt: Array,
    ) -> None:
        self._functions, self._pieces = functions, pieces
        self._objective, self._offer = objective, offer
        #: Whether buyers lose nothing by moving up to the end of their range.
        self._ends_only = pieces.rising and not offer.banded
        #: Whether one group of multipliers for each range asks for nothing in excess.
        self._exact = objective.is_revenue or self._ends_only
        self._exact |= pieces.all_concave and not offer.banded
        self.sufficient = self._exact or sufficient

        # The optimum has a kink at the cost. And a hindsight price inside a range gets cuts of its
        # own where a bound depends on it.
        more = [objective.cost] if objective.cost else []
        if (
            len(learnt)
            and not self.sufficient
            and np.any(offer.prices + objective.cost > offer.high)
        ):
            more += learnt.tolist()
        self._edges = offer.edges
        if more:
            self._edges = np.hstack([offer.edges, np.tile(more, (len(offer.edges), 1))])
        intervals = pieces.rises if self._ends_only else (pieces.starts, pieces.ends)
        self._first, self._last = split(*intervals, self._edges)

        self._hindsight, self._range_groups = self._groups()
        self._count = self._hindsight.price.shape[1]
        self._money = self._units_of_money()
        #: Whether both ends of every range get a cut in every group.
        self._lists_ends = self._count * self._last.shape[1] <= _FEW_PAIRS
        #: Whether a surplus is least at an end of its range.
        self._straight = self._ends_only or pieces.straight

    def cuts(self, claim: Claim | None) -> Cuts:
        """Those of the listed buyers, of the ones who are tightest, and of those on diagonals."""
        pairs = self._range_ends()
        if claim is None:
            pairs += self._first_guesses()
        elif not self._lists_all:
            pairs += self._tightest_buyers(claim)
        moves = self._facing_their_groups(pairs)
        if self._range_groups is not None:
            moves = self._with_diagonals(moves, self._range_groups, claim)
        return self._as_cuts(moves)

    @property
    def _lists_all(self) -> bool:
        """Whether no buyer can be tighter than those at the ends of the ranges."""
        return self._lists_ends and self._straight

    # The hindsight prices

    def _groups(self) -> tuple[Hindsight, Indices | None]:
        """Each group's hindsight price.

        If the multipliers run linearly across each range, also the group at which each starts.
        """
        first, last = self._first, self._last
        if self._objective.is_revenue:
            return Hindsight.fixed(last[:, -1:]), None
        if self._exact:
            return Hindsight(last, last if self._ends_only else first, last), None
        kept = self._distinct_ends()
        price = np.stack([first, last], axis=-1)[:, kept]
        if self.sufficient:
            group_of_each_end = np.cumsum(kept).reshape(kept.shape) - 1
            return Hindsight.fixed(price), group_of_each_end[:, 0]
        if self._pieces.concave:  # Buyers in a range can be merged, each facing her valuation.
            return Hindsight(price, price, np.stack([last, last], axis=-1)[:, kept]), None
        return Hindsight.fixed(price), None

    def _distinct_ends(self) -> Mask:
        """For each range, whether its lower and its upper end need a group."""
        offer, first = self._offer, self._first
        kept = np.ones((first.shape[1], 2), dtype=bool)
        if offer.banded:  # Where nothing jumps, one range ends where the next begins.
            jumps = np.append(offer.low[offer.low == offer.high], self._pieces.starts)
            kept[:-1, 1] = np.isin(first[0, 1:], jumps)
        elif not self.sufficient and first.shape[1] > _MANY_RANGES:
            kept[:, 0] = False
        return kept

    def _units_of_money(self) -> Array:
        """The amount in which each group's cuts and multipliers are written."""
        functions = self._functions
        margin: Array = self._objective.margin(self._hindsight.price)
        if not self._objective.is_ratio:
            return np.full(margin.shape, functions.money)
        sizeable = margin > _NEGLIGIBLE * (functions.lowest_margin + self._objective.cost)
        return np.where(sizeable, np.minimum(margin, functions.usual), functions.lowest_margin)

    # The buyers

    def _range_ends(self) -> list[_Pairs]:
        if not self._lists_ends:
            return []
        ends = self._last if self._ends_only else np.hstack([self._first, self._last])
        return [self._in_every_group(ends)]

    def _first_guesses(self) -> list[_Pairs]:
        """Enough buyers to give a rough value before there is a claim to refute."""
        pieces, hindsight, pairs = self._pieces, self._hindsight, []
        if not self._straight:
            stride = 1 if self._lists_ends else _LADDER_STRIDE
            pairs.append(self._in_every_group(pieces.ladder[None, ::stride]))
        if not self._lists_ends:
            own = np.arange(self._count)[None]
            pairs += [_Pairs(hindsight.price, own), _Pairs(hindsight.first, own)]
            pairs.append(self._in_every_group(np.union1d(pieces.starts, pieces.ends)[None]))
        return pairs

    def _tightest_buyers(self, claim: Claim) -> list[_Pairs]:
        """For each group, the few who come closest to refuting the claim and are not listed."""
        buyers, multipliers, goal = self._put_to_buyers(claim)
        each, menus = buyers.against(self._hindsight, multipliers, *goal), len(claim.value)
        surpluses = each.surpluses / self._money[..., None]
        if self._lists_ends:
            surpluses = np.where(
                _between_ends(each.valuations, buyers, self._first), surpluses, np.inf
            )
        # With concave functions a surplus dips at most once on each side of the hindsight price.
        # With others it may dip more often, and a small programme can afford one more cut.
        dips = 3 if self._lists_ends and not self._pieces.all_concave else 2
        fans_out = self._lists_ends and menus == len(self._last) and each.radius.any()
        chosen, _ = each.at(tightest(surpluses[:menus], dips), _FAN if fans_out else 1)
        groups = np.arange(self._count).repeat(chosen.shape[-1])
        pairs = [_Pairs(chosen.reshape(len(self._last), -1), groups[None])]
        if not self._lists_ends:
            # All groups tend to pick the same valuation, so each valuation picks a group too.
            best = surpluses[:menus].argmin(axis=1)
            pairs.append(_Pairs(np.take_along_axis(each.valuations, best[:, None], 1)[:, 0], best))
        return pairs

    def _put_to_buyers(self, claim: Claim) -> tuple[Buyers, Array, tuple[Any, Any]]:
        """The buyers under the claim's payment, its multipliers by group, and what it requires."""
        start = end = self._last
        if not self._ends_only:
            start, end = split(*self._pieces.polynomials, self._edges)
        buyers = Buyers(
            self._functions, self._objective, start, end, _payment(self._offer, claim, start)
        )
        by_group = claim.multipliers.reshape(len(claim.value), -1, len(self._functions.exact))
        multipliers = by_group[:, : self._count] * self._money[..., None]
        return buyers, multipliers, self._objective.requires(claim.value[:, None, None])

    def _in_every_group(self, valuations: Array) -> _Pairs:
        groups = np.arange(self._count).repeat(valuations.shape[1])
        return _Pairs(np.tile(valuations, self._count), groups[None])

    # From buyers to cuts

    def _facing_their_groups(self, pairs: list[_Pairs]) -> _Moves:
        valuations = np.hstack([self._for_each_menu(pair.valuations) for pair in pairs])
        groups = np.hstack([self._for_each_menu(pair.groups) for pair in pairs])
        menus = np.arange(len(groups))[:, None]
        prices = self._hindsight[menus, groups].facing(valuations[..., None])[..., 0]
        return _Moves(valuations, groups, prices, self._money[menus, groups][..., None])

    def _with_diagonals(self, moves: _Moves, starts: Indices, claim: Claim | None) -> _Moves:
        """Add a buyer inside each range who faces her own valuation, between two groups."""
        first, last = self._first, self._last
        inside = (first + last) / 2
        if claim is not None:
            buyers, multipliers, goal = self._put_to_buyers(claim)
            at_ends = np.array([multipliers[:, starts], multipliers[:, starts + 1]])
            inside = buyers.along(first, last, at_ends, *goal)[0][..., 0]
        along = divide(inside - first, last - first)
        mixed = (1 - along) * self._money[:, starts], along * self._money[:, starts + 1]
        return _Moves(
            np.hstack([moves.valuations, inside]),
            np.hstack([moves.groups, self._for_each_menu(starts[None])]),
            np.hstack([moves.prices, inside]),
            np.hstack([moves.weights * np.array([1.0, 0.0]), np.stack(mixed, axis=-1)]),
        )

    def _as_cuts(self, moves: _Moves) -> Cuts:
        functions, (valuations, groups, prices, weights) = self._functions, moves
        optimum = self._objective.margin(prices) * (valuations >= prices)
        size = np.take_along_axis(self._money, groups, axis=1) * functions.rarity(valuations)
        mass = 1 / (np.maximum(size, optimum) if self._objective.is_ratio else size)
        moments = (weights * mass[..., None])[..., None] * functions(valuations)[:, :, None]
        complete = self._exact and self._lists_all
        return Cuts(
            shares=self._offer.accepted(valuations) * mass[..., None],
            optimum=optimum * mass,
            mass=mass,
            scanned=0 if complete else 1 + self._count * len(self._pieces.polynomials[0]),
            moments=moments.reshape(*mass.shape, -1),
            place=groups * len(functions.exact),
            free=np.tile(functions.exact, self._count + weights.shape[-1] - 1),
        )

    def _for_each_menu(self, rows: NDArray[Any]) -> NDArray[Any]:
        return rows.repeat(len(self._last) // len(rows), axis=0)


def _payment(offer: Offer, claim: Claim, start: Array) -> Array:
    """The ascending coefficients of the claim's payment, from each of `start` onwards."""
    amounts = (claim.probabilities * offer.prices)[..., None]
    series = np.zeros((3, *start.shape))
    series[0] = (offer.accepted(start) @ amounts)[..., 0]
    if offer.banded:
        low, high = offer.low[:, None], offer.high[:, None]
        inside = (low <= start[..., None]) & (start[..., None] < high)
        series[1] = (inside @ divide(amounts, (offer.high - offer.low)[..., None]))[..., 0]
    return series


def _between_ends(places: Array, buyers: Buyers, first: Array) -> Mask:
    """Which intervals hold a local minimum that is not at the end of a range.

    `places` are where the surplus is least in each. One at its interval's start is a local minimum
    if the surplus fell all through the interval before, within the same range.
    """
    at_start, at_end = places == buyers.start, places == buyers.end
    after_fall = np.zeros_like(at_end)
    after_fall[..., 1:] = at_end[..., :-1]
    opens = (buyers.start[..., None] == first[:, None, None]).any(axis=-1)
    return np.asarray(~at_end & (~at_start | (after_fall & ~opens)))
