"""Monte Carlo: drawn buyers choose from the menu and pay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from empirics.distributions import Distribution, adapt
from empirics.evaluation._exact import checked_cost, paired
from robust_mechanisms import Menu
from robust_mechanisms._arrays import Array, Numbers, unwrap

_BLOCK = 2**15  # buyers in memory at a time; results depend on it
_ROUNDING = 1e-12  # a standard error below this share of its mean is 0
_TAIL_CHANCE, _NORMAL_QUANTILE = 0.025, 1.96  # on each side of a 95% interval


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns.

    Attributes
    ----------
    revenue
        The mean payment of the simulated buyers, net of any cost.
    standard_error
        Of that mean. If all of them paid the same although others would not, it is set so that
        1.96 standard errors bound what the buyers who were never drawn could change.
    buyers
        How many were drawn for each distribution.
    """

    revenue: Numbers
    standard_error: Numbers
    buyers: int


def simulate(
    menu: Menu | Sequence[Menu],
    distribution: object,
    buyers: int = 100_000,
    seed: int = 0,
    cost: float = 0.0,
) -> Simulation:
    """Draw buyers, let each take the lottery that suits them best, and average the payments.

    Broadcasts like `evaluate`. Menus that face the same distribution face the same buyers.
    `cost` is taken off for each sale.

    Returns
    -------
    Simulation
        The mean payment and its standard error.

    Raises
    ------
    ValueError
        If `buyers` is below 2, `seed` or `cost` is negative, or `menu` is not a `Menu`.
    DistributionError
        If `distribution` cannot serve as one.

    Examples
    --------
    >>> from scipy import stats
    >>> from empirics import simulate
    >>> from robust_mechanisms import Menu
    >>> run = simulate(Menu([0.5]), stats.uniform())
    >>> bool(abs(run.revenue - 0.25) < 4 * run.standard_error)
    True
    """
    for name, value, least in ("buyers", buyers, 2), ("seed", seed, 0):
        if not isinstance(value, Integral) or value < least:
            raise ValueError(f"{name} must be an integer of at least {least} (got {value!r})")
    truth, cost = adapt(distribution), checked_cost(cost)
    menus, market = paired(menu, truth)
    place = np.broadcast_to(
        np.arange(np.prod(menus.shape, dtype=int)).reshape(menus.shape), market.shape
    )
    singles = [menus[index] for index in np.ndindex(menus.shape)] if menus.shape else [menus]
    facing = np.argsort(market, axis=None, kind="stable").reshape(len(truth.markets), -1)
    results = np.empty((2, market.size))
    for index, rows in enumerate(facing):
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
        offered = [singles[i] for i in place.flat[rows]]
        results[:, rows] = simulate_buyers(offered, truth, index, buyers, rng, cost)
    revenue, error = results.reshape(2, *market.shape)
    return Simulation(unwrap(revenue), unwrap(error), buyers)


def simulate_buyers(
    menus: Sequence[Menu],
    truth: Distribution,
    market: int,
    buyers: int,
    rng: np.random.Generator,
    cost: float = 0.0,
) -> Array:
    """Each single menu's mean payment net of `cost`, and its standard error, as two rows."""
    centre, total, squares = np.zeros((3, len(menus)))
    for start in range(0, buyers, _BLOCK):
        valuations = truth.draw(rng, min(_BLOCK, buyers - start), market)
        for i, menu in enumerate(menus):
            paid = menu.profit(valuations, cost)
            if start == 0:
                centre[i] = paid.mean()  # sums about a rough mean keep the variance's digits
            paid -= centre[i]
            total[i] += paid.sum()
            squares[i] += np.einsum("i,i", paid, paid)  # BLAS would vary with its thread count
    variance = np.maximum(squares - total**2 / buyers, 0) / (buyers - 1)
    mean, error = centre + total / buyers, np.sqrt(variance / buyers)
    for i in np.flatnonzero(error <= _ROUNDING * np.abs(mean)).tolist():
        error[i] = _error_of_unanimous(menus[i], truth, market, buyers, mean[i], cost)
    return np.stack([mean, error])


def _error_of_unanimous(
    menu: Menu, truth: Distribution, market: int, buyers: int, paid: float, cost: float
) -> float:
    """Buyers who all paid the same show no variance, which does not prove that there is none.

    The 95% Clopper–Pearson interval bounds the share who would pay otherwise, and the ends of the
    support bound by how much. A buyer who values the good at the cost makes the greatest loss.
    """
    unseen = -math.expm1(math.log(_TAIL_CHANCE) / buyers)
    low, high = truth.low[market], truth.high[market]
    extremes = menu.profit([low, np.clip(cost, low, high), high], cost)
    least, most = float(extremes.min()), float(extremes.max())
    return 0.0 if least == most else unseen * max(paid - least, most - paid) / _NORMAL_QUANTILE
