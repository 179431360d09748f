"""The single prices whose competitive ratio is within a slack of the best, for a known mean μ.

On [0, 1] the price p guarantees min(p, (μ − p)/(1 − p)): the first if everyone who buys would pay
1, the second if as many as the mean allows sit just below p. So the prices that guarantee a floor
f > 0 are the interval from f to (μ − f)/(1 − f), and the seller's preference chooses within it.
"""

import numpy as np

from robust_mechanisms._arrays import Array, divide, just_below, snap
from robust_mechanisms._plateaus import Plateaus
from robust_mechanisms._solution import Solution
from robust_mechanisms.closed_forms._assemble import posted
from robust_mechanisms.closed_forms.mean import one_level
from robust_mechanisms.knowledge.mean import Mean

# A ratio that is below the floor by less than this misses it only through rounding.
_ROUNDING = 1e-12


def one_level_within(known: Mean, slack: float) -> Solution:
    """For a whole batch. Where the slack is the whole guarantee, every price up to `high` is in."""
    robust, best = one_level(known)
    price, floor = robust.prices[..., 0], np.maximum(best - slack, 0.0)
    edge = known.mean - (known.high - known.mean) * divide(floor, 1 - floor)
    # With the mean close to `high`, the ratio falls so steeply that the last digit counts.
    edge = np.where(
        posted_ratio(known, snap(edge)) >= floor - _ROUNDING, snap(edge), just_below(edge)
    )
    lowest = np.minimum(snap(floor * known.high), price)
    highest = np.where(floor > 0, np.clip(edge, price, known.mean), known.high)
    prices = Plateaus.between(posted(lowest), posted(highest))
    return Solution.exact(
        best, "closed form", prices, lambda menu: posted_ratio(known, menu.prices[..., 0])
    )


def posted_ratio(known: Mean, price: Array) -> Array:
    """What `price` guarantees."""
    all_buy = np.equal(known.mean, known.high)
    fewest = np.where(all_buy, 1.0, divide(np.maximum(known.mean - price, 0), known.high - price))
    return np.asarray(np.minimum(price / known.high, fewest))
