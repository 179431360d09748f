"""Cuts for the seller under moment statements: single buyers, each facing one hindsight price.

`buyers` derives them. For rising functions and posted prices they are the finite linear programme
of the paper's Theorem 1. The offer's edges cut the pieces into ranges, which serve both as
valuations and as hindsight prices. Each hindsight price has a group of multipliers.
"""

from typing import Any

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

# Valuations, and the group of each.
Pairs = tuple[Array, Indices]


class Conditions:
    """The conditions that an offer must meet. If `exact`, they are necessary and sufficient.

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
        self._functions, self._pieces, self._objective, self._offer = (
            functions,
            pieces,
            objective,
            offer,
        )
        self._ends_only = ends_only = pieces.rising and not offer.banded
        intervals = pieces.rises if ends_only else (pieces.starts, pieces.ends)
        self.exact = objective.is_revenue or (
            (pieces.rising or pieces.all_concave) and not offer.banded
        )
        self._edges = offer.edges
        # A hindsight price inside a range gets cuts of its own where a bound depends on it.
        if len(learnt) and not (self.exact or sufficient) and np.any(offer.prices > offer.high):
            self._edges = np.hstack([offer.edges, np.tile(learnt, (len(offer.edges), 1))])
        self._first, self._last = first, last = split(*intervals, self._edges)
        #: If multipliers run linearly across each range, the group at which it starts.
        self._starts: Indices | None = None
        if objective.is_revenue:
            self._hindsight = Hindsight.fixed(last[:, -1:])
        elif self.exact:
            self._hindsight = Hindsight(last, last if ends_only else first, last)
        else:
            self._hindsight = self._at_both_ends(sufficient)
        self.sufficient = self.exact or self._starts is not None
        self._few = self._hindsight.price.shape[1] * last.shape[1] <= _FEW_PAIRS
        self._straight = ends_only or pieces.straight
        # The amount of money in which each group's cuts and multipliers are written.
        if objective.is_ratio:
            usual = np.minimum(self._hindsight.price, functions.usual)
            self._money = np.where(usual > 1e-200, usual, functions.knots[1] / 8)
        else:
            self._money = np.full(self._hindsight.price.shape, functions.money)

    def cuts(self, claim: Claim | None) -> Cuts:
        functions, first, last = self._functions, self._first, self._last
        listed = self._few and self._straight
        pairs = []
        if self._few:
            pairs.append(self._for_all(last if self._ends_only else np.hstack([first, last])))
        if claim is None:
            pairs += self._to_start()
            diagonal = (first + last) / 2
        elif not listed or self._starts is not None:
            found, diagonal = self._against(claim, listed)
            pairs += found
        valuations = np.hstack([self._for_each_menu(v) for v, _ in pairs])
        group = np.hstack([self._for_each_menu(g) for _, g in pairs])
        menus = np.arange(len(last))[:, None]
        prices = self._hindsight[menus, group].facing(valuations[..., None])[..., 0]
        weights = self._money[menus, group][..., None]
        if (starts := self._starts) is not None:
            along = divide(diagonal - first, last - first)
            mixed = (1 - along) * self._money[:, starts], along * self._money[:, starts + 1]
            weights = np.hstack([weights * np.array([1.0, 0.0]), np.stack(mixed, axis=-1)])
            diagonal = self._for_each_menu(diagonal)
            valuations, prices = np.hstack([valuations, diagonal]), np.hstack([prices, diagonal])
            group = np.hstack([group, self._for_each_menu(starts[None])])
        optimum = prices * (valuations >= prices)
        size = self._money[menus, group] * functions.rarity(valuations)
        mass = 1 / (np.maximum(size, optimum) if self._objective.is_ratio else size)
        phi, exact = functions(valuations), functions.exact
        if self._ends_only and self._few and functions.steps.sum() > 2:
            phi = np.take_along_axis(
                phi, _needed(functions(last), functions.steps)[:, None], axis=-1
            )
            exact = exact[: phi.shape[-1]]
        moments = (weights * mass[..., None])[..., None] * phi[:, :, None]
        return Cuts(
            self._offer.accepted(valuations) * mass[..., None],
            optimum * mass,
            mass,
            0 if self.exact and listed else 1 + self._money.shape[1] * len(self._pieces.cells[0]),
            moments.reshape(*mass.shape, -1),
            group * len(exact),
            np.tile(exact, self._money.shape[1] + (starts is not None)),
        )

    def _at_both_ends(self, sufficient: bool) -> Hindsight:
        offer, first, last = self._offer, self._first, self._last
        kept = np.ones((first.shape[1], 2), dtype=bool)
        if offer.banded:  # Where nothing jumps, one range ends where the next begins.
            jumps = np.append(offer.low[offer.low == offer.high], self._pieces.starts)
            kept[:-1, 1] = np.isin(first[0, 1:], jumps)
        elif not sufficient and first.shape[1] > 100:
            kept[:, 0] = False
        price = np.stack([first, last], axis=-1)[:, kept]
        if sufficient:
            self._starts = (np.cumsum(kept) - 1)[::2]
        elif self._pieces.concave:  # Buyers in a range can be merged, each facing her valuation.
            return Hindsight(price, price, np.stack([last, last], axis=-1)[:, kept])
        return Hindsight.fixed(price)

    def _to_start(self) -> list[Pairs]:
        pieces, hindsight = self._pieces, self._hindsight
        pairs = (
            [] if self._straight else [self._for_all(pieces.ladder[None, :: 1 if self._few else 4])]
        )
        if not self._few:
            own = np.arange(hindsight.price.shape[1])[None]
            pairs += [(hindsight.price, own), (hindsight.first, own)]
            pairs.append(self._for_all(np.union1d(pieces.starts, pieces.ends)[None]))
        return pairs

    def _against(self, claim: Claim, listed: bool) -> tuple[list[Pairs], Array]:
        """The tightest buyers who are not `listed` already, and the tightest on each diagonal."""
        offer, first, last, menus = self._offer, self._first, self._last, len(claim.value)
        start, end = (last, last) if self._ends_only else split(*self._pieces.cells, self._edges)
        buyers = Buyers(self._functions, start, end, _payment(offer, claim, start))
        groups, value = self._money.shape[1], claim.value[:, None, None]
        proofs = claim.multipliers.reshape(menus, -1, len(self._functions.exact))[:, :groups]
        proofs = proofs * self._money[..., None]
        goal = self._objective.requires(value)
        pairs, diagonal = [], first
        if not listed:
            each = buyers.against(self._hindsight, proofs, *goal)
            places, margins = each.valuations, each.margins / self._money[..., None]
            if self._few:
                margins = np.where(_between_ends(places, buyers, first), margins, np.inf)
            best = tightest(margins[:menus], 2 + (self._few and not self._pieces.all_concave))
            fan = 5 if self._few and menus == len(last) and each.radius.any() else 1
            chosen, _ = each.at(best, fan)
            group = np.arange(groups).repeat(chosen.shape[-1])
            pairs.append((chosen.reshape(len(last), -1), group[None]))
            if not self._few:
                # All groups tend to pick the same valuation, so each valuation picks a group too.
                best = margins[:menus].argmin(axis=1)
                pairs.append((np.take_along_axis(places, best[:, None], axis=1)[:, 0], best))
        if self._starts is not None:
            both = np.array([proofs[:, self._starts], proofs[:, self._starts + 1]])
            diagonal = buyers.along(first, last, both, *goal)[0][..., 0]
        return pairs, diagonal

    def _for_all(self, valuations: Array) -> Pairs:
        groups = self._money.shape[1]
        return np.tile(valuations, groups), np.arange(groups).repeat(valuations.shape[1])[None]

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
    """Which intervals hold a local minimum that is not at the end of a range."""
    at_start, at_end = places == buyers.start, places == buyers.end
    after_fall = np.zeros_like(at_end)
    after_fall[..., 1:] = at_end[..., :-1]
    opens = (buyers.start[..., None] == first[:, None, None]).any(axis=-1)
    return np.asarray(~at_end & (~at_start | (after_fall & ~opens)))


def _needed(phi: Array, steps: Mask) -> Indices:
    """The functions less the steps that another implies on these valuations, as most shares are.

    Every menu of the batch keeps equally many, so some implied ones may stay.
    """
    implied, values = np.zeros((len(phi), len(steps)), dtype=bool), phi[:, :, steps]
    above = np.ones((len(phi), values.shape[2], values.shape[2]), dtype=bool)
    for point in values.transpose(1, 0, 2):
        above &= point[:, :, None] >= point[:, None, :]
    earlier = np.tri(values.shape[2], k=-1, dtype=bool)
    implied[:, steps] = (above & (earlier | ~above.transpose(0, 2, 1))).any(axis=2)
    return np.argsort(implied, axis=1, kind="stable")[:, : (~implied).sum(axis=1).max()]
