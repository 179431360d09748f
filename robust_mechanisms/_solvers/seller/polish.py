"""Improving prices locally, by SLSQP on prices, probabilities and multipliers together.

While no price passes a knot or another price, the rows of the finite programme stay the same and
are smooth in the prices. The search decides which such arrangements to try.
"""

import warnings

import numpy as np
from scipy.optimize import minimize

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.seller import finite_lp
from robust_mechanisms._solvers.seller.problem import Problem, lay_out

_ITERATIONS = 200


def walls(problem: Problem) -> Array:
    """The ends of the cells (a, b] within which a price can move smoothly."""
    model = problem.model
    fixed = np.append(problem.hindsight, problem.others)
    limits = np.append(model.before(model.knots), model.after(model.knots))
    return np.union1d(model.knots, np.setdiff1d(fixed, limits))


def polish(problem: Problem, prices: Array, scale: float) -> Array:
    """A local optimum in the same cells as `prices`. The caller must judge whether it is better."""
    ends = walls(problem)
    cell = ends.searchsorted(prices)
    low, high = ends[cell - 1], ends[cell]
    # The rows are read off at prices strictly inside their cells and apart from each other.
    inward = 1e-6 * np.arange(len(prices), 0, -1)
    start = prices - inward * np.minimum(prices - low, prices)
    joint = _Joint(problem, start, low, high, scale)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            lambda z: -z[0],
            joint.start,
            jac=lambda _: -np.eye(1, len(joint.start))[0],
            method="SLSQP",
            bounds=joint.bounds,
            constraints={"type": "ineq", "fun": joint.slack, "jac": joint.jacobian},
            options={"maxiter": _ITERATIONS, "ftol": 1e-11},
        )
    if not np.all(np.isfinite(found.x)):
        return prices
    moved = joint.prices(found.x)
    decimals = np.array([float(f"{price:.5e}") for price in moved])
    near = 1e-8 * joint.strides * moved
    moved = np.where(np.abs(decimals - moved) < near / 10, decimals, moved)
    moved = np.where(high - moved < near, high, np.where(moved - low < near, low, moved))
    return np.sort(moved)


