"""Menus of any size, from two games on grids of valuations.

From below: the payment runs linearly between nodes and may jump at breakpoints, which is a menu
of bands and atoms. From above: nature keeps to the nodes, and the seller may price on them.
"""

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.nature.worst import worst_case
from robust_mechanisms._solvers.seller import game
from robust_mechanisms._solvers.seller.fixed import scale_of
from robust_mechanisms._solvers.seller.problem import Problem
from robust_mechanisms.band import Band
from robust_mechanisms.menu import Menu

_ROUNDS = 32
_EXCHANGES = 5


class Grids:
    """Grids that put their nodes where the last solution put its prices."""

    def __init__(self, problem: Problem) -> None:
        model = problem.model
        arrive, leave = model.jumps()
        knots = model.knots
        self._problem, self._scale = problem, 1.0
        # If only a share ξ is known to buy at a price, the best prices start near ξ times it.
        lowest = knots[1] / (1 + model.phi(knots)[:, model.steps].max(initial=0.0))
        # An atom needs a node just below it: where φ jumps, or where no buyer can be just below.
        atoms = arrive.any(axis=1) | np.append(False, ~problem.reach.pieces[1::2])
        self._fixed = np.concatenate(
            [
                knots,
                model.before(knots)[atoms],
                model.after(knots)[leave.any(axis=1)],
                problem.hindsight,
                problem.others,
                np.geomspace(lowest / 64, lowest, 7),
            ]
        )
        self._nodes = self._with(np.geomspace(lowest / 8, model.high, 24))
        self._chances = np.ones(len(self._nodes))
        self.bound = self._latest = problem.unit
        self._bound_on(self._nodes)

    def tighten(self, count: int) -> float:
        """A bound on every menu, from about `count` nodes. Its error is of order 1/`count`."""
        self._bound_on(self._refined(count))
        return self.bound

    def menu(self, count: int) -> tuple[Menu, float]:
        """The best menu of about `count` bands, and its guarantee, short by order 1/`count`².

        With an exact mean nature can need valuations far from any price, where nodes are sparse.
        Those that she uses against the menu become nodes, until the grid no longer flatters it.
        """
        problem, tried = self._problem, []
        for _ in range(_EXCHANGES if problem.model.exact else 1):
            menu = self._banded(count)
            worst = worst_case(menu, problem.model, problem.reach, problem.alpha)
            tried.append((menu, worst.value))
            if not problem.model.exact or self._latest - worst.value <= 2e-5 * problem.unit:
                break
            self._fixed = self._with(worst.valuations)
        return max(tried, key=lambda pair: pair[1])

    def _banded(self, count: int) -> Menu:
        nodes = self._refined(count)
        start, end = nodes[:-1], nodes[1:]
        # A linear rise in the payment costs as much probability as a jump at the logarithmic mean.
        narrow = end - start <= 1e-12 * end
        banded = ~narrow & (start > 1e-20 * end)
        prices = np.where(narrow & np.isin(end, self._problem.model.knots), end, 0.0)
        logs = np.log1p((end - start)[banded] / start[banded])
        prices[banded] = (end - start)[banded] / logs
        outcome = self._play(nodes, np.append(0.0, prices), 0.1 / count**2)
        chances = np.where(outcome.probabilities > 1e-11, outcome.probabilities, 0.0)[1:]
        if not chances.any():
            return Menu([nodes[-1]])
        chances /= chances.sum()
        bands = _merged(start[banded], end[banded], chances[banded], logs)
        return Menu(end[narrow], chances[narrow], bands)

    def _bound_on(self, nodes: Array) -> None:
        self.bound = min(self.bound, self._play(nodes, nodes, 0.02 / len(nodes)).bound)
        self._scale = scale_of(self._problem, self.bound)

    def _play(self, nodes: Array, prices: Array, tolerance: float) -> game.Outcome:
        guess = np.diff(np.interp(nodes, self._nodes, np.cumsum(self._chances)), prepend=0.0)
        outcome = game.play(
            self._problem, nodes, prices, self._scale, tolerance, guess, self._latest, _ROUNDS
        )
        self._nodes, self._chances, self._latest = nodes, outcome.probabilities, outcome.bound
        return outcome

    def _refined(self, count: int) -> Array:
        """A cell's error is about its probability times its relative width; even that out."""
        positive = self._nodes > 1e-20 * self._problem.model.knots[1]
        logs, chances = np.log(self._nodes[positive]), self._chances[positive]
        widths = np.diff(logs)
        # A price on a node stands for prices in the cells on both sides of it.
        near = np.convolve(chances, [0.05, 1.0, 1.0, 0.05])[2:-2]
        weights = np.sqrt(near * widths) + 0.03 * widths / np.sqrt(widths.sum())
        total = np.append(0.0, np.cumsum(weights))
        return self._with(np.exp(np.interp(np.linspace(0, total[-1], count), total, logs)))

    def _with(self, nodes: Array) -> Array:
        apart = np.abs(nodes[:, None] - self._fixed).min(axis=1) > 1e-7 * nodes
        return np.union1d(self._fixed, nodes[apart & (nodes < self._problem.model.high)])


def _merged(starts: Array, ends: Array, chances: Array, logs: Array) -> list[Band]:
    """One band for each run of neighbouring cells with the same slope."""
    runs: list[list[float]] = []
    for start, end, chance, log in zip(starts, ends, chances, logs, strict=True):
        last = runs[-1] if runs else None
        if last and last[1] == start and abs(chance * last[3] / (log * last[2]) - 1) < 1e-8:
            last[1:] = end, last[2] + chance, last[3] + log
        elif chance > 0:
            runs.append([start, end, chance, log])
    return [Band(start, end, chance / log, chance / log) for start, end, chance, log in runs]
