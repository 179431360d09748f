"""The best probabilities x for fixed prices v: a semi-infinite linear programme.

    maximise R  such that  Σ xᵢ = 1,  x ≥ 0,  and  Σ xᵢ·vᵢ·S(vᵢ) ≥ R·r·S(r)

for every demand S in the ambiguity set and every hindsight price r. This generalises the paper's
Theorem 1. It is solved by Kelley's cutting-plane method: HiGHS solves the master problem with the
constraints found so far, and nature adds those that its solution violates. Every master problem
bounds R from above, and nature's worst case for its menu bounds R from below.
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array, Mask
from robust_mechanisms._engine.game import Claim, Cuts, Nature, Offer
from robust_mechanisms._engine.highs import Programme
from robust_mechanisms._engine.seller.secondary import SecondaryObjective
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError

# Small programmes are solved side by side as one, up to about this many coefficients.
_COEFFICIENTS = 15_000
# A longer offer also gets variables for its running payment, in which a buyer's cut is sparse.
_SHORT = 16
# Cuts are added this often at most. A few dozen rounds reach any tolerance that HiGHS can.
ROUNDS = 100
# By how much a cut may be missed, relative to the value: normally (ten times HiGHS's own
# tolerance), for a long offer, and when screening.
TOLERANCE, _LONG_TOLERANCE, ROUGH = 1e-9, 1e-8, 1e-3
# Running payments pay off if under this part of the cuts' coefficients remain with them.
_SPARSE = 0.2
# A programme is scaled anew if its value is below this. One below `_ZERO` has no scale of its own.
_SMALL, _LEAST_SCALE, _ZERO = 0.05, 1e-9, 1e-15
# The seller and nature answer each other at most this often. Relative to the value, they aim to
# agree to `_CLOSE`, and settle for `_NEAR` once the seller's value moves by less than `_STALLED`.
_EXCHANGES, _CLOSE, _NEAR, _STALLED = 60, 1e-7, 5e-7, 1e-10
# Further apart than this, in nature's `unit`, is an error.
AGREEMENT = 1e-6
# A smaller probability is HiGHS's rounding.
_LEAST_CHANCE = 1e-12


class Seller:
    """The programmes for a batch of offers. `scale` is roughly the value, in nature's `unit`.

    Each has the columns: value, probabilities, running payments if any, and multipliers. With a
    `secondary`, the utilities of all the menus follow the last programme's columns.
    """

    def __init__(
        self,
        nature: Nature,
        offer: Offer,
        scale: float,
        sufficient: bool = False,
        secondary: SecondaryObjective | None = None,
    ):
        self._nature, self._offer, self._scale, self._sufficient = nature, offer, scale, sufficient
        cuts = nature.cuts(offer, sufficient=sufficient)
        self._complete = not cuts.scanned
        menus, n = offer.prices.shape
        self._running = n > _SHORT and _steps(cuts.shares[:, ::8]).astype(bool).mean() < _SPARSE
        self._multipliers = 1 + n + n * self._running
        self._width = self._multipliers + len(cuts.free)
        cost, floor, ceiling = np.zeros((3, menus, self._width))
        cost[:, 0], floor[:, 0], ceiling[:] = -1.0, -np.inf, np.inf
        ceiling[:, 0], floor[:, self._multipliers :] = 1 / scale, np.where(cuts.free, -np.inf, 0.0)
        self._programme = programme = Programme(scaled=self._running and len(cuts.free) > 0)
        programme.start(cost.ravel(), floor.ravel(), ceiling.ravel())
        chances = self._width * np.arange(menus)[:, None] + 1 + np.arange(n)
        programme.add_rows(np.ones((menus, n)), 1.0, 1.0, chances)
        if self._running:  # Each is counted in units of its own price.
            self._sizes = sizes = np.maximum(offer.prices, _LEAST_SCALE * nature.span[0])
            earlier = np.column_stack([np.zeros(menus), sizes[:, :-1]])
            entries = np.stack([sizes, -earlier, -offer.prices], axis=-1) / sizes[..., None]
            columns = np.stack([chances + n, chances + n - 1, chances], axis=-1)
            programme.add_rows(entries.reshape(-1, 3), 0.0, 0.0, columns.reshape(-1, 3))
        self._add(cuts, np.ones(cuts.mass.shape, dtype=bool))
        self._chances = chances
        self._claim: Claim
        self.add_secondary(secondary)

    def claim(
        self, tolerance: float = TOLERANCE, rounds: int = ROUNDS, enough: float = -np.inf
    ) -> Claim:
        """Add the cuts that the claim misses by more than `tolerance`, for at most `rounds`.

        Converged or not, the claim's value is at least that of the programme with every cut.
        A menu is left alone once its value is down to `enough`.
        """
        nature, offer, seen = self._nature, self._offer, set()
        for _ in range(0 if self._complete else rounds):
            if self._claim.value.max() <= enough:
                break
            cuts = nature.cuts(offer, self._claim, sufficient=self._sufficient)
            surpluses = cuts.surpluses(offer, self._claim, nature.objective)
            missed = (surpluses < -tolerance * self._scale) & (self._claim.value > enough)[:, None]
            # Cuts that are there already can only be missed by HiGHS's tolerance.
            if not missed.any() or (state := surpluses[missed].tobytes()) in seen:
                break
            seen.add(state)
            self._add(cuts, missed)
            self._claim = self._solved()
        return self._claim

    def add_secondary(self, secondary: SecondaryObjective | None) -> None:
        """From now on maximise this score, if one is given. The cuts found so far are kept."""
        if secondary:
            self._reward(secondary)
        self._claim = self._solved()

    def _reward(self, secondary: SecondaryObjective) -> None:
        chances, menus, programme = self._chances, len(self._chances), self._programme
        values, utilities = chances[:, 0] - 1, programme.add_free_columns(menus)
        programme.set_bounds(
            values, -np.inf, min(secondary.cap / self._nature.unit, 1) / self._scale
        )
        earnings, columns = secondary.earnings(self._offer), np.column_stack([chances, utilities])
        for sign, offset in zip(*secondary.sides, strict=True):
            entries = np.column_stack([sign * earnings, np.full(menus, -1.0)])
            programme.add_rows(entries, -offset, np.inf, columns)
        gain = np.zeros(utilities[-1] + 1)
        gain[values], gain[utilities] = 1.0, secondary.weight
        gain[chances] = -secondary.weight * secondary.spread_costs(self._offer.prices)
        # This keeps both the largest and the smallest cost within HiGHS's reach.
        programme.set_cost(-gain / np.sqrt(secondary.weight))

    def _add(self, cuts: Cuts, chosen: Mask) -> None:
        n, scale, unit = self._offer.prices.shape[1], self._scale, self._nature.unit
        menu = np.nonzero(chosen)[0]
        rate, constant = cuts.needs(self._nature.objective)
        if self._running:
            revenue = _steps(cuts.shares[chosen]) * self._sizes[menu]
        else:
            revenue = cuts.shares[chosen] * self._offer.prices[menu]
        shape = (*chosen.shape, cuts.moments.shape[-1])
        moments, places = (np.broadcast_to(x, shape)[chosen] for x in (cuts.moments, cuts.columns))
        entries = np.column_stack([-rate[chosen] * unit, revenue / scale, -moments])
        columns = np.zeros(entries.shape, dtype=np.intp)
        columns[:, 1 : 1 + n] = np.arange(self._multipliers - n, self._multipliers)
        columns[:, 1 + n :] = self._multipliers + places
        columns += self._width * menu[:, None]
        self._programme.add_rows(entries, constant[chosen] / scale, np.inf, columns)

    def _solved(self) -> Claim:
        menus = len(self._offer.prices)
        found = self._programme.solve().values[: menus * self._width].reshape(menus, -1)
        chances = np.maximum(found[:, 1 : 1 + self._offer.prices.shape[1]], 0.0)
        value = found[:, 0] * self._scale * self._nature.unit
        return Claim(chances, value, found[:, self._multipliers :] * self._scale)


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
    tolerance: float = TOLERANCE,
    rounds: int = ROUNDS,
    enough: float = -np.inf,
    secondary: SecondaryObjective | None = None,
) -> tuple[Array, Array]:
    """The value and probabilities for each of any number of offers; see `Seller.claim`."""
    count = len(offer.prices)
    step = count
    if count > 4:
        cuts = nature.cuts(offer[:1], sufficient=sufficient)
        step = max(_COEFFICIENTS // (cuts.effort if rounds else cuts.coefficients), 1)

    def claims(first: int, last: int) -> list[Claim]:
        try:
            seller = Seller(nature, offer[first:last], scale, sufficient, secondary)
            return [seller.claim(tolerance, rounds, enough)]
        except ConvergenceError:  # HiGHS may manage badly scaled programmes one at a time.
            if last - first == 1:
                raise
            return [claim for row in range(first, last) for claim in claims(row, row + 1)]

    found = [
        claim for row in range(0, count, step) for claim in claims(row, min(row + step, count))
    ]
    return np.concatenate([p.value for p in found]), np.vstack([p.probabilities for p in found])


def scale_of(nature: Nature, value: float) -> float:
    """The size of a value in nature's `unit`, by which programmes are divided to suit HiGHS."""
    if alpha := nature.objective.alpha:
        # A weighted value can be near 0 through cancellation, so the smallest input sets a floor.
        value = max(abs(value), 0.01 * alpha * nature.breakpoints[1])
    fraction = abs(value) / nature.unit
    return float(np.clip(fraction, _LEAST_SCALE, 1.0)) if fraction > _ZERO else 1.0


