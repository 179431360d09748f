"""The stretches of valuations on which nature's cost is a single quadratic.

Valuations are in units of the mean, `spread` is std/mean, and z = (v − 1)/spread. Nature picks a
distribution with E[z] = 0 and E[z²] ≤ 1 to minimise E[t(v) − weight·g(v)], where t is the
payment and g the revenue from the hindsight price. By duality (`eq:mean-var`) that minimum is at
least `target` exactly when some `tilt`, and some `curve` ≥ 0, make

    t(v) − weight·g(v) ≥ target + tilt·z − curve·(z² − 1)    for every v.

Each such inequality is divided by 1 + z², whose mean is at most 2. A violation of δ then costs at
most 2δ, however far out it occurs.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from robust_mechanisms._arrays import Array, Numbers
from robust_mechanisms._payments import slopes_and_bends
from robust_mechanisms.menu import Menu

Indices: TypeAlias = NDArray[np.intp]

# Valuations stop at this z. Beyond it lies at most 1e-24 of the mass and 1e-12 of a standard
# deviation's worth of the mean.
FARTHEST = 1e12


@dataclass(frozen=True, eq=False)
class Payment:
    """t(v) = level + slope·u + bend·u² on each piece, where u = v − (the piece's lower edge).

    A piece includes its upper edge, where it stands for the limit from the left.
    """

    edges: Array
    level: Array
    slope: Array
    bend: Array

    def __call__(self, piece: Indices, valuation: Array) -> Array:
        reach = valuation - self.edges[piece]
        return self.level[piece] + reach * (self.slope[piece] + reach * self.bend[piece])


def goal(value: float, alpha: float | None) -> tuple[float, float]:
    """The weight and target that stand for `value`: a ratio if `alpha` is None."""
    return (value, 0.0) if alpha is None else (alpha, value)


def parabolas(target: float, proofs: Array) -> Array:
    """The right side of the dual inequality in powers of z, for each row of (tilt, curve)."""
    tilt, curve = proofs.T
    return np.column_stack([target + curve, tilt, -curve])


def steps(edges: Array, probabilities: Array) -> Payment:
    """The payment of a menu with an atom at the lower edge of each piece."""
    flat = np.zeros(len(probabilities))
    return Payment(edges, np.cumsum(edges[:-1] * probabilities), flat, flat)


def piece_edges(prices: Array, spread: float, mean: float = 1.0) -> Array:
    """0, the prices and the farthest valuation, ascending."""
    top = mean * (1 + FARTHEST * spread)
    return np.unique(np.concatenate([[0.0, top], prices[prices < top]]))


def payment_of(menu: Menu, edges: Array, mean: float) -> Payment:
    """The payment of `menu`, whose prices and band ends are among `edges`, in units of `mean`."""
    starts = edges[:-1]
    slope, bend = slopes_and_bends(menu, starts)
    return Payment(edges / mean, menu.payment(starts) / mean, slope, bend * mean)


@dataclass(frozen=True, eq=False)
class Cells:
    """One row for each of nature's problems, cut into intervals on which g(v) = base + rate·v."""

    low: Array
    high: Array
    piece: Indices
    base: Array
    rate: Array

    def __getitem__(self, index: Any) -> "Cells":
        return Cells(*(field[index] for field in vars(self).values()))

    def hindsight(self, valuation: Array) -> Array:
        return self.base + self.rate * valuation


def cut(edges: Array, piece: Indices, first: Array, last: Array) -> Cells:
    """The problems with hindsight prices from `first` to `last`, inside one piece each.

    They use g(v) = min(v, last) from `first` upwards, which is exact when first = last. It is
    also exact across a piece on which t is flat. Merging that piece's atoms at their mean keeps
    the payment and lowers the variance, and an optimum with mass above the piece has none
    inside it but at its top, because the dual parabola is then rising there.
    """
    own, first, last = piece[:, None], first[:, None], last[:, None]
    place = np.arange(len(edges) + 1)
    pieces = place - (place > own) - (place > own + 1)
    inside, above = place == own + 1, place > own + 1
    low = np.where(inside, first, np.where(place == own + 2, last, edges[pieces]))
    high = np.where(inside, last, np.where(place == own, first, edges[pieces + 1]))
    return Cells(low, high, pieces, np.where(above, last, 0.0), inside.astype(float))


def tightest(
    cells: Cells, payment: Payment, spread: float, weight: float, parabola: Array
) -> tuple[Array, Array]:
    """In each cell, the valuation that minimises (t − weight·g − h)/(1 + z²), and that minimum.

    Each row of `parabola` holds the coefficients of h in ascending powers of z. With z = tan θ a
    quadratic over 1 + z² is a sinusoid in 2θ, so the minimum is at its trough or at an end.
    """
    constant, linear, square = parabola.T[:, :, None]

    def margin(valuation: Numbers) -> Array:
        z = (valuation - 1) / spread
        cost = payment(cells.piece, valuation) - weight * cells.hindsight(valuation)
        return np.asarray((cost - constant - z * (linear + z * square)) / (1 + z * z))

    bend = payment.bend[cells.piece]
    slope = payment.slope[cells.piece] + 2 * bend * (1 - payment.edges[cells.piece])
    rise = spread * (slope - weight * cells.rate) - linear
    angle = np.arctan2(-rise, bend * spread**2 - square - margin(1.0))
    best = np.clip(1 + spread * np.tan(angle / 2), cells.low, cells.high)
    least = margin(best)
    for end in (cells.low, cells.high):
        at_end = margin(end)
        best, least = np.where(at_end < least, end, best), np.minimum(at_end, least)
    return best, least


def starting_points(cells: Cells, spread: float) -> tuple[Indices, Array]:
    """For each problem, the cells and valuations of a rough ladder that includes the mean."""
    far = max(1.0, spread)
    ladder = 1 + spread * np.array([-2 / far, -0.5 / far, 0, 0.5, 2 * far, 16 * far])
    ladder = np.maximum(ladder, 0)
    place = (cells.low[:, None, :] <= ladder[:, None]).sum(axis=2) - 1
    own = cells.rate.argmax(axis=1)[:, None]
    rows = np.arange(len(own))[:, None]
    valuations = [np.broadcast_to(ladder, place.shape), cells.low[rows, own], cells.high[rows, own]]
    return np.hstack([place, own, own]), np.hstack(valuations)
