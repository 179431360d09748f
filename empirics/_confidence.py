"""Lower confidence bounds that hold for every sample size and every distribution."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.optimize.elementwise import find_root

from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array, require

_SMALLEST_MEAN = 1e-100


def risk(confidence: float) -> float:
    """The chance that a bound fails."""
    require(
        0.5 <= confidence < 1,
        "confidence must be at least 0.5 and below 1, such as 0.95",
        confidence=confidence,
    )
    return 1 - confidence


def share_bound(accepted: ArrayLike, offered: ArrayLike, confidence: float) -> Array:
    """The one-sided Clopper–Pearson bound on a share."""
    yes = np.asarray(accepted)
    bound = special.betaincinv(np.maximum(yes, 1), np.add(offered, 1) - yes, risk(confidence))
    return np.where(yes > 0, bound, 0.0)


def quantile_rank(share: float, size: int, confidence: float | None) -> int:
    """k such that `share` of buyers accept the k-th largest observation; above `size` if none.

    That fails only if k observations lie above the true quantile, whose number is at most
    Binomial(size, share). Without `confidence`, k makes the statement true of the sample.
    """
    if confidence is None:
        return math.ceil(share * size * (1 - 1e-12))
    return int(stats.binom.isf(risk(confidence), size, share)) + 1


def mean_bound(mean: Array, size: int, confidence: float) -> Array:
    """A bound on the mean of values in [0, 1]: the lower root μ of N·KL(mean, μ) = ln(1/risk).

    This inverts the Chernoff form of Hoeffding's inequality. It is never below the familiar
    mean − √(ln(1/risk) / 2N), and stays positive for small means.
    """
    allowed = -math.log(risk(confidence)) / size

    def excess(log_bound: ArrayLike, seen: Array) -> Array:
        bound = np.minimum(np.exp(log_bound), seen)
        divergence = special.rel_entr(seen, bound) + special.rel_entr(1 - seen, 1 - bound)
        return np.asarray(divergence - allowed)

    floor = math.log(_SMALLEST_MEAN)
    solvable = excess(floor, mean) > 0
    bounds = np.zeros_like(mean)
    if solvable.any():
        seen = mean[solvable]
        found = find_root(excess, (floor, np.log(seen)), args=(seen,), tolerances={"xatol": 1e-14})
        if not np.all(found.success):
            raise ConvergenceError("the confidence bound on the mean was not found")
        bounds[solvable] = np.exp(found.x)
    return bounds
