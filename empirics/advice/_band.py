"""Bounds for people who were all asked the same way: a confidence band on the demand curve.

This serves amounts, ranges and ladders. The i-th smallest lower end of the answers is at most the
i-th smallest valuation, and the i-th smallest upper end is at least that. So whenever the band of
the valuations themselves would hold, so do its floor on the lower ends and its ceiling on the
upper ends.
"""

from dataclasses import replace

import numpy as np

from empirics._common.progress import working
from empirics.advice._bounds import ShareBounds
from empirics.advice._sample import Sample
from empirics.advice._turnbull import turnbull
from empirics.data import Answers
from robust_mechanisms._arrays import Array, just_below

_MOST_CANDIDATES = 1000  # a band has no more steps than this

_MOST_SHOWN = 1000  # prices in the table of a ball


def band_bounds(answers: Answers, confidence: float, high: float) -> ShareBounds:
    """Amounts are sorted in place, so `answers` is of no further use."""
    weights = answers.people if answers.weighted or answers.tally is not None else None
    notes = answers.notes
    if answers.weighted:
        notes += ("The weights are whole numbers, and were taken as numbers of buyers.",)
    if answers.exact:
        bounds = sample_bounds(Sample.of(answers.lower, weights), confidence, high)
        return replace(bounds, notes=notes)

    most_paid = np.where(answers.upper_included, answers.upper, just_below(answers.upper))
    most_paid = np.where(answers.upper < np.inf, np.maximum(most_paid, 0), np.inf)
    below = sample_bounds(Sample.of(answers.lower.copy(), weights), confidence, high)
    steps, _, ceilings = Sample.of(most_paid, weights).band(confidence, high)
    falls = np.diff(ceilings, prepend=1.0) < 0
    prices = np.union1d(below.candidates, steps[falls])
    estimate = turnbull(answers)
    known, shares = below.observed.share_at(prices), estimate.share_at(prices)
    if not np.allclose(shares, known):
        notes += (
            "Some people's ranges overlap, which keeps the bounds low: they count each person at "
            "the lower end of their range. Shares and earnings are the likeliest given all ranges.",
        )
    elif answers.tally is None:
        notes += ("Shares and earnings count each person at the lower end of their range.",)
    return replace(
        below,
        prices=prices,
        shares=shares,
        at_least=below.floor(prices),
        at_most=np.append(1.0, ceilings)[np.searchsorted(steps, prices, side="right")],
        buyers=np.rint(known * below.observed.people),
        observed=estimate.buyers(),
        candidates=below.candidates if answers.tally is None else answers.tally.prices,
        notes=notes,
    )


def sample_bounds(sample: Sample, confidence: float, high: float) -> ShareBounds:
    with working("Calibrating the confidence band"):
        prices, least, most = sample.band(confidence, high)
    shares = sample.share_at(prices)
    return ShareBounds(
        prices=prices,
        shares=shares,
        at_least=least,
        at_most=most,
        buyers=np.rint(shares * sample.people),
        candidates=_candidates(sample, prices),
        observed=sample,
        confidence=confidence,
        assumption="the sample was drawn at random from the buyers",
    )


def _candidates(sample: Sample, steps: Array) -> Array:
    """Every amount or, of very many, those at which the band has a step."""
    amounts = sample.values
    if len(amounts) > _MOST_CANDIDATES:
        place = np.searchsorted(amounts, steps).clip(max=len(amounts) - 1)
        amounts = steps[amounts[place] == steps]
    return np.unique(amounts)


def ball_bounds(answers: Answers, radius: float) -> ShareBounds:
    """A Wasserstein ball round exact amounts. It bounds no single share at any confidence."""
    sample = Sample.of(answers.lower.copy(), answers.people if answers.weighted else None)
    prices = np.unique(sample.values)
    prices = prices[np.linspace(0, len(prices) - 1, min(len(prices), _MOST_SHOWN)).astype(int)]
    return ShareBounds(
        prices=prices,
        shares=sample.share_at(prices),
        at_least=np.zeros(len(prices)),
        at_most=None,
        buyers=np.zeros(len(prices)),
        candidates=prices,
        observed=sample,
        confidence=None,
        assumption=f"the sample's valuations need to move by at most {radius!r} on average to "
        "become the true ones",
        notes=(
            *answers.notes,
            "A radius claims no confidence: the truth may lie outside the ball.",
        ),
        radius=radius,
    )
