"""Checks written from the definitions, which share no code with the solvers."""

import numpy as np
import pytest
from scipy.optimize import linprog

from robust_mechanisms import (
    Constraint,
    Demand,
    Intersection,
    Mean,
    MeanDeviation,
    MeanVariance,
    Quantile,
    Segment,
    SegmentMean,
    Support,
    worst_case,
)

OBJECTIVES = [
    {"objective": "ratio"},
    {"objective": "revenue"},
    {"objective": "regret"},
    {"objective": "weighted", "alpha": 0.4},
]


def weight(goal):
    return {"ratio": None, "revenue": 0, "regret": 1}.get(goal["objective"], goal.get("alpha"))


def sign(goal):
    """1 where larger is better."""
    return -1 if goal["objective"] == "regret" else 1


def unit(known, goal):
    return 1 if goal["objective"] == "ratio" else known.high


def conditions(known, v):
    """Rows that must have a non-negative expectation."""
    if isinstance(known, Intersection):
        return np.vstack([conditions(part, v) for part in known.parts])
    if isinstance(known, Segment | SegmentMean):
        inside = np.any([(v >= a) & (v <= b) for a, b in known.intervals], axis=0)
    match known:
        case Support():
            rows = [(v >= known.low) - 1.0]
        case Mean():
            rows = [v / known.mean - 1, 1 - v / known.mean][: 1 + known.exact]
        case Quantile():
            rows = [(v >= known.price) / known.share - 1]
        case Segment():
            rows = [inside / known.share - 1]
        case SegmentMean():
            rows = [inside * (v / known.mean - 1)]
        case Demand():
            buy = v >= np.array(known.prices)[:, None]
            rows = [
                *(buy - np.array(known.at_least)[:, None]),
                *(np.array(known.at_most)[:, None] - buy),
            ]
        case MeanVariance():
            rows = [v / known.mean - 1, 1 - v / known.mean, 1 - ((v - known.mean) / known.std) ** 2]
        case MeanDeviation():
            rows = [
                v / known.mean - 1,
                1 - v / known.mean,
                1 - abs(v - known.mean) / known.deviation,
            ]
        case Constraint():
            rows = [[known.function(value) for value in v]]
    return np.array(rows)


def confirmed(menu, known, **goal):
    """The worst value, once its distribution is seen to be in the set and to give that value."""
    goal = {"objective": "ratio"} | goal
    worst = worst_case(menu, known, **goal)
    v, mass = worst.valuations, worst.probabilities
    assert np.all(mass > 0)
    assert mass.sum() == pytest.approx(1, abs=1e-14)
    assert np.all((v >= 0) & (v <= known.high))
    assert np.all(conditions(known, v) @ mass >= -1e-9)
    cost = goal.get("cost", 0)
    revenue = mass @ (menu.payment(v) - cost * menu.allocation(v))
    optimal = max(max(price - cost, 0) * mass[v >= price].sum() for price in v)
    alpha = weight(goal)
    value = revenue / optimal if alpha is None else sign(goal) * (revenue - alpha * optimal)
    assert value == pytest.approx(worst.value, rel=0, abs=1e-7 * unit(known, goal))
    return worst.value


def worst_on_grid(menu, known, grid, hindsight=None, **goal):
    """The worst value when nature is kept to `grid`, with one `linprog` for each `hindsight` price.

    By default those are the whole grid.
    """
    goal = {"objective": "ratio"} | goal
    rows, alpha, cost = conditions(known, grid), weight(goal), goal.get("cost", 0)
    paid, values = menu.payment(grid) - cost * menu.allocation(grid), []
    hindsight = grid if hindsight is None else hindsight
    for price in hindsight[hindsight > cost]:
        buys, margin = grid >= price, price - cost
        if alpha is None:
            loss, total = paid / margin, buys
        else:
            loss, total = (paid - alpha * margin * buys) / known.high, np.ones(len(grid))
        found = linprog(loss, -rows, np.zeros(len(rows)), [total], [1])
        if found.success:
            values.append(found.fun * unit(known, goal))
    return sign(goal) * min(values)


def price_test(prices, shares, high):
    return Intersection(Quantile(p, s, high) for p, s in zip(prices, shares, strict=True))
