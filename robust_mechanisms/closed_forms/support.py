"""Ratio-optimal menus when valuations lie in [low, high]."""

import numpy as np

from robust_mechanisms._arrays import Array, require, snap
from robust_mechanisms._naming import named
from robust_mechanisms.band import Band
from robust_mechanisms.closed_forms._assemble import columns, normalised
from robust_mechanisms.knowledge.support import Support
from robust_mechanisms.menu import Menu


def n_level(known: Support, levels: int) -> tuple[Menu, Array]:
    """Geometric prices from `low`, with ratio 1 / (n (high/low)^(1/n) − n + 1). Proposition 2."""
    _require_positive_low(known)
    low, high = columns(known.low), columns(known.high)
    step = np.log(high / low) / levels
    place = np.arange(levels)
    prices = np.where(place == 0, low, np.clip(snap(low * np.exp(step * place)), low, high))
    ratio = 1 / (levels * np.expm1(step) + 1)
    return Menu(prices, (np.expm1(step) + (place == 0)) * ratio), ratio[..., 0]


def continuous(known: Support) -> tuple[Menu, Array]:
    """An atom r at `low` and density r/p above it, with r = 1 / (1 + ln(high/low))."""
    _require_positive_low(known)
    return normalised(known.low, 1.0, [Band(known.low, known.high, 1.0, 1.0)])


def _require_positive_low(known: Support) -> None:
    require(
        known.low > 0,
        "with low = 0 every menu's ratio is 0; give a positive low, add a mean or a quantile, "
        f"or use {named('objective', 'regret')}",
    )
