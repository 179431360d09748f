"""The flags of `empirics design` that state what is known, as knowledge."""

import math
import operator
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce

from empirics.cli._common import note, numbers
from robust_mechanisms import (
    Demand,
    Knowledge,
    Mean,
    MeanDeviation,
    MeanVariance,
    Quantile,
    Support,
)

# A price, and the least and the most share who buy at it.
Stated = tuple[float, float, float]

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_DEMAND = re.compile(rf"({_NUMBER}):(?:({_NUMBER})|({_NUMBER})?[-–]({_NUMBER})?)")


def stated_knowledge(
    *,
    mean: float | None,
    exact: bool,
    std: float | None,
    deviation: float | None,
    low: float | None,
    quantile: list[str] | None,
    demand: list[str] | None,
    high: float | None,
) -> tuple[Knowledge, list[Stated]]:
    """The intersection of all that the flags say, and their statements about shares."""
    if mean is None and (exact or (std, deviation) != (None, None)):
        raise ValueError("--std, --deviation and --exact need --mean")
    if std is not None and high is not None and math.isfinite(high):
        note("--high bounds the valuations too. Without it, --mean and --std assume no bound.")
    if high is None:
        alone = (deviation, low) == (None, None) and not quantile and not demand
        high = math.inf if std is not None and alone else 1.0
    parts: list[Knowledge] = []
    if std is not None:
        parts.append(MeanVariance(mean, std, high))
    if deviation is not None:
        parts.append(MeanDeviation(mean, deviation, high))
    if mean is not None and not parts:
        parts.append(Mean(mean, high, exact))
    if low is not None:
        parts.append(Support(low, high))
    shares = []
    for text in quantile or []:
        pair = numbers(text, "--quantile", "40:0.6", separator=":")
        if len(pair) != 2:
            raise ValueError(f"cannot read --quantile {text}; write it like --quantile 40:0.6")
        with _blaming(f"--quantile {text}"):
            parts.append(Quantile(pair[0], pair[1], high))
        shares.append((pair[0], pair[1], 1.0))
    for text in demand or []:
        price, least, most = _read_demand(text)
        with _blaming(f"--demand {text}"):
            parts.append(Demand([price], at_least=[least], at_most=[most], high=high))
        shares.append((price, least, most))
    if not parts:
        raise ValueError(
            "say what is known: --mean, --low, --quantile, --demand, --sample or --experiment"
        )
    return reduce(operator.and_, parts), sorted(shares)


def _read_demand(text: str) -> Stated:
    match = _DEMAND.fullmatch(text.replace(" ", ""))
    if match is None or not any(match.groups()[1:]):
        raise ValueError(
            f"cannot read --demand {text}; write it like --demand 40:0.6 or --demand 40:0.5-0.7"
        )
    price, share, least, most = match.groups()
    bounds = float(share or least or 0), float(share or most or 1)
    if not bounds[0] <= bounds[1] <= 1:
        raise ValueError(
            f"--demand {text}: shares must be fractions from 0 to 1, such as 0.6 for 60%, with the "
            "lower one first"
        )
    return float(price), *bounds


@contextmanager
def _blaming(flag: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from error
