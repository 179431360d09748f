"""Ratio-optimal menus when a share ξ of buyers is known to accept the price ω.

Prices are computed in the user's units, so that a price at ω equals it bit for bit.
"""

import numpy as np

from robust_mechanisms._arrays import Array, divide, snap
from robust_mechanisms.band import Band
from robust_mechanisms.closed_forms._assemble import columns, normalised, posted
from robust_mechanisms.knowledge.quantile import Quantile
from robust_mechanisms.menu import Menu


def one_level(known: Quantile) -> tuple[Menu, Array]:
    """Price min(ω, ξ·high), with ratio min(ω/high, ξ). Proposition 6."""
    return posted(_lowest_price(known)), np.minimum(known.price / known.high, known.share)


def two_level(known: Quantile) -> tuple[Menu, Array]:
    """The 1-level price and one more. Proposition 7.

    In both of the theorem's cases the ratio is the mean price over `high`.
    """
    price, share, high = known.price, known.share, known.high
    lower = _lowest_price(known)
    scarce = lower < price  # ξ·high < ω
    upper = np.where(
        scarce,
        np.clip(snap(np.sqrt(share) * high), lower, price),
        np.clip(snap(np.maximum(price / share, np.sqrt(price / high) * high)), price, high),
    )
    first = np.where(scarce, upper - lower, upper)
    second = lower * ((high - upper) / upper)
    odds = columns(first, second)
    menu = Menu(columns(lower, upper), odds / odds.sum(axis=-1, keepdims=True))
    return menu, (first * (lower / high) + second * (upper / high)) / (first + second)


def continuous(known: Quantile) -> tuple[Menu, Array]:
    """Density r/((1 − ξ) p) from ξ·h to ω, an atom at ω, and r/p from h upwards.

    Here h = min((2 − ξ) ω, high). Proposition 8.
    """
    price, high, rest = known.price, known.high, 1 - known.share
    step = np.minimum(rest * price, high - price)  # h − ω
    start = np.minimum(known.share * (price + step), price)
    # As ξ → 1 the lower band narrows to a few floats. Its slope, 1/(1 − ξ), is therefore set from
    # its mass and its ends as stored; once the ends meet, the mass joins the atom.
    mass = np.maximum(divide(-np.log(known.share) - np.log1p(step / price), rest), 0)
    slope = divide(mass, np.log1p((price - start) / start))
    atom = divide(step, rest * price, otherwise=1.0) + np.where(start == price, mass, 0.0)
    bands = [Band(start, price, slope, slope), Band(np.minimum(price + step, high), high, 1, 1)]
    return normalised(price, atom, bands)


def scaled_up(known: Quantile, menu: Menu) -> Menu:
    """The highest equal of a finite menu above: its prices times as much as keeps them within ω.

    The conditions at hindsight prices up to ω depend only on the prices' ratios, and the one at
    `high` only gains.
    """
    price = columns(known.price)
    top = np.where(menu.probabilities > 0, menu.prices, 0).max(axis=-1, keepdims=True)
    scaled = np.where(
        menu.prices >= top, price, np.minimum(snap(menu.prices * (price / top)), price)
    )
    return Menu(np.where(top < price, scaled, menu.prices), menu.probabilities)


def _lowest_price(known: Quantile) -> Array:
    reach = np.where(known.share == 1, known.high, snap(known.share * known.high))
    return np.asarray(np.minimum(known.price, reach))
