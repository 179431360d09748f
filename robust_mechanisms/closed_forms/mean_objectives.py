"""Maximin revenue and minimax regret for a known mean μ and upper bound, written on [0, 1]."""

import math

import numpy as np

from robust_mechanisms._arrays import Array, divide, find_root, snap
from robust_mechanisms.band import Band
from robust_mechanisms.closed_forms._assemble import columns, normalised, posted
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError


def revenue(known: Mean, levels: float) -> tuple[Menu, Array]:
    """Equally likely geometric prices from v, where μ/v + n·v^(1/n) = n + 1.

    Proposition 11. By that equation the printed revenue is
    v^(1 + 1/n). In the limit μ = v (1 − ln v), the density is ∝ 1/p, and the revenue is v.
    """

    def excess(depth: Array, target: Array) -> Array:
        """The equation in logarithms, for v = exp(−depth)."""
        rise = depth if levels == math.inf else -levels * np.expm1(-depth / levels)
        return np.asarray(depth - np.log1p(rise) - target)

    target = np.log1p((known.high - known.mean) / known.mean)
    found = find_root(excess, (0.0, 2 * target + 3), args=(target,))
    if not np.all(found.success):
        raise ConvergenceError(f"could not find the lowest price for {known}")
    depth = found.x
    if levels == math.inf:
        lowest = known.high * np.exp(-depth)
        band = Band(lowest, known.high, 1.0, 1.0)
        return normalised(known.high, np.where(lowest == known.high, 1.0, 0.0), [band])[0], lowest
    high = columns(known.high)
    shrink = np.exp(-columns(depth) * (1 - np.arange(levels) / levels))
    prices = np.where(shrink == 1, high, np.minimum(snap(high * shrink), high))
    return Menu(prices), known.high * np.exp(-depth * (1 + 1 / levels))


def one_level_regret(known: Mean) -> tuple[Menu, Array]:
    """Price v = 2μ / (1 + μ + √((1 − μ)(1 + 3μ))), with regret μ (1 − v), for an exact mean.

    Proposition 12, rearranged so that it does not cancel for small μ.
    """
    mean, rest = known.mean / known.high, (known.high - known.mean) / known.high
    root = np.sqrt(rest * (1 + 3 * mean))
    price = np.where(rest == 0, known.mean, snap(2 * known.mean / (1 + mean + root)))
    return posted(price), known.mean * divide(rest + root, 1 + mean + root)