class _Joint:
    """The variables are the value, the probabilities, the log prices and the multipliers."""

    def __init__(self, problem: Problem, prices: Array, low: Array, high: Array, scale: float):
        model, n = problem.model, len(prices)
        layout = lay_out(problem, prices[None])
        solved = finite_lp.solve(problem, prices[None], scale)
        self.problem, self.origin, self.scale, self.n = problem, prices, scale, n
        self.points, self.kept = layout.points[0], layout.kept[0]
        self.inside = model.after(low), model.before(high)
        self.price, self.point = np.nonzero(layout.rows[0])
        self.buys = layout.buys[0][self.price, self.point] * 1.0
        self.pays = (self.points[:, None] >= prices)[self.point] * 1.0
        self.follows = np.eye(len(self.points), n)
        if model.exact:
            self.follows[-n:] = np.eye(n)
        self.moving, self.leader = np.nonzero(self.follows)
        self.phi = layout.phi[0]
        self.slopes = self._slopes(prices)

        spread = float(np.clip(np.log(model.high / prices[0]), 1e-6, 1.0))
        self.strides = np.full(n, spread)
        # An unused price has no gradient, so every price starts with some probability.
        chances = 0.9 * solved.probabilities[0] + 0.1 / n
        multipliers = solved.multipliers[0]
        self.value = solved.values[0] / (scale * problem.unit)
        self.units = np.concatenate([[spread], np.ones(n), self.strides, np.ones(multipliers.size)])
        self.start = np.concatenate([[0.0], chances, np.zeros(n), multipliers.ravel()])
        self.order = np.diff(np.eye(n), axis=0)
        self.places = 1 + 2 * n + self.price[:, None] * len(self.kept) + np.arange(len(self.kept))

        self.weights = np.ones(len(self.price))
        rows = np.abs(self.jacobian(self.start)[: len(self.price)])
        self.weights = 1 / np.maximum(rows[:, : 1 + 2 * n].max(axis=1), 1.0)
        sizes = (rows[:, 1 + 2 * n :] * self.weights[:, None]).max(axis=0)
        self.units[1 + 2 * n :] = np.maximum(
            1 / np.where(sizes > 1e-9, sizes, 1.0), np.abs(multipliers.ravel())
        )
        self.start /= self.units
        rows = np.abs(self.jacobian(self.start)[: len(self.price)])
        self.weights /= np.maximum(rows.max(axis=1), 1e-9)

        floor = np.log(np.maximum(low, 1e-4 * prices) / prices) / self.strides
        free = np.tile(model.equalities[self.kept], len(multipliers))
        self.bounds = [
            (None, None),
            *[(0.0, None)] * n,
            *zip(floor, np.log(high / prices) / self.strides, strict=True),
            *[(None if is_free else 0.0, None) for is_free in free],
        ]

    def prices(self, z: Array) -> Array:
        return np.asarray(self.origin * np.exp(self.strides * z[1 + self.n : 1 + 2 * self.n]))

    def slack(self, z: Array) -> Array:
        value, chances, prices, multipliers, best, phi = self._unpack(z)
        left = self.pays @ (chances * prices) / self._row_units(best)
        left -= (multipliers * phi).sum(axis=1)
        if self.problem.alpha is None:
            left -= value * self.buys
        else:
            left -= value + self.problem.alpha * best * self.buys / self._row_units(best)
        gaps = self.order @ np.log(prices)
        return np.concatenate([left * self.weights, gaps, [1 - chances.sum()]])

    def jacobian(self, z: Array) -> Array:
        _, chances, prices, multipliers, best, phi = self._unpack(z)
        n, count, units = self.n, len(self.price), self._row_units(best)
        matrix = np.zeros((count + n, len(z)))
        paid = self.pays * prices / units[:, None]
        slopes = self._slopes(prices) if self.problem.model.curves else self.slopes
        drift = (multipliers * (self.follows @ (slopes * prices[:, None]))[self.point]).sum(axis=1)
        if self.problem.alpha is None:
            matrix[:count, 0], pull = -self.buys, paid @ chances
        else:
            matrix[:count, 0], pull = -1.0, self.problem.alpha * best * self.buys / units
        matrix[:count, 1 : 1 + n] = paid
        matrix[:count, 1 + n : 1 + 2 * n] = (
            paid * chances
            - drift[:, None] * self.follows[self.point]
            - pull[:, None] * self.follows[self.price]
        )
        matrix[np.arange(count)[:, None], self.places] = -phi
        matrix[:count] *= self.weights[:, None]
        matrix[count:-1, 1 + n : 1 + 2 * n] = self.order
        matrix[-1, 1 : 1 + n] = -1.0
        return matrix * self.units

    def _unpack(self, z: Array) -> tuple[float, Array, Array, Array, Array, Array]:
        plain, prices = z * self.units, self.prices(z)
        points, phi = self.points.copy(), self.phi.copy()
        points[self.moving] = prices[self.leader]
        if self.problem.model.curves:
            phi[self.moving] = self._phi(prices)[self.leader]
        else:
            phi[self.moving] += (self.slopes * (prices - self.origin)[:, None])[self.leader]
        value, chances = self.value + plain[0], plain[1 : 1 + self.n]
        return value, chances, prices, plain[self.places], points[self.price], phi[self.point]

    def _row_units(self, best: Array) -> Array:
        return self.scale * (best if self.problem.alpha is None else 0 * best + self.problem.unit)

    def _phi(self, prices: Array) -> Array:
        return self.problem.model.phi(np.clip(prices, *self.inside))[:, self.kept]

    def _slopes(self, prices: Array) -> Array:
        step = 1e-6 if self.problem.model.curves else 1.0
        left, right = (np.clip(prices * (1 + side * step), *self.inside) for side in (-1, 1))
        return (self._phi(right) - self._phi(left)) / np.maximum(right - left, 1e-300)[:, None]
