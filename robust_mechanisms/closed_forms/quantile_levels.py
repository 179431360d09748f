"""The ratio-optimal menu of any finite size when a share ξ of buyers accepts the price ω.

The paper stops at two levels. On [0, 1], let W_i = x_i v_i / r, and let C be the sum of W over
the k prices that are at most ω. Nature's best replies put all buyers just below one price, or at
1, except for a share ξ at ω. So a menu has ratio r exactly when, with T_j = W_1 + … + W_j,

    v_j ≤ ξ C + (1 − ξ) T_(j−1) for j ≤ k,      v_j ≤ T_(j−1) for j > k,      1 ≤ T_n.

Since 1/r = Σ W_i / v_i, every price is as high as this allows. Then 1/r is a sum of quotients of
neighbouring prices, which is least when the lower k rise geometrically from ξ C, ending at ω at
most, and the other n − k rise geometrically from C towards 1. That leaves k, which is enumerated,
and a convex function of ln C. For n ≤ 2 this gives Propositions 6 and 7.
"""

import numpy as np

from robust_mechanisms._arrays import Array, divide, find_root, snap
from robust_mechanisms.closed_forms._assemble import columns
from robust_mechanisms.knowledge.quantile import Quantile
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError


def n_level(known: Quantile, levels: int) -> tuple[Menu, Array]:
    price, share, high = columns(known.price), columns(known.share), columns(known.high)
    # The last axis runs over k. In logarithms, `rarity` is 1/ξ, `room` is 1/ω and `lift` is C/ω.
    lower = np.arange(1.0, levels + 1)
    upper = levels - lower
    rarity, room, rest = -np.log(share), np.log1p((high - price) / price), 1 - share
    lift = _best_lift(rarity, room, rest, lower, upper)
    last = np.maximum(lift, rarity / lower)
    lower_step, upper_step = divide(rarity - last, lower - 1), divide(room - lift, upper)

    lower_odds, upper_odds = divide(np.expm1(lower_step), rest), np.expm1(upper_step)
    last_odds = np.where(lower == 1, np.exp(last), divide(np.expm1(last), rest, otherwise=np.inf))
    total = (lower - 1) * lower_odds + last_odds + upper * upper_odds
    best = total.argmin(axis=-1, keepdims=True)

    def chosen(values: Array) -> Array:
        return np.take_along_axis(values, best, axis=-1)

    # From here the last axis runs over the prices; `offset` is 0 at the k-th.
    offset = np.arange(levels) - best
    drop = chosen(lift - last) + chosen(lower_step) * np.minimum(offset, 0)
    below = np.where(drop == 0, price, np.minimum(snap(price * np.exp(drop)), price))
    above = snap(high * np.exp(chosen(upper_step) * (np.arange(levels) - levels)))
    prices = np.where(offset <= 0, below, np.clip(above, price, high))
    odds = np.where(offset < 0, chosen(lower_odds), chosen(upper_odds))
    odds = np.maximum(np.where(offset == 0, chosen(last_odds), odds), 0)  # a zero may round below
    return Menu(prices, odds / chosen(total)), np.minimum(1 / chosen(total)[..., 0], 1.0)


def _best_lift(rarity: Array, room: Array, rest: Array, lower: Array, upper: Array) -> Array:
    """The ln(C/ω) that minimises 1/r, for each number of lower prices."""

    def slope(lift: Array, rarity: Array, room: Array, rest: Array, k: Array, m: Array) -> Array:
        cost = np.expm1(lift) - np.expm1(divide(rarity - lift, k - 1))
        return np.asarray(cost - rest * np.exp(divide(room - lift, m)))

    given = (rarity, room, rest, lower, upper)
    least, most = np.minimum(rarity / lower, room), np.minimum(rarity, room)
    inside = (least < most) & (slope(most, *given) > 0) & (slope(least, *given) < 0)
    found = find_root(slope, (least, most), args=given)
    if not np.all(found.success | ~inside):
        raise ConvergenceError("could not find the best prices for this quantile")
    several = np.where(inside, found.x, np.where(slope(most, *given) > 0, least, most))
    single = np.minimum(np.maximum(rarity, room / (upper + 1)), room)
    return np.where(upper == 0, room, np.where(lower == 1, single, several))
