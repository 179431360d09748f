"""What a researcher would write without this package. The menus are handed in ready-made."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import integrate, optimize

from robust_mechanisms import Band, Menu


def best_revenue(frozen: Any) -> float:
    found = optimize.minimize_scalar(
        lambda price: -price * frozen.sf(price), bounds=frozen.support(), method="bounded"
    )
    return float(-found.fun)


def revenue(menu: Menu, frozen: Any) -> float:
    def integrand(price: float, band: Band) -> float:
        along = (price - band.low) / (band.high - band.low)
        return (band.low_slope + along * (band.high_slope - band.low_slope)) * frozen.sf(price)

    atoms = menu.probabilities @ (menu.prices * frozen.sf(menu.prices))
    return float(atoms + sum(integrate.quad(integrand, b.low, b.high, (b,))[0] for b in menu.bands))


def paper_lp(prices: Sequence[float], mean: float) -> float:
    """The paper's LP for fixed prices and a mean on [0, 1], in the variables x, λ and r."""
    n, ends = len(prices), [*prices, 1.0]
    rows = np.zeros((n * (n + 1) + 1, 2 * n + 1))
    for row, (i, j) in zip(rows, np.ndindex(n, n + 1), strict=False):
        row[:j] = np.negative(prices[:j])
        row[n + i], row[-1] = ends[j] - mean, prices[i] * (j >= i)
    rows[-1, :n], rows[-1, -1] = np.negative(prices), 1.0
    cost, total = [0] * 2 * n + [-1], [[1] * n + [0] * (n + 1)]
    return float(-optimize.linprog(cost, rows, np.zeros(len(rows)), total, [1]).fun)
