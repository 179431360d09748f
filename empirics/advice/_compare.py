"""`compare`: what each robust menu would earn from a sample of valuations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from empirics._common.high import checked_cost, checked_high
from empirics._common.naming import argument, named
from empirics._common.progress import working
from empirics.advice._band import sample_bounds
from empirics.advice._comparison import Comparison, SizeChoice
from empirics.advice._from_sample import SampleDesign
from empirics.advice._sample import Sample, require_buyers, require_profit
from empirics.data import FileFormat, Where, read_valuations
from empirics.description import Mechanism, Summary
from empirics.evaluation import evaluate
from empirics.sellers import Sale, Strategy, risk, sell, strategies
from robust_mechanisms._arrays import Array, require
from robust_mechanisms._design import checked_levels

MOST_SPLITS = 10_000  # by then the splits' own noise is a hundredth of the standard error
_USUAL_CONFIDENCE = 0.95


def compare(
    data: Any,
    *,
    column: str | None = None,
    weight: Any = None,
    high: float | None = None,
    summaries: Sequence[str | Callable[..., Any] | Summary] = ("mean", "quantile", "support"),
    shares: Sequence[float] = (0.3, 0.5, 0.7),
    levels: Sequence[float] = (1, 2, math.inf),
    confidence: float | None = None,
    splits: int = 20,
    seed: int = 0,
    sampling_weights: bool = False,
    person: str | None = None,
    repeats: str | None = None,
    cost: float = 0.0,
    where: Where | None = None,
    file_format: FileFormat | None = None,
) -> Comparison:
    """Compare robust menus on a sample of valuations, and recommend one.

    Parameters
    ----------
    data
        A file, a DataFrame or an array, with one amount a row. Ranges are refused.
    column
        The column of valuations. Needed if several columns hold numbers.
    weight, sampling_weights
        A column or an array of weights. Whole numbers count buyers, unless `sampling_weights`.
    high
        The upper bound on valuations; by default the largest value.
    summaries
        As in a study: built-in or registered names, "file.py:function", functions, or `Summary`.
    shares
        The shares of the summary "quantile".
    levels
        The menu sizes.
    confidence
        Add rows for the confidence band of `design_from_sample`. The recommendation always rests
        on that band, at 0.95 unless this is given.
    splits, seed
        The number of random halvings for the held-out figures, at most 10,000, and their seed.
    person, repeats, where, cost
        As in `advise`.
    file_format
        Whatever about the file should not be left to detection.

    Returns
    -------
    Comparison
        Each menu's guarantee and its ratio in and out of sample, and a `recommendation`.

    Raises
    ------
    DataError
        If the data are invalid or ambiguous, or a confidence is asked of sampling weights.
    ValueError
        If another argument is invalid.

    Examples
    --------
    >>> from empirics import compare
    >>> found = compare([10, 40], weight=[20, 80], high=400, levels=[1])
    >>> found.optimal_price, found.optimal_revenue
    (40.0, 32.0)
    >>> print(found.recommendation)
    Post the price 40. With 95% confidence it earns at least ...
    """
    for name, number in ("splits", splits), ("seed", seed):
        require(number >= 0, f"{named(name)} cannot be negative")
    if splits > MOST_SPLITS:
        raise ValueError(f"{named('splits')} may be at most {MOST_SPLITS:,} (got {splits:,})")
    high = checked_high(high, optional=True)
    cost = checked_cost(cost, high)
    if "demand" in summaries and confidence is None:
        confidence = _USUAL_CONFIDENCE
    sure = _USUAL_CONFIDENCE if confidence is None else confidence
    risk(sure)
    sizes = sorted({checked_levels(size) for size in levels})
    *cases, baseline = _sellers(summaries, shares, sizes)
    band_sizes = [] if confidence is None else sizes

    read = read_valuations(
        data,
        column=column,
        weight=weight,
        person=person,
        repeats=repeats,
        where=where,
        high=high,
        file_format=file_format,
    )
    require_buyers(read.values, read.weights)
    total = float(len(read.values) if read.weights is None else read.weights.sum())
    sample = Sample.of(read.values, read.weights, sampling_weights)
    require_profit(sample, cost)
    bound = float(sample.distribution.high[0] if high is None else high)
    notes = list(read.notes)
    if read.weights is not None:
        notes.append(_weights_note(sample.counted))
    if high is None:
        notes += _bound_notes(sample)

    def sales(seen: Sample, faced: Sample) -> list[Sale]:
        """In the order of the table's rows."""
        looked_at = seen.observations() if _needs_observations(cases, seen) else None
        *sold, best = sell(
            [*cases, baseline], seen.distribution, faced.distribution, bound, looked_at, cost
        )
        for size in band_sizes:
            if seen.distribution.high[0] <= cost:
                sold.append(Sale(np.nan, 0.0, 0.0, None))
                continue
            made = _band_design(seen, bound, cost, sure, read.column, size).design
            revenue = evaluate(made.menu, faced.distribution, cost=cost).revenue
            sold.append(Sale(np.nan, made.guarantee, revenue, made.menu))
        return [*sold, best]

    with working("Designing the menus") as step:
        sold, held_out = sales(sample, sample), list[list[float]]()
        for train, test in sample.halves(splits, seed, cost):
            step.text = f"Held-out split {len(held_out) + 1:,} of {splits:,}"
            best = test.distribution.optimum_at(cost)[1][0]
            held_out.append([sale.revenue / best for sale in sales(train, test)])
    if any(sale.menu is None for sale in sold):
        notes.append("A summary of 0 supports no menu; its rows are empty and earn nothing.")
    if len(held_out) < splits:
        notes.append(f"Only {len(held_out)} of {splits} splits held out a buyer who would pay.")

    price, best = (float(figure[0]) for figure in sample.distribution.optimum_at(cost))
    choice = SizeChoice(sizes, partial(_band_design, sample, bound, cost, sure, read.column))
    return Comparison(
        column=read.column,
        count=len(read.values),
        total_weight=total,
        missing=read.missing,
        mean=float(sample.distribution.mean[0]),
        high=bound,
        optimal_price=price,
        optimal_revenue=best,
        table=_table(cases, band_sizes, sold, best, np.reshape(held_out, (-1, len(sold)))),
        menus=tuple(sale.menu for sale in sold),
        distribution=sample.empirical(),
        notes=tuple(notes),
        cost=cost,
        _choice=choice if sample.counted else None,
        _band_rows={size: row for row, size in enumerate(band_sizes, start=len(cases))},
    )


