"""The moment nature's two answers: cuts for the seller, and a worst case that has been checked.

A cut is a single buyer facing one hindsight price, as `buyers` explains. For rising functions and
posted prices these cuts are the paper's finite linear programme (its Theorem 1).
"""

from collections.abc import Sequence

import numpy as np

from robust_mechanisms._arrays import Array, Indices, divide, merged
from robust_mechanisms._engine.game import Cuts, Offer, Plan, tightest
from robust_mechanisms._engine.nature._payment import (
    Payment,
    confirmed,
    require_buyers,
    split,
    value_under,
)
from robust_mechanisms._engine.nature.demand import Bounds
from robust_mechanisms._engine.nature.moments.buyers import Buyers, Hindsight
from robust_mechanisms._engine.nature.moments.feasible import feasible, sinks_to_zero
from robust_mechanisms._engine.nature.moments.table import Pieces, Table
from robust_mechanisms._engine.nature.moments.worst import Search
from robust_mechanisms.knowledge._statements import Moment, share_text
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, WorstCase

# With more pairs of a hindsight price and an interval than this, only the tightest become cuts.
_FEW_PAIRS = 700
# With more functions than this, only a few hindsight prices get multipliers.
_FEW_FUNCTIONS = 12
_REMEMBERED = 48


class MomentNature:
    """See `Nature`. The distributions that `worst_case` finds serve as further cuts."""

    def __init__(
        self, moments: Sequence[Moment], bounds: Bounds, high: float, alpha: float | None
    ) -> None:
        moments = [*moments, *_as_moments(bounds)]
        if high == np.inf and len(moments) > 2:
            raise ValueError(
                "MeanVariance can be combined with other knowledge only if both have a finite high"
            )
        self._table = table = Table(moments, high)
        self._feasible = feasible(moments, table, high)
        self._pieces = pieces = Pieces(table, self._feasible.possible)
        require_buyers(pieces.ends[-1], alpha)
        self._high, self._money, self.alpha = high, high if high < np.inf else table.centre, alpha
        self.unit = 1.0 if alpha is None else self._money
        self.breakpoints = table.knots
        self.span = min(table.knots[1], bounds.revenue or np.inf) / 8, table.bulk
        self.hopeless = alpha is None and sinks_to_zero(table)
        ladder = table.ladder()
        self._ladder = ladder[pieces.hold(ladder)]
        self._replies: list[tuple[Array, Array]] = []

    def worst_case(self, menu: Menu) -> WorstCase:
        payment = Payment.of(menu)
        search = Search(payment, self._table, self._pieces, self.alpha, self._money)
        search.run()
        valuations, masses = self._inside(search.valuations, search.masses)
        seen = float(value_under(payment, valuations, masses, self.alpha))
        self._replies = [*self._replies[-_REMEMBERED:], *search.replies, (valuations, masses)]
        value = confirmed(search.value, seen, self.alpha, self.unit)
        return WorstCase(value, valuations, masses, self._high)

    def cuts(self, offer: Offer, plan: Plan | None = None, *, sufficient: bool = False) -> Cuts:
        pieces, functions = self._pieces, len(self._table.exact)
        ends_only = pieces.rising and not offer.banded
        intervals = pieces.rises if ends_only else (pieces.starts, pieces.ends)
        first, last = split(*intervals, offer.edges)
        exact = self.alpha == 0 or ((pieces.rising or pieces.all_concave) and not offer.banded)
        crowded = functions > _FEW_FUNCTIONS and not (
            self.alpha == 0 or (ends_only and last.shape[1] <= 2 * _FEW_FUNCTIONS)
        )
        linear = sufficient and not exact and not crowded
        if self.alpha == 0:
            hindsight = Hindsight.fixed(last[:, -1:])
        elif crowded:
            hindsight = Hindsight.fixed(self._below_prices(offer, last))
        elif exact:
            hindsight = Hindsight(last, last if ends_only else first, last)
        else:
            hindsight, pairs = self._both_ends(offer, first, last, sufficient)
        money = self._references(hindsight)
        groups = hindsight.price.shape[1]

        ends = last if ends_only else np.hstack([first, last])
        few = groups * last.shape[1] <= _FEW_PAIRS
        smooth = ends_only or not (self._table.curved or len(pieces.cells[0]) > len(pieces.starts))
        chosen = [ends[:, None]] if few else []
        if plan is None:
            chosen += [] if smooth else [self._ladder]
            if not few:
                own = hindsight.price[..., None], hindsight.first[..., None]
                chosen += [*own, np.union1d(pieces.starts, pieces.ends)]
            diagonal = (first + last)[..., None] / 2
        elif linear or not (few and smooth):
            start, end = (last, last) if ends_only else split(*pieces.cells, offer.edges)
            buyers = Buyers(self._table, start, end, _payment(offer, plan, start))
            proofs = plan.multipliers.reshape(len(plan.value), -1, functions)[:, :groups]
            proofs, value = proofs * money[..., None], plan.value[:, None, None]
            goal = (value, 0.0) if self.alpha is None else (self.alpha, value)
            if not (few and smooth):
                places, margins = buyers.against(hindsight, proofs, *goal)
                if few:
                    margins = np.where(_between_ends(places, buyers, first), margins, np.inf)
                best = tightest(margins[: len(plan.value)], 3)
                chosen.append(np.take_along_axis(places, best, axis=-1))
            if linear:
                both = np.array([proofs[:, pairs], proofs[:, pairs + 1]])
                diagonal, _ = buyers.along(first, last, both, *goal)

        shape = (len(last), groups)
        valuations = np.concatenate([np.broadcast_to(v, (*shape, v.shape[-1])) for v in chosen], -1)
        prices = hindsight.facing(valuations).reshape(len(last), -1)
        group = np.arange(groups).repeat(valuations.shape[-1])
        valuations = valuations.reshape(len(last), -1)
        weights = money[:, group, None]
        if linear:
            diagonal = diagonal[..., 0]
            along = divide(diagonal - first, last - first)
            mixed = np.stack([(1 - along) * money[:, pairs], along * money[:, pairs + 1]], axis=-1)
            weights = np.hstack([weights * np.array([1.0, 0.0]), mixed])
            valuations, prices = np.hstack([valuations, diagonal]), np.hstack([prices, diagonal])
            group = np.append(group, pairs)
        mass = 1 / (money[:, group] * self._table.rarity(valuations))
        moments = (weights * mass[..., None])[..., None] * self._table(valuations)[:, :, None]
        cuts = Cuts(
            offer.accepted(valuations) * mass[..., None],
            prices * (valuations >= prices) * mass,
            mass,
            exact and few and smooth and not crowded,
            moments.reshape(*mass.shape, weights.shape[-1] * functions),
            group[None] * functions,
            np.tile(self._table.exact, max(groups, 1) + linear),
        )
        return cuts if (exact and not crowded) or sufficient else self._with_replies(cuts, offer)

    def _both_ends(
        self, offer: Offer, first: Array, last: Array, sufficient: bool
    ) -> tuple[Hindsight, Indices]:
        """Hindsight prices at the ends of every range, and the place of each range's first."""
        kept = np.ones((first.shape[1], 2), dtype=bool)
        if offer.banded:  # Where nothing jumps, one range ends where the next begins.
            jumps = np.append(offer.low[offer.low == offer.high], self._pieces.starts)
            kept[:-1, 1] = np.isin(first[0, 1:], jumps)
        elif not sufficient and first.shape[1] > 100:
            kept[:, 0] = False
        price = np.stack([first, last], axis=-1)[:, kept]
        pairs = (np.cumsum(kept) - 1)[::2]
        if sufficient or not self._pieces.concave:
            return Hindsight.fixed(price), pairs
        # Buyers inside a range can be merged, so each may as well face her own valuation.
        return Hindsight(price, price, np.stack([last, last], axis=-1)[:, kept]), pairs

    def _below_prices(self, offer: Offer, last: Array) -> Array:
        """The highest valuation, and those just below the prices of a small menu."""
        small = offer.low[:, : 0 if offer.low.shape[1] > _FEW_FUNCTIONS else None]
        below = np.where(last[:, None] < small[..., None], last[:, None], 0).max(axis=-1)
        return np.hstack([np.maximum(below, last.min(axis=1)[:, None]), last.max(axis=1)[:, None]])

    def _references(self, hindsight: Hindsight) -> Array:
        """The amount of money in which each hindsight price's cuts and multipliers are written."""
        if self.alpha is not None:
            return np.full(hindsight.price.shape, self._money)
        usual = np.minimum(hindsight.price, np.maximum(hindsight.first, self._money))
        usual = np.minimum(usual, 1e3 * self._table.bulk)
        return np.where(usual > 1e-200, usual, self.span[0])

    def _with_replies(self, cuts: Cuts, offer: Offer) -> Cuts:
        if not self._replies:
            return cuts
        valuations, masses = (np.concatenate(x) for x in zip(*self._replies, strict=True))
        starts = np.cumsum([0, *(len(v) for v, _ in self._replies[:-1])])
        shares = np.add.reduceat(offer.accepted(valuations[None]) * masses[:, None], starts, axis=1)
        optimum = np.array([(v * np.cumsum(m[::-1])[::-1]).max() for v, m in self._replies])
        mass = 1 / (optimum if self.alpha is None else np.full(len(optimum), self._money))
        every = np.ones((len(shares), 1))
        return Cuts(
            np.hstack([cuts.shares, shares * mass[:, None]]),
            np.hstack([cuts.optimum, every * optimum * mass]),
            np.hstack([cuts.mass, every * mass]),
            cuts.complete,
            np.pad(cuts.moments, [(0, 0), (0, len(mass)), (0, 0)]),
            np.pad(cuts.place, [(0, 0), (0, len(mass))]),
            cuts.free,
        )

    def _inside(self, valuations: Array, masses: Array) -> tuple[Array, Array]:
        """The distribution, once it is seen to be in the set.

        A trace of another is mixed in if that lifts every inequality clear of rounding. A valuation
        already in use is tried first, so that the answer keeps its few atoms.
        """
        table, loose = self._table, ~self._table.exact
        phi = table(valuations)[:, loose]
        shortfall = 2e-15 * (masses @ np.abs(phi)) - masses @ phi
        short = shortfall > 0
        options = [(self._feasible.valuations, self._feasible.probabilities)]
        options[:0] = [(np.array([value]), np.ones(1)) for value in valuations[::-1] if loose.all()]
        for places, weights in options if short.any() else ():
            gain = weights @ table(places)[:, loose]
            if np.all(gain[short] > 0):
                trace = 2 * (shortfall[short] / gain[short]).max()
                trace = max(trace, 1e-15 * masses[np.isin(valuations, places)].max(initial=0))
                if trace < 1e-8 and np.all(trace * gain >= shortfall):
                    masses = np.append(masses, trace * weights) / (1 + trace)
                    valuations, masses = merged(np.append(valuations, places), masses)
                    break
        phi = table(valuations)
        means, sizes = masses @ phi, masses @ np.abs(phi)
        # Where a function turns flat at 0, a shortfall within rounding can decide the answer.
        rounding = np.where(table.tabulated, 1e-17, 1e-10)
        if np.any(np.where(table.exact, np.abs(means), -means) > 1e-9 * sizes + rounding):
            raise ConvergenceError(
                "no distribution inside the set was found to confirm the worst case; if a "
                "Constraint jumps or turns flat somewhere, list that valuation in its breakpoints"
            )
        return valuations, masses


