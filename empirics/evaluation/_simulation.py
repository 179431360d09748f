"""Monte Carlo: drawn buyers choose from the menu and pay."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from empirics.distributions import Distribution, adapt
from empirics.evaluation._exact import paired
from robust_mechanisms import Menu
from robust_mechanisms._arrays import Array, Numbers, unwrap

_BLOCK = 2**15  # buyers in memory at a time; results depend on it


@dataclass(frozen=True, eq=False)
class Simulation:
    """The mean payment of `buyers` simulated buyers, with its standard error."""

    revenue: Numbers
    standard_error: Numbers
    buyers: int


def simulate(
    menu: Menu | Sequence[Menu], distribution: object, buyers: int = 100_000, seed: int = 0
) -> Simulation:
    """Draw buyers, let each take the lottery that suits them best, and average the payments.

    Broadcasts like `evaluate`. Menus that face the same cell face the same buyers.
    """
    for name, value, least in ("buyers", buyers, 2), ("seed", seed, 0):
        if not isinstance(value, Integral) or value < least:
            raise ValueError(f"{name} must be an integer of at least {least} (got {value!r})")
    truth = adapt(distribution)
    menus, cell = paired(menu, truth)
    place = np.broadcast_to(
        np.arange(np.prod(menus.shape, dtype=int)).reshape(menus.shape), cell.shape
    )
    singles = [menus[index] for index in np.ndindex(menus.shape)] if menus.shape else [menus]
    facing = np.argsort(cell, axis=None, kind="stable").reshape(len(truth.cells), -1)
    results = np.empty((2, cell.size))
    for index, rows in enumerate(facing):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
        offered = [singles[i] for i in place.flat[rows]]
        results[:, rows] = simulate_cell(offered, truth, index, buyers, rng)
    revenue, error = results.reshape(2, *cell.shape)
    return Simulation(unwrap(revenue), unwrap(error), buyers)


def simulate_cell(
    menus: Sequence[Menu], truth: Distribution, cell: int, buyers: int, rng: np.random.Generator
) -> Array:
    """The mean payment under each single menu, and its standard error, as two rows."""
    centre, total, squares = np.zeros((3, len(menus)))
    for start in range(0, buyers, _BLOCK):
        valuations = truth.draw(rng, min(_BLOCK, buyers - start), cell)
        for i, menu in enumerate(menus):
            paid = menu.payment(valuations)
            if start == 0:
                centre[i] = paid.mean()  # sums about a rough mean keep the variance's digits
            paid -= centre[i]
            total[i] += paid.sum()
            squares[i] += np.einsum("i,i", paid, paid)  # BLAS would vary with its thread count
    variance = np.maximum(squares - total**2 / buyers, 0) / (buyers - 1)
    return np.stack([centre + total / buyers, np.sqrt(variance / buyers)])
