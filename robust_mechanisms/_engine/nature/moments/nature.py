"""The adversary for a moment ambiguity set, behind the protocol `Nature`.

A worst case comes from `worst`, and is confirmed by checking that its distribution lies in the set
and has that value. Cuts come from the dual conditions in `cuts`, or with many statements from the
whole distributions in `replies`.
"""

from collections.abc import Sequence

import numpy as np

from robust_mechanisms._arrays import Array, merged
from robust_mechanisms._engine.game import USUAL_GRID, Claim, Cuts, Offer
from robust_mechanisms._engine.nature._payment import (
    Payment,
    confirmed,
    posted_revenues,
    require_buyers,
    value_under,
)
from robust_mechanisms._engine.nature.demand import Envelope
from robust_mechanisms._engine.nature.moments.cuts import Conditions
from robust_mechanisms._engine.nature.moments.feasible import feasible, sinks_to_cost, sinks_to_zero
from robust_mechanisms._engine.nature.moments.functions import FAR_BELOW, Functions, Pieces, misses
from robust_mechanisms._engine.nature.moments.replies import Replies
from robust_mechanisms._engine.nature.moments.worst import WorstCaseSearch
from robust_mechanisms._naming import named
from robust_mechanisms._objective import Objective
from robust_mechanisms.knowledge._statements import Moment, bound_text
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, WorstCase

# With more functions than this, multipliers cost more than they save.
_FEW_FUNCTIONS = 12
# So many of the latest worst cases' hindsight prices are kept for cuts.
_LEARNT = 4
# An inequality is lifted this far clear of 0, relative to its terms: a few rounding errors. The
# trace of another distribution that does so must be too small to change the value.
_CLEARANCE, _MOST_TRACE = 2e-15, 1e-8
# A distribution is in the set if it misses no statement by more than this share of its terms.
_MISSED = 1e-9


