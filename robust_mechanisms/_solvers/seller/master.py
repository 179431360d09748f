"""The seller's best payments on a grid against the distributions collected so far."""

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.highs import Programme
from robust_mechanisms._solvers.seller.problem import Problem


class Master:
    """The columns are T_j / node_j, the value, and multipliers λ for the worst revenue.

    Revenue alone needs no hindsight price, so its rows Δ + λ·φ(v) ≤ t(v) are all written down at
    the start (`prop:maximin revenue meansupport lp`), and no distribution has to be collected.
    """

    def __init__(self, problem: Problem, nodes: Array, prices: Array, scale: float) -> None:
        count, model = len(nodes), problem.model
        self._problem, self._prices, self._scale = problem, prices, scale
        self._sizes = sizes = np.where(nodes > 0, nodes, nodes[-1])
        offered = prices > 0
        self._rates = rates = np.where(offered, 1 / np.where(offered, prices, 1.0), 0.0)
        self._cuts, self._optima, self._weights = np.empty((0, count)), np.empty(0), np.empty(0)

        floors = np.where(model.equalities, -np.inf, 0.0) if problem.alpha == 0 else np.empty(0)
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
            paid = sizes[used] / (scale * problem.unit)
            entries = np.column_stack([paid, -np.ones(len(used)), -model.phi(nodes[used])])
            shared = np.tile(count + np.arange(1 + len(floors)), (len(used), 1))
            programme.add_rows(entries, 0.0, np.inf, np.column_stack([used, shared]))
            self._cuts, self._optima = np.eye(count)[used] / problem.unit, np.zeros(len(used))

    def add(self, masses: Array, optima: Array) -> None:
        """Guard against these distributions on the nodes, whose optimal revenues are `optima`."""
        alpha = self._problem.alpha
        units = optima if alpha is None else np.full(len(optima), self._problem.unit)
        cuts, optima = masses / units[:, None], optima / units
        rows = np.column_stack([cuts * self._sizes / self._scale, -np.ones(len(cuts))])
        self._programme.add_rows(rows, (alpha or 0.0) * optima / self._scale, np.inf)
        self._cuts, self._optima = np.vstack([self._cuts, cuts]), np.append(self._optima, optima)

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
        if not weights.any():
            return unit
        earned = (self._prices * np.cumsum((weights @ self._cuts)[::-1])[::-1]).max()
        if alpha is None:
            return float(earned / (weights @ self._optima))
        return float((earned - alpha * weights @ self._optima) / weights.sum() * unit)
