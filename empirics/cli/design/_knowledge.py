"""The flags of `empirics design` that state what is known, and the design for them."""

import math
import operator
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

from empirics._common.high import checked_high
from empirics._common.progress import working
from empirics.cli._flags import numbers
from empirics.cli._output import note
from robust_mechanisms import (
    Demand,
    Design,
    Knowledge,
    Mean,
    MeanDeviation,
    MeanVariance,
    Quantile,
    Support,
    WorstCase,
    design,
    worst_case,
)

if TYPE_CHECKING:
    from empirics.advice import DataDesign

# A price, and the least and the most share who buy at it.
Stated = tuple[float, float, float]

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_DEMAND = re.compile(rf"({_NUMBER}):(?:({_NUMBER})|({_NUMBER})?[-–]({_NUMBER})?)")


class StatedDesign(NamedTuple):
    """A design without data. Only its page needs pandas, which is slow to import."""

    design: Design
    worst_case: WorstCase
    known: Knowledge
    shares: list[Stated]
    shape: str | None
    alpha: float | None

    def for_page(self) -> "DataDesign":
        import pandas as pd

        from empirics.advice import DataDesign

        table = pd.DataFrame(self.shares, columns=["price", "at_least", "at_most"], dtype=float)
        table["share"] = math.nan
        settings: dict[str, Any] = {"shape": self.shape, "alpha": self.alpha}
        return DataDesign(self.design, self.known, table, (), cost=self.design.cost, **settings)


def design_from_flags(
    stated: dict[str, Any],
    *,
    high: float | None,
    shape: str | None,
    objective: str,
    alpha: float | None,
    **options: Any,
) -> StatedDesign:
    if high is not None and stated["std"] is None:  # a variance bounds the tail by itself
        high = checked_high(high, shape=shape)
    known, shares = _stated_knowledge(high=high, **stated)
    if shape is not None:
        from empirics.sellers import with_shape  # slow to import

        known = with_shape(known, shape)
    with working("Designing the menu"):
        best = design(known, objective=objective, alpha=alpha, **options)
        worst = worst_case(best.menu, known, objective=objective, alpha=alpha, cost=best.cost)
    return StatedDesign(best, worst, known, shares, shape, alpha)


def _stated_knowledge(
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
