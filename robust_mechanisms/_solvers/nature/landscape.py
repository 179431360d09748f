"""The valuations that nature has to consider against one menu."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._payments import slopes_and_bends
from robust_mechanisms._solvers.model import Mask, Model
from robust_mechanisms._solvers.reach import Reach
from robust_mechanisms.menu import Menu

_CURVE_PARTS = 32
_ZOOMS = 8


@dataclass(frozen=True, eq=False)
class Payment:
    """The menu's t(v) as a quadratic from each knot, which is quick however many bands it has."""

    knots: Array
    heights: Array
    slopes: Array
    bends: Array

    def __call__(self, valuations: Array) -> Array:
        cell = self.knots.searchsorted(valuations, "right") - 1
        run = valuations - self.knots[cell]
        return np.asarray(self.heights[cell] + run * (self.slopes[cell] + run * self.bends[cell]))


@dataclass(frozen=True, eq=False)
class Landscape:
    """Single `points`, and `stretches` (rows of start and end) where any valuation may be best.

    On a stretch t and φ are continuous. `bent` marks those on which t − λ·φ can have an inner
    minimum; elsewhere an inner valuation matters only as the hindsight price.
    """

    payment: Payment
    points: Array
    stretches: Array
    bent: Mask


def survey(menu: Menu, model: Model, reach: Reach) -> Landscape:
    payment = _payment(menu, model)
    knots = payment.knots
    arrive, leave = model.jumps()
    changes = reach.pieces[1:] != reach.pieces[:-1]
    broken_before = model.knots[arrive.any(axis=1) | np.append(False, changes[1::2])]
    broken_after = model.knots[leave.any(axis=1) | np.append(changes[::2], False)]
    starts = np.where(np.isin(knots, broken_after), model.after(knots), knots)[:-1]
    stops = np.isin(knots, np.append(broken_before, menu.prices))
    ends = np.maximum(np.where(stops, model.before(knots), knots)[1:], knots[:-1])

    points = np.unique(np.concatenate([knots, starts, ends]))
    if model.curves:
        points = np.union1d(points, reach.valuations)
    points = points[reach.pieces[model.piece(points)]]
    if not model.exact:
        # Mass gains by moving up to the next point if it pays no more there and no φ falls.
        phi = model.phi(points)
        beaten = (np.diff(payment(points)) == 0) & (np.diff(phi, axis=0) >= 0).all(axis=1)
        points = points[np.append(~beaten, True)]

    rising = (payment.slopes[:-1] > 0) | (payment.bends[:-1] > 0)
    kept = (rising | model.exact) & (starts < ends) & reach.pieces[model.piece((starts + ends) / 2)]
    stretches = np.column_stack([starts, ends])[kept]
    if not model.curves:
        return Landscape(payment, points, stretches, payment.bends[:-1][kept] > 0)
    parts = np.ceil(_CURVE_PARTS * np.diff(stretches)[:, 0] / model.high).astype(int)
    cuts = [np.linspace(a, b, count + 1) for (a, b), count in zip(stretches, parts, strict=True)]
    stretches = np.vstack([stretches[:0], *(np.column_stack([c[:-1], c[1:]]) for c in cuts)])
    return Landscape(payment, points, stretches, np.ones(len(stretches), dtype=bool))


def lowest(
    function: Callable[[Array], Array], stretches: Array, quadratic: bool
) -> tuple[Array, Array]:
    """Where `function` is lowest on each stretch, and its value. It gets a row for each stretch.

    This is exact for a quadratic. Anything else is sampled, ever more closely around the best.
    """
    start, end = stretches[:, :1], stretches[:, 1:]
    rows = np.arange(len(stretches))[:, None]
    for _ in range(1 if quadratic else _ZOOMS):
        fractions = np.linspace(0, 1, 3 if quadratic else 25)
        trial = np.clip(start + (end - start) * fractions, start, end)
        values = function(trial)
        if quadratic:
            first, middle, last = values.T
            bend = first - 2 * middle + last
            vertex = 0.5 + (first - last) / np.where(bend > 0, 4 * bend, np.inf)
            trial[:, 1:2] = np.clip(start + (end - start) * vertex[:, None], start, end)
            values = function(trial)
        best = values.argmin(axis=1)[:, None]
        start = trial[rows, np.maximum(best - 1, 0)]
        end = trial[rows, np.minimum(best + 1, len(fractions) - 1)]
    return trial[rows, best][:, 0], values[rows, best][:, 0]


def _payment(menu: Menu, model: Model) -> Payment:
    edges = [end for band in menu.bands for end in (band.low, band.high)]
    knots = np.unique(np.concatenate([model.knots, menu.prices, edges]))
    knots = knots[knots <= model.high]
    return Payment(knots, menu.payment(knots), *slopes_and_bends(menu, knots))
