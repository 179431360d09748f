"""Maximin revenue in a Wasserstein ball, with any number of prices.

Nature cuts the sample's demand Ŝ down to the equal-revenue curve R/p, so that no price earns more
than R. The seller spreads her price with a density ∝ 1/p over the prices where Ŝ was cut. Her
payment then has one slope, wherever nature takes buyers from, and so she earns R.
"""

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms.band import Band
from robust_mechanisms.knowledge._statements import Ball
from robust_mechanisms.knowledge.wasserstein import Wasserstein
from robust_mechanisms.menu import Menu


def revenue(known: Wasserstein) -> tuple[Menu, Array] | None:
    """None for a radius of 0, and for one that leaves no revenue."""
    ball = known._statements()[0]
    if not isinstance(ball, Ball):
        return None
    least, starts, ends = ball.least_optimum(0.0)
    if not least:
        return None
    gaps = starts[1:] > ends[:-1]
    starts, ends = starts[np.append(True, gaps)], ends[np.append(gaps, True)]
    slope = 1 / np.log1p((ends - starts) / starts).sum()
    bands = [Band(start, end, slope, slope) for start, end in zip(starts, ends, strict=True)]
    return Menu(bands=bands), np.array(least)
