"""The best menu of any size for the competitive ratio, under bounds on shares.

On step k, with right end tₖ, between Lₖ and Uₖ buy. A best menu has there at most an atom at tₖ and
a band that ends at tₖ, on which the payment rises at the slope ρₖ = Uₖ/(Uₖ − Lₖ) that just keeps up
with the hindsight price. Scale the menu so that its ratio is 1, and let aₖ and bₖ be the payments
(probability times price) of the atom and the band. The guarantee is 1 over the value of

    minimise   Σ aₖ/tₖ + ρₖ·ln(tₖ/(tₖ − bₖ/ρₖ))                       (the total probability)
    such that  Σⱼ (aⱼ + bⱼ)·Lⱼ + Σ_{j<k} (aⱼ + bⱼ)·(Uₖ − Lⱼ)⁺ + bₖ·(Uₖ − Lₖ) ≥ tₖUₖ   for each k.

This convex programme is separable. So each logarithm is replaced by a piecewise linear function,
whose pieces are refined round the last solution until the Lagrangian dual closes the gap. The
objective is strictly convex in the bands, so best menus can differ only in their atoms, and two
small linear programmes choose among those. `docs/mathematics.md` has the derivation.

Arrays have an entry for each step, unless they say otherwise.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust_mechanisms._arrays import Array, Indices, divide, snap
from robust_mechanisms._engine.highs import Programme
from robust_mechanisms._engine.seller.shares.steps import TIED, Steps
from robust_mechanisms._preference import Preference
from robust_mechanisms._solution import Choice, Solution
from robust_mechanisms.band import Band
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError

# The nodes of the pieces lie this far from a band's last start, in multiples of its last error.
_NODES = np.array([-np.inf, -4, -1, -1 / 4, -1 / 16, 0, 1 / 16, 1 / 4, 1, 4, np.inf])
# Refinement ends when the primal and the dual solution agree on every log start to this.
_AGREED, _MOST_REFINEMENTS = 2e-9, 30
# A wider relative gap between the guarantee and its bound is an error.
_WIDEST_GAP = 1e-7
# An atom whose reduced cost is below this may be part of a best menu.
_NO_LOSS = 1e-9


@dataclass(frozen=True, eq=False)
class _Problem:
    """The steps of one set on which a best menu can have prices: from `starts` to `ends`."""

    starts: Array
    ends: Array
    least: Array
    most: Array

    @classmethod
    def of(cls, steps: Steps) -> "_Problem":
        """A price that can never earn the known revenue max(tL) is of no use to either side."""
        ends, least, most = steps.ends[0], steps.least[0], steps.most[0]
        changes = (np.diff(least, append=-1) != 0) | (np.diff(most, append=-1) != 0)
        ends, least, most = ends[changes], least[changes], most[changes]
        revenue = (ends * least).max()
        starts = np.clip(divide(revenue, most), np.append(0.0, ends[:-1]), ends)
        useful = ends * most >= revenue * (1 - TIED)
        return cls(starts[useful], ends[useful], least[useful], most[useful])

    @cached_property
    def slopes(self) -> Array:
        """ρ, or 0 where the share is known exactly and so no band is needed."""
        width = self.most - self.least
        return divide(self.most, np.where(width > TIED * self.most, width, 0.0))

    @cached_property
    def widest(self) -> Array:
        """The greatest log width, ln(end/start), that each band can have."""
        return np.log(self.ends / self.starts) * (self.slopes > 0)

    @cached_property
    def first_raised(self) -> Indices:
        """For a hindsight price on step k, the first j with Lⱼ < Uₖ, or else k."""
        return np.minimum((-self.least).searchsorted(-self.most, "right"), range(len(self.ends)))

    def ratios(self, atoms: Array, widths: Array) -> Array:
        """The ratios of a scaled menu, from its atoms' probabilities and its bands' log widths.

        The first row is for a hindsight price at each band's start, and the second at its end.
        """
        starts, first = self.ends * np.exp(-widths), self.first_raised
        bands = -self.slopes * self.ends * np.expm1(-widths)
        payments = atoms * self.ends + bands
        paid, sure = (np.append(0.0, np.cumsum(x)) for x in (payments, payments * self.least))
        at_start = sure[-1] + self.most * (paid[:-1] - paid[first]) - (sure[:-1] - sure[first])
        at_end = at_start + bands * (self.most - self.least)
        return np.asarray([at_start / starts, at_end / self.ends] / self.most)

    def total(self, atoms: Array, widths: Array) -> float:
        """The probability of a scaled menu."""
        return float(atoms.sum() + self.slopes @ widths)

    def guarantee(self, atoms: Array, widths: Array) -> float:
        return min(float(self.ratios(atoms, widths).min()) / self.total(atoms, widths), 1.0)

    def dual(self, multipliers: Array) -> "_Dual":
        """From a multiplier for each constraint, once that is divided by its right side."""
        weights = np.maximum(multipliers, 0) / (self.ends * self.most)
        later, later_shares = (
            np.append(np.cumsum(x[::-1])[::-1], 0.0) for x in (weights, weights * self.most)
        )
        after = np.arange(1, len(weights) + 1)
        beyond = np.maximum((-self.most).searchsorted(-self.least), after)
        raised = later_shares[after] - later_shares[beyond]
        raised -= self.least * (later[after] - later[beyond])
        # What a unit of probability at each end is worth to the constraints. It costs 1.
        atoms = self.ends * (self.least * later[0] + raised)
        bands = atoms + self.ends * weights * (self.most - self.least)
        excess = max(atoms.max(), 1.0)
        widths = np.minimum(np.log(np.maximum(bands / excess, 1.0)), self.widest)
        saved = self.slopes @ (widths + bands / excess * np.expm1(-widths))
        return _Dual(np.maximum(multipliers, 0).sum() / excess + saved, widths, 1 - atoms / excess)


class _Dual(NamedTuple):
    """A lower bound on the total probability, its log widths, and the atoms' losses."""

    bound: float
    widths: Array
    reduced_costs: Array


