"""The seller's problem on many valuations, by adding nature's distributions one round at a time.

The finite programme grows with the square of the number of valuations. Here the variables are
only the payments T_j at the nodes, and each row is one distribution with one hindsight price
(Benders' decomposition of the same programme). The rows' dual weights are a mixed strategy for
nature, and the seller's best answer to it bounds every menu, converged or not.
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.highs import Programme
from robust_mechanisms._solvers.seller.problem import Problem


@dataclass(frozen=True, eq=False)
class Outcome:
    """The probability spent on reaching each node, and a bound on all menus of those prices."""

    probabilities: Array
    bound: float


def play(
    problem: Problem, nodes: Array, prices: Array, scale: float, tolerance: float = 1e-9
) -> Outcome:
    """`prices[j]` is paid from `nodes[j]` upwards, or is 0 where the payment may not rise."""
    count, alpha = len(nodes), problem.alpha
    nature = _Nature(problem, nodes)
    # The columns are T_j / node_j, then the value.
    sizes = np.where(nodes > 0, nodes, nodes[-1])
    offered = prices > 0
    rates = np.where(offered, 1 / np.where(offered, prices, 1.0), 0.0)
    master = Programme()
    master.start(
        np.append(np.zeros(count), -1.0),
        np.append(np.zeros(count), -np.inf),
        np.append(np.full(count, np.inf), 1 / scale),
    )
    index = np.arange(count)
    master.add_rows(
        np.column_stack([np.ones(count), -np.append(0.0, sizes[:-1]) / sizes]),
        0.0,
        np.where(offered, np.inf, 0.0),
        np.column_stack([index, index - 1]),
    )
    master.add_rows((sizes * (rates - np.append(rates[1:], 0.0)))[None], -np.inf, 1.0)

    chances = offered / offered.sum()
    payments, value = np.cumsum(chances * prices), problem.unit
    cuts, optima, duals = np.empty((0, count)), np.empty(0), np.empty(0)
    for _ in range(60):
        masses, best = nature.replies(payments, value if alpha is None else alpha)
        units = best if alpha is None else np.full(len(best), problem.unit)
        owed = 0 * best if alpha is None else alpha * best
        keep = units > 0
        masses, best, units, owed = masses[keep], best[keep], units[keep], owed[keep]
        achieved = (masses @ payments - owed) / units
        keep = (achieved < value / problem.unit - tolerance * scale) | (not len(cuts))
        if not keep.any():
            break
        masses, best, units, owed = masses[keep], best[keep], units[keep], owed[keep]
        rows = np.column_stack([masses * sizes / (units[:, None] * scale), -np.ones(len(best))])
        master.add_rows(rows, owed / (units * scale), np.inf)
        cuts, optima = np.vstack([cuts, masses / units[:, None]]), np.append(optima, best / units)
        found = master.solve()
        duals, last = np.maximum(found.duals[count + 1 :], 0.0), payments
        payments, value = found.values[:-1] * sizes, found.values[-1] * scale * problem.unit
        if np.array_equal(last, payments) and alpha is not None:
            break
    chances = np.maximum(np.diff(payments, prepend=0.0), 0.0) * rates
    if not duals.any():
        return Outcome(chances, problem.unit)
    earned = (prices * np.cumsum((duals @ cuts)[::-1])[::-1]).max()
    if alpha is None:
        return Outcome(chances, float(earned / (duals @ optima)))
    return Outcome(chances, float((earned - alpha * duals @ optima) / duals.sum() * problem.unit))


class _Nature:
    """The distributions on the nodes. Only the cost changes from one question to the next."""

    def __init__(self, problem: Problem, nodes: Array) -> None:
        model = problem.model
        self.nodes, self.programme = nodes, Programme()
        self.places = np.flatnonzero(problem.reach.pieces[model.piece(nodes)])
        phi = model.phi(nodes[self.places])
        self.units = 1 / np.sqrt(np.maximum(np.abs(phi).max(axis=1), 1.0))
        self.programme.start(np.zeros(len(self.places)))
        self.programme.add_rows(self.units[None], 1.0, 1.0)
        self.programme.add_rows(phi.T * self.units, 0.0, np.where(model.equalities, 0.0, np.inf))

    def replies(self, payments: Array, weight: float) -> tuple[Array, Array]:
        """For each hindsight price p, masses that minimise E[t(V) − weight·p·1[V ≥ p]].

        Each comes with its optimal revenue. Repeated distributions are left out.
        """
        values, paid = self.nodes[self.places], payments[self.places]
        found = []
        for price in values[values > 0] if weight and values[-1] > 0 else values[-1:]:
            cost = (paid - weight * price * (values >= price)) * self.units
            self.programme.set_cost(cost * (100 / (np.abs(cost).max() or 1.0)))
            masses = np.maximum(self.programme.solve().values, 0.0) * self.units
            if not found or not np.array_equal(masses, found[-1]):
                found.append(masses)
        table = np.zeros((len(found), len(self.nodes)))
        table[:, self.places] = found
        table /= table.sum(axis=1, keepdims=True)
        return table, (self.nodes * np.cumsum(table[:, ::-1], axis=1)[:, ::-1]).max(axis=1)
