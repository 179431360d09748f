"""A menu from a price experiment, using all of the tested prices together."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from empirics import _confidence
from empirics.data import DataError, FileFormat, read_experiment
from robust_mechanisms import Design, Knowledge, Quantile, design


@dataclass(frozen=True, eq=False)
class ExperimentDesign:
    """The `design`, and what it takes as `known`.

    `table` has a row for each tested price: `accepted`, `offered`, the observed `share`, and the
    `assumed_share` that the guarantee rests on.
    """

    design: Design
    known: Knowledge
    table: pd.DataFrame
    notes: tuple[str, ...]


def design_from_experiment(
    data: Any,
    *,
    high: float,
    levels: float | None = None,
    prices: ArrayLike | None = None,
    confidence: float | None = None,
    price: str = "price",
    accepted: str = "accepted",
    offered: str | None = None,
    yes: Sequence[str] | None = None,
    file_format: FileFormat | None = None,
    objective: str = "ratio",
    alpha: float | None = None,
    gap: float | None = None,
) -> ExperimentDesign:
    """Design for a price test: a file, a DataFrame, or a mapping from column names to arrays.

    There is one row a person, or with `offered` one row a price. Without `confidence` the
    observed shares count as true. With it, each of the K shares is replaced by its
    Clopper–Pearson bound at risk (1 − confidence) / K, so that all hold together.
    `levels`, `prices`, `objective`, `alpha` and `gap` are those of `design`.
    """
    test = read_experiment(
        data,
        price=price,
        accepted=accepted,
        offered=offered,
        yes=yes,
        high=high,
        file_format=file_format,
    )
    assert test.accepted is not None
    assert test.offered is not None
    shares, priced = test.shares, test.prices > 0
    if not np.any(priced & (shares > 0)):
        raise DataError("nobody accepted a positive price, so nothing can be guaranteed")
    notes = list(test.notes)
    if confidence is None:
        assumed = shares
        notes.append(
            "The observed shares are taken as true. To allow for sampling error, give a "
            "confidence, such as --confidence 0.95."
        )
    else:
        each = 1 - _confidence.risk(confidence) / priced.sum()
        assumed = _confidence.share_bound(test.accepted, test.offered, each)
        notes.append(
            "The shares are simultaneous lower confidence bounds, so the guarantee holds with "
            f"probability at least {confidence:g}."
        )
    if len(rises := np.flatnonzero(np.diff(shares) > 0)):
        steps = "; ".join(f"from {test.prices[i]:g} to {test.prices[i + 1]:g}" for i in rises[:5])
        notes.append(
            f"The share who accept rises with the price ({steps}{'; …' * (len(rises) > 5)}). Each "
            "share is a lower bound, so the one at the higher price counts for the lower one too."
        )
    # A bound says nothing new unless it exceeds all those at higher prices.
    implied = np.append(np.maximum.accumulate(assumed[::-1])[::-1][1:], 0.0)
    binding = np.flatnonzero(priced & (assumed > implied))
    known = reduce(operator.and_, (Quantile(test.prices[i], assumed[i], high) for i in binding))
    best = design(known, levels, prices=prices, objective=objective, alpha=alpha, gap=gap)
    columns = {"price": test.prices, "accepted": test.accepted, "offered": test.offered}
    table = pd.DataFrame(columns | {"share": shares, "assumed_share": assumed})
    return ExperimentDesign(best, known, table, tuple(notes))
