"""A bound on every menu of one or two prices, by branch and bound over boxes of prices.

A price between `low` and `high` earns at most high·P[V > low], taking an atom at `low` to sit
just below it. So each distribution in the set caps the value of every menu in a box by a linear
function of the first price's probability. The box is dropped once no probability clears them all.
"""

from itertools import combinations

import numpy as np

from robust_mechanisms._arrays import Array, divide
from robust_mechanisms._mean_variance.cells import goal

# Gaps to try in turn, as fractions of the revenue, for one price and for two.
_GAPS = {1: (1e-7, 1e-5, 1e-3, 1e-1), 2: (1e-3, 4e-3, 2e-2, 1e-1)}
_MOST_BOXES = 8_000
_OFFSET = 0.1  # Added to prices before taking proportions, so that a range may start at 0.


def ceiling(levels: int, spread: float, alpha: float | None, value: float, hints: Array) -> float:
    """A value just above `value` that no menu can beat, or infinity if none can be proved.

    `hints` are valuations, away from the prices, that nature uses against the best menu known.
    Any hints give a valid bound; good ones give a close one.
    """
    for gap in _GAPS[levels]:
        level = value + gap * abs(value + (alpha or 0))
        if _unbeatable(levels, spread, alpha, level, hints):
            return level
    return np.inf


def _unbeatable(
    levels: int, spread: float, alpha: float | None, level: float, hints: Array
) -> bool:
    # Prices from the mean upwards sell to nobody just below it, so the first is at most 1.
    # No distribution here has an atom above `top`, so higher prices do no better than it.
    top = 1e9 * (1 + spread) ** 2
    boxes = np.array([[[0, 1], [0, top]]])[:, :levels]
    weight, target = goal(level, alpha)
    for _ in range(100):
        values, masses = _distributions(boxes[:, 0, 0], boxes[:, -1, 0], spread, hints)
        valid = (masses.min(axis=0) >= 0) & (values.min(axis=0) >= 0) & (values.max(axis=0) <= top)
        shares = (masses * (values >= values[:, None])).sum(axis=1)
        needed = target + weight * (values * shares).max(axis=0)
        first, second = (
            boxes[:, price, 1] * (masses * (values > boxes[:, price, 0])).sum(axis=0)
            for price in (0, -1)
        )
        # Probability x on the first price must give x·first + (1 − x)·second ≥ needed.
        even = divide(needed - second, first - second)
        least = np.where(valid & (first > second), even, 0).max(axis=0, initial=0)
        most = np.where(valid & (first < second), even, 1).min(axis=0, initial=1)
        hopeless = (valid & (np.maximum(first, second) < needed)).any(axis=0)
        boxes = boxes[(least <= most) & ~hopeless & (boxes[:, 0, 0] <= boxes[:, -1, 1])]
        if not 0 < len(boxes) <= _MOST_BOXES:
            break
        boxes = _halve(boxes)
    return not len(boxes)


def _halve(boxes: Array) -> Array:
    """Split each box across the price whose range is widest in proportion."""
    rows = np.arange(len(boxes))
    low, high = boxes[..., 0] + _OFFSET, boxes[..., 1] + _OFFSET
    side = np.argmax(high / low, axis=1)
    middle = np.sqrt(low * high)[rows, side] - _OFFSET
    left, right = boxes.copy(), boxes.copy()
    left[rows, side, 1] = right[rows, side, 0] = middle
    return np.concatenate([left, right])


def _distributions(first: Array, second: Array, spread: float, hints: Array) -> tuple[Array, Array]:
    """Atoms and masses, shaped (3, distributions, boxes). Discard those with a negative one."""
    variance = spread**2
    points = list(np.broadcast_arrays(first, second, *hints))
    zero, one = np.zeros_like(first), np.ones_like(first)
    partners = [1 + divide(variance, 1 - point) for point in [*points, zero]]

    # Two atoms are fixed by the mean. A partner uses up the variance, but for a rounding margin.
    pairs = [*zip([*points, zero], partners, strict=True), *combinations([zero, *points], 2)]
    u, w = np.array(pairs).swapaxes(0, 1)
    share = divide(1 - u, w - u, -1.0)
    share[(1 - u) * (w - 1) > variance * (1 + 1e-9)] = -1
    values = [np.array([u, w, w]), np.array([[one]] * 3)]
    masses = [np.array([1 - share, share, 0 * share]), np.array([[one], [zero], [zero]])]

    # Three atoms are fixed by the mean and the variance.
    ladder = [(first, second, 1 + (partners[0] - 1) * factor) for factor in (1.5, 3.0)]
    atoms = np.array([*combinations(points, 3), *ladder]).swapaxes(0, 1)
    u, w = np.roll(atoms, 1, axis=0), np.roll(atoms, 2, axis=0)
    mass = divide(variance + (u - 1) * (w - 1), (atoms - u) * (atoms - w), -1.0)
    mass[:, abs(mass.sum(axis=0) - 1) > 1e-12] = -1
    return np.hstack([*values, atoms]), np.hstack([*masses, mass])