def _sellers(
    summaries: Sequence[Any], shares: Sequence[float], sizes: list[float]
) -> list[Strategy]:
    """One for each summary and size, and last the one who posts the sample-optimal price."""
    require(len(summaries) and len(sizes), "give at least one summary and one menu size")
    for share in shares:
        require(0 < share <= 1, f"{named('shares')} must be above 0 and at most 1", shares=share)
    learn = [
        given
        if isinstance(given, Summary)
        else Summary(name=given, share=list(shares) if given == "quantile" else [])
        for place, given in enumerate(summaries)
        if given != "demand" and given not in summaries[:place]
    ]
    return [
        *strategies(learn, [Mechanism(name=f"{size:g}-level") for size in sizes]),
        *strategies([Summary(name="mean")], [Mechanism(name="sample-optimal")]),
    ]


def _band_design(
    sample: Sample, high: float, cost: float, confidence: float, column: str, levels: float
) -> SampleDesign:
    bounds = sample_bounds(sample, confidence, high)
    return replace(
        SampleDesign._from_bounds(bounds, high=high, levels=levels, cost=cost),
        column=column,
        count=sample.people,
    )


def _needs_observations(cases: list[Strategy], seen: Sample) -> bool:
    """A confidence bound needs them, and a plug-in gets them if there are any."""
    return any(
        "confidence" in case.summary.arguments or (case.uses_sample and seen.counted)
        for case in cases
    )


def _table(
    cases: list[Strategy], band_sizes: list[float], sold: list[Sale], best: float, held_out: Array
) -> pd.DataFrame:
    rows = [
        (one.summary.label, one.summary.arguments.get("share", np.nan), one.mechanism.levels)
        for one in cases
    ]
    rows += [("demand", np.nan, size) for size in band_sizes]
    summaries, shares, sizes = zip(*rows, strict=True)
    revenue, splits = np.array([sale.revenue for sale in sold]), len(held_out)
    # Splits reuse the same buyers, so s/√J would shrink to nothing as their number J grows. The
    # correction of Nadeau and Bengio gives s·√(1/J + 1) for equal halves.
    error = held_out.std(axis=0, ddof=1) * math.sqrt(1 / splits + 1) if splits > 1 else np.nan
    return pd.DataFrame(
        {
            "summary": [*summaries, "sample"],
            "share": [*shares, np.nan],
            "summary_value": [*(sale.summary_value for sale in sold[:-1]), np.nan],
            "mechanism": [*(f"{size:g}-level" for size in sizes), "sample-optimal"],
            "levels": [*map(float, sizes), np.nan],
            "guarantee": [sale.guarantee for sale in sold],
            "revenue": revenue,
            "ratio": np.minimum(revenue / best, 1.0),
            "held_out_ratio": held_out.mean(axis=0) if splits else np.nan,
            "held_out_se": error,
            "splits": splits,
        }
    )


def _weights_note(counted: bool) -> str:
    if counted:
        return (
            "The weights are whole numbers, and were taken as numbers of buyers. If each row is "
            f"one weighted person, give {argument('sampling_weights', True)}."
        )
    return "The weights are not counts of buyers, so each row is one person, with its weight."


def _bound_notes(sample: Sample) -> list[str]:
    """Say what the bound is, and whether a few buyers far above the rest have set it."""
    truth, buyers = sample.distribution, sample.people
    notes = [
        f"No {argument('high')} was given, so the largest value, {truth.high[0]:.12g}, is the "
        "upper bound."
    ]
    few = max(min(3, buyers // 4), buyers // 100)
    fence = 1.5 * truth.price_at((few + 0.5) / buyers, truth.markets)
    if fence[0] > 0 and (share := truth.share_above(fence, truth.markets)[0]):
        outliers = max(round(share * buyers), 1)
        rest = sample.values <= fence
        if sample.weights is not None:
            rest &= sample.weights > 0
        notes.append(
            f"Warning: that bound is set by {outliers:,} outlier{'s' * (outliers > 1)}; every "
            f"other value is at most {sample.values[rest][-1]:.12g}. A loose "
            "bound lowers the guarantees and lifts the menus' prices above most buyers. Remove "
            "such rows if they are not real buyers."
        )
    return notes
