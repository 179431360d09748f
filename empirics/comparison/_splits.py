"""Random halves of a valuation sample: one to design on, one held out."""

import math
from collections.abc import Iterator

import numpy as np

from empirics.distributions import Empirical
from robust_mechanisms._arrays import Array

MOST_BUYERS = 10**9  # NumPy's limit for a hypergeometric draw
MOST_SPLITS = 10_000  # by then the splits' own noise is a hundredth of the standard error


def halves(
    values: Array, weights: Array | None, counts: bool, splits: int, seed: int
) -> Iterator[tuple[Empirical, Empirical]]:
    """Split the buyers if `counts`, and otherwise the rows, each with its weight.

    A split whose held-out half would pay nothing at any price has no ratio, and is left out.
    The order of the rows does not matter.
    """
    if weights is None:
        values, buyers = np.unique(values, return_counts=True)
    elif counts:
        values, place = np.unique(values, return_inverse=True)
        buyers = np.bincount(place, weights).astype(np.int64)
    else:
        order = np.lexsort((weights, values))
        order = order[weights[order] > 0]
        values, weights, buyers = values[order], weights[order], np.ones(len(order), dtype=np.int64)
    each = 1.0 if counts or weights is None else weights
    rng, total = np.random.default_rng(seed), int(buyers.sum())
    for _ in range(splits if total > 1 else 0):
        held = rng.multivariate_hypergeometric(buyers, total // 2)
        test = Empirical(values, held * each)
        if test.high[0] > 0:
            yield Empirical(values, (buyers - held) * each), test


def held_out_error(ratios: Array) -> Array:
    """The standard error of the mean over splits, which are the rows of `ratios`.

    Splits reuse the same buyers, so s/√J would shrink to nothing as their number J grows. The
    correction of Nadeau and Bengio gives s·√(1/J + 1) for equal halves.
    """
    if len(ratios) < 2:
        return np.full(ratios.shape[1], np.nan)
    return np.asarray(ratios.std(axis=0, ddof=1) * math.sqrt(1 / len(ratios) + 1))
