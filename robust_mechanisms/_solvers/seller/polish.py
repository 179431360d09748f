"""Improving prices locally, by SLSQP on prices, probabilities and multipliers together.

While no price passes a knot or another price, the rows of the finite programme stay the same and
are smooth in the prices. The search decides which such arrangements to try.
"""

import warnings

import numpy as np
from scipy.optimize import minimize

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.seller.joint import Joint
from robust_mechanisms._solvers.seller.problem import Problem

_ITERATIONS = 200


def walls(problem: Problem) -> Array:
    """The ends of the cells (a, b] within which a price can move smoothly."""
    model = problem.model
    fixed = np.append(problem.hindsight, problem.others)
    limits = np.append(model.before(model.knots), model.after(model.knots))
    return np.union1d(model.knots, np.setdiff1d(fixed, limits))


def polish(problem: Problem, prices: Array, scale: float) -> Array:
    """A local optimum in the same cells as `prices`. The caller must judge whether it is better."""
    ends = walls(problem)
    cell = ends.searchsorted(prices)
    low, high = ends[cell - 1], ends[cell]
    # The rows are read off at prices strictly inside their cells and apart from each other.
    inward = 1e-6 * np.arange(len(prices), 0, -1)
    start = prices - inward * np.minimum(prices - low, prices)
    joint = Joint(problem, start, low, high, scale)
    # A price with no probability has no gradient and would stall wherever it was dropped. So all
    # are first kept in use, which moves each to where it does most good.
    found = _descend(joint, joint.start, least=0.03 / len(prices))
    if found[1 : 1 + len(prices)].min() < 0.031 / len(prices):
        found = _descend(joint, found, least=0.0)
    moved = joint.prices(found)
    decimals = np.array([float(f"{price:.5e}") for price in moved])
    near = 1e-8 * joint.strides * moved
    moved = np.where(np.abs(decimals - moved) < near / 10, decimals, moved)
    moved = np.where(high - moved < near, high, np.where(moved - low < near, low, moved))
    return np.sort(moved)


def _descend(joint: Joint, start: Array, least: float) -> Array:
    gradient = -np.eye(1, len(start))[0]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            lambda z: -z[0],
            start,
            jac=lambda _: gradient.copy(),
            method="SLSQP",
            bounds=[(None, None), *[(least, None)] * joint.n, *joint.bounds],
            constraints={"type": "ineq", "fun": joint.slack, "jac": joint.jacobian},
            options={"maxiter": _ITERATIONS, "ftol": 1e-11},
        )
    return np.asarray(found.x) if np.all(np.isfinite(found.x)) else start
