"""Nature when all that is known is bounds on the shares who buy at some prices.

Let L(p) be the largest lower bound at a price from p upwards, and U(r) the smallest upper bound at
a price up to r. If a share s ≤ U(r) buy at the hindsight price r, the least demand is max(L(p), s)
up to r, and L(p) above it. For the ratio and for regret s is U(r). For another weight it may also
be the value of L at one of the menu's prices.
"""

from collections.abc import Sequence

import numpy as np

from robust_mechanisms._arrays import TINY, Array, divide, just_above, just_below
from robust_mechanisms._engine.game import USUAL_GRID, Claim, Cuts, Offer, tightest
from robust_mechanisms._engine.nature._payment import (
    Payment,
    confirmed,
    require_buyers,
    split,
    value_under,
)
from robust_mechanisms._objective import Objective
from robust_mechanisms.knowledge._statements import Shares, bound_text
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import WorstCase, contradiction

# With more hindsight prices than this, the seller gets only the tightest cuts.
_FEW = 40
# Shares that differ by less than this differ only through rounding.
_ROUNDING = 1e-13
# Relative amounts this small change no result. They keep a price or a revenue off a boundary.
_SLIGHT = 1e-9
# Good prices start a little below the one that earns the known revenue, or with none, far below
# the highest.
_A_LITTLE, _FAR = 0.9, 1 / 16


class Envelope:
    """The bounds that say something: `least` at `lower_prices`, and `most` at `upper_prices`.

    Both fall as the price rises, and start from the price 0. Nobody buys above `top`.
    """

    def __init__(self, statements: Sequence[Shares], high: float) -> None:
        stated = [Shares.of(0.0, at_least=1.0), *statements]
        prices, place = np.unique(np.concatenate([s.prices for s in stated]), return_inverse=True)
        least, most = np.zeros(len(prices)), np.ones(len(prices))
        np.maximum.at(least, place, np.concatenate([s.at_least for s in stated]))
        np.minimum.at(most, place, np.concatenate([s.at_most for s in stated]))
        most[most > 1 - _ROUNDING] = 1.0
        lower = least > np.append(np.maximum.accumulate(least[::-1])[::-1][1:], 0.0)
        upper = most < np.append(2.0, np.minimum.accumulate(most)[:-1])
        self.lower_prices, self.least = prices[lower] + 0.0, least[lower]
        self.upper_prices, self.most = prices[upper] + 0.0, most[upper]
        self.top = high if self.most[-1] else min(high, float(just_below(self.upper_prices[-1])))

        clashes = np.flatnonzero(self.least * (1 - _ROUNDING) > self.at_most(self.lower_prices))
        if len(clashes):
            price, share = self.lower_prices[clashes[0]], self.least[clashes[0]]
            other = self.upper_prices.searchsorted(price, "right") - 1
            ceiling = bound_text(self.upper_prices[other], self.most[other], "at most")
            raise contradiction([bound_text(price, share, "at least"), ceiling], high)

    def at_least(self, prices: Array) -> Array:
        return np.asarray(np.append(self.least, 0.0)[self.lower_prices.searchsorted(prices)])

    def at_most(self, prices: Array) -> Array:
        return np.asarray(self.most[self.upper_prices.searchsorted(prices, "right") - 1])

    def area(self, low: Array, high: Array, price: Array, share: Array) -> Array:
        """The integral from `low` to `high` of the least demand with `share` buying at `price`."""
        below = np.cumsum(np.diff(self.lower_prices, prepend=0.0) * self.least)
        crossing = np.append(0.0, self.lower_prices)[(-self.least).searchsorted(-share, "right")]
        start, end = crossing, np.maximum(price, crossing)
        a, b, first, last = (
            np.interp(p, self.lower_prices, below) for p in (start, end, low, high)
        )
        raised = share * _overlap(start, end, low, high)
        return np.asarray(last - first + raised - _overlap(a, b, first, last))

    def revenue(self, objective: Objective) -> float:
        """The optimal revenue is at least this."""
        return float((objective.margin(self.lower_prices) * self.least).max())

    def breakpoints(self, top: float) -> Array:
        """The stated prices up to `top`, less those a rounding error above another."""
        points = np.unique([0.0, *self.lower_prices, *self.upper_prices, top])
        points = points[points <= top]
        needed = np.isin(points, [0.0, *self.lower_prices, top])
        return np.asarray(points[needed | (points > just_above(np.append(0.0, points[:-1])))])


def _overlap(start: Array, end: Array, low: Array, high: Array) -> Array:
    """The length that two intervals share."""
    return np.asarray(np.maximum(np.minimum(end, high) - np.maximum(start, low), 0))


