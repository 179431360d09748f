"""Baselines: sellers who are not robust, for robust menus to be compared with.

Each takes one distribution for the truth, and posts the price p with the most profit (p − c)·S(p)
under it. They differ in that distribution: the sample itself, a parametric fit, or the
distribution of greatest entropy that has the summary.

To add one, write a subclass of `Baseline` and enter it in `BASELINES`. Its fields are the options
that a study may give it.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from empirics.description import StudyError
from empirics.distributions import Beta, Distribution, max_entropy_where_found
from empirics.sellers._evidence import EvidenceBatch, Samples
from empirics.sellers._fitting import best_fitted_prices, checked_family
from robust_mechanisms import Knowledge
from robust_mechanisms._arrays import Array, Mask, divide, require

MAX_ENTROPY = "max-entropy"

# A fitted Beta's α + β. Below the first it is all at its two ends, but for rounding. At the
# second it is already one point to six digits, and beyond it the best price cannot be computed.
_LEAST_CONCENTRATION = 1e-9
_MOST_CONCENTRATION = 1e12


@dataclass(frozen=True)
class Baseline:
    uses_summary: ClassVar[bool] = False
    needs_sample: ClassVar[bool] = False

    def prices(self, evidence: EvidenceBatch, known: Knowledge | None) -> Array:
        """A price for each seller, or NaN where she finds none. `known` needs `uses_summary`."""
        raise NotImplementedError


@dataclass(frozen=True)
class SampleOptimal(Baseline):
    """Empirical revenue maximisation."""

    needs_sample = True

    def prices(self, evidence: EvidenceBatch, known: Knowledge | None) -> Array:
        return evidence.best_price()


@dataclass(frozen=True)
class FittedBeta(Baseline):
    """The Beta distribution on [0, high] with the same mean and variance."""

    def prices(self, evidence: EvidenceBatch, known: Knowledge | None) -> Array:
        high = evidence.high
        require(np.isfinite(high), "fitted-beta needs an upper bound; give truncate or high")
        price = np.minimum(evidence.mean(), high)
        mean, variance = price / high, (evidence.std() / high) ** 2
        concentration = divide(mean * (1 - mean), variance, otherwise=np.inf) - 1
        # The limits of the fit: all buyers at the mean, and all at 0 or high.
        price = np.where(concentration <= _LEAST_CONCENTRATION, high, price)
        fits = (concentration > _LEAST_CONCENTRATION) & np.isfinite(concentration)
        concentration = np.minimum(concentration[fits], _MOST_CONCENTRATION)
        if fits.any():
            fitted = Beta(mean[fits] * concentration, (1 - mean[fits]) * concentration, high[fits])
            price[fits] = fitted.optimum_at(evidence.cost)[0]
        return np.maximum(price, evidence.cost)


@dataclass(frozen=True)
class Fitted(Baseline):
    """A continuous `family` of SciPy's, by maximum likelihood, with some parameters `fixed`."""

    family: Any
    fixed: dict[str, float] = field(default_factory=dict)
    needs_sample = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "family", checked_family(self.family, self.fixed))

    def prices(self, evidence: EvidenceBatch, known: Knowledge | None) -> Array:
        if not isinstance(evidence, Samples):
            raise StudyError("fitted needs the samples of a study")
        return best_fitted_prices(self.family, self.fixed, evidence.values, evidence.cost)


@dataclass(frozen=True)
class MaxEntropy(Baseline):
    """The distribution of greatest entropy that has the seller's summary."""

    uses_summary = True

    def prices(self, evidence: EvidenceBatch, known: Knowledge | None) -> Array:
        assert known is not None
        guess, found = max_entropy_guess(evidence, known)
        return np.where(found, guess.optimum_at(evidence.cost)[0], np.nan)


def max_entropy_guess(evidence: EvidenceBatch, known: Knowledge) -> tuple[Distribution, Mask]:
    """Each seller's guess, and whether it has her summary; if not, it is the uniform distribution.

    Knowledge without an upper bound takes hers.
    """
    high = np.where(np.isinf(known.high), evidence.high, known.high)
    require(np.isfinite(high), "max-entropy needs an upper bound; give truncate or high")
    return max_entropy_where_found(known, high.reshape(known.shape), cap_spreads=True)


BASELINES: dict[str, type[Baseline]] = {
    "sample-optimal": SampleOptimal,
    "fitted-beta": FittedBeta,
    "fitted": Fitted,
    MAX_ENTROPY: MaxEntropy,
}
