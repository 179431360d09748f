"""The finite programme with its prices set free: smooth constraints and their derivatives."""

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.seller import finite_lp
from robust_mechanisms._solvers.seller.problem import Problem, lay_out


class Joint:
    """The variables are the value, the probabilities, the log prices and the multipliers.

    The value and the log prices are measured from the start, and every variable and row is scaled
    to a size near 1. `bounds` covers the log prices and the multipliers.
    """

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
        chances = 0.9 * solved.probabilities[0] + 0.1 / n
        multipliers = solved.multipliers[0]
        self.value = solved.values[0] / (scale * problem.unit)
        self.units = np.concatenate([[spread], np.ones(n), self.strides, np.ones(multipliers.size)])
        self.start = np.concatenate([[0.0], chances, np.zeros(n), multipliers.ravel()])
        self.order = np.diff(np.eye(n), axis=0)
        self.places = 1 + 2 * n + self.price[:, None] * len(self.kept) + np.arange(len(self.kept))

        self.weights = np.ones(len(self.price))
        self._balance()

        floor = np.log(np.maximum(low, 1e-4 * prices) / prices) / self.strides
        free = np.tile(model.equalities[self.kept], len(multipliers))
        self.bounds = [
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
        return np.asarray(matrix * self.units)

    def _balance(self) -> None:
        """Set the `units` of the multipliers and the `weights` of the rows from the start."""
        first, count = 1 + 2 * self.n, len(self.price)
        rows = np.abs(self.jacobian(self.start)[:count])
        self.weights = 1 / np.maximum(rows[:, :first].max(axis=1), 1.0)
        sizes = (rows[:, first:] * self.weights[:, None]).max(axis=0)
        natural = 1 / np.where(sizes > 1e-9, sizes, 1.0)
        self.units[first:] = np.maximum(natural, np.abs(self.start[first:]))
        self.start /= self.units
        self.weights /= np.maximum(np.abs(self.jacobian(self.start)[:count]).max(axis=1), 1e-9)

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
        rise = self._phi(right) - self._phi(left)
        return np.asarray(rise / np.maximum(right - left, 1e-300)[:, None])
