"""The seller's best payments on a grid against the distributions collected so far."""

import numpy as np
from scipy import sparse

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.highs import Programme
from robust_mechanisms._solvers.model import Indices
from robust_mechanisms._solvers.seller.problem import Problem

_FEW_FUNCTIONS = 6


class Master:
    """The columns are T_j / node_j, the value, and the multipliers λ(p).

    A distribution brings in the finite programme's rows for its valuations and its optimal price.
    Those also guard against every other distribution on the valuations seen so far. With many
    functions the multipliers cost more than that saves, and a distribution is a single row.

    Revenue needs no hindsight price, so all its rows Δ + λ·φ(v) ≤ t(v) are written down at the
    start (`prop:maximin revenue meansupport lp`).
    """

    def __init__(self, problem: Problem, nodes: Array, prices: Array, scale: float) -> None:
        count, model = len(nodes), problem.model
        self._problem, self._nodes, self._prices, self._scale = problem, nodes, prices, scale
        self._sizes = sizes = np.maximum(nodes, nodes[nodes > 0][0])
        self._phi = model.phi(nodes)
        offered = prices > 0
        self._rates = rates = np.where(offered, 1 / np.where(offered, prices, 1.0), 0.0)
        # For each row: its masses on the nodes, its optimal revenue and its dual weight.
        self._masses: list[sparse.csr_array] = []
        self._optima, self._weights = np.empty(0), np.empty(0)

        few = len(model.equalities) <= _FEW_FUNCTIONS
        self._written = np.zeros((1 if problem.alpha == 0 else count * few, count), dtype=bool)
        floors = np.tile(np.where(model.equalities, -np.inf, 0.0), len(self._written))
        is_value = np.arange(count + 1 + len(floors)) == count
        self._programme = programme = Programme()
        programme.start(
            np.where(is_value, -1.0, 0.0),
            np.concatenate([np.zeros(count), [-np.inf], floors]),
            np.where(is_value, 2 / scale, np.inf),
        )
        index = np.arange(count)
        programme.add_rows(
            np.column_stack([np.ones(count), -np.append(0.0, sizes[:-1]) / sizes]),
            0.0,
            np.where(offered, np.inf, 0.0),
            np.column_stack([index, index - 1]),
        )
        programme.add_rows((sizes * (rates - np.append(rates[1:], 0.0)))[None], -np.inf, 1.0)
        if problem.alpha == 0:
            used = index[problem.reach.pieces[model.piece(nodes)]]
            self._add_pairs(0 * used, used)

    def add(self, masses: Array) -> None:
        """Guard against these distributions on the nodes."""
        alpha, scale = self._problem.alpha, self._scale
        revenues = self._nodes * np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
        if len(self._written):
            rows, points = np.nonzero(masses)
            wanted = np.zeros_like(self._written)
            wanted[revenues.argmax(axis=1)[rows], points] = True
            self._add_pairs(*np.nonzero(wanted & ~self._written))
            return
        optima = revenues.max(axis=1)
        units = optima if alpha is None else np.full(len(optima), self._problem.unit)
        masses, optima = masses / units[:, None], optima / units
        entries = np.column_stack([masses * self._sizes / scale, -np.ones(len(masses))])
        self._programme.add_rows(entries, (alpha or 0.0) * optima / scale, np.inf)
        self._record(sparse.csr_array(masses), optima)

    def solve(self) -> tuple[Array, float]:
        """The payments at the nodes, and their value against the distributions so far."""
        count, found = len(self._sizes), self._programme.solve()
        self._weights = np.maximum(found.duals[count + 1 :], 0.0)
        value = found.values[count] * self._scale * self._problem.unit
        return found.values[:count] * self._sizes, float(value)

    def probabilities(self, payments: Array) -> Array:
        return np.asarray(np.maximum(np.diff(payments, prepend=0.0), 0.0) * self._rates)

    def bound(self) -> float:
        """What the best single price earns against nature's mixture; no menu earns more."""
        weights, alpha, unit = self._weights, self._problem.alpha, self._problem.unit
        if not weights @ self._optima and (alpha is None or not weights.any()):
            return unit
        mixture = sparse.vstack(self._masses).T @ weights
        earned = (self._prices * np.cumsum(mixture[::-1])[::-1]).max()
        if alpha is None:
            return float(earned / (weights @ self._optima))
        return float((earned - alpha * weights @ self._optima) / weights.sum() * unit)

    def _add_pairs(self, prices: Indices, points: Indices) -> None:
        """The finite programme's rows for these pairs of a hindsight price and a valuation."""
        alpha, scale, (count, functions) = self._problem.alpha, self._scale, self._phi.shape
        self._written[prices, points] = True
        buys, ones = points >= prices, np.ones(len(points))
        units = self._nodes[prices] if alpha is None else self._problem.unit * ones
        optima = self._nodes[prices] * buys / units
        paid, value = self._sizes[points] / (units * scale), ones * (buys | (alpha is not None))
        multipliers = count + 1 + prices[:, None] * functions + np.arange(functions)
        self._programme.add_rows(
            np.column_stack([paid, -value, -self._phi[points]]),
            (alpha or 0.0) * optima / scale,
            np.inf,
            np.column_stack([points, np.full(len(points), count), multipliers]),
        )
        places = np.arange(len(points)), points
        self._record(sparse.csr_array((1 / units, places), (len(points), count)), optima)

    def _record(self, masses: sparse.csr_array, optima: Array) -> None:
        self._masses.append(masses)
        self._optima = np.append(self._optima, optima)