def _as_moments(bounds: Bounds) -> list[Moment]:
    lower = dict(zip(bounds.lower_prices.tolist(), bounds.least.tolist(), strict=True))
    upper = dict(zip(bounds.upper_prices.tolist(), bounds.most.tolist(), strict=True))
    moments = []
    for price, share in lower.items():
        if price > 0:
            exact = share < 1 and upper.get(price) == share and upper.pop(price) > 0
            text = share_text(price, share, "exactly" if exact else "at least")
            gain = [(1 - share) / share, 0, 0]
            moments.append(Moment.within(text, [(price, np.inf)], gain, -1, exact=exact))
    for price, share in upper.items():
        if share < 1:
            text, gain = share_text(price, share, "at most"), [-1, 0, 0]
            moments.append(Moment.within(text, [(price, np.inf)], gain, share / (1 - share)))
    return moments


def _payment(offer: Offer, plan: Plan, start: Array) -> Array:
    """The ascending coefficients of the plan's payment, from each of `start` onwards."""
    amounts = (plan.probabilities * offer.prices)[..., None]
    series = np.zeros((3, *start.shape))
    series[0] = (offer.accepted(start) @ amounts)[..., 0]
    if offer.banded:
        low, high = offer.low[:, None], offer.high[:, None]
        inside = (low <= start[..., None]) & (start[..., None] < high)
        series[1] = (inside @ divide(amounts, (offer.high - offer.low)[..., None]))[..., 0]
    return series


def _between_ends(places: Array, buyers: Buyers, first: Array) -> Array:
    """Which intervals hold a local minimum that is not at the end of a range."""
    at_start, at_end = places == buyers.start, places == buyers.end
    after_fall = np.zeros_like(at_end)
    after_fall[..., 1:] = at_end[..., :-1]
    opens = (buyers.start[..., None] == first[:, None, None]).any(axis=-1)
    return np.asarray(~at_end & (~at_start | (after_fall & ~opens)))
