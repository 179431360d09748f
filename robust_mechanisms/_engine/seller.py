"""The seller's best probabilities for a given offer: a linear programme with cutting planes."""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array, Mask
from robust_mechanisms._engine.game import Cuts, Nature, Offer, Plan
from robust_mechanisms._engine.highs import Programme
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError

# Small programmes are solved side by side as one, up to about this many entries.
_ENTRIES = 15_000
# A longer offer also gets variables for its running payment, in which a buyer's cut is sparse.
_SHORT = 16
_EXCHANGES = 60


class Seller:
    """The programmes for a batch of offers. `scale` is roughly the value, in nature's `unit`.

    Each has the columns: value, probabilities, running payments if any, and multipliers.
    """

    def __init__(self, nature: Nature, offer: Offer, scale: float, sufficient: bool = False):
        self._nature, self._offer, self._scale, self._sufficient = nature, offer, scale, sufficient
        cuts = nature.cuts(offer, sufficient=sufficient)
        self._complete = not cuts.scanned
        menus, n = offer.prices.shape
        self._running = n > _SHORT and _steps(cuts.shares[:, ::8]).astype(bool).mean() < 0.2
        self._proofs = 1 + n + n * self._running
        self._width = self._proofs + len(cuts.free)
        cost, floor, ceiling = np.zeros((3, menus, self._width))
        cost[:, 0], floor[:, 0], ceiling[:] = -1.0, -np.inf, np.inf
        ceiling[:, 0], floor[:, self._proofs :] = 1 / scale, np.where(cuts.free, -np.inf, 0.0)
        self._programme = programme = Programme(scaled=self._running and len(cuts.free) > 0)
        programme.start(cost.ravel(), floor.ravel(), ceiling.ravel())
        chances = self._width * np.arange(menus)[:, None] + 1 + np.arange(n)
        programme.add_rows(np.ones((menus, n)), 1.0, 1.0, chances)
        if self._running:  # Each is counted in units of its own price.
            self._sizes = sizes = np.maximum(offer.prices, 1e-9 * nature.span[0])
            earlier = np.column_stack([np.zeros(menus), sizes[:, :-1]])
            entries = np.stack([sizes, -earlier, -offer.prices], axis=-1) / sizes[..., None]
            columns = np.stack([chances + n, chances + n - 1, chances], axis=-1)
            programme.add_rows(entries.reshape(-1, 3), 0.0, 0.0, columns.reshape(-1, 3))
        self._add(cuts, np.ones(cuts.mass.shape, dtype=bool))
        self._plan = self._solved()

    def plan(self, tolerance: float = 1e-9, rounds: int = 100, enough: float = -np.inf) -> Plan:
        """Add the cuts that the plan misses by more than `tolerance`, for at most `rounds`.

        Converged or not, the plan's value is at least that of the programme with every cut.
        A menu is left alone once its value is down to `enough`.
        """
        nature, offer, seen = self._nature, self._offer, set()
        for _ in range(0 if self._complete else rounds):
            if self._plan.value.max() <= enough:
                break
            cuts = nature.cuts(offer, self._plan, sufficient=self._sufficient)
            margins = cuts.margins(offer, self._plan, nature.alpha)
            missed = (margins < -tolerance * self._scale) & (self._plan.value > enough)[:, None]
            # Cuts that are there already can only be missed by HiGHS's tolerance.
            if not missed.any() or (state := margins[missed].tobytes()) in seen:
                break
            seen.add(state)
            self._add(cuts, missed)
            self._plan = self._solved()
        return self._plan

    def _add(self, cuts: Cuts, chosen: Mask) -> None:
        n, scale, unit = self._offer.prices.shape[1], self._scale, self._nature.unit
        menu = np.nonzero(chosen)[0]
        rate, floor = cuts.needs(self._nature.alpha)
        if self._running:
            revenue = _steps(cuts.shares[chosen]) * self._sizes[menu]
        else:
            revenue = cuts.shares[chosen] * self._offer.prices[menu]
        shape = (*chosen.shape, cuts.moments.shape[-1])
        moments, places = (np.broadcast_to(x, shape)[chosen] for x in (cuts.moments, cuts.columns))
        entries = np.column_stack([-rate[chosen] * unit, revenue / scale, -moments])
        columns = np.zeros(entries.shape, dtype=np.intp)
        columns[:, 1 : 1 + n] = np.arange(self._proofs - n, self._proofs)
        columns[:, 1 + n :] = self._proofs + places
        columns += self._width * menu[:, None]
        self._programme.add_rows(entries, floor[chosen] / scale, np.inf, columns)

    def _solved(self) -> Plan:
        found = self._programme.solve().values.reshape(-1, self._width)
        chances = np.maximum(found[:, 1 : 1 + self._offer.prices.shape[1]], 0.0)
        value = found[:, 0] * self._scale * self._nature.unit
        return Plan(chances, value, found[:, self._proofs :] * self._scale)


