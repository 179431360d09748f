"""What nature's problems need to know of a menu, on bounded and unbounded sets alike."""

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms.menu import Menu


def slopes_and_bends(menu: Menu, starts: Array) -> tuple[Array, Array]:
    """t(start + u) = t(start) + slope·u + bend·u², up to the menu's next price or band end."""
    slopes, bends = np.zeros((2, len(starts)))
    for band in menu.bands:
        inside = (band.low <= starts) & (starts < band.high)
        slopes[inside] += band.low_slope + band._curvature * (starts[inside] - band.low)
        bends[inside] += band._curvature / 2
    return slopes, bends


def value_under(menu: Menu, valuations: Array, masses: Array, alpha: float | None) -> float:
    """The ratio, or revenue minus `alpha` times the optimum, for ascending `valuations`."""
    revenue = masses @ menu.payment(valuations)
    optimum = np.max(valuations * np.cumsum(masses[::-1])[::-1])
    return float(revenue / optimum if alpha is None else revenue - alpha * optimum)
