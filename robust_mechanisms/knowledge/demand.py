"""The shares who buy at any number of prices, bounded from either side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import Array, finite, require
from robust_mechanisms._naming import named
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge._statements import Shares, Statement


@dataclass(frozen=True, init=False)
class Demand(Knowledge):
    """The share P[V ≥ price] who buy at each of `prices`.

    Give the exact `shares`, or the bounds `at_least` and `at_most`, either of which may be left
    out. The lists describe one set, not a batch. `high` may be `math.inf`.

    Raises
    ------
    ValueError
        If a price is outside [0, `high`], a share is outside [0, 1], or the lists differ in length.

    Examples
    --------
    >>> from robust_mechanisms import Demand, design
    >>> exact = Demand([10, 30], [0.67, 0.52], high=60)
    >>> design(exact, levels=1).menu.prices.tolist()
    [30.0]
    >>> bounded = Demand([10, 30], at_least=[0.6, 0.45], at_most=[0.74, 0.59], high=60)
    >>> round(design(bounded, levels=1).guarantee, 3)
    0.5
    """

    prices: Sequence[float]
    at_least: Sequence[float]
    at_most: Sequence[float]
    high: float
    _may_be_unbounded = True

    def __init__(
        self,
        prices: ArrayLike,
        shares: ArrayLike | None = None,
        *,
        at_least: ArrayLike | None = None,
        at_most: ArrayLike | None = None,
        high: float = 1.0,
    ) -> None:
        if (shares is None) == (at_least is None and at_most is None):
            raise ValueError("give either the exact shares, or bounds as at_least and at_most")
        object.__setattr__(self, "high", high)
        (top,) = self._store()
        stated = np.atleast_1d(finite(prices, "prices"))
        if top.ndim or stated.ndim != 1 or not len(stated):
            raise ValueError("a Demand needs a list of one or more prices, and a single high")
        require(
            (stated >= 0) & (stated <= top),
            f"prices must lie between 0 and {named('high')}; set {named('high')} to the largest "
            "possible valuation",
            price=stated,
            high=top,
        )
        if shares is None:
            least = _shares(at_least, "at_least", len(stated), missing=0.0)
            most = _shares(at_most, "at_most", len(stated), missing=1.0)
        else:
            least = most = _shares(shares, "shares", len(stated), missing=0.0)
        for name, values in ("prices", stated), ("at_least", least), ("at_most", most):
            object.__setattr__(self, name, tuple(values.tolist()))

    def _statements(self) -> list[Statement]:
        return [Shares.of(self.prices, self.at_least, self.at_most)]


@dataclass(frozen=True, eq=False)
class Demands(Knowledge):
    """A batch of `Demand`, for the replications of a study. It trusts its arguments.

    The first three have a row for each set, and a column that says nothing has the bounds 0 and 1.
    """

    prices: Array
    at_least: Array
    at_most: Array
    high: Array
    _states_batches = True

    @property
    def shape(self) -> tuple[int, ...]:
        return self.high.shape

    def _statements(self) -> list[Statement]:
        return [Shares(self.prices, self.at_least, self.at_most)]

    def _at(self, index: tuple[int, ...], shape: tuple[int, ...]) -> Any:
        prices, least, most = self.prices[index], self.at_least[index], self.at_most[index]
        said = (least > 0) | (most < 1)
        return Demand(prices[said], at_least=least[said], at_most=most[said], high=self.high[index])


def _shares(given: ArrayLike | None, name: str, count: int, missing: float) -> Array:
    shares = np.full(count, missing) if given is None else np.atleast_1d(finite(given, name))
    if shares.shape != (count,):
        raise ValueError(
            f"{name} needs one number for each price (got {shares.size} for {count} prices)"
        )
    require(
        (shares > -1e-12) & (shares < 1 + 1e-12),  # Sums of probabilities may stray that far.
        f"{name} must be fractions from 0 to 1, such as 0.6 for 60%",
        **{name: shares},
    )
    return shares.clip(0, 1)
