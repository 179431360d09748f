"""Fast designs for a study's many draws or replications, by interpolating searched menus.

Up to scale, a mean and a mean with a variance each depend on one number, and the best menu moves
smoothly with it except where it changes branch. So menus are searched for on a fixed lattice and
interpolated. A stretch of the lattice is used only if, halfway between all of its nodes, nature's
problem confirms the interpolated guarantee; otherwise it is halved. The lattice does not depend on
the batch, and so neither does any menu.

A mean with a deviation depends on two numbers, and its two prices have a reduction of their own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from robust_mechanisms import _objective
from robust_mechanisms._arrays import Array, Indices, Numbers, divide, unwrap
from robust_mechanisms._cost import solve_with_cost
from robust_mechanisms._design import design, require_knowledge
from robust_mechanisms._methods import solve, worst_value
from robust_mechanisms._objective import Objective
from robust_mechanisms._preference import Preference, differ
from robust_mechanisms._solution import Choice, Solution
from robust_mechanisms.closed_forms._lookup import formula
from robust_mechanisms.closed_forms.mean_deviation import best_pair
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.knowledge.mean_deviation import MeanDeviation
from robust_mechanisms.knowledge.mean_variance import MeanVariance
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import Design

_NODES = np.linspace(0, 1, 5)
# The widest stretch, how often it may be halved, and how far from 0 the lattice reaches.
_WIDTH, _HALVINGS, _REACH = 0.5, 10, 5.5
# In units of the scale, a guarantee is confirmed to this, and then lowered by a little more.
_TOLERANCE = 3e-7


@dataclass(frozen=True)
class _Request:
    """A design for the set of scale 1 at any place on the lattice."""

    known: Callable[[float], Knowledge]
    levels: int
    objective: Objective

    def solution(self, place: float) -> Solution:
        return solve(self.known(place), self.levels, self.objective)


def design_nearby(known: Knowledge, levels: float, **options: Any) -> Design:
    """`design(known, levels, **options)` to within 1e-6, and much faster on a large batch."""
    goal = _objective.parse(**{k: v for k, v in options.items() if k not in ("gap", "method")})
    plain = options.get("gap") is None and options.get("method", "auto") == "auto"
    if not plain or goal.slack or levels == math.inf:
        return design(known, levels, **options)
    require_knowledge(known, goal)
    if not goal.cost:
        return Design._of(_solve_nearby(known, levels, goal), goal)
    solution = solve_with_cost(
        known,
        goal,
        without_cost=lambda shifted, plain: _solve_nearby(shifted, levels, plain),
        with_cost=lambda whole, costly: solve(whole, levels, costly, exactly=False),
    )
    return Design._of(solution, goal)


def _solve_nearby(known: Knowledge, levels: float, goal: Objective) -> Solution:
    if isinstance(known, MeanDeviation) and levels == 2 and known.shape:
        sets = (known._at(index, known.shape) for index in np.ndindex(known.shape))
        return Solution.stack([_pair_or_search(one, goal) for one in sets], known.shape)
    reduced = _reduced(known)
    if not reduced or formula(known, levels, goal):
        return solve(known, levels, goal)
    at_scale_one, places, scales = reduced[0], np.ravel(reduced[1]), np.ravel(reduced[2])
    request = _Request(at_scale_one, int(levels), replace(goal, prefer=None))

    prices, chances = np.zeros((2, len(places), int(levels)))
    guarantees = np.full(len(places), np.nan)
    for rows, found in _interpolated(request, places):
        value, logs, weights = _parts(found)
        prices[rows, : logs.shape[1]] = np.exp(logs) * scales[rows, None]
        chances[rows, : logs.shape[1]] = weights
        guarantees[rows] = (value - 1.5 * _TOLERANCE) * goal.unit(scales[rows])
    missed = np.flatnonzero(np.isnan(guarantees)).tolist()

    @cache
    def searched(row: int) -> Solution:
        index = tuple(map(int, np.unravel_index(row, known.shape)))
        return solve(known._at(index, known.shape), levels, goal)

    def with_searched(rows: list[int], preference: Preference | None) -> Choice:
        menus, values = np.array([prices, chances]), guarantees.copy()
        for row in rows:
            menu, values[row] = searched(row).preferred(preference and preference.of(row))
            menus[:, row] = 0.0
            menus[:, row, : len(menu.prices)] = menu.prices, menu.probabilities
        return Choice(
            Menu(*menus.reshape(2, *known.shape, -1)), unwrap(values.reshape(known.shape))
        )

    def choose(preference: Preference) -> Choice:
        """A menu that may have equals is not interpolated."""
        rows = [
            row
            for row, place in enumerate(places)
            if np.isnan(guarantees[row]) or _ties_near(request, place)
        ]
        return with_searched(rows, preference)

    def bound() -> Numbers:
        return solve(known, levels, goal).found_bound()

    usual = with_searched(missed, None)
    return Solution(usual.guarantee, bound, "price search", choose, lambda: usual)


def _pair_or_search(known: Knowledge, goal: Objective) -> Solution:
    if (pair := best_pair(known, goal)) is None:
        return solve(known, 2, goal)
    return Solution(
        pair.guarantee, lambda: solve(known, 2, goal).found_bound(), "price search", lambda _: pair
    )


def _reduced(known: Knowledge) -> tuple[Callable[[float], Knowledge], Array, Array] | None:
    """The set of scale 1 as a function of one number; that number and the scale for each set."""
    with np.errstate(divide="ignore"):
        if isinstance(known, Mean):
            odds = divide(known.mean, known.high - known.mean, otherwise=np.inf)
            return _exact_mean if known.exact else _mean, np.log(odds), known.high
        if isinstance(known, MeanVariance) and np.all(np.isinf(known.high)):
            return _mean_variance, np.log(known.std / known.mean), known.mean
    return None


def _mean(log_odds: float) -> Knowledge:
    return Mean(1 / (1 + math.exp(-log_odds)))


def _exact_mean(log_odds: float) -> Knowledge:
    return Mean(1 / (1 + math.exp(-log_odds)), exact=True)


def _mean_variance(log_spread: float) -> Knowledge:
    return MeanVariance(1.0, math.exp(log_spread))


def _interpolated(request: _Request, places: Array) -> list[tuple[Indices, Array]]:
    """The rows of `places` that a confirmed stretch covers, with their interpolated numbers."""
    found, left = [], np.abs(places) < _REACH
    for width in _WIDTH / 2.0 ** np.arange(_HALVINGS + 1):
        starts = np.floor(places / width) * width
        for start in np.unique(starts[left]).tolist():
            if (nodes := _stretch(request, start, float(width))) is not None:
                rows = np.flatnonzero(left & (starts == start))
                found.append((rows, _between(nodes, (places[rows] - start) / width)))
                left[rows] = False
    return found


@lru_cache(maxsize=4096)
def _stretch(request: _Request, start: float, width: float) -> Array | None:
    """A row of numbers for each node, or None if they cannot be interpolated."""
    rows = [_node(request, place) for place in (start + width * _NODES).tolist()]
    if len({len(row) for row in rows}) > 1:
        return None
    nodes, halfway = np.array(rows), (_NODES[:-1] + _NODES[1:]) / 2
    for along, value, logs, weights in zip(halfway, *_parts(_between(nodes, halfway)), strict=True):
        known, menu = request.known(start + width * along), Menu(np.exp(logs), weights)
        if abs(worst_value(menu, known, request.objective).value - value) > _TOLERANCE:
            return None
    return nodes


@lru_cache(maxsize=4096)
def _node(request: _Request, place: float) -> Array:
    """The guarantee, the log prices and the probabilities."""
    best = request.solution(place).preferred(None)
    logs = np.log(np.maximum(best.menu.prices, 1e-300))
    return np.concatenate([[best.guarantee], logs, best.menu.probabilities])


def _ties_near(request: _Request, place: float) -> bool:
    """Whether the best menu has an equal at the lattice's node on either side."""
    spacing = _WIDTH * float(_NODES[1])
    below = math.floor(place / spacing) * spacing
    return _ties_at(request, below) or _ties_at(request, below + spacing)


@lru_cache(maxsize=4096)
def _ties_at(request: _Request, place: float) -> bool:
    return differ(*request.solution(place).alternatives())


def _between(nodes: Array, along: Array) -> Array:
    """Lagrange's polynomial, written so that a number that is constant stays exact."""
    total = np.tile(nodes[0], (len(along), 1))
    for node, row in zip(_NODES[1:], nodes[1:], strict=True):
        weight = math.prod((along - other) / (node - other) for other in _NODES if other != node)
        total += np.outer(weight, row - nodes[0])
    return total


def _parts(numbers: Array) -> tuple[Array, Array, Array]:
    logs, weights = np.hsplit(numbers[:, 1:], 2)
    weights = np.maximum(weights, 0)
    return numbers[:, 0], logs, weights / weights.sum(axis=1, keepdims=True)
