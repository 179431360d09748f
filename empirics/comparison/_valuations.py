"""`compare`: what each robust menu would earn from a sample of valuations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from empirics.comparison._splits import MOST_BUYERS, MOST_SPLITS, halves, held_out_error
from empirics.data import DataError, FileFormat, read_valuations
from empirics.distributions import Empirical
from empirics.studies import Mechanism, Seller, Summary, sell, sellers
from robust_mechanisms import Menu
from robust_mechanisms._arrays import require


@dataclass(frozen=True, eq=False)
class Comparison:
    """The sample's figures, and in `table` a row for each of the `menus`.

    `count` is the number of rows used. The last row of `table` is the sample-optimal price.
    A menu is None where its summary is 0.
    """

    column: str
    count: int
    total_weight: float
    missing: int
    mean: float
    high: float
    optimal_price: float
    optimal_revenue: float
    table: pd.DataFrame
    menus: tuple[Menu | None, ...]
    distribution: Empirical
    notes: tuple[str, ...]


def compare(
    data: Any,
    *,
    column: str | None = None,
    weight: Any = None,
    high: float | None = None,
    summaries: Sequence[str] = ("mean", "quantile", "support"),
    shares: Sequence[float] = (0.3, 0.5, 0.7),
    levels: Sequence[float] = (1, 2, math.inf),
    splits: int = 20,
    seed: int = 0,
    sampling_weights: bool = False,
    file_format: FileFormat | None = None,
) -> Comparison:
    """Compare menus on `data`: a file, a DataFrame or an array with one valuation a row.

    `weight` names a column or is an array. Whole-number weights count buyers, unless
    `sampling_weights`. The held-out figures come from `splits` random halvings.
    """
    require(splits >= 0 and seed >= 0, "splits and seed cannot be negative")
    if splits > MOST_SPLITS:
        raise ValueError(f"splits may be at most {MOST_SPLITS:,} (got {splits:,})")
    cases = _cases(summaries, shares, levels)
    sample = read_valuations(data, column=column, weight=weight, high=high, file_format=file_format)
    truth = Empirical(sample.values, sample.weights)
    if truth.high[0] == 0:
        raise DataError("every valuation is 0, so no price earns anything")
    notes = list(sample.notes)
    counts = sample.weights is None or (
        not sampling_weights
        and bool(np.all(sample.weights % 1 == 0) and sample.weights.sum() < MOST_BUYERS)
    )
    total = len(sample.values) if sample.weights is None else float(sample.weights.sum())
    if high is None:
        high = float(truth.high[0])
        notes += _bound_notes(truth, total if counts else len(sample.values))
    if sample.weights is not None and splits:
        notes.append(
            "The weights are whole numbers, so the held-out splits take them as numbers of "
            "buyers. If each row is one weighted person, give --sampling-weights."
            if counts
            else "The held-out splits take each row as one person, with its weight."
        )

    sales = sell(cases, truth, truth, high)
    value, guarantee, revenue = np.array(
        [(s.summary_value, s.guarantee, s.revenue) for s in sales]
    ).T
    held_out = np.reshape(
        [
            [sale.revenue / test.optimum[1][0] for sale in sell(cases, train, test, high)]
            for train, test in halves(sample.values, sample.weights, counts, splits, seed)
        ],
        (-1, len(cases)),
    )
    menus = tuple(sale.menu for sale in sales)
    if any(menu is None for menu in menus):
        notes.append("A summary of 0 supports no menu; its rows are empty and earn nothing.")
    if len(held_out) < splits:
        notes.append(f"Only {len(held_out)} of {splits} splits held out a buyer who would pay.")
    price, best = (float(field[0]) for field in truth.optimum)
    table = pd.DataFrame(
        {
            "summary": [*(s.summary.label for s in cases[:-1]), "sample"],
            "share": [*(s.summary.arguments.get("share", np.nan) for s in cases[:-1]), np.nan],
            "summary_value": np.append(value[:-1], np.nan),
            "mechanism": [s.mechanism.label for s in cases],
            "levels": [float(s.mechanism.levels) for s in cases],
            "guarantee": guarantee,
            "revenue": revenue,
            "ratio": np.minimum(revenue / best, 1.0),
            "held_out_ratio": held_out.mean(axis=0) if len(held_out) else np.nan,
            "held_out_se": held_out_error(held_out),
            "splits": len(held_out),
        }
    )
    figures = (
        len(sample.values),
        float(total),
        sample.missing,
        float(truth.mean[0]),
        float(high),
        price,
        best,
    )
    return Comparison(sample.column, *figures, table, menus, truth, tuple(notes))


def _cases(
    summaries: Sequence[str], shares: Sequence[float], levels: Sequence[float]
) -> list[Seller]:
    for share in shares:
        require(0 < share <= 1, "a share must be above 0 and at most 1", share=share)
    for size in levels:
        whole = size == math.inf or (1 <= size < 1000 and size % 1 == 0)
        require(whole, "levels must be positive integers or inf", levels=size)
    require(len(summaries) and len(levels), "give at least one summary and one menu size")
    learn = [
        Summary(name=name, share=list(shares) if name == "quantile" else [])
        for name in dict.fromkeys(summaries)
    ]
    sized = [Mechanism(name=f"{size:g}-level") for size in sorted(set(levels))]
    return [*sellers(learn, sized), *sellers(learn[:1], [Mechanism(name="sample-optimal")])[:1]]


def _bound_notes(truth: Empirical, buyers: float) -> list[str]:
    """Say what the bound is, and whether a few buyers far above the rest have set it."""
    notes = [
        f"No --high was given, so the largest value, {truth.high[0]:.12g}, is the upper bound."
    ]
    few = max(min(3, buyers // 4), buyers // 100)
    fence = 1.5 * truth.price_at((few + 0.5) / buyers, truth.cells)
    if fence[0] > 0 and (share := truth.share_above(fence, truth.cells)[0]):
        outliers = max(round(share * buyers), 1)
        notes.append(
            f"Warning: that bound is set by {outliers:,} outlier{'s' * (outliers > 1)}; every "
            f"other value is at most {truth.values[truth.values <= fence][-1]:.12g}. A loose "
            "bound lowers the guarantees and lifts the menus' prices above most buyers. Remove "
            "such rows if they are not real buyers."
        )
    return notes
