"""Exact revenue, beside that of the best posted price."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from empirics.distributions import Distribution, adapt
from empirics.distributions._quadrature import Cells
from robust_mechanisms import ConvergenceError, Menu
from robust_mechanisms._arrays import Array, Numbers, divide, unwrap


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Revenue for each buyer, and its `ratio` to the revenue of the best posted price."""

    revenue: Numbers
    optimal_price: Numbers
    optimal_revenue: Numbers
    ratio: Numbers


def evaluate(menu: Menu | Sequence[Menu], distribution: object) -> Evaluation:
    """The expected revenue of `menu` when valuations follow `distribution`.

    With S(p) = P[V ≥ p], an atom earns its probability times p·S(p), and a band earns
    ∫ slope(p) S(p) dp. A batch or a list of menus broadcasts against array parameters.
    """
    truth = adapt(distribution)
    menus, cell = paired(menu, truth)
    return evaluate_cells(menus, truth, cell)


def paired(menu: Menu | Sequence[Menu], truth: Distribution) -> tuple[Menu, Cells]:
    """The menus as one batch, and the cell of `truth` at each place of the broadcast result."""
    if isinstance(menu, Sequence) and menu and all(isinstance(one, Menu) for one in menu):
        menu = Menu.stack(menu)
    if not isinstance(menu, Menu):
        raise ValueError(
            f"expected a Menu, not {type(menu).__name__}; from design(), pass the result's .menu"
        )
    shape = np.broadcast_shapes(menu.shape, truth.shape)
    return menu, np.broadcast_to(truth.cells.reshape(truth.shape), shape)


def evaluate_cells(menu: Menu, truth: Distribution, cell: Cells) -> Evaluation:
    """`evaluate`, where each menu faces the cell of `truth` that `cell` names."""

    def flat(values: Numbers) -> Array:
        return np.broadcast_to(values, cell.shape).ravel()

    cells, revenue = cell.ravel(), np.zeros(cell.size)
    for atom in range(menu.prices.shape[-1]):
        price = flat(menu.prices[..., atom])
        revenue += flat(menu.probabilities[..., atom]) * price * truth.share_at(price, cells)
    for band in menu.bands:
        low, high, slope = flat(band.low), flat(band.high), flat(band.low_slope)
        level, tilt = truth.integrals(low, high, cells)
        revenue += slope * level + (flat(band.high_slope) - slope) * divide(tilt, high - low)

    price, best = (values[cells] for values in truth.positive_optimum())
    if not np.all(revenue <= best * (1 + 1e-8)):
        raise ConvergenceError(
            "a menu seems to earn more than the best posted price, which is impossible; "
            "run check_distribution on the distribution"
        )
    fields = revenue, price, best, np.minimum(revenue / best, 1.0)
    return Evaluation(*(unwrap(field.reshape(cell.shape)) for field in fields))
