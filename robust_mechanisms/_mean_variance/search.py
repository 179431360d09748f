"""A local search over the prices of an n-level menu.

SLSQP moves the prices, the probabilities, the value and the dual proofs together, which keeps
the problem smooth where the value of the prices alone has kinks. It only proposes prices: their
probabilities come from the seller's LP, and their guarantee from nature's problem.
"""

import warnings
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from robust_mechanisms._arrays import Array
from robust_mechanisms._mean_variance import seller
from robust_mechanisms._mean_variance.cells import FARTHEST, cut, goal, parabolas, steps, tightest

_RESTARTS = 3


def improve(prices: Array, spread: float, alpha: float | None) -> seller.Plan:
    """The best plan that a local search from `prices` reaches."""
    best = seller.for_prices(prices, spread, alpha)
    for _ in range(_RESTARTS):
        proposal, promised = _descend(best, spread, alpha)
        plan = seller.for_prices(proposal, spread, alpha)
        if plan.bound <= best.bound:
            break
        best = plan
        if promised is not None and abs(promised - plan.bound) < 1e-8:
            break
    return best


def _descend(plan: seller.Plan, spread: float, alpha: float | None) -> tuple[Array, float | None]:
    """One run of SLSQP: its prices, and their value if it converged."""
    n = len(plan.edges) - 1
    step = min(1.0, spread ** (2 / 3))
    size = min(step, max(abs(plan.bound), 1e-6 if alpha is None else 0.05))
    proof_sizes = np.maximum(abs(plan.proofs), 0.3 * abs(plan.proofs).max(axis=0) + 1e-9)
    groups: list[tuple[ArrayLike, ...]] = [  # start, unit, lower bound, upper bound
        (np.log(plan.edges[1:2]), step, -8, 0),
        (np.diff(np.log(plan.edges[1:])), step, 1e-9, 16),
        (plan.probabilities[1:], 1, 0, 1),
        ([plan.bound], size, -np.inf, np.inf),
        (plan.proofs.ravel(), proof_sizes.ravel(), np.tile([-np.inf, 0], n + 1), np.inf),
    ]
    start, unit, lower, upper = np.hstack([np.broadcast_arrays(*group) for group in groups])
    place = np.arange(len(start))
    total, aim = 1.0 * ((n <= place) & (place < 2 * n)), -1.0 * (place == 2 * n)

    @lru_cache(maxsize=1)
    def scaled(key: bytes) -> tuple[Array, Array]:
        values, slopes = _margins(np.frombuffer(key) * unit, n, spread, alpha)
        return values / size, slopes * unit / size

    with warnings.catch_warnings():
        # SciPy 1.15 reports each step that overshoots a bound by rounding, and then clips it.
        warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
        found = minimize(
            lambda y: aim @ y,
            np.clip(start, lower, upper) / unit,
            jac=lambda _: aim,
            method="SLSQP",
            bounds=np.column_stack([lower, upper]) / unit[:, None],
            constraints=[
                {"type": "eq", "fun": lambda y: total @ y - 1, "jac": lambda _: total},
                {
                    "type": "ineq",
                    "fun": lambda y: scaled(y.tobytes())[0],
                    "jac": lambda y: scaled(y.tobytes())[1],
                },
            ],
            options={"maxiter": 100, "ftol": 1e-11},
        )
    point = np.clip(found.x * unit, lower, upper) if np.isfinite(found.x).all() else start
    return _prices(point[:n], spread), float(point[2 * n]) if found.success else None


def _prices(log_steps: Array, spread: float) -> Array:
    return np.exp(np.minimum(np.cumsum(log_steps), np.log1p(FARTHEST * spread / 2)))


def _margins(point: Array, n: int, spread: float, alpha: float | None) -> tuple[Array, Array]:
    """The least margin of each dual inequality in each piece, and its Jacobian.

    `point` holds the steps between log prices, the probabilities, the value and the proofs.
    """
    prices, masses, value = _prices(point[:n], spread), point[n : 2 * n], float(point[2 * n])
    proofs = point[2 * n + 1 :].reshape(-1, 2)
    weight, target = goal(value, alpha)
    edges = np.concatenate([[0], prices, [1 + FARTHEST * spread]])
    payment = steps(edges, np.append(0, masses))
    row, column = np.indices((n + 1, n + 1))
    cells = cut(edges, np.arange(n + 1), edges[:-1], edges[1:])
    cells = cells[row, column + (column >= row) + (column > row)]  # Skip the two of no width.
    points, margin = tightest(cells, payment, spread, weight, parabolas(target, proofs))

    # By the envelope theorem a tightest point matters only where an edge drags it along.
    tilt, curve = proofs.T
    z = (points - 1) / spread
    drag = (2 * z * (curve[:, None] - margin) - tilt[:, None]) / spread - weight * cells.rate
    by_edge = np.zeros((n + 1, n + 1, n + 2))
    by_edge[row, column, column] += drag * (points == cells.low)
    by_edge[row, column, column + 1] += drag * (points > cells.low) * (points == cells.high)
    by_edge[row, column, row + 1] -= weight * (column > row)
    paid = column[..., None] > np.arange(n)
    by_log_price = (by_edge[..., 1:-1] + paid * masses) * prices

    slopes = np.zeros((n + 1, n + 1, len(point)))
    slopes[..., :n] = np.cumsum(by_log_price[..., ::-1], axis=-1)[..., ::-1]
    slopes[..., n : 2 * n] = paid * prices
    slopes[..., 2 * n] = -cells.hindsight(points) if alpha is None else -1
    slopes[row, column, 2 * n + 1 + 2 * row] = -z
    slopes[row, column, 2 * n + 2 + 2 * row] = z * z - 1
    return margin.ravel(), (slopes / (1 + z * z)[..., None]).reshape(-1, len(point))
