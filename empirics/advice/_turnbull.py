"""The estimate of demand from answers that are intervals.

Person i is known only to have a valuation in an interval Aᵢ: the data are interval-censored. The
estimate is the distribution P that maximises Σᵢ log P(Aᵢ), which is Turnbull's nonparametric
maximum-likelihood estimate. It assumes that which questions a person was asked, or left blank,
depends on their valuation only through their other answers. No confidence bound uses it.

All its mass lies in the innermost intervals, which run from some lower end to an upper end with no
other end between. Within one of them the data say nothing, so we put the mass at its lower end.
If the intervals do not overlap, the estimate is the plain shares. If each person gave one yes or
no, it is the isotonic regression of the shares who accepted. Otherwise it comes from Wellner and
Zhan's hybrid of the EM and the iterative convex minorant algorithms.

Below, m is the number of innermost intervals. A `curve` has the m + 1 shares whose valuation is in
the j-th or a later one, from 1 down to 0.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from empirics.advice._sample import Sample
from empirics.data import Answers
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array, Indices, just_above

_TOLERANCE = 1e-10  # on the log-likelihood for each person
_ROUNDING = 1e-14  # a share that moves by less has been found as well as floats allow
_DECIMALS = 9  # of a share that was found by iteration
_MOST_ITERATIONS = 20_000
_STEP_LENGTHS = 0.5 ** np.arange(8)


class Estimate(NamedTuple):
    """The ascending `valuations` that people may have, and the `shares` with each or more."""

    valuations: Array
    shares: Array

    def share_at(self, prices: Array) -> Array:
        return np.append(self.shares, 0.0)[np.searchsorted(self.valuations, prices)]

    def buyers(self) -> Sample:
        return Sample.with_shares(self.valuations, self.shares)


class _Spans(NamedTuple):
    """So many `people` have their valuation in the innermost intervals `start` to `stop` − 1."""

    start: Indices
    stop: Indices
    people: Array

    def chances(self, curve: Array) -> Array:
        return curve[self.start] - curve[self.stop]

    def at_ends(self, terms: Array, length: int) -> tuple[Array, Array]:
        """The sums of `terms` over the spans that start, and that stop, at each place."""
        starting = np.bincount(self.start, terms, length).astype(float)
        return starting, np.bincount(self.stop, terms, length).astype(float)


def turnbull(answers: Answers) -> Estimate:
    """A range counts as open at its upper end, or the mass would gather where ranges meet."""
    used = answers.people > 0
    if answers.first_price is not None and not answers.followed_up:
        used &= answers.first_price > 0  # the model has everyone buy at 0
    lower = answers.lower[used]
    upper = np.maximum(answers.upper[used], just_above(lower))  # an amount is an interval too
    valuations, spans = _innermost(lower, upper, answers.people[used])
    length = len(valuations) + 1
    if np.all(spans.stop - spans.start == 1):
        reaching = np.bincount(spans.start, spans.people)[::-1].cumsum()[::-1]
        return Estimate(valuations, reaching / reaching[0])
    if np.all((spans.start == 0) | (spans.stop == length - 1)):
        yes, no = (count[1:-1] for count in spans.at_ends(spans.people, length))
        return Estimate(valuations, np.append(1.0, falling(yes / (yes + no), yes + no)))
    return Estimate(valuations, _most_likely(spans, length)[:-1].round(_DECIMALS))


def falling(shares: Array, weights: ArrayLike | None) -> Array:
    """The isotonic regression of shares at ascending prices."""
    if not np.any(np.diff(shares) > 0):
        return shares
    from scipy.optimize import isotonic_regression  # slow to import

    return np.asarray(isotonic_regression(shares, weights=weights, increasing=False).x)


def _innermost(lower: Array, upper: Array, people: Array) -> tuple[Array, _Spans]:
    """The innermost intervals' lower ends, and the distinct spans of the intervals given."""
    starts, stops = np.sort(pd.unique(lower)), np.sort(pd.unique(upper))
    next_stop = stops[np.searchsorted(stops, starts, side="right")]
    valuations = starts[next_stop <= np.append(starts[1:], np.inf)]
    length = len(valuations) + 1
    place, pairs = pd.factorize(
        np.searchsorted(valuations, lower) * length + np.searchsorted(valuations, upper)
    )
    start, stop = np.divmod(pairs, length)
    return valuations, _Spans(start, stop, np.bincount(place, people).astype(float))


def _most_likely(spans: _Spans, length: int) -> Array:
    spans = spans._replace(people=spans.people / spans.people.sum())
    curve = np.linspace(1, 0, length)
    for _ in range(_MOST_ITERATIONS):
        # The log-likelihood is concave, and its derivatives in the masses average 1. So the
        # largest of them, less 1, bounds how far it is from its maximum.
        starting, stopping = spans.at_ends(spans.people / spans.chances(curve), length)
        derivative = np.cumsum(starting - stopping)[:-1]
        if derivative.max() <= 1 + _TOLERANCE:
            return curve
        reaching = np.append(np.cumsum((-np.diff(curve) * derivative)[::-1])[::-1], 0.0)  # EM
        curve, before = _convex_minorant_step(spans, reaching / reaching[0]), curve
        if abs(curve - before).max() <= _ROUNDING:
            return curve
    raise ConvergenceError("the estimate of demand from these overlapping answers did not converge")


def _convex_minorant_step(spans: _Spans, curve: Array) -> Array:
    """Newton's step with a diagonal Hessian, projected on falling curves, with a line search."""
    chances = spans.chances(curve)
    slope = np.subtract(*spans.at_ends(spans.people / chances, len(curve)))[1:-1]
    curvature = np.add(*spans.at_ends(spans.people / chances**2, len(curve)))[1:-1]
    target = falling(curve[1:-1] + slope / curvature, curvature).clip(0, 1)
    step = np.concatenate([[0.0], target - curve[1:-1], [0.0]])
    growth = spans.chances(step) / chances
    for size in _STEP_LENGTHS:
        # No span may lose nearly all its chance at once, or rounding could make that 0.
        if size * growth.min() > -0.99 and spans.people @ np.log1p(size * growth) > 0:
            return np.minimum.accumulate(curve + size * step)
    return curve