class DemandNature:
    """See `Nature`."""

    many_peaks, grid_size = True, USUAL_GRID

    def __init__(self, bounds: Envelope, high: float, objective: Objective) -> None:
        if bounds.top == np.inf:
            raise ValueError(
                "shares alone need a finite high; give one, or add Regular or MonotoneHazard"
            )
        require_buyers(bounds.top, objective)
        self._bounds, self.high, self.objective = bounds, high, objective
        # For these two, nature puts as many buyers at the hindsight price as she may.
        self._takes_all = objective.is_ratio or objective.is_regret
        cost, margin, has_buyers = (
            objective.cost,
            objective.margin,
            objective.is_profitable(bounds.top),
        )
        top = bounds.top if has_buyers else cost + (cost or 1.0)
        self._money, self._revenue = top - cost, bounds.revenue(objective)
        self.unit = objective.unit(self._money)
        self.hopeless = objective.is_ratio and not self._revenue
        # Between the menu's prices, a higher hindsight price is better for nature until U drops.
        drops = np.union1d(np.minimum(just_below(bounds.upper_prices[1:]), bounds.top), bounds.top)
        # A price that cannot earn the known revenue is of no use to either side.
        earned = margin(drops) * bounds.at_most(drops)
        self._hindsight = drops[earned >= self._revenue * (1 - _SLIGHT)]
        most = float(just_above(self._hindsight[-1]))
        least = self._revenue / float(bounds.at_most(self._hindsight[0])) or _FAR * margin(most)
        self.all_breakpoints = points = bounds.breakpoints(top)
        useful = points[(margin(points) >= least * (1 - _SLIGHT)) & (points <= most)]
        self.breakpoints = np.union1d(useful, [0.0, top])
        self.span = cost + _A_LITTLE * least, min(max(most, cost + least), top)
        if not has_buyers:
            self.span = (cost + top) / 2, top

    def cuts(self, offer: Offer, claim: Claim | None = None, *, sufficient: bool = False) -> Cuts:
        bounds, (menus, entries) = self._bounds, offer.prices.shape
        below = np.clip(just_below(offer.edges), 0, bounds.top)
        stated = np.broadcast_to(self._hindsight, (menus, len(self._hindsight)))
        if self.objective.is_revenue:
            return self._cuts(offer, stated[:, :1], np.zeros((menus, 1)))
        hindsight = np.hstack([below, stated])
        scanned = hindsight.shape[1] * entries * (hindsight.shape[1] > _FEW)
        if scanned:
            hindsight = self._chosen(offer, claim, hindsight)
        share = bounds.at_most(hindsight)
        if self._takes_all:
            return self._cuts(offer, hindsight, share, scanned)
        if entries > _FEW:
            return self._cuts(offer, hindsight, self._best_share(offer, claim, hindsight), scanned)
        levels = np.hstack([np.ones((menus, 1)), bounds.at_least(offer.high)])
        shares = np.minimum(share[:, :, None], levels[:, None]).reshape(menus, -1)
        return self._cuts(offer, np.repeat(hindsight, entries + 1, axis=1), shares, scanned)

    def worst_case(self, menu: Menu) -> WorstCase:
        bounds, payment = self._bounds, Payment.of(menu, self.objective.cost)
        edges = np.concatenate(
            [payment.edges, just_above(bounds.lower_prices), bounds.upper_prices]
        )
        (start,), (end,) = split(np.zeros(1), np.array([bounds.top]), edges[None])
        least, most, paid = bounds.at_least(start), bounds.at_most(start), payment(end)
        added = np.diff(paid, prepend=0.0)
        # Payments and least revenue from the prices below each interval.
        before, sure = np.append(0.0, paid), np.append(0.0, np.cumsum(added * least))
        height, slope, bend = payment.series(start)

        best = np.inf, 0.0, 0.0
        for level in np.union1d(1.0, least[(added > 0) & (not self._takes_all)]):
            share = np.maximum(np.minimum(most, level), least)
            raised = np.minimum((-least).searchsorted(-share, "right"), np.arange(len(start)))
            extra = share - least
            revenue = sure[-1] + (share * (before[:-1] - before[raised]) - sure[:-1] + sure[raised])
            series = revenue + extra * (height - before[:-1]), extra * slope, extra * bend
            best = min(best, self._least_value(series, start, end, share))
        value, price, level = best

        valuations = np.union1d(bounds.lower_prices, [price])
        demand = np.maximum(bounds.at_least(valuations), level * (valuations <= price))
        masses = -np.diff(demand, append=0.0)
        valuations, masses = valuations[masses > 0], masses[masses > 0]
        seen = float(value_under(payment, valuations, masses, self.objective))
        value = confirmed(value, seen, self.objective, self.unit)
        return WorstCase(value, valuations, masses, self.high)

    def _least_value(
        self, revenue: tuple[Array, Array, Array], start: Array, end: Array, share: Array
    ) -> tuple[float, float, float]:
        """The value, hindsight price and share. Revenue is a quadratic in the price − `start`."""
        (height, slope, bend), cost = revenue, self.objective.cost
        if self.objective.is_ratio:
            at_zero = height - (start - cost) * (slope - (start - cost) * bend)
            turn = cost + np.sqrt(np.maximum(divide(at_zero, bend), 0))
        else:
            turn = start + divide(self.objective.alpha * share - slope, 2 * bend)
        # The hindsight price has a margin. The ratio has reached its limit long before this one.
        prices = np.clip([end, start, turn], np.maximum(start, cost + _SLIGHT * (end - cost)), end)
        run = prices - start
        earned, optimum = height + run * (slope + run * bend), self.objective.margin(prices) * share
        if self.objective.is_ratio:
            values = divide(earned, optimum * (optimum > TINY), otherwise=np.inf)
        else:
            values = earned - self.objective.alpha * optimum
        place = np.unravel_index(values.argmin(), values.shape)
        return float(values[place]), float(prices[place]), float(share[place[1]])

    def _cuts(self, offer: Offer, hindsight: Array, share: Array, scanned: int = 0) -> Cuts:
        least, price = self._bounds.at_least(offer.high)[:, None], hindsight[..., None]
        shares = np.where(offer.high[:, None] <= price, np.maximum(share[..., None], least), least)
        if offer.banded:
            low, high = offer.low[:, None], offer.high[:, None]
            area = self._bounds.area(low, high, price, share[..., None])
            shares = np.where(high > low, divide(area, high - low), shares)
        optimum = self.objective.margin(hindsight) * share
        if self.objective.is_ratio:
            mass = 1 / np.maximum(optimum, self._revenue or _SLIGHT * self._money)
        else:
            mass = np.full(optimum.shape, 1 / self._money)
        return Cuts(shares * mass[..., None], optimum * mass, mass, scanned)

    def _chosen(self, offer: Offer, claim: Claim | None, hindsight: Array) -> Array:
        """Those just below the prices of a small menu, and the tightest or the most lucrative."""
        entries = offer.prices.shape[1]
        kept = entries if entries <= _FEW else 0
        others = hindsight[: 1 if claim is None else len(claim.value), kept:]
        if claim is None:
            surpluses = -self.objective.margin(others) * self._bounds.at_most(others)
        else:
            some = offer[: len(others)]
            distinct, place = np.unique(others, axis=1, return_inverse=True)  # Bands share edges.
            cuts = self._cuts(some, distinct, self._best_share(some, claim, distinct))
            surpluses = cuts.surpluses(some, claim, self.objective)[:, place.ravel()]
        # Neighbouring hindsight prices give nearly the same cut, so take the best of each run.
        count = min(4 * entries + 4, _FEW) if kept else 3 * _FEW
        order = np.argsort(others[0], kind="stable")
        runs = order[np.arange(count * -(-len(order) // count)).clip(0, len(order) - 1)]
        runs = runs.reshape(count, -1)
        best = runs[np.arange(count), surpluses[:, runs].argmin(axis=-1)]
        extra = tightest(surpluses, 2)
        chosen = np.broadcast_to(np.hstack([best, extra]), (len(hindsight), count + extra.shape[1]))
        return np.hstack([hindsight[:, :kept], np.take_along_axis(hindsight[:, kept:], chosen, 1)])

    def _best_share(self, offer: Offer, claim: Claim | None, hindsight: Array) -> Array:
        """Nature adds buyers at the hindsight price while they pay less than `alpha` times it."""
        most = self._bounds.at_most(hindsight)
        if claim is None or self.objective.is_ratio:
            return most
        paid = offer.accepted(hindsight) * (claim.probabilities * offer.prices)[:, None]
        dear = (
            np.cumsum(paid[..., ::-1], axis=-1)[..., ::-1]
            > self.objective.alpha * self.objective.margin(hindsight)[..., None]
        )
        levels = np.where(dear, self._bounds.at_least(offer.high)[:, None], 1.0)
        return np.asarray(np.minimum(most, levels.min(axis=-1)))
