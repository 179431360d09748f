"""The best probabilities for given prices: `thm:finitelp0` and `prop:general-mean`.

For every hindsight price p and valuation v of the layout, with t(v) = Σ x_l v_l 1[v ≥ v_l],

    ratio      r p 1[v ≥ p] + λ(p)·φ(v) ≤ t(v)
    weighted   Δ + α p 1[v ≥ p] + λ(p)·φ(v) ≤ t(v)

The multipliers are free for an exact mean and non-negative otherwise. With an exact mean v = 0
is among the valuations for every p; `prop:general-mean` omits that row for p = high.
"""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms._solvers.seller.problem import Problem, lay_out
from robust_mechanisms.results import ConvergenceError

# Small programmes are solved side by side as one, up to about this many entries.
_BATCH_ENTRIES = 4_000


@dataclass(frozen=True, eq=False)
class Solved:
    """The optimum for each row of prices. `multipliers` are in the scale of `row_units`."""

    values: Array
    probabilities: Array
    multipliers: Array


def solve(problem: Problem, prices: Array, scale: float = 1.0) -> Solved:
    """Solve for a batch of prices. `scale` is roughly the size of the values on [0, 1]."""
    return _solve(problem, prices, prices, scale)


def evaluate(
    problem: Problem, lower: Array, upper: Array, scale: float = 1.0
) -> tuple[Array, Array]:
    """Values and probabilities when buyers accept from `lower` on, and pay up to `upper`.

    No menu with prices between the two does better. With both equal this is the exact value.
    """
    step = max(_BATCH_ENTRIES // problem.size(lower.shape[1]), 1)
    parts = []
    for first in range(0, len(lower), step):
        rows = np.arange(first, min(first + step, len(lower)))
        try:
            parts.append(_solve(problem, lower[rows], upper[rows], scale))
        except ConvergenceError:
            parts += [_solve(problem, lower[[row]], upper[[row]], scale) for row in rows]
    values = np.concatenate([part.values for part in parts])
    return values, np.concatenate([part.probabilities for part in parts])


def _solve(problem: Problem, lower: Array, upper: Array, scale: float) -> Solved:
    layout = lay_out(problem, lower)
    count, levels = lower.shape
    shape = layout.rows.shape
    hindsight, functions = layout.points[:, : shape[1]], layout.phi.shape[2]
    width = 1 + levels + shape[1] * functions

    menu, price, point = np.nonzero(layout.rows)
    reach = layout.points[:, :, None]
    paid = np.where(reach >= lower[:, None, :], np.minimum(reach, upper[:, None, :]), 0.0)
    buys, best = layout.buys[menu, price, point], hindsight[menu, price]
    if problem.alpha is None:
        units, first, limits = best * scale, buys.astype(float), np.zeros(len(menu))
    else:
        units, first = np.full(len(menu), problem.unit * scale), np.ones(len(menu))
        limits = -problem.alpha * best * buys / units
    entries = np.column_stack([first, -paid[menu, point] / units[:, None], layout.phi[menu, point]])
    columns = np.empty(entries.shape, dtype=np.intp)
    columns[:, : 1 + levels] = np.arange(1 + levels)
    columns[:, 1 + levels :] = 1 + levels + price[:, None] * functions + np.arange(functions)
    columns += width * menu[:, None]

    cost, floor, ceiling = np.zeros((3, count, width))
    cost[:, 0], floor[:, 0], ceiling[:] = -1.0, -np.inf, np.inf
    ceiling[:, 0] = 1 / scale
    free = problem.model.equalities[layout.kept]
    floor[:, 1 + levels :] = np.tile(np.where(free, -np.inf, 0.0), shape[1])
    programme = problem.programme
    programme.start(cost.ravel(), floor.ravel(), ceiling.ravel())
    programme.add_rows(entries, -np.inf, limits, columns)
    places = width * np.arange(count)[:, None] + 1 + np.arange(levels)
    programme.add_rows(np.ones((count, levels)), 1.0, 1.0, places)
    found = programme.solve().values.reshape(count, width)
    return Solved(
        found[:, 0] * scale * problem.unit,
        np.maximum(found[:, 1 : 1 + levels], 0.0),
        found[:, 1 + levels :].reshape(count, shape[1], functions),
    )
