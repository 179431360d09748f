"""An exact method for bounds on shares, for a whole batch at once.

It gives every best menu of one, two or ∞ levels for the ratio, and of any size for revenue. Only
∞ levels for the ratio go set by set. `docs/mathematics.md` derives it.
"""

import math

from robust_mechanisms._engine.seller.shares.one_price import SinglePrices
from robust_mechanisms._engine.seller.shares.steps import Steps
from robust_mechanisms._engine.seller.shares.two_prices import best_pairs
from robust_mechanisms._objective import Objective
from robust_mechanisms._solution import Solution
from robust_mechanisms.knowledge._base import Knowledge

_METHOD = "exact method for shares"


def solve_for_shares(known: Knowledge, levels: float, objective: Objective) -> Solution | None:
    """None if the method does not apply to every set of the batch."""
    any_size = levels == math.inf and not known.shape
    if not (objective.is_revenue or (objective.is_ratio and (levels <= 2 or any_size))):
        return None
    if (objective.slack and levels > 1) or (steps := Steps.of(known)) is None:
        return None
    if objective.is_ratio and any_size:
        # This is imported when needed, because it loads HiGHS.
        from robust_mechanisms._engine.seller.shares.any_size import best_of_any_size

        return best_of_any_size(steps, _METHOD)
    if objective.is_ratio and levels == 2:
        if (found := best_pairs(steps)) is None:
            return None
        ratios, plateaus = found
        return Solution.exact(ratios.reshape(steps.shape), _METHOD, plateaus)
    single, slack = SinglePrices.of(steps, objective), objective.slack
    plateaus = single.within(slack) if levels == 1 else single.mixtures()
    value_of = single.value_of if slack else None
    return Solution.exact(single.best.reshape(steps.shape), _METHOD, plateaus, value_of)
