"""A plug-in family: bargain hunters near 0.25, and a share of premium buyers near 0.8."""

from scipy import stats

from empirics import Mixture, truncate


def two_segments(premium: float) -> object:
    segments = [stats.norm(0.25, 0.05), stats.norm(0.8, 0.05)]
    return truncate(Mixture(segments, [1 - premium, premium]), 0, 1)