@dataclass(frozen=True, eq=False)
class Confirmed:
    """A menu, its `guarantee` from nature's problem, and a `bound` on menus of the same prices."""

    menu: Menu
    guarantee: float
    bound: float


def on_prices(
    nature: Nature,
    prices: Array,
    scale: float | None = None,
    secondary: SecondaryObjective | None = None,
) -> Confirmed:
    """The best menu on ascending `prices`, once the seller's problem and nature's agree.

    With a `secondary` objective it has the best score, and `bound` is only its claimed value.
    """
    offer = Offer.posted(prices)
    seller = Seller(nature, offer, scale or 1.0, secondary=secondary)
    if scale is None:
        scale = scale_of(nature, seller.claim(ROUGH).value[0])
        seller = Seller(nature, offer, scale) if scale < _SMALL else seller
    best, previous = None, np.inf
    for _ in range(_EXCHANGES):
        claim = seller.claim(TOLERANCE if len(prices) <= _SHORT else _LONG_TOLERANCE)
        bound = float(claim.value[0])
        chances = np.where(claim.probabilities[0] > _LEAST_CHANCE, claim.probabilities[0], 0.0)
        menu = Menu(prices, chances / chances.sum())
        guarantee = nature.worst_case(menu).value
        if best is None or guarantee > best.guarantee:
            best = Confirmed(menu, guarantee, bound)
        distance, small = bound - best.guarantee, scale * nature.unit
        if distance <= _CLOSE * small or (
            distance < _NEAR * small and previous - bound < _STALLED * small
        ):
            break
        previous = bound
    assert best is not None
    # A preferred menu may well be more robust than its floor asks.
    distance = bound - best.guarantee if secondary else abs(bound - best.guarantee)
    if not distance <= AGREEMENT * nature.unit:
        raise ConvergenceError(
            f"the seller's programme gives {bound!r} and nature's {guarantee!r}; the inputs "
            "may span too many orders of magnitude"
        )
    return Confirmed(best.menu, best.guarantee, bound)
