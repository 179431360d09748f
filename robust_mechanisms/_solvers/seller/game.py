"""The seller's problem on many valuations, by adding nature's distributions one round at a time.

The finite programme grows with the square of the number of valuations. Here it holds only the
rows that nature's replies have called for. The rows' dual weights are a mixed strategy for nature,
and the seller's best answer to it bounds every menu, converged or not.
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.highs import Programme
from robust_mechanisms._solvers.seller.master import Master
from robust_mechanisms._solvers.seller.problem import Problem

_BLURRED_ROUNDS = 3
_BLUR = 3.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """The probability spent on reaching each node, and a bound on all menus of those prices."""

    probabilities: Array
    bound: float


def play(
    problem: Problem,
    nodes: Array,
    prices: Array,
    scale: float,
    tolerance: float = 1e-9,
    guess: Array | None = None,
    estimate: float = 1.0,
    rounds: int = 100,
) -> Outcome:
    """`prices[j]` is paid from `nodes[j]` upwards, or is 0 where the payment may not rise.

    The programme's answer swings widely while it has few rows. So nature is asked about payments
    between that answer and the best so far, which start from the probabilities in `guess`.
    `estimate` is roughly the ratio that those achieve.
    """
    alpha = problem.alpha
    master, nature = Master(problem, nodes, prices, scale), _Nature(problem, nodes)
    chances = (prices > 0) * (1.0 if guess is None else guess + 1e-12)
    best = asked = np.cumsum(chances / chances.sum() * prices)
    if alpha != 0 and guess is not None:
        # Near the optimum many valuations tie, and nature has to spread her mass over them all.
        # Blurring the payments afresh for each price finds them together, not one in each round.
        rng, weight = np.random.default_rng(0), alpha or estimate
        for _ in range(_BLURRED_ROUNDS):
            master.add(nature.replies(best, weight, rng)[0])
    payments, value = master.solve()
    record, enough = -np.inf, tolerance * scale * problem.unit
    for turn in range(rounds if alpha != 0 else 0):
        masses, optima = nature.replies(asked, value if alpha is None else alpha)
        achieved = _values(masses @ asked, optima, alpha).min(initial=np.inf)
        if achieved > record:
            best, record = asked, achieved
        if turn and record >= value - enough:
            break
        useful = (_values(masses @ payments, optima, alpha) < value - enough) | (turn == 0)
        if useful.any():
            master.add(masses[useful])
            payments, value = master.solve()
        asked = 0.5 * (best + payments) if useful.any() and turn % 4 < 3 else payments
    return Outcome(master.probabilities(payments if alpha == 0 else best), master.bound())


def _values(revenues: Array, optima: Array, alpha: float | None) -> Array:
    return revenues / optima if alpha is None else revenues - alpha * optima


class _Nature:
    """The distributions on the nodes. Only the cost changes from one question to the next."""

    def __init__(self, problem: Problem, nodes: Array) -> None:
        model = problem.model
        self.nodes, self.ratio = nodes, problem.alpha is None
        self.programme = Programme(costs_change=True)
        self.places = np.flatnonzero(problem.reach.pieces[model.piece(nodes)])
        phi = model.phi(nodes[self.places])
        self.units = 1 / np.sqrt(np.maximum(np.abs(phi).max(axis=1), 1.0))
        self.programme.start(np.zeros(len(self.places)))
        self.programme.add_rows(self.units[None], 100.0, 100.0)
        self.programme.add_rows(phi.T * self.units, 0.0, np.where(model.equalities, 0.0, np.inf))

    def replies(
        self, payments: Array, weight: float, rng: np.random.Generator | None = None
    ) -> tuple[Array, Array]:
        """For each hindsight price p, masses that minimise E[t(V) − weight·p·1[V ≥ p]].

        Each comes with its optimal revenue. Repeated distributions are left out.
        """
        values, paid = self.nodes[self.places], payments[self.places]
        found: list[Array] = []
        for price in values:
            blur = 1.0 if rng is None else 1 + _BLUR / len(paid) * rng.random(len(paid))
            cost = (paid * blur - weight * price * (values >= price)) * self.units
            self.programme.set_cost(cost * (100 / (np.abs(cost).max() or 1.0)))
            masses = np.maximum(self.programme.solve().values, 0.0) * self.units
            if not found or not np.array_equal(masses, found[-1]):
                found.append(masses)
        table = np.zeros((len(found), len(self.nodes)))
        table[:, self.places] = found
        table /= table.sum(axis=1, keepdims=True)
        optima = (self.nodes * np.cumsum(table[:, ::-1], axis=1)[:, ::-1]).max(axis=1)
        defined = (optima > 0) | (not self.ratio)
        return table[defined], optima[defined]
