"""The worst case of a menu under regular or monotone-hazard-rate demand, by a convex hull.

Both say that ψ(S(p)) is convex in the price p, with ψ(S) = 1/S − 1 or −ln S. As ψ falls, lower
bounds on demand are ceilings on ψ, and upper bounds are floors. A line from a ceiling through a
floor stays below ψ beyond that floor, and the highest such line gives the least possible ψ(r) at a
hindsight price r. The worst ψ is then the lower convex hull of the ceilings and that point, and
nobody buys beyond them. So nature has only r to choose.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import isotonic_regression

from robust_mechanisms._arrays import Array, Indices, divide, just_below
from robust_mechanisms._engine.game import TAIL, USUAL_GRID, Claim, Cuts, Offer, tightest
from robust_mechanisms._engine.nature._payment import Payment, require_buyers, split
from robust_mechanisms._engine.nature.demand import Envelope
from robust_mechanisms._objective import Objective
from robust_mechanisms.knowledge._statements import Shape, bound_text
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import WorstCase, contradiction

# Values of ψ that differ by less than this share differ only through rounding.
_ROUNDING = 1e-10
# Stands for a vertical line, and can still be multiplied by a price.
_STEEP = 1e150
# Where nothing bounds the tail, valuations stop at this many times the highest stated price. A
# revenue this much below the known one is no rival.
_FARTHEST, _NEGLIGIBLE = 1e12, 1e-9
# Over this many times its `reach` ψ rises by as much, and few buyers are left.
_REACHES = 10
# An interval of hindsight prices is sampled at this many points, which narrows it by four. Cuts
# need a few such rounds, fewer for a long menu, and a worst case goes on to ten digits.
_SAMPLES, _CUT_ROUNDS, _LONG_CUT_ROUNDS, _WORST_ROUNDS = 9, 6, 3, 16
# A worst case starts from this many intervals among the likely prices, and as many beyond them.
_INTERVALS = 100
# A ratio to a poor hindsight price may be infinite. Any above this is as far from the least.
_HARMLESS = 9
# The seller gets cuts from this many intervals of hindsight prices at most, or for a long menu
# from this many for each of its entries.
_FEW, _PER_ENTRY = 24, 2


class WorstCurves:
    """The worst ψ for each hindsight price. The ceilings' own hull is `heights` at `corners`."""

    def __init__(self, shape: Shape, bounds: Envelope, high: float) -> None:
        self.shape = shape
        prices = np.union1d(0.0, bounds.lower_prices)
        ceilings = shape.psi(bounds.at_least(prices))
        corners = np.zeros(1, dtype=np.intp)
        if len(prices) > 1:  # Pooling slopes until they rise gives the lower convex hull.
            widths = np.diff(prices)
            corners = isotonic_regression(np.diff(ceilings) / widths, weights=widths).blocks
        self.corners, self.heights = prices[corners], ceilings[corners]

        stated = (bounds.most > 0) & (bounds.most < 1)
        self._at, self._floors = bounds.upper_prices[stated], shape.psi(bounds.most[stated])
        excess = self._floors - self._hull(self._at) - _ROUNDING * self._floors - 1e-15
        if np.any(excess > 0):
            worst = excess.argmax()
            right = self.corners.searchsorted(self._at[worst])
            ends = self.corners[right - 1 : right + 1]
            texts = [bound_text(p, float(bounds.at_least(p)), "at least") for p in ends if p]
            texts.insert(-1, bound_text(self._at[worst], bounds.most[stated][worst], "at most"))
            raise contradiction([f"demand is {shape.text}", *texts], high)
        # A floor that meets the hull through rounding must not tilt a line to a ceiling beside it.
        self._floors = np.minimum(self._floors, self._hull(self._at)) * (1 - 100 * _ROUNDING)
        self._onward, _, self._backward, _ = self._tangents(self._at, self._floors)

    def reach(self) -> float:
        """A distance past all stated prices, over which ψ rises by at least 1 from there on."""
        last = max(self.corners[-1], self._at.max(initial=0.0))
        steepest = float(self._onward.max(initial=0.0))
        return float(max(last, 1 / steepest)) if steepest else np.inf

    def least(self, hindsight: Array) -> Array:
        """The least possible ψ at each hindsight price."""
        run = hindsight[..., None] - self._at
        lines = self._floors + run * np.where(run >= 0, self._onward, self._backward)
        return np.asarray(np.minimum(lines.max(axis=-1, initial=0.0), self._hull(hindsight)))

    def at(self, hindsight: Array, least: Array, prices: Array) -> Array:
        """ψ at `prices`, which run along a new last axis, if it is `least` at `hindsight`."""
        down, left, up, right = self._tangents(hindsight[..., None], least[..., None])
        price, hull = hindsight[..., None], self._hull(prices)
        start = self.corners[left]
        lines = np.where(
            prices < price,
            self.heights[left] + down * (prices - start),
            least[..., None] + up * (prices - price),
        )
        between = (start <= prices) & (prices <= np.maximum(self.corners[right], price))
        return np.where(between, np.minimum(lines, hull), hull)

    def over(self, hindsight: Array, least: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """∫ S(p) dp and ∫ (p − low) S(p) dp from `low` to `high`, with no corner in between."""
        first, last = self.at(hindsight, least, low), self.at(hindsight, least, high)
        price = hindsight[..., None]
        cut = np.clip(price, low, high)
        middle = np.where(price <= low, first, np.where(price >= high, last, least[..., None]))
        total, moment = np.zeros((2, *cut.shape))
        for start, end, left, right in (low, cut, first, middle), (cut, high, middle, last):
            sold = np.isfinite(right)
            left, right, width = np.where(sold, left, 0), np.where(sold, right, 0), end - start
            mean, first_moment = self.shape.integrals(left, np.maximum(right - left, 0))
            total += sold * width * mean
            moment += sold * width * ((start - low) * mean + width * first_moment)
        return total, moment

    def knots(self, hindsight: float) -> tuple[Array, Array]:
        """The prices at which the worst ψ bends, and its values there."""
        price = np.array(hindsight)
        least = self.least(price)
        _, left, _, right = self._tangents(price, least)
        beyond = np.arange(len(self.corners))[right:][self.corners[right:] > price]
        prices = np.concatenate([self.corners[: left + 1], [price], self.corners[beyond]])
        return prices, np.concatenate([self.heights[: left + 1], [least], self.heights[beyond]])

    def _hull(self, prices: Array) -> Array:
        return np.asarray(np.interp(prices, self.corners, self.heights, right=np.inf))

    def _tangents(self, prices: Array, psi: Array) -> tuple[Array, Indices, Array, Indices]:
        """From points on or below the hull: the slope and corner of the tangent on each side."""
        run = prices[..., None] - self.corners
        with np.errstate(over="ignore"):
            slopes = np.clip(divide(psi[..., None] - self.heights, run), -_STEEP, _STEEP)
        left, right = np.where(run > 0, slopes, -_STEEP), np.where(run < 0, slopes, _STEEP)
        return left.max(axis=-1), left.argmax(axis=-1), right.min(axis=-1), right.argmin(axis=-1)


class ShapeNature:
    """See `Nature`. The hindsight prices that `worst_case` finds serve as further cuts."""

    unit, many_peaks, grid_size = 1.0, True, USUAL_GRID

    def __init__(self, shape: Shape, bounds: Envelope, high: float, objective: Objective) -> None:
        self._curves, self.high, self.objective = WorstCurves(shape, bounds, high), high, objective
        reach = self._curves.reach()
        top = min(bounds.top, (1 + shape.negligible) * reach)
        require_buyers(top, objective)
        self.hopeless = not bounds.revenue(objective) or top == np.inf
        stated = float(max(bounds.lower_prices[-1], bounds.upper_prices[-1])) or min(top, 1.0)
        self._top = top = _FARTHEST * stated if top == np.inf else top
        self._revenue = bounds.revenue(objective) or _NEGLIGIBLE * min(stated, top)
        self.breakpoints = self.all_breakpoints = bounds.breakpoints(top)
        self.span = self._revenue / 2, min(top, _REACHES * (stated if self.hopeless else reach))
        # No hindsight price below the known revenue is optimal. Far in the tail little changes.
        count = int(np.clip(1.5 * np.log(self.span[1] / self._revenue), 6, 16))
        near = np.geomspace(self._revenue, self.span[1], count + 2)[1:-1]
        far = self.span[1] * TAIL
        edges = np.concatenate([near, far, bounds.upper_prices, self._curves.corners])
        self._starts = np.unique([self._revenue, *edges[(edges > self._revenue) & (edges < top)]])
        self._ends = np.append(just_below(self._starts[1:]), top)
        self._seen: list[float] = []

    def cuts(self, offer: Offer, claim: Claim | None = None, *, sufficient: bool = False) -> Cuts:
        start, end = split(self._starts, self._ends, offer.edges, padded=not offer.banded)
        entries = offer.prices.shape[1]
        count = max(_FEW, _PER_ENTRY * entries)
        if claim is None:
            spread = np.linspace(0, end.shape[1] - 1, min(count, end.shape[1])).astype(int)
            return self._cuts(offer, end[:, spread])
        some = offer[: len(claim.value)]

        def surpluses(hindsight: Array) -> Array:
            flat = hindsight.reshape(len(hindsight), -1)
            return (
                self._cuts(some, flat)
                .surpluses(some, claim, self.objective)
                .reshape(hindsight.shape)
            )

        first, last = start[: len(claim.value)], end[: len(claim.value)]
        left, middle, right = np.moveaxis(surpluses(np.linspace(first, last, 3, axis=-1)), -1, 0)
        ends = np.take_along_axis(end, tightest(right, count), axis=1)
        # A surplus may dip below its samples by about as much as it bends.
        dips = np.minimum(np.minimum(left, right), middle) - np.abs(left + right - 2 * middle) / 2
        chosen = tightest(dips, min(2 * entries + 2, max(_FEW, entries // 4)))
        start, end = (np.take_along_axis(side, chosen, axis=1) for side in (start, end))
        first, last = start[: len(claim.value)], end[: len(claim.value)]
        best, _ = _zoom(
            surpluses, first, last, _CUT_ROUNDS if entries <= _FEW else _LONG_CUT_ROUNDS
        )
        inner = np.where(best == last, end, np.where(best == first, start, best))
        seen = np.tile([] if sufficient else self._seen, (len(ends), 1))
        return self._cuts(offer, np.hstack([ends, inner, seen]))

    def worst_case(self, menu: Menu) -> WorstCase:
        curves, payment = self._curves, Payment.of(menu)
        edges = np.union1d(payment.edges, curves.corners)
        _, slopes, bends = payment.series(edges[:-1])
        rising = (slopes != 0) | (bends != 0)
        low, high = edges[:-1][rising], edges[1:][rising]

        def ratios(hindsight: Array) -> Array:
            least = curves.least(hindsight)
            shares = curves.shape.share(curves.at(hindsight, least, menu.prices))
            total, moment = curves.over(hindsight, least, low, high)
            revenue = shares @ (menu.prices * menu.probabilities)
            revenue += total @ slopes[rising] + 2 * moment @ bends[rising]
            optimum = hindsight * curves.shape.share(least)
            return divide(
                revenue, optimum * (optimum > _NEGLIGIBLE * self._revenue), otherwise=np.inf
            )

        fine = np.geomspace([self._revenue, self.span[1]], [self.span[1], self._top], _INTERVALS)
        (start,), (end,) = split(self._starts, self._ends, np.append(payment.edges, fine)[None])
        values = np.array([ratios(row) for row in np.linspace(start, end, _SAMPLES)])
        # Between samples the ratio cannot dip by more than it varies among them.
        values = np.minimum(values, _HARMLESS)
        lowest = values.min(axis=0)
        doubtful = 2 * lowest - values.max(axis=0) <= lowest.min()
        prices, found = _zoom(ratios, start[doubtful], end[doubtful], _WORST_ROUNDS)
        self._seen.append(prices[found.argmin()])
        valuations, psi = curves.knots(self._seen[-1])
        masses = -np.diff(curves.shape.share(np.maximum.accumulate(psi)), append=0.0)
        return WorstCase(min(float(found.min()), 1.0), valuations, masses, self.high, curves.shape)

    def _cuts(self, offer: Offer, hindsight: Array) -> Cuts:
        curves, low, high = self._curves, offer.low[:, None], offer.high[:, None]
        least = curves.least(hindsight)
        shares = curves.shape.share(curves.at(hindsight, least, low))
        if offer.banded:
            total, _ = curves.over(hindsight, least, low, high)
            shares = np.where(high > low, divide(total, high - low), shares)
        optimum = hindsight * curves.shape.share(least)
        mass = 1 / np.maximum(optimum, self._revenue)
        scanned = (len(self._starts) + 100 * low.shape[-1]) * (30 + len(curves.corners))
        return Cuts(shares * mass[..., None], optimum * mass, mass, scanned)


def _zoom(
    function: Callable[[Array], Array], start: Array, end: Array, rounds: int
) -> tuple[Array, Array]:
    """Where `function` is least on each interval, and its value. Each round narrows by four."""
    along = np.linspace(0, 1, _SAMPLES)
    for _ in range(rounds):
        trial = start[..., None] + (end - start)[..., None] * along
        trial[..., -1] = end
        values = function(trial)
        best = values.argmin(axis=-1)[..., None]
        near = np.take_along_axis(trial, np.clip(best + np.arange(-1, 2), 0, len(along) - 1), -1)
        start, end = near[..., 0], near[..., 2]
    return near[..., 1], values.min(axis=-1)
