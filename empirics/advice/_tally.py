"""Bounds from a price test, with each tested price taken by itself."""

import numpy as np
from numpy.typing import ArrayLike

from empirics._common.naming import argument
from empirics.advice._bounds import ShareBounds
from empirics.advice._sample import Sample
from empirics.advice._turnbull import falling
from empirics.data import DataError, Tally
from empirics.sellers import risk, share_bound, share_bounds
from robust_mechanisms import ContradictionError
from robust_mechanisms._arrays import Array

_MOST_RISES = 5  # that a note lists


def tally_bounds(
    test: Tally, confidence: float | None, two_sided: bool, notes: tuple[str, ...] = ()
) -> ShareBounds:
    """The observed shares, or with a `confidence` simultaneous Clopper–Pearson bounds on them."""
    least, most = _both_sides(test, confidence) if two_sided else _from_below(test, confidence)
    buyers = np.full(len(least), np.nan) if test.accepted is None else test.accepted
    assumption = "those tested are a random sample of the buyers"
    return ShareBounds(
        prices=test.prices,
        shares=test.shares,
        at_least=least,
        at_most=most,
        buyers=buyers.astype(float),
        candidates=test.prices,
        observed=Sample.with_shares(test.prices, falling_shares(test)),
        confidence=confidence,
        assumption="the observed shares are the true ones" if confidence is None else assumption,
        notes=(*notes, _note_on_confidence(confidence, two_sided)),
    )


def _counts(test: Tally) -> tuple[ArrayLike, ArrayLike]:
    if test.accepted is None or test.offered is None:
        raise DataError(
            f"{argument('confidence')} needs the numbers of people behind the shares. "
            f"Name their column with {argument('offered')}."
        )
    return test.accepted, test.offered


def _from_below(test: Tally, confidence: float | None) -> tuple[Array, None]:
    if confidence is None:
        return test.shares, None
    each = 1 - risk(confidence) / np.count_nonzero(test.prices)
    return share_bound(*_counts(test), each), None


def _both_sides(test: Tally, confidence: float | None) -> tuple[Array, Array]:
    """Everyone buys at the price 0, so its answers are not used."""
    if confidence is None:
        shares = falling_shares(test)
        return shares, shares
    least, most, priced = np.ones(len(test.prices)), np.ones(len(test.prices)), test.prices > 0
    accepted, offered = np.array(_counts(test))[:, priced]
    may_accept = accepted if test.undecided is None else accepted + test.undecided[priced]
    least[priced] = share_bounds(accepted, offered, confidence)[0]
    most[priced] = share_bounds(may_accept, offered, confidence)[1]
    if clash := contradiction(test.prices, least, most, confidence):
        raise ContradictionError(f"{clash}, or leave out {argument('two_sided', True)}.")
    return least, most


def falling_shares(test: Tally) -> Array:
    """The observed shares, pooled wherever they rise with the price. Everyone buys at 0."""
    priced, shares = test.prices > 0, np.ones(len(test.prices))
    people = None if test.offered is None else test.offered[priced]
    shares[priced] = falling(test.shares[priced], people)
    return shares


def contradiction(prices: Array, least: Array, most: Array, confidence: float) -> str:
    """Why no falling curve fits within these bounds, without a full stop. Empty if one does."""
    excess = least - np.minimum.accumulate(most)
    if excess.max() <= 0:
        return ""
    dear = int(excess.argmax())
    cheap = int(most[: dear + 1].argmin())
    return (
        f"No falling demand curve fits the experiment at confidence {confidence:g}: at most "
        f"{most[cheap]:.3g} accept {prices[cheap]:g}, but at least {least[dear]:.3g} accept "
        f"{prices[dear]:g}. Check that the prices were given out at random and that yes and no "
        "are the right way round"
    )


def _note_on_confidence(confidence: float | None, two_sided: bool) -> str:
    if confidence is None:
        return (
            "The observed shares are taken as true. To allow for sampling error, give a "
            f"confidence, such as {argument('confidence', 0.95)}."
        )
    return (
        f"The shares are simultaneous {'two-sided' if two_sided else 'lower'} confidence bounds, "
        f"so the guarantee holds with probability at least {confidence:g}."
    )


def notes_on_rises(test: Tally, confidence: float | None, two_sided: bool) -> list[str]:
    rises = np.flatnonzero(np.diff(test.shares) > 0)
    if not len(rises):
        return []
    steps = "; ".join(
        f"from {test.prices[i]:g} to {test.prices[i + 1]:g}" for i in rises[:_MOST_RISES]
    )
    if not two_sided:
        result = (
            "Each share is a lower bound, so the one at the higher price counts for the lower one "
            "too."
        )
    elif confidence is None:
        result = "True demand cannot rise, so those shares were pooled by isotonic regression."
    else:
        result = "A falling curve still fits within the bounds."
    more = "; …" if len(rises) > _MOST_RISES else ""
    return [f"The share who accept rises with the price ({steps}{more}). {result}"]