class _Linearised:
    """The programme with piecewise linear logarithms.

    A step has these columns: the atom's probability, the running sum of the payments, that of the
    payments times L, and the band's pieces. The running sums keep the rows sparse. Payments count
    in units of the step's end, and revenues in units of the known revenue.
    """

    def __init__(self, problem: _Problem) -> None:
        ends, most, first = problem.ends, problem.most, problem.first_raised
        count, revenue = len(ends), (ends * problem.least).max()
        self._problem, self._programme = problem, Programme()
        columns = np.arange(count * (2 + len(_NODES))).reshape(count, -1)
        atom, paid, sure, self._pieces = *columns.T[:3], columns[:, 3:]
        self._programme.start(np.zeros(columns.size))

        def add_rows(
            lower: float, upper: float, pieces: Array, *terms: tuple[Indices, Array]
        ) -> None:
            """A row for each step. A term is a column and its entry, and the pieces share one."""
            places, entries = zip(
                *terms, *((piece, pieces) for piece in self._pieces.T), strict=True
            )
            self._programme.add_rows(np.transpose(entries), lower, upper, np.transpose(places))

        ones, before, earlier = np.ones(count), np.arange(count) - 1, np.append(0.0, ends[:-1])
        earns, needs = ends * problem.least / revenue, revenue / (ends * most)
        raises = first <= before
        kept = raises & (first > 0)
        add_rows(
            1.0,
            np.inf,
            divide(1.0, problem.slopes),
            (np.full(count, sure[-1]), needs),
            (paid[before], raises * earlier / ends),
            (sure[before], raises * -needs),
            (paid[first - 1], kept * -earlier[first] / ends),
            (sure[first - 1], kept * needs),
        )
        add_rows(0.0, 0.0, ones, (atom, ones), (paid, -ones), (paid[before], earlier / ends))
        add_rows(
            0.0, 0.0, earns, (atom, earns), (sure, -ones), (sure[before], ones * (before >= 0))
        )

    def solve(self, nodes: Array) -> tuple[Array, Array, Array]:
        """The atoms, log widths and multipliers. `nodes` has ascending log widths by step."""
        slopes, count = self._problem.slopes, len(nodes)
        logs, reach = np.diff(nodes), np.exp(-nodes[:, :-1])
        lengths = -reach * np.expm1(-logs)
        costs = np.where(lengths > 0, divide(logs, lengths), 1 / reach)
        self._programme.set_cost(np.hstack([np.tile([1.0, 0, 0], (count, 1)), costs]).ravel())
        self._programme.set_bounds(self._pieces.ravel(), 0.0, (slopes[:, None] * lengths).ravel())
        values, duals = self._programme.solve()
        values = np.maximum(values.reshape(count, -1), 0)
        covered = np.minimum(divide(values[:, 3:].sum(axis=1), slopes), -np.expm1(-nodes[:, -1]))
        return values[:, 0], -np.log1p(-covered), duals[:count]


