"""Ratio-optimal menus for a known mean μ and upper bound.

The formulas are written on [0, 1] with s = √(1 − μ) and k = 1 − s. They hold whether the mean
is exact or a lower bound, since moving mass to 0 lowers the mean and leaves the ratio as it is.
"""

import numpy as np

from robust_mechanisms._arrays import Array, divide, snap
from robust_mechanisms.band import Band
from robust_mechanisms.closed_forms._assemble import columns, normalised, posted
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.menu import Menu


def one_level(known: Mean) -> tuple[Menu, Array]:
    """Price k, with ratio k. Proposition 3."""
    _, k, price = _lowest_price(known)
    return posted(price), k


def two_level(known: Mean) -> tuple[Menu, Array]:
    """Price k and a second price above or below the mean, whichever is better.

    Proposition 4, which rounds the point of change, μ = 0.49024634…, to 0.49.
    """
    s, k, price = _lowest_price(known)
    above = np.sqrt(k)
    first_above = 1 / (2 - above)
    ratio_above = above * first_above

    # The printed second branch divided through by 1 − μ, with the second price at 1 − d·s.
    d = 4 / (3 + s + np.sqrt(k * (9 - s)))
    below = (k + np.sqrt(k * k + 8 * k)) / 4
    bottom = (below - k) * (1 - d * d) + k
    first_below = divide(below * (1 - d * d), bottom)
    ratio_below = divide(k * below, bottom)

    use_below = (below <= known.mean / known.high) & (ratio_below > ratio_above)
    second = np.clip(snap(np.where(use_below, below, above) * known.high), price, known.high)
    first = np.where(use_below, first_below, first_above)
    menu = Menu(columns(price, second), columns(first, 1 - first))
    return menu, np.where(use_below, ratio_below, ratio_above)


def continuous(known: Mean) -> tuple[Menu, Array]:
    """Density 2r(1 − p) / ((1 − μ) p) from k to μ, and r/p from μ to 1.

    The paper cites this menu without printing it; `docs/paper.md` derives it.
    """
    s, _, price = _lowest_price(known)
    bands = [Band(price, known.mean, divide(2, s), 2.0), Band(known.mean, known.high, 1.0, 1.0)]
    return normalised(known.high, np.where(s == 0, 1.0, 0.0), bands)


def _lowest_price(known: Mean) -> tuple[Array, Array, Array]:
    """s, k and k·high. Written as μ / (1 + s), k does not cancel for small μ."""
    s = np.sqrt((known.high - known.mean) / known.high)
    price = np.where(s == 0, known.mean, snap(known.mean / (1 + s)))
    return s, known.mean / known.high / (1 + s), price
