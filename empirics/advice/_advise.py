"""`advise`: the price with the highest guaranteed profit, from any layout of answers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from empirics._common.high import checked_cost, checked_high
from empirics._common.naming import argument
from empirics.advice import _ratio, _sentences
from empirics.advice._advice import COLUMNS, Advice
from empirics.advice._band import band_bounds
from empirics.advice._bounds import ShareBounds
from empirics.advice._runs import run_bounds
from empirics.advice._sample import sampling_weights_error
from empirics.advice._tally import contradiction
from empirics.data import (
    Answers,
    DataError,
    FileFormat,
    Request,
    Steps,
    Where,
    read_answers,
    read_groups,
)
from empirics.sellers import risk
from robust_mechanisms import Design, Menu

_FEWEST_IN_A_GROUP = 5  # with fewer, even a price that all accept is not sure of half the buyers


def advise(
    data: Any,
    *,
    column: str | Sequence[str] | None = None,
    weight: Any = None,
    price: str | Sequence[str] = "price",
    accepted: str | Sequence[str] = "accepted",
    offered: str | None = None,
    refused: str | None = None,
    share: str | None = None,
    ladder: bool = False,
    steps: Steps | None = None,
    yes: Sequence[str] | None = None,
    cost: float = 0.0,
    high: float | None = None,
    confidence: float = 0.95,
    person: str | None = None,
    repeats: str | None = None,
    by: str | None = None,
    where: Where | None = None,
    file_format: FileFormat | None = None,
) -> Advice:
    """Advise the price with the highest profit that is sure at a stated confidence.

    The answers give lower bounds on the share who buy, which hold at all prices together. The
    advised price maximises (price − cost) × that bound.

    Parameters
    ----------
    data
        A file, a DataFrame, a mapping from column names to arrays, or an array of amounts. It is
        a price test if it has the columns `price` and `accepted`, unless `column` is given.
    column
        The column of amounts, or of ranges such as "$10-$20". Needed if several could be it.
        Or two columns, with each range's lower and upper end; an empty upper end is open.
    weight
        A column or an array with the whole number of people in each row.
    price, accepted
        The columns of prices and of answers. For a double-bounded survey each names two, as a
        list or with a comma between. Or `price` names the first, higher and lower price, and
        `accepted` a column of yy, yn, ny and nn, or four columns that count those.
    offered, refused, share, ladder, steps, yes
        The other layouts of a price test, as in `design_from_experiment`.
    cost
        What each sale costs the seller.
    high
        The most that anyone would pay. It adds the guaranteed ratio and a menu of two prices, and
        does not change the advised price.
    confidence
        The probability that all the bounds hold.
    person
        The column that says whose row it is. A person's highest amount counts, or all their
        answers together, which must be in the order of asking.
    repeats
        With `person`: "first" uses only each person's first answer. With "any", a yes stands over
        a no at that or a lower price, where otherwise the no does.
    by
        A column, for each of whose values there is separate advice.
    where
        The rows to use: "COL=VALUE", a list of those, or a mapping from columns to values.
    file_format
        Whatever about the file should not be left to detection.

    Returns
    -------
    Advice
        The `price`, its `profit` and `profit_at_least`, and a `table` by price.

    Raises
    ------
    DataError
        If the data are invalid or ambiguous, no row is selected, or people are not counted.
    ValueError
        If another argument is invalid.

    Examples
    --------
    >>> from empirics import advise
    >>> test = {"price": [30, 50], "visitors": [100_000, 100_000], "orders": [2000, 1600]}
    >>> advice = advise(test, accepted="orders", offered="visitors")
    >>> advice.price, round(advice.profit, 2), round(advice.profit_at_least, 2)
    (50.0, 0.8, 0.76)
    """
    risk(confidence)
    high = checked_high(high, optional=True)
    cost = checked_cost(cost, high)
    request = Request(
        column=column,
        weight=weight,
        price=price,
        accepted=accepted,
        offered=offered,
        refused=refused,
        share=share,
        ladder=ladder,
        steps=steps,
        yes=yes,
        person=person,
        repeats=repeats,
        where=where,
        high=high,
        file_format=file_format,
    )
    blank = Advice(people=0, confidence=confidence, cost=float(cost), high=high, recommendation="")
    if by is None:
        return _advice(read_answers(data, request), blank)
    found = read_groups(data, by, request)
    return _together({name: _for_group(answers, blank) for name, answers in found.items()}, blank)


def _advice(answers: Answers, blank: Advice) -> Advice:
    """`blank` has the confidence, the cost and `high`."""
    people, limits = _people(answers), _limits(answers, blank.high)
    if answers.first_price is None:
        bounds = band_bounds(answers, blank.confidence, math.inf)
    else:
        bounds = run_bounds(answers, blank.confidence)
    assert bounds.at_most is not None
    clash = contradiction(bounds.prices, bounds.at_least, bounds.at_most, blank.confidence)
    table = _table(bounds, blank.cost)
    if answers.followed_up and (first := answers.first_answers) is not None:
        if clash:  # This costs no confidence: bounds that contradict each other have failed.
            notes = (*answers.notes, _sentences.FIRST_ANSWERS_ONLY)
            return _advice(replace(first, notes=notes), blank)
        if _earns_below_its_bound(table):
            bounds = _with_estimates_of(run_bounds(first, blank.confidence), bounds)
            table = _table(bounds, blank.cost)
    notes = (*bounds.notes, *_sentences.notes_on_estimates(table, answers))
    advice = replace(blank, people=people, table=table, notes=notes, _bounds=bounds)
    if (table["profit_at_least"] > 0).any():
        best = table.iloc[table["profit_at_least"].argmax()]
        price, profit, least = best[["price", "profit", "profit_at_least"]].tolist()
        advice = replace(advice, price=price, profit=profit, profit_at_least=least)

    points, second_price = [], None
    if clash:
        points.append(f"Warning: {clash}. Until then, do not rely on what follows.")
    elif advice.price is not None and advice.high is not None:
        advice, second_price = _with_ratio(advice, bounds, advice.price, advice.high)
    points += _sentences.sentences(advice, answers, limits, second_price)
    return replace(advice, recommendation="\n".join(points))


def _earns_below_its_bound(table: pd.DataFrame) -> bool:
    """Whether the price that would be advised does."""
    sure = table[table["profit_at_least"] > 0].nlargest(1, "profit_at_least")
    return bool((sure["profit"] < sure["profit_at_least"]).any())


def _with_estimates_of(first: ShareBounds, bounds: ShareBounds) -> ShareBounds:
    """The prices and estimates of the `first` answers. The bounds stay, as their chance does."""
    return replace(
        bounds,
        shares=first.share_at(bounds.prices),
        candidates=first.candidates,
        observed=first.observed,
        notes=(*bounds.notes, _sentences.FIRST_ESTIMATES_ONLY),
    )


def _people(answers: Answers) -> int:
    if answers.counted:
        return int(answers.people.sum())
    if answers.tally is not None:
        raise DataError(
            "Advice needs the numbers of people behind the shares. Name their column with "
            f"{argument('offered')}."
        )
    raise sampling_weights_error()


def _limits(answers: Answers, high: float | None) -> tuple[float, float]:
    """The lowest and the highest price asked, where the answers leave room beyond them."""
    if answers.exact:
        return math.nan, math.nan
    ends = np.concatenate([answers.lower, answers.upper])
    asked = ends[(ends > 0) & (ends < math.inf)]
    if not len(asked):
        return math.nan, math.nan
    room_below = np.any((answers.lower == 0) & (answers.upper > 0))
    room_above = np.any(answers.upper == math.inf) and asked.max() != high
    return asked.min() if room_below else math.nan, asked.max() if room_above else math.nan


def _table(bounds: ShareBounds, cost: float) -> pd.DataFrame:
    prices = bounds.candidates[bounds.candidates > 0]
    margins, shares, least = prices - cost, bounds.share_at(prices), bounds.floor(prices)
    worst = np.where(margins < 0, bounds.ceiling(prices), least)  # at a loss, more sales are worse
    columns = prices, shares, least, margins * shares, margins * worst
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _with_ratio(
    advice: Advice, bounds: ShareBounds, price: float, high: float
) -> tuple[Advice, Design]:
    """Also gives the best menu of two prices, before it is rounded."""
    known = bounds.knowledge(high)
    ratio = _ratio.ratio_at_least(Menu(price), known, advice.cost)
    advice = replace(advice, ratio_at_least=ratio)
    best, two = _ratio.two_prices(known, advice.cost, bounds.candidates)
    if two is None or two.ratio_at_least < ratio + _sentences.WORTH_A_MENU:
        return advice, best
    profits = (two.menu.prices - advice.cost) * bounds.share_at(two.menu.prices)
    profit = float(two.menu.probabilities @ profits)
    return replace(
        advice, menu=two.menu, menu_ratio_at_least=two.ratio_at_least, menu_profit=profit
    ), best


def _for_group(answers: Answers | DataError, blank: Advice) -> Advice:
    if isinstance(answers, DataError):
        return replace(blank, recommendation=f"Nothing to advise on. {answers}")
    if (people := _people(answers)) < _FEWEST_IN_A_GROUP:
        words = _sentences.too_few(people, _FEWEST_IN_A_GROUP)
        return replace(blank, people=people, recommendation=words, notes=answers.notes)
    try:
        return _advice(answers, blank)
    except DataError as error:
        return _for_group(error, replace(blank, people=people, notes=answers.notes))


def _together(groups: dict[str, Advice], blank: Advice) -> Advice:
    """Its notes are those that all groups with answers share."""
    read = [one.notes for one in groups.values() if one.people] or [()]
    tables = pd.concat({name: one.table for name, one in groups.items()}, names=["group"])
    return replace(
        blank,
        people=sum(one.people for one in groups.values()),
        recommendation=_sentences.of_groups(groups),
        notes=tuple(note for note in read[0] if all(note in notes for notes in read)),
        table=tables.reset_index("group").reset_index(drop=True),
        groups=groups,
    )