def best_of_any_size(steps: Steps, method: str) -> Solution:
    """For a single set."""
    problem = _Problem.of(steps)
    linearised, widest = _Linearised(problem), problem.widest[:, None]
    nodes = widest * np.linspace(0, 1, len(_NODES))
    # An error e in a log width costs about ρe²/2, so steeper bands get closer nodes.
    stiffness = np.sqrt(np.maximum(problem.slopes, 1))
    for _ in range(_MOST_REFINEMENTS):
        atoms, widths, multipliers = linearised.solve(nodes)
        dual = problem.dual(multipliers)
        if (error := (np.abs(widths - dual.widths) * stiffness).max()) < _AGREED:
            break
        nodes = np.clip(widths[:, None] + np.outer(error / stiffness, _NODES), 0, widest)
    # HiGHS's tolerance is relative to a band's end, and too coarse for the start of a long one.
    widths = np.where(widths > 1, widths - np.log(problem.ratios(atoms, widths)[0]), widths)
    best, bound = problem.guarantee(atoms, widths), float(1 / dual.bound)
    if not abs(bound - best) <= _WIDEST_GAP * bound:
        raise ConvergenceError(
            f"the menu of any size guarantees {best!r} and its bound is {bound!r}; the inputs may "
            "span too many orders of magnitude"
        )
    usable = np.flatnonzero(dual.reduced_costs < _NO_LOSS)

    def choose(preference: Preference) -> Choice:
        chosen = atoms.copy()
        if len(usable) > 1:
            chosen[usable] += _preferred_shift(problem, atoms, widths, usable, preference)
        chosen[chosen < TIED] = 0.0
        own = problem.guarantee(chosen, widths)
        return Choice(_menu(problem, chosen, widths), own if own < best * (1 - TIED) else best)

    return Solution(best, min(bound, 1.0) if bound > best * (1 + TIED) else best, method, choose)


def _menu(problem: _Problem, atoms: Array, widths: Array) -> Menu:
    """Each band keeps its probability, however its start is rounded."""
    total = problem.total(atoms, widths)
    starts = problem.ends * np.exp(-widths)
    starts = np.where(starts < problem.starts * (1 + TIED), problem.starts, snap(starts))
    banded = (widths > 0) & (starts < problem.ends)
    starts, ends = starts[banded], problem.ends[banded]
    slopes = (problem.slopes * widths)[banded] / np.log1p((ends - starts) / starts) / total
    bands = [Band(*fields) for fields in zip(starts, ends, slopes, slopes, strict=True)]
    return Menu(problem.ends, atoms / total, bands)


def _preferred_shift(
    problem: _Problem, atoms: Array, widths: Array, usable: Indices, preference: Preference
) -> Array:
    """The change in the usable atoms that keeps their total and every constraint.

    It is best by the preference, and among those that tie by the mean squared price.
    """
    count, prices = len(usable), problem.ends[usable]
    below = usable < np.arange(len(atoms))[:, None]
    shares = np.maximum(problem.least[usable], below * problem.most[:, None])
    spare = np.maximum(problem.ratios(atoms, widths)[1] - 1, 0)
    total = problem.total(atoms, widths)
    payment = problem.ends @ (atoms - problem.slopes * np.expm1(-widths))

    # The last column is the preference's score, in units of the mean price.
    programme = Programme()
    programme.start(-np.eye(1, count + 1, count)[0], np.append(-atoms[usable], -np.inf))
    programme.add_rows(shares * prices / (problem.ends * problem.most)[:, None], -spare, np.inf)
    programme.add_rows(np.ones((1, count)), 0.0, 0.0)
    for sign, offset in zip(*preference.sides, strict=True):
        gains = np.append(sign * preference.earnings(prices) / payment, -1.0)
        programme.add_rows(gains[None], -sign - offset * total / payment, np.inf)
    score = programme.solve().values[-1]
    programme.set_bounds(np.array([count]), score, np.inf)
    programme.set_cost(np.append(preference.spread_sign * (prices / prices[-1]) ** 2, 0.0))
    return programme.solve().values[:-1]
