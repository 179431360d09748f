"""A menu from a price experiment, using all of the tested prices together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from empirics._common.naming import argument
from empirics._common.text import objective_text
from empirics.advice._design import BAND, DataDesign, best_menu
from empirics.data import DataError, Experiment, FileFormat, read_experiment
from empirics.sellers import check_bounded, risk, share_bound, share_bounds, with_shape
from robust_mechanisms import (
    ContradictionError,
    ConvergenceError,
    Demand,
    Intersection,
    Knowledge,
    Quantile,
)
from robust_mechanisms._arrays import Array


@dataclass(frozen=True, eq=False)
class ExperimentDesign(DataDesign):
    """A design from a price experiment, with the attributes of a `DataDesign`.

    `table` has a row for each tested `price`: `accepted` and `offered` (NaN if only shares were
    given), the observed `share`, and the `assumed_share` that at least so many buy. A two-sided
    design also has `assumed_at_most`.
    """

    @property
    def band(self) -> pd.DataFrame:
        """For each `price`, the observed `share` and the assumed `at_least` and `at_most`."""
        most = self.table.get("assumed_at_most", 1.0)
        return self.table.assign(at_least=self.table["assumed_share"], at_most=most)[BAND]

    def _assumptions(self) -> list[str]:
        if self.confidence is None:
            return ["the observed shares are the true ones"]
        return ["those tested are a random sample of the buyers"]


def design_from_experiment(
    data: Any,
    *,
    high: float,
    levels: float | None = None,
    prices: ArrayLike | None = None,
    confidence: float | None = None,
    two_sided: bool = False,
    shape: str | None = None,
    price: str = "price",
    accepted: str = "accepted",
    offered: str | None = None,
    refused: str | None = None,
    share: str | None = None,
    ladder: bool = False,
    yes: Sequence[str] | None = None,
    file_format: FileFormat | None = None,
    objective: str = "ratio",
    alpha: float | None = None,
    gap: float | None = None,
    prefer: Any = None,
    slack: float | None = None,
) -> ExperimentDesign:
    """Design for a price test.

    Parameters
    ----------
    data
        A file, a DataFrame, or a mapping from column names to arrays.
    high
        The most that any buyer would pay. With a `shape` it may be `math.inf`.
    levels, prices, objective, alpha, gap
        As in `design`.
    prefer, slack
        As in `design`. `prefer="data"` takes the menu that earns most if the observed shares are
        true, and an untested price sells only as well as the next tested one above it.
    confidence
        Replace the shares by Clopper–Pearson bounds that all hold together with this probability.
        Without it, the observed shares count as true.
    two_sided
        Refusals bound demand from above, as acceptances do from below. Without `confidence`,
        shares that rise with the price are first pooled by isotonic regression.
    shape
        "regular" or "mhr" (a monotone hazard rate), to assume that demand has that shape.
    price, accepted
        The columns of prices and of answers, with one row a person.
    offered, refused
        With one row a price, the column of how many were offered it, or of how many refused it.
        `accepted` then holds counts.
    share
        In place of `accepted`, a column of shares or percentages.
    ladder
        There is one row a person, and a column for each price, which is named for it.
    yes
        The answers that mean accepted, if they are not yes/no, true/false or 1/0.
    file_format
        Whatever about the file should not be left to detection.

    Returns
    -------
    ExperimentDesign
        The `design`, the shares that it rests on, and its `recommendation` in plain words.

    Raises
    ------
    DataError
        If the data are invalid or ambiguous, or nobody accepted a positive price.
    ContradictionError
        If no falling curve, or none of the given shape, fits the shares or their bounds.
    ValueError
        If another argument is invalid.

    Examples
    --------
    The counts of Carson, Mitchell, Hanemann, Kopp, Presser and Ruud (1992):

    >>> from empirics import design_from_experiment
    >>> test = {"price": [10, 30, 60, 120], "accepted": [178, 138, 129, 88]}
    >>> test["asked"] = [264, 267, 255, 257]
    >>> found = design_from_experiment(test, offered="asked", high=250, levels=1, two_sided=True)
    >>> found.design.menu.prices.tolist(), round(found.design.guarantee, 3)
    ([120.0], 0.48)
    """
    check_bounded(high, shape)
    if confidence is not None:
        risk(confidence)
    test = read_experiment(
        data,
        price=price,
        accepted=accepted,
        offered=offered,
        refused=refused,
        share=share,
        ladder=ladder,
        yes=yes,
        high=high,
        file_format=file_format,
    )
    if not np.any(test.prices * test.shares > 0):
        raise DataError("nobody accepted a positive price, so nothing can be guaranteed")
    options: dict[str, Any] = {"prices": prices, "objective": objective, "alpha": alpha}
    options |= {"observed": _step_curve(test), "prefer": prefer, "slack": slack}
    least, most = _both_sides(test, confidence) if two_sided else _from_below(test, confidence)
    known = with_shape(_knowledge(test.prices, least, most, high), shape)
    try:
        best = best_menu(known, levels, gap=gap, **options)
    except ContradictionError as error:
        remedy = f"Leave out {argument('shape')}"
        if confidence is None:
            remedy += f", or allow for sampling error with {argument('confidence', 0.95)}"
        raise ContradictionError(f"{str(error).rstrip('.')}. {remedy}.") from error

    notes = [*test.notes, _note_on_confidence(confidence, two_sided)]
    if not two_sided:
        try:
            other = with_shape(_knowledge(test.prices, *_both_sides(test, confidence), high), shape)
            guarantee = best_menu(other, levels, **options).guarantee
            outcome = f"the guarantee is {objective_text(guarantee, objective)}"
        except ContradictionError:
            outcome = f"no falling demand curve{' of that shape' * bool(shape)} fits the answers"
        except ConvergenceError:
            outcome = "the guarantee may be better"
        notes.append(
            f"Only acceptances were used. With {argument('two_sided', True)} refusals count too, "
            f"and {outcome}."
        )
    notes += _notes_on_rises(test, confidence, two_sided)
    columns: dict[str, Any] = {"price": test.prices}
    for name, counts in ("accepted", test.accepted), ("offered", test.offered):
        columns[name] = np.nan if counts is None else counts
    columns |= {"share": test.shares, "assumed_share": least}
    table = pd.DataFrame(columns if most is None else columns | {"assumed_at_most": most})
    return ExperimentDesign(
        best, known, table, tuple(notes), confidence=confidence, shape=shape, alpha=alpha
    )


def _counts(test: Experiment) -> tuple[ArrayLike, ArrayLike]:
    if test.accepted is None or test.offered is None:
        raise DataError(
            f"{argument('confidence')} needs the numbers of people behind the shares. "
            f"Name their column with {argument('offered')}."
        )
    return test.accepted, test.offered


def _from_below(test: Experiment, confidence: float | None) -> tuple[Array, None]:
    if confidence is None:
        return test.shares, None
    each = 1 - risk(confidence) / np.count_nonzero(test.prices)
    return share_bound(*_counts(test), each), None


def _both_sides(test: Experiment, confidence: float | None) -> tuple[Array, Array]:
    """Everyone buys at the price 0, so its answers are not used."""
    if confidence is None:
        shares = _falling_shares(test)
        return shares, shares
    least, most, priced = np.ones(len(test.prices)), np.ones(len(test.prices)), test.prices > 0
    counts = np.array(_counts(test))[:, priced]
    least[priced], most[priced] = share_bounds(counts[0], counts[1], confidence)
    _check_falling(test.prices, least, most, confidence)
    return least, most


def _falling_shares(test: Experiment) -> Array:
    """The observed shares, pooled wherever they rise with the price."""
    priced = test.prices > 0
    shares = np.where(priced, test.shares, 1.0)
    if np.any(np.diff(shares) > 0):
        from scipy.optimize import isotonic_regression  # slow to import

        people = None if test.offered is None else test.offered[priced]
        shares[priced] = isotonic_regression(shares[priced], weights=people, increasing=False).x
    return shares


def _step_curve(test: Experiment) -> Callable[[Array], Array]:
    """Each price has the share of the next tested price, and nobody buys above the last."""
    shares = np.append(_falling_shares(test), 0.0)
    return lambda prices: np.asarray(shares[np.searchsorted(test.prices, prices)])


def _check_falling(prices: Array, least: Array, most: Array, confidence: float) -> None:
    excess = least - np.minimum.accumulate(most)
    if excess.max() > 0:
        dear = int(excess.argmax())
        cheap = int(most[:dear].argmin())
        raise ContradictionError(
            f"No falling demand curve fits the experiment at confidence {confidence:g}: at most "
            f"{most[cheap]:.3g} accept {prices[cheap]:g}, but at least {least[dear]:.3g} accept "
            f"{prices[dear]:g}. Check that the prices were given out at random and that yes and no "
            f"are the right way round, or leave out {argument('two_sided', True)}."
        )


def _knowledge(prices: Array, least: Array, most: Array | None, high: float) -> Knowledge:
    if most is not None:
        return Demand(prices, at_least=least, at_most=most, high=high)
    # A lower bound says nothing new unless it exceeds all those at higher prices.
    implied = np.append(np.maximum.accumulate(least[::-1])[::-1][1:], 0.0)
    binding = np.flatnonzero((prices > 0) & (least > implied))
    parts = [Quantile(prices[i], least[i], high) for i in binding]
    return parts[0] if len(parts) == 1 else Intersection(parts)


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


def _notes_on_rises(test: Experiment, confidence: float | None, two_sided: bool) -> list[str]:
    rises = np.flatnonzero(np.diff(test.shares) > 0)
    if not len(rises):
        return []
    steps = "; ".join(f"from {test.prices[i]:g} to {test.prices[i + 1]:g}" for i in rises[:5])
    if not two_sided:
        result = (
            "Each share is a lower bound, so the one at the higher price counts for the lower one "
            "too."
        )
    elif confidence is None:
        result = "True demand cannot rise, so those shares were pooled by isotonic regression."
    else:
        result = "A falling curve still fits within the bounds."
    return [
        f"The share who accept rises with the price ({steps}{'; …' * (len(rises) > 5)}). {result}"
    ]