def _steps(shares: Array) -> Array:
    steps = shares.copy()
    steps[..., :-1] -= shares[..., 1:]
    return steps


def values(
    nature: Nature,
    offer: Offer,
    scale: float,
    *,
    sufficient: bool = False,
    tolerance: float = 1e-9,
    rounds: int = 100,
    enough: float = -np.inf,
) -> tuple[Array, Array]:
    """The value and probabilities for each of any number of offers; see `Seller.plan`."""
    count = len(offer.prices)
    step = count
    if count > 4:
        cuts = nature.cuts(offer[:1], sufficient=sufficient)
        step = max(_ENTRIES // (cuts.cost if rounds else cuts.entries), 1)

    def plans(first: int, last: int) -> list[Plan]:
        try:
            seller = Seller(nature, offer[first:last], scale, sufficient)
            return [seller.plan(tolerance, rounds, enough)]
        except ConvergenceError:  # HiGHS may manage badly scaled programmes one at a time.
            if last - first == 1:
                raise
            return [plan for row in range(first, last) for plan in plans(row, row + 1)]

    found = [plan for row in range(0, count, step) for plan in plans(row, min(row + step, count))]
    return np.concatenate([p.value for p in found]), np.vstack([p.probabilities for p in found])


def scale_of(nature: Nature, value: float) -> float:
    """The size of a value in nature's `unit`, by which programmes are divided to suit HiGHS."""
    if nature.alpha:
        # A weighted value can be near 0 through cancellation, so the smallest input sets a floor.
        value = max(abs(value), 0.01 * nature.alpha * nature.breakpoints[1])
    fraction = abs(value) / nature.unit
    return float(np.clip(fraction, 1e-9, 1.0)) if fraction > 1e-15 else 1.0


@dataclass(frozen=True, eq=False)
class Confirmed:
    """A menu, its `guarantee` from nature's problem, and a `bound` on menus of the same prices."""

    menu: Menu
    guarantee: float
    bound: float


def on_prices(nature: Nature, prices: Array, scale: float | None = None) -> Confirmed:
    """The best menu on ascending `prices`, once the seller's problem and nature's agree."""
    offer = Offer.posted(prices)
    seller = Seller(nature, offer, scale or 1.0)
    if scale is None:
        scale = scale_of(nature, seller.plan(1e-3).value[0])
        seller = Seller(nature, offer, scale) if scale < 0.05 else seller
    best, previous = None, np.inf
    for _ in range(_EXCHANGES):
        plan = seller.plan(1e-9 if len(prices) <= _SHORT else 1e-8)
        bound = float(plan.value[0])
        chances = np.where(plan.probabilities[0] > 1e-12, plan.probabilities[0], 0.0)
        menu = Menu(prices, chances / chances.sum())
        guarantee = nature.worst_case(menu).value
        if best is None or guarantee > best.guarantee:
            best = Confirmed(menu, guarantee, bound)
        distance, small = bound - best.guarantee, scale * nature.unit
        if distance <= 1e-7 * small or (
            distance < 5e-7 * small and previous - bound < 1e-10 * small
        ):
            break
        previous = bound
    if best is None or not abs(bound - best.guarantee) <= 1e-6 * nature.unit:
        raise ConvergenceError(
            f"the seller's programme gives {bound!r} and nature's {guarantee!r}; the inputs "
            "may span too many orders of magnitude"
        )
    return Confirmed(best.menu, best.guarantee, bound)
