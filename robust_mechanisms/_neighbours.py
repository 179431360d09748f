"""Searched menus for many nearly equal sets, as the replications of a study need them.

Up to scale, a mean and a mean with a variance each depend on one number, and the best menu moves
smoothly with it except where it changes branch. So menus are searched for on a fixed lattice and
interpolated. A stretch of the lattice is used only if, halfway between all of its nodes, nature's
problem confirms the interpolated guarantee; otherwise it is halved. The lattice does not depend on
the batch, and so neither does any menu.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from robust_mechanisms import _objective
from robust_mechanisms._arrays import Array, Indices, divide, unwrap
from robust_mechanisms._design import design, worst_case
from robust_mechanisms.closed_forms._lookup import formula
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge.mean import Mean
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
    objective: str
    alpha: float | None


def design_nearby(known: Knowledge, levels: float, **options: Any) -> Design:
    """`design(known, levels, **options)` to within 1e-6, and much faster on a large batch."""
    objective, alpha = options.get("objective", "ratio"), options.get("alpha")
    goal, reduced = _objective.parse(objective, alpha), _reduced(known)
    plain = options.get("gap") is None and options.get("method", "auto") == "auto"
    if not (reduced and plain) or levels == math.inf or formula(known, levels, goal.alpha):
        return design(known, levels, **options)
    at_scale_one, places, scales = reduced[0], np.ravel(reduced[1]), np.ravel(reduced[2])
    request = _Request(at_scale_one, int(levels), objective, alpha)

    prices, chances = np.zeros((2, len(places), int(levels)))
    guarantees = np.full(len(places), np.nan)
    for rows, found in _interpolated(request, places):
        value, logs, weights = _parts(found)
        prices[rows, : logs.shape[1]] = np.exp(logs) * scales[rows, None]
        chances[rows, : logs.shape[1]] = weights
        unit = 1.0 if goal.alpha is None else scales[rows]
        guarantees[rows] = (value - goal.report(1.5 * _TOLERANCE)) * unit
    for row in np.flatnonzero(np.isnan(guarantees)):
        index = tuple(map(int, np.unravel_index(row, known.shape)))
        best = design(known._at(index, known.shape), levels, **options)
        used = slice(len(best.menu.prices))
        prices[row, used], chances[row, used] = best.menu.prices, best.menu.probabilities
        guarantees[row] = best.guarantee

    def bound() -> Any:
        return design(known, levels, **options).upper_bound

    menu = Menu(prices.reshape(*known.shape, -1), chances.reshape(*known.shape, -1))
    return Design(menu, unwrap(guarantees.reshape(known.shape)), bound, "price search", objective)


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
        worst = worst_case(menu, known, objective=request.objective, alpha=request.alpha)
        if abs(worst.value - value) > _TOLERANCE:
            return None
    return nodes


@lru_cache(maxsize=4096)
def _node(request: _Request, place: float) -> Array:
    """The guarantee, the log prices and the probabilities."""
    known = request.known(place)
    best = design(known, request.levels, objective=request.objective, alpha=request.alpha)
    logs = np.log(np.maximum(best.menu.prices, 1e-300))
    return np.concatenate([[best.guarantee], logs, best.menu.probabilities])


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
