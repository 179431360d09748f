"""Bounds from a sample: a confidence band on the whole demand curve."""

from empirics._common.progress import working
from empirics.advice._bounds import ShareBounds
from empirics.advice._sample import Sample


def band_bounds(
    sample: Sample, confidence: float, high: float, notes: tuple[str, ...] = ()
) -> ShareBounds:
    with working("Calibrating the confidence band"):
        prices, least, most = sample.band(confidence, high)
    return ShareBounds(
        prices=prices,
        shares=sample.share_at(prices),
        at_least=least,
        at_most=most,
        observed=sample,
        confidence=confidence,
        assumption="the sample was drawn at random from the buyers",
        notes=notes,
    )
