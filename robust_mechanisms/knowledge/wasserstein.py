"""A Wasserstein ball round a sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import Array, finite, just_above, merged, require
from robust_mechanisms._naming import named
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge._statements import Ball, Shares, Statement


@dataclass(frozen=True, init=False, repr=False)
class Wasserstein(Knowledge):
    """Every distribution on [0, `high`] within the 1-Wasserstein distance `radius` of a sample.

    That is, the buyers with these `values` may be moved by `radius` on average, which is an amount
    of money. `weights`, such as counts, default to equal ones. The arguments describe one set, not
    a batch, and it cannot be combined with other knowledge.

    Raises
    ------
    ValueError
        If a value is outside [0, `high`], or `radius` or a weight is negative.

    Examples
    --------
    >>> from robust_mechanisms import Wasserstein, design
    >>> sample = [12, 20, 31, 35, 44, 50, 62, 80]
    >>> design(Wasserstein(sample, radius=0, high=100), levels=1).menu.prices.tolist()
    [31.0]
    >>> round(design(Wasserstein(sample, radius=2, high=100), levels=1).guarantee, 4)
    0.5707
    """

    values: Sequence[float]
    radius: float
    high: float
    weights: Sequence[float] | None

    def __init__(
        self, values: ArrayLike, radius: float, high: float, weights: ArrayLike | None = None
    ) -> None:
        vars(self).update(radius=radius, high=high)
        distance, top = self._store("radius")
        sample = np.atleast_1d(finite(values, "values"))
        if top.ndim or sample.ndim != 1 or not len(sample):
            raise ValueError(
                "a Wasserstein ball needs a list of one or more values, a single radius and a "
                "single high"
            )
        require(distance >= 0, f"{named('radius')} cannot be negative", radius=distance)
        require(
            (sample >= 0) & (sample <= top),
            f"values must lie between 0 and {named('high')}; set {named('high')} to the largest "
            "possible valuation",
            value=sample,
            high=top,
        )
        masses = None if weights is None else tuple(_weights(weights, len(sample)).tolist())
        vars(self).update(values=tuple(sample.tolist()), weights=masses)

    def __repr__(self) -> str:
        text = partial(np.array2string, threshold=20, separator=", ")
        values, weights = text(np.array(self.values)), text(np.array(self.weights))
        weighted = "" if self.weights is None else f", weights={weights}"
        return f"Wasserstein({values}, radius={self.radius!r}, high={self.high!r}{weighted})"

    def _statements(self) -> list[Statement]:
        weights = np.ones(len(self.values)) if self.weights is None else np.array(self.weights)
        values, masses = merged(np.array(self.values)[weights > 0] + 0.0, weights[weights > 0])
        if self.radius:
            return [Ball(values, masses / masses.sum(), self.radius)]
        at_or_above = np.cumsum(masses[::-1])[::-1]
        shares = at_or_above / at_or_above[0]
        return [Shares.of(values, shares), Shares.of(just_above(values), 0, [*shares[1:], 0])]


def _weights(given: ArrayLike, count: int) -> Array:
    weights = np.atleast_1d(finite(given, "weights"))
    if weights.shape != (count,):
        raise ValueError(
            f"weights needs one number for each value (got {weights.size} for {count} values)"
        )
    require(weights >= 0, "weights cannot be negative", weight=weights)
    require(weights.any(), "weights cannot all be 0")
    return weights
