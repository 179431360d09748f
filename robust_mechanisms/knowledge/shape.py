"""Regular demand, and demand with a monotone hazard rate."""

from dataclasses import dataclass

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, divide
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge._statements import Shape, Statement


@dataclass(frozen=True)
class Regular(Knowledge):
    """The distribution is regular: 1/P[V ≥ p] is convex in p, and revenue concave in the share.

    An atom is allowed only at the top of the support. Combine this with `Demand` or `Quantile`,
    for the ratio. `high` may be `math.inf`.

    Raises
    ------
    ValueError
        Unless `high` is positive.

    Examples
    --------
    >>> import math
    >>> from robust_mechanisms import Demand, Regular, design
    >>> known = Regular(math.inf) & Demand([1], [0.25], high=math.inf)
    >>> round(design(known, levels=1).guarantee, 4)
    0.6667
    """

    high: Numbers = 1.0
    _may_be_unbounded = True

    def __post_init__(self) -> None:
        self._store()

    def _statements(self) -> list[Statement]:
        return [Shape("regular", _odds, _share_at_odds, _regular_integrals, negligible=1e9)]


@dataclass(frozen=True)
class MonotoneHazard(Knowledge):
    """The hazard rate never falls: −ln P[V ≥ p] is convex in p.

    An atom is allowed only at the top of the support. Combine this with `Demand` or `Quantile`,
    for the ratio. `high` may be `math.inf`.

    Raises
    ------
    ValueError
        Unless `high` is positive.

    Examples
    --------
    >>> from robust_mechanisms import Demand, MonotoneHazard, design
    >>> known = MonotoneHazard(10) & Demand([1], [0.5], high=10)
    >>> round(design(known, levels=1).guarantee, 2)
    0.85
    """

    high: Numbers = 1.0
    _may_be_unbounded = True

    def __post_init__(self) -> None:
        self._store()

    def _statements(self) -> list[Statement]:
        return [Shape("monotone-hazard", _hazard, _share_at_hazard, _hazard_integrals, 50.0)]


def _odds(share: Array) -> Array:
    return divide(1 - share, share, otherwise=np.inf)


def _share_at_odds(odds: Array) -> Array:
    return 1 / (1 + odds)


def _regular_integrals(first: Array, rise: Array) -> tuple[Array, Array]:
    growth = rise / (1 + first)
    mean = divide(np.log1p(growth), growth, otherwise=1.0)
    moment = np.where(growth < 1e-5, 1 / 2 - growth / 3, divide(1 - mean, growth))
    return mean / (1 + first), moment / (1 + first)


def _hazard(share: Array) -> Array:
    with np.errstate(divide="ignore"):
        return 0.0 - np.log(share)


def _share_at_hazard(hazard: Array) -> Array:
    return np.exp(-hazard)


def _hazard_integrals(first: Array, rise: Array) -> tuple[Array, Array]:
    mean = divide(-np.expm1(-rise), rise, otherwise=1.0)
    moment = np.where(rise < 1e-5, 1 / 2 - rise / 3, divide(mean - np.exp(-rise), rise))
    return mean * np.exp(-first), moment * np.exp(-first)
