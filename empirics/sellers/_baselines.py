"""Posted prices that ignore the summary, for robust menus to be compared with."""

from collections.abc import Callable

import numpy as np

from empirics.distributions import Beta
from empirics.sellers._evidence import EvidenceBatch
from robust_mechanisms._arrays import Array, divide, require

# A fitted Beta's α + β. Below the first it is all at its two ends, but for rounding. At the
# second it is already one point to six digits, and beyond it the best price cannot be computed.
_LEAST_CONCENTRATION = 1e-9
_MOST_CONCENTRATION = 1e12


def _fitted_beta(evidence: EvidenceBatch) -> Array:
    """The best price for the Beta distribution on [0, high] with the same mean and variance."""
    require(np.isfinite(evidence.high), "fitted-beta needs an upper bound; give truncate or high")
    price = np.minimum(evidence.mean(), evidence.high)
    mean, variance = price / evidence.high, (evidence.std() / evidence.high) ** 2
    concentration = divide(mean * (1 - mean), variance, otherwise=np.inf) - 1
    # The limits of the fit: all buyers at the mean, and all at 0 or high.
    price = np.where(concentration <= _LEAST_CONCENTRATION, evidence.high, price)
    fits = (concentration > _LEAST_CONCENTRATION) & np.isfinite(concentration)
    concentration = np.minimum(concentration[fits], _MOST_CONCENTRATION)
    if fits.any():
        fitted = Beta(
            mean[fits] * concentration, (1 - mean[fits]) * concentration, evidence.high[fits]
        )
        price[fits] = fitted.optimum[0]
    return price


BASELINES: dict[str, Callable[[EvidenceBatch], Array]] = {
    "sample-optimal": lambda evidence: evidence.best_price(),
    "fitted-beta": _fitted_beta,
}