class MomentNature:
    """See `Nature`. The distributions that `worst_case` finds serve as further cuts."""

    def __init__(
        self, moments: Sequence[Moment], bounds: Envelope, high: float, objective: Objective
    ) -> None:
        moments = [*moments, *_as_moments(bounds)]
        if high == np.inf and len(moments) > 2:
            raise ValueError(
                "MeanVariance can be combined with other knowledge only if both have a finite "
                + named("high")
            )
        cost = objective.cost
        self._functions = functions = Functions(moments, high, cost)
        self._feasible = feasible(moments, functions, high)
        self._pieces = pieces = Pieces(functions, self._feasible.possible)
        require_buyers(pieces.ends[-1], objective)
        self.high, self.objective = high, objective
        self.unit = objective.unit(functions.money)
        self.breakpoints = self.all_breakpoints = functions.knots
        lowest = min(functions.lowest_margin, FAR_BELOW * bounds.revenue(objective) or np.inf)
        if functions.spread < np.inf and (mean := functions.centre - cost) > 0:
            # Prices approach the mean with this power of the spread.
            lowest = max(lowest, mean * (1 - 4 * (functions.spread / mean) ** (2 / 3)))
        self.span = cost + lowest, functions.bulk
        self.many_peaks = len(functions.knots) > 3 or not pieces.all_concave
        self.grid_size = USUAL_GRID
        self.hopeless = objective.is_ratio and (
            sinks_to_cost(moments, cost, high) if cost else sinks_to_zero(functions)
        )
        self._hindsight = np.empty(0)
        self._replies = Replies(functions, pieces, self._feasible.valuations, objective)

    def worst_case(self, menu: Menu) -> WorstCase:
        payment = Payment.of(menu, self.objective.cost)
        search = WorstCaseSearch(payment, self._functions, self._pieces, self.objective)
        search.run()
        valuations, masses = self._inside(search.valuations, search.masses)
        seen = float(value_under(payment, valuations, masses, self.objective))
        self._replies.remember([*search.replies, (valuations, masses)])
        price = valuations[posted_revenues(valuations, masses, self.objective).argmax()]
        if not np.isclose(
            price, [*payment.edges, *self._functions.knots, *self._hindsight], 1e-9, 0
        ).any():
            self._hindsight = np.append(self._hindsight, price)[-_LEARNT:]
        value = confirmed(search.value, seen, self.objective, self.unit)
        return WorstCase(value, valuations, masses, self.high)

    def cuts(self, offer: Offer, claim: Claim | None = None, *, sufficient: bool = False) -> Cuts:
        functions, pieces = self._functions, self._pieces
        simple = pieces.rising and not offer.banded
        simple &= offer.prices.shape[1] + len(pieces.rises[0]) <= 2 * _FEW_FUNCTIONS
        if len(functions.exact) > _FEW_FUNCTIONS and not self.objective.is_revenue and not simple:
            return self._replies.against(offer, claim)
        conditions = Conditions(
            functions, pieces, self.objective, offer, sufficient, self._hindsight
        )
        cuts = conditions.cuts(claim)
        return cuts if conditions.sufficient else self._replies.added_to(cuts, offer)

    def _inside(self, valuations: Array, masses: Array) -> tuple[Array, Array]:
        """The distribution, once it is seen to be in the set.

        A trace of another is mixed in if that lifts every inequality clear of rounding. Single
        valuations that keep the equalities are tried first, so that the answer keeps its few atoms.
        """
        functions, loose = self._functions, ~self._functions.exact
        phi = functions(valuations)[:, loose]
        shortfall = _CLEARANCE * (masses @ np.abs(phi)) - masses @ phi
        short = shortfall > 0
        singles = np.append(valuations[::-1], functions.knots[::-1])
        singles = singles[~functions(singles)[:, functions.exact].any(axis=1)]
        options = [(np.array([value]), np.ones(1)) for value in singles]
        options.append((self._feasible.valuations, self._feasible.probabilities))
        for places, weights in options if short.any() else ():
            gain = weights @ functions(places)[:, loose]
            if np.all(gain[short] > 0):
                trace = 2 * (shortfall[short] / gain[short]).max()
                trace = max(trace, 1e-15 * masses[np.isin(valuations, places)].max(initial=0))
                if trace < _MOST_TRACE and np.all(trace * gain >= shortfall):
                    masses = np.append(masses, trace * weights) / (1 + trace)
                    valuations, masses = merged(np.append(valuations, places), masses)
                    break
        phi = functions(valuations)
        means, sizes = masses @ phi, masses @ np.abs(phi)
        # Where a function turns flat at 0, a shortfall within rounding can decide the answer.
        rounding = np.where(functions.tabulated, 1e-17, 1e-10)
        if np.any(misses(means, functions.exact) > _MISSED * sizes + rounding):
            raise ConvergenceError(
                "no distribution inside the set was found to confirm the worst case; if a "
                "Constraint jumps or turns flat somewhere, list that valuation in its breakpoints"
            )
        return valuations, masses


def _as_moments(bounds: Envelope) -> list[Moment]:
    lower = dict(zip(bounds.lower_prices.tolist(), bounds.least.tolist(), strict=True))
    upper = dict(zip(bounds.upper_prices.tolist(), bounds.most.tolist(), strict=True))
    moments = []
    for price, share in lower.items():
        if price > 0:
            exact = share < 1 and upper.get(price) == share and upper.pop(price) > 0
            text = bound_text(price, share, "exactly" if exact else "at least")
            gain = [(1 - share) / share, 0, 0]
            moments.append(Moment.within(text, [(price, np.inf)], gain, -1, exact=exact))
    for price, share in upper.items():
        if share < 1:
            text, loss = (
                bound_text(price, share, "at most"),
                [(share - 1) / (share or 1), 0, 0],
            )
            moments.append(Moment.within(text, [(price, np.inf)], loss, float(share > 0)))
    return moments
