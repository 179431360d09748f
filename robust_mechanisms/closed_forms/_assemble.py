"""Building batches of menus from the parts that the formulas give."""

from collections.abc import Sequence

import numpy as np

from robust_mechanisms._arrays import Array, Numbers
from robust_mechanisms.band import Band
from robust_mechanisms.menu import Menu


def columns(*values: Numbers) -> Array:
    """The values side by side on a new last axis."""
    return np.stack(np.broadcast_arrays(*values), axis=-1)


def posted(price: Numbers) -> Menu:
    return Menu(columns(price), [1.0])


def normalised(price: Numbers, mass: Numbers, bands: Sequence[Band]) -> tuple[Menu, Array]:
    """Scale one atom and some bands, written for a ratio of 1, to total probability 1.

    The factor is the menu's ratio. Summing the parts as stored, rather than using the printed
    formula for the ratio, avoids that formula's cancellation near the limits.
    """
    ratio = 1 / (mass + sum(band.probability for band in bands))
    scaled = [band._scaled(ratio) for band in bands]
    return Menu(columns(price), columns(mass * ratio), scaled), np.minimum(ratio, 1.0)
