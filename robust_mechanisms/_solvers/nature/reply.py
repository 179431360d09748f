"""Nature's best distribution once the hindsight price p is fixed: a linear programme in masses.

For the weighted objective it minimises Σ y (t(v) − α p 1[v ≥ p]) with Σ y = 1. For the ratio the
masses are divided by P[V ≥ p] (the Charnes–Cooper change of variables), and it minimises
Σ y t(v) / p with Σ y 1[v ≥ p] = 1. Both require Σ y φ(v) ≥ 0.
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.highs import Programme
from robust_mechanisms._solvers.model import Model
from robust_mechanisms._solvers.nature.landscape import Landscape, lowest
from robust_mechanisms.results import ConvergenceError

_ROUNDS = 200
# The masses add up to this in place of 1, which shrinks HiGHS's absolute tolerance beside them.
_TOTAL = 1024.0


@dataclass(frozen=True, eq=False)
class Reply:
    """A distribution with its `value`, and the `multipliers` λ that prove it best at `price`.

    `size` is the size of the terms that make up the value, against which errors are measured.
    """

    price: float
    value: float
    size: float
    valuations: Array
    masses: Array
    multipliers: Array


class Replies:
    """Replies to one menu. Inner valuations found for one price are offered to the next."""

    def __init__(self, model: Model, land: Landscape, alpha: float | None) -> None:
        self._model, self._land, self._alpha = model, land, alpha
        self._programme = Programme()
        self._points = np.union1d(land.points, land.stretches)
        self._recent = np.empty(0)

    def at(self, price: float) -> Reply:
        """The best reply, adding the valuations whose reduced cost is negative until none is."""
        points = np.unique(np.concatenate([self._points, self._recent, [price]]))
        for _ in range(_ROUNDS):
            reply = self._solve(price, points)
            better = np.setdiff1d(self._improving(reply), points) if self._land.bent.any() else ()
            if not len(better):
                self._recent = reply.valuations
                return reply
            points = np.union1d(points, better)
        raise ConvergenceError(f"nature's problem did not settle at the price {price!r}")

    def _solve(self, price: float, points: Array) -> Reply:
        model, buys = self._model, points >= price
        phi, paid = model.phi(points), self._land.payment(points)
        if self._alpha is None:
            # A last column with ratio 2 keeps the programme feasible if no buyer can reach p.
            cost, total = np.append(paid / price, 2.0), np.append(buys, 1.0)
            phi = np.vstack([phi, np.zeros(phi.shape[1])])
            terms = cost
        else:
            cost, total = paid - self._alpha * price * buys, np.ones(len(points))
            terms = paid + self._alpha * price * buys
        # Rare buyers, such as those far above a tiny mean, are counted in smaller units.
        units = 1 / np.sqrt(np.maximum(np.abs(phi).max(axis=1), 1.0))
        scale = 1.0 if self._alpha is None else float((terms * units).max()) or 1.0
        self._programme.start(cost * units / scale)
        self._programme.add_rows(
            np.vstack([total, phi.T]) * units,
            np.append(_TOTAL, np.zeros(phi.shape[1])),
            np.append(_TOTAL, np.where(model.equalities, 0.0, np.inf)),
        )
        while True:
            found = self._programme.solve()
            masses = np.maximum(found.values, 0) * units / _TOTAL
            size = float(terms @ masses)
            if not 1e-18 * (terms * units).max() < size < 0.01 * scale:
                break
            # HiGHS's tolerances are absolute, so a small optimum is solved again at its own scale.
            scale = size
            self._programme.set_cost(cost * units / scale)
        duals = found.duals[1:] * scale * (price if self._alpha is None else 1.0)
        multipliers = np.where(model.equalities, duals, np.maximum(duals, 0))
        used = np.flatnonzero(masses[: len(points)])
        return Reply(price, float(cost @ masses), size, points[used], masses[used], multipliers)

    def _improving(self, reply: Reply) -> Array:
        land, price = self._land, reply.price
        start, end = land.stretches[land.bent].T
        below = np.column_stack([start, np.minimum(end, price)])[start < price]
        above = np.column_stack([np.maximum(start, price), end])[end > price]
        places, values = lowest(
            lambda v: land.payment(v) - self._model.phi(v) @ reply.multipliers,
            np.vstack([below, above]),
            quadratic=not self._model.curves,
        )
        buys = np.arange(len(places)) >= len(below)
        if self._alpha is None:
            reduced = values / price - reply.value * buys
            reduced[~buys] *= max(reply.masses.sum(), 1.0)
        else:
            reduced = values - self._alpha * price * buys - reply.value
        return places[reduced < -1e-10 * reply.size]
