"""Exact revenue, beside that of the best posted price."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from empirics.distributions import Distribution, adapt
from robust_mechanisms import ConvergenceError, Menu
from robust_mechanisms._arrays import Array, Indices, Numbers, divide, finite, require, unwrap
from robust_mechanisms._display import Display, Displayed, price_text

_MOST_ROWS = 20  # that a batch prints
_TOLERANCE = 1e-8  # by this share, errors of integration may lift a revenue above the best
_FEW_BUYERS = 1e-6  # `integrals` cannot resolve a tail that holds a smaller share


@dataclass(frozen=True, eq=False)
class Evaluation(Displayed):
    """What `evaluate` returns. Each field is a float, or an array for a batch.

    It prints as a table, in a notebook too.

    Attributes
    ----------
    revenue
        The menu's expected revenue for each buyer. With a cost, every revenue is net of it.
    optimal_price
        The best posted price for a seller who knows the distribution.
    optimal_revenue
        That price's revenue, which no mechanism can beat.
    ratio
        `revenue / optimal_revenue`.
    """

    revenue: Numbers
    optimal_price: Numbers
    optimal_revenue: Numbers
    ratio: Numbers

    def _display(self) -> Display:
        """A row for each of the first places in a batch."""
        shape, rows = np.shape(self.ratio), [["place", *vars(self)]]
        for place in islice(np.ndindex(shape), _MOST_ROWS):
            numbers = (_text(name, np.asarray(x)[place]) for name, x in vars(self).items())
            rows.append([", ".join(map(str, place)), *numbers])
        if not shape:
            return Display([], [row[1:] for row in rows])
        shown = f", of which these are the first {_MOST_ROWS}" * (np.size(self.ratio) > _MOST_ROWS)
        return Display([f"A batch of shape {shape}{shown}"], rows)


def _text(name: str, value: Numbers) -> str:
    """A price is never rounded up, which would lose the buyers who value the good at just that."""
    return price_text(value) if name == "optimal_price" else f"{value:.6g}"


def evaluate(menu: Menu | Sequence[Menu], distribution: object, cost: float = 0.0) -> Evaluation:
    """The expected revenue of `menu` when valuations follow `distribution`.

    With S(p) = P[V ≥ p], a price p earns (p − cost)·S(p), and a menu earns the mean of that over
    its random price. Nothing is simulated: the result is good to about nine digits.

    Parameters
    ----------
    menu
        A `Menu`. A batch or a list of menus broadcasts against array parameters.
    distribution
        Any of SciPy's distributions, `gaussian_kde` and `ecdf` among them; an `Empirical`, a
        `Mixture` or the result of `truncate`; a `WorstCase`; or an object with a method
        `survival(price)`.
    cost
        Of supplying one buyer. The best posted price is then the one with the most profit, and a
        price below the cost makes a loss.

    Returns
    -------
    Evaluation
        The revenue, the best posted price and its revenue, and the ratio of the two revenues.

    Raises
    ------
    ValueError
        If `cost` is negative.
    DistributionError
        If the object is no distribution, no buyer pays more than the cost, or the tail is so heavy
        that there is no best price.
    ConvergenceError
        If the survival function is too rough for an accurate result.

    Examples
    --------
    >>> from scipy import stats
    >>> from empirics import evaluate
    >>> from robust_mechanisms import Menu
    >>> print(evaluate(Menu([20, 60]), stats.uniform(0, 100)))
    revenue  optimal_price  optimal_revenue  ratio
         20             50               25    0.8
    """
    truth, cost = adapt(distribution), checked_cost(cost)
    menus, market = paired(menu, truth)
    truth.positive_optimum(cost)
    return evaluate_markets(menus, truth, market, cost)


def checked_cost(cost: float | None) -> float:
    amount = finite(0.0 if cost is None else cost, "cost")
    require(amount.ndim == 0, "cost must be one number; make a call for each cost")
    require(amount >= 0, "cost cannot be negative", cost=amount)
    return float(amount)


def paired(menu: Menu | Sequence[Menu], truth: Distribution) -> tuple[Menu, Indices]:
    """The menus as one batch, and the market of `truth` at each place of the broadcast result."""
    if isinstance(menu, Sequence) and menu and all(isinstance(one, Menu) for one in menu):
        menu = Menu.stack(menu)
    if not isinstance(menu, Menu):
        raise ValueError(
            f"expected a Menu, not {type(menu).__name__}; from design(), pass the result's .menu"
        )
    shape = np.broadcast_shapes(menu.shape, truth.shape)
    return menu, np.broadcast_to(truth.markets.reshape(truth.shape), shape)


def evaluate_markets(
    menu: Menu, truth: Distribution, market: Indices, cost: float = 0.0
) -> Evaluation:
    """`evaluate`, where each menu faces the market of `truth` that `market` names.

    The ratio is NaN where no buyer pays more than the cost.
    """

    def flat(values: Numbers) -> Array:
        return np.broadcast_to(values, market.shape).ravel()

    markets, revenue = market.ravel(), np.zeros(market.size)
    best_price, best = (values[markets] for values in truth.optimum_at(cost))
    for atom in range(menu.prices.shape[-1]):
        price, chance = flat(menu.prices[..., atom]), flat(menu.probabilities[..., atom])
        revenue += chance * (price - cost) * truth.share_at(price, markets)
    far_in_the_tail = (cost > 0) & (best < _FEW_BUYERS * (best_price - cost))
    for band in menu.bands:
        fields = np.array([flat(field) for field in vars(band).values()])
        linear = (flat(band.cost) == cost) & ~far_in_the_tail
        if linear.any():
            revenue[linear] += _from_integrals(fields[:, linear], truth, markets[linear])
        if (rest := ~linear & (flat(band.low) < flat(band.high))).any():
            revenue[rest] += truth.band_profit(fields[:, rest], markets[rest], cost)

    if not np.all(revenue <= best * (1 + _TOLERANCE)):
        raise ConvergenceError(
            "a menu seems to earn more than the best posted price, which is impossible; "
            "run check_distribution on the distribution"
        )
    results = revenue, best_price, best, np.minimum(divide(revenue, best, otherwise=np.nan), 1.0)
    return Evaluation(*(unwrap(result.reshape(market.shape)) for result in results))


def _from_integrals(fields: Array, truth: Distribution, market: Indices) -> Array:
    """What bands with these fields earn at their own cost, which is ∫ slope(p) S(p) dp."""
    low, high, low_slope, high_slope, _ = fields
    area, moment = truth.integrals(low, high, market)
    return np.asarray(low_slope * area + (high_slope - low_slope) * divide(moment, high - low))
