"""A numerical ∞-level menu, and a bound on every menu of any size."""

from functools import lru_cache

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._mean_variance import nature, seller
from robust_mechanisms.band import Band
from robust_mechanisms.menu import Menu

_COARSE = 50
_FINE = 200
_BANDS = 48


def banded_menu(spread: float, alpha: float | None) -> tuple[Menu, float]:
    """Bands with density proportional to 1/p, across the prices that the grid bound uses.

    The payment is then piecewise linear, which misses the best one by the square of the bands'
    width. Atoms would miss it by the width itself.
    """
    knots = _quantiles(_fine_plan(spread, alpha), _BANDS + 1)
    masses = seller.for_bands(knots, spread, alpha).probabilities[2:]
    low, high = knots[:-1], knots[1:]
    slopes = masses / np.log1p((high - low) / low)
    menu = Menu(bands=[Band(*fields) for fields in zip(low, high, slopes, slopes, strict=True)])
    return menu, nature.solve(menu, 1.0, spread, alpha).value


def ceiling(spread: float, alpha: float | None) -> float:
    """A value that no menu can beat, because it cannot even against distributions on a grid."""
    return _fine_plan(spread, alpha).bound


def rough_prices(spread: float, alpha: float | None, count: int) -> Array:
    """`count` prices spread across the best ∞-level menu, as a start for a search."""
    return _quantiles(_coarse_plan(spread, alpha), count + 1)[:-1]


@lru_cache(maxsize=64)
def _coarse_plan(spread: float, alpha: float | None) -> seller.Plan:
    return seller.against_grid(_wide_grid(spread), spread, alpha)


@lru_cache(maxsize=64)
def _fine_plan(spread: float, alpha: float | None) -> seller.Plan:
    fine = _quantiles(_coarse_plan(spread, alpha), _FINE, margin=1)
    wide = _wide_grid(spread)
    outside = wide[(wide < fine[0]) | (wide > fine[-1]) | (wide == 1)]
    return seller.against_grid(np.concatenate([fine, outside]), spread, alpha)


def _wide_grid(spread: float) -> Array:
    """Geometric far from the mean, and closer near it when the spread is small."""
    core = 3 * spread ** (2 / 3)
    ends = np.arcsinh(np.log([0.02, 2 + 8 * spread * (1 + spread)]) / core)
    step = (ends[1] - ends[0]) / _COARSE
    places = step * np.arange(ends[0] // step, ends[1] // step + 2)
    return np.asarray(np.exp(core * np.sinh(places)))


def _quantiles(plan: seller.Plan, count: int, margin: int = 0) -> Array:
    """`count` prices across those of `plan`, closer together where it has more probability."""
    used = np.flatnonzero(plan.probabilities > 1e-7)
    first, last = max(used[0] - 1 - margin, 1), min(used[-1] + margin, len(plan.edges) - 1)
    logs = np.log(plan.edges[first : last + 1])
    widths = np.diff(logs)
    density = plan.probabilities[first + 1 : last + 1] / widths
    effort = np.append(0, np.cumsum(widths * (density + 0.2 / widths.sum()) ** 0.5))
    return np.asarray(np.exp(np.interp(np.linspace(0, effort[-1], count), effort, logs)))
