"""Whether a distribution is regular, or has a monotone hazard rate.

Put ψ = 1/S − 1 for the first and ψ = −ln S for the second. The shape holds exactly when ψ is
convex in the price, with ψ(0) = 0. So the only atom allowed is at the top of the support.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from empirics.distributions._price_search import Survival
from robust_mechanisms import MonotoneHazard, Regular
from robust_mechanisms._arrays import Array

ShapeKind: TypeAlias = type[Regular | MonotoneHazard]

_PSI: dict[ShapeKind, Callable[[Array], Array]] = {
    Regular: lambda share: 1 / share - 1,
    MonotoneHazard: lambda share: -np.log(share),
}

_TAIL = 1e-8  # so many buyers at either end go unexamined
_NOISE = 1e-11  # the error allowed in a share
_HALVINGS = 200  # enough to close in on an atom anywhere but next to 0
_GROUPS = 400  # of equally many buyers, each of which gets a price
_TAIL_STEPS = 4  # further prices for each unit of the share's log-odds
_PRICE_NOISE = 4  # floats, by which the width of a chord may be off
_BLOCK = 500  # markets in memory at a time


def is_convex(kind: ShapeKind, survival: Survival, low: Array, high: Array) -> NDArray[np.bool_]:
    """For each market, whether the slope of ψ never falls by more than rounding could explain."""
    convex = []
    for start in range(0, len(low), _BLOCK):
        markets = np.arange(start, min(start + _BLOCK, len(low)))
        for price, share in _curves(survival, low[markets], high[markets], markets):
            convex.append(share[0] > 1 - _TAIL and _slopes_rise(_PSI[kind], price, share))
    return np.array(convex, dtype=bool)


def _slopes_rise(psi: Callable[[Array], Array], price: Array, share: Array) -> bool:
    """Each chord is compared with all before it, so that a slow fall adds up.

    Where a share is lost in the noise ψ may be infinite, and so may the slope up to it.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        least, most = psi(share + _NOISE), psi(np.maximum(share - _NOISE, 0))
        width, blur = np.diff(price), _PRICE_NOISE * np.spacing(price[1:])
        flattest = (least[1:] - most[:-1]) / (width + blur)
        steepest = (most[1:] - least[:-1]) / np.maximum(width - blur, 0)
    return not np.any(np.maximum.accumulate(flattest) > steepest)


def _curves(survival: Survival, low: Array, high: Array, markets: NDArray[np.intp]) -> list[Array]:
    """For each market, about 1,000 ascending prices and their shares, as two rows.

    Intervals are halved until each holds under 1/400 of the buyers, and in the tails under a
    quarter of those beyond it. This closes in on every atom, narrow peak and gap.
    """

    def points(price: Array, market: NDArray[np.intp]) -> Array:
        share = survival(price, market)
        rank = _GROUPS * share + _TAIL_STEPS * special.logit(np.clip(share, _TAIL, 1 - _TAIL))
        return np.stack([price, share, rank])

    market, left, right = markets, points(low, markets), points(high, markets)
    found, owners = [left, right], [market, market]
    for _ in range(_HALVINGS):
        price = left[0] + (right[0] - left[0]) / 2
        coarse = (left[2] - right[2] > 1) & (left[0] < price) & (price < right[0])
        if not coarse.any():
            break
        middle = points(price[coarse], market[coarse])
        found.append(middle)
        owners.append(market[coarse])
        left, right = np.hstack([left[:, coarse], middle]), np.hstack([middle, right[:, coarse]])
        market = np.tile(market[coarse], 2)
    curves, owner = np.hstack(found)[:2], np.concatenate(owners)
    order = np.lexsort((curves[0], owner))
    return np.split(curves[:, order], np.searchsorted(owner[order], markets[1:]), axis=1)
