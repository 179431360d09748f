"""A claim, and its verdict on a table."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal, NamedTuple

import pandas as pd

from empirics.paper._audit.words import POSITIVE, Criterion

# Measures are rounded to this many places, so that rounding errors cannot break a tie.
_PLACES = 9


class Measure(NamedTuple):
    """`of(points)` is indexed by panel and α, or by a label alone if it sums up whole curves."""

    name: str
    of: Callable[[pd.DataFrame], "pd.Series[float]"]


@dataclass(frozen=True)
class Thesis:
    """Our wording of a statement: `measure` meets `rule` on the points that `where` selects."""

    key: str
    statement: str
    where: str
    measure: Measure
    rule: Criterion = POSITIVE


@dataclass(frozen=True)
class Finding:
    """`ranges` says where the rule is met, and `numbers` gives the measure's extremes."""

    claim: Thesis
    verdict: Literal["holds", "holds in part", "fails"]
    passed: int
    total: int
    ranges: tuple[str, ...]
    numbers: tuple[str, ...]


def judge(claim: Thesis, points: pd.DataFrame) -> Finding:
    chosen = points.query(claim.where) if claim.where else points
    values = claim.measure.of(chosen).round(_PLACES)
    if values.empty or values.isna().any():
        raise ValueError(f"the table lacks the numbers to judge this statement: {claim.statement}")
    met = claim.rule.passes(values)
    passed, total = int(met.sum()), len(met)
    enough = passed >= claim.rule.quorum * total
    verdict: Any = "fails" if not passed else "holds" if enough else "holds in part"
    return Finding(claim, verdict, passed, total, _ranges(met), _extremes(values))


def _ranges(met: "pd.Series[bool]") -> tuple[str, ...]:
    if met.index.nlevels == 1:
        return tuple(map(str, met.index[met]))
    found = []
    for panel, curve in met.groupby(level=0, sort=False):
        runs = []
        pairs = zip(curve.index.get_level_values(1), curve, strict=True)
        for passes, run in groupby(pairs, key=lambda pair: pair[1]):
            alphas = [f"{alpha:g}" for alpha, _ in run]
            if passes:
                runs.append(alphas[0] if len(alphas) == 1 else f"{alphas[0]}–{alphas[-1]}")
        if runs:
            found.append(_at(panel, ", ".join(runs)))
    return tuple(found)


def _extremes(values: "pd.Series[float]") -> tuple[str, ...]:
    lowest, highest = values.idxmin(), values.idxmax()
    if len(values) > 1 and lowest == highest:
        return (f"{_number(values.min())} throughout",)
    places: dict[Any, None] = dict.fromkeys([lowest, highest])
    return tuple(f"{_number(values.loc[place])} ({_place(place)})" for place in places)


def _place(place: Any) -> str:
    if not isinstance(place, tuple):
        return str(place)
    panel, alpha = place
    return _at(panel, f"{alpha:g}")


def _at(panel: object, alphas: str) -> str:
    return f"{panel} = {alphas}" if panel == "α = β" else f"{panel}, α = {alphas}"


def _number(value: float) -> str:
    """Three decimals, or as many as it takes to tell the value from 0."""
    places = max(3, -math.floor(math.log10(abs(value)))) if value else 0
    return f"{value + 0.0:.{places}f}".replace("-", "−")
