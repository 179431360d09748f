"""`design_from_sample`: the best menu for a confidence band on the whole demand curve."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from empirics._common.high import checked_high
from empirics._common.naming import argument
from empirics._common.wording import counted
from empirics.advice._band import ball_bounds, band_bounds
from empirics.advice._bounds import ShareBounds
from empirics.advice._menus import DataDesign
from empirics.advice._sample import require_buyers, sampling_weights_error
from empirics.data import FileFormat, Request, Where, read_answers
from empirics.distributions import Empirical
from empirics.sellers import risk

_USUAL_CONFIDENCE = 0.95
_WEAK = 0.5  # a guaranteed ratio that is worth a remark


@dataclass(frozen=True, eq=False, kw_only=True)
class SampleDesign(DataDesign):
    """A design from a sample of valuations, with the attributes of a `DataDesign`.

    `table` is the band: for each `price`, the observed `share` and its bounds `at_least` and
    `at_most`. An upper bound applies just above a valuation, so the prices come in close pairs.
    With ranges, the sample is the maximum-likelihood estimate, at the ranges' lower ends.

    `count` is the number of buyers.
    """

    _bounds: ShareBounds = field(repr=False)
    count: int = 0

    @cached_property
    def distribution(self) -> Empirical:
        """The sample's own distribution."""
        return self._bounds.observed.empirical()

    @property
    def optimal_price(self) -> float:
        """The best posted price for the sample itself."""
        return float(self._on_the_data.optimal_price)

    @property
    def optimal_revenue(self) -> float:
        """What that price earns from each buyer in the sample."""
        return float(self._on_the_data.optimal_revenue)

    @property
    def ratio(self) -> float:
        """What the menu earns from the sample, as a share of `optimal_revenue`."""
        return float(self._on_the_data.ratio)

    @property
    def _source(self) -> str:
        return f"a sample of {counted(self.count, 'valuation')}"

    @property
    def _whole_curve(self) -> Empirical:
        return self.distribution

    def _earnings(self) -> list[str]:
        against = self._against("buyer", "the sample's best price")
        words = [f"In this sample it {against}."]
        if self.design.objective == "ratio" and self.design.guarantee < _WEAK:
            remedy = "a smaller radius" if self.confidence is None else "more data"
            words.append(f"The guarantee is weak: {remedy} or a tighter upper bound would help.")
        return words


def design_from_sample(
    data: Any,
    *,
    high: float,
    levels: float | None = None,
    confidence: float | None = None,
    radius: float | None = None,
    column: str | Sequence[str] | None = None,
    weight: Any = None,
    sampling_weights: bool = False,
    prices: ArrayLike | None = None,
    shape: str | None = None,
    person: str | None = None,
    repeats: str | None = None,
    where: Where | None = None,
    file_format: FileFormat | None = None,
    objective: str = "ratio",
    alpha: float | None = None,
    gap: float | None = None,
    prefer: Any = None,
    slack: float | None = None,
    cost: float | None = None,
) -> SampleDesign:
    """Design for a sample of valuations, with a guarantee that holds at a stated confidence.

    The sample gives an exact, simultaneous band on the whole demand curve, by the method of equal
    local levels. The menu is the best for the worst curve in that band. Ties only make it safer.

    Parameters
    ----------
    data
        A file, a DataFrame or an array, with one valuation a row: an amount, or a range such as
        "$10-$20".
    high
        The most that any buyer would pay. With a `shape` it may be `math.inf`.
    levels, prices, objective, alpha, gap
        As in `design`.
    prefer, slack, cost
        As in `design`. `prefer="data"` takes the menu that earns most from the sample itself.
    confidence
        The probability that the band holds, and with it the guarantee; 0.95 by default.
    radius
        In place of the band, take the Wasserstein ball of this radius round the sample, in money.
        That claims no confidence, and needs amounts and not ranges.
    column
        The column of valuations. Needed if several columns hold numbers. Or two, as in `advise`.
    weight
        A column or an array with the whole number of buyers in each row.
    sampling_weights
        The weights are not numbers of buyers. No confidence can then be claimed: an error.
    shape
        "regular" or "mhr" (a monotone hazard rate), to assume that demand has that shape.
    person, repeats, where
        As in `advise`.
    file_format
        Whatever about the file should not be left to detection.

    Returns
    -------
    SampleDesign
        The `design`, the `band` that it rests on, and its `recommendation` in plain words.

    Raises
    ------
    DataError
        If the data are invalid or ambiguous, all valuations are 0, or the weights are not counts.
    ContradictionError
        If no demand curve of the given shape lies within the band.
    ValueError
        If another argument is invalid.

    Examples
    --------
    >>> from empirics import design_from_sample
    >>> found = design_from_sample([10, 40], weight=[20, 80], high=400, levels=1)
    >>> found.design.menu.prices.tolist(), round(found.design.guarantee, 2), found.ratio
    ([40.0], 0.72, 1.0)
    """
    high = checked_high(high, shape=shape)
    if radius is not None and (confidence is not None or shape is not None):
        other = argument("confidence" if shape is None else "shape")
        raise ValueError(f"give either {argument('radius')} or {other}, not both")
    risk(confidence := _USUAL_CONFIDENCE if confidence is None else confidence)
    request = Request(
        column=column,
        weight=weight,
        person=person,
        repeats=repeats,
        where=where,
        high=high,
        file_format=file_format,
        price_test=False,
        ranges=radius is None,
    )
    answers = read_answers(data, request)
    require_buyers(answers.lower, answers.people if answers.weighted else None)
    if radius is not None:
        bounds = ball_bounds(answers, radius)
    elif sampling_weights and answers.weighted:
        raise sampling_weights_error()
    else:
        bounds = band_bounds(answers, confidence, high)
    found = SampleDesign._from_bounds(
        bounds,
        high=high,
        shape=shape,
        levels=levels,
        prices=prices,
        objective=objective,
        alpha=alpha,
        gap=gap,
        prefer=prefer,
        slack=slack,
        cost=cost,
    )
    count = int(answers.people.sum()) if radius is None else bounds.observed.people
    return replace(found, column=answers.column, count=count)
