"""`design_from_sample`: the best menu for a confidence band on the whole demand curve."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from empirics._common.naming import argument
from empirics._common.progress import working
from empirics._common.text import percent_text
from empirics.advice._design import DataDesign, best_menu
from empirics.advice._sample import Sample
from empirics.data import FileFormat, read_valuations
from empirics.distributions import Empirical
from empirics.evaluation import evaluate
from empirics.sellers import check_bounded, risk, with_shape
from robust_mechanisms import ContradictionError, Demand
from robust_mechanisms._display import price_text

_WORTH_MORE_PRICES = 0.05  # the least gain in the guarantee for which a larger menu is advised


@dataclass(frozen=True, eq=False, kw_only=True)
class SampleDesign(DataDesign):
    """A design from a sample of valuations, with the attributes of a `DataDesign`.

    `table` is the band: for each `price`, the observed `share` and its bounds `at_least` and
    `at_most`. An upper bound applies just above a valuation, so the prices come in close pairs.

    Attributes
    ----------
    column, count
        The name of the column of valuations, and the number of buyers.
    optimal_price, optimal_revenue
        The best posted price for the sample itself, and what it earns there from each buyer.
    ratio
        What the menu earns from the sample, as a share of `optimal_revenue`.
    """

    column: str
    count: int
    optimal_price: float
    optimal_revenue: float
    ratio: float
    _sample: Sample = field(repr=False)

    @cached_property
    def distribution(self) -> Empirical:
        """The sample's own distribution."""
        return self._sample.empirical()

    @property
    def recommendation(self) -> str:
        """The prices, what they guarantee, and what they give up against the sample's best."""
        best = f"the sample's best price, {price_text(self.optimal_price)}"
        cost = f"and gives up {percent_text(1 - self.ratio)} against {best}"
        if self.ratio > 1 - 1e-12:
            cost = f"as much as {best}"
        earned = self.ratio * self.optimal_revenue
        words = f"{super().recommendation} In this sample it earns {earned:.5g} a buyer, {cost}."
        if self.design.objective == "ratio" and self.design.guarantee < 0.5:
            words += " The guarantee is weak: more data or a tighter upper bound would help."
        return words

    def _assumptions(self) -> list[str]:
        return ["the sample was drawn at random from the buyers"]


def design_from_sample(
    data: Any,
    *,
    high: float,
    levels: float | None = None,
    confidence: float = 0.95,
    column: str | None = None,
    weight: Any = None,
    sampling_weights: bool = False,
    prices: ArrayLike | None = None,
    shape: str | None = None,
    file_format: FileFormat | None = None,
    objective: str = "ratio",
    alpha: float | None = None,
    gap: float | None = None,
    prefer: Any = None,
    slack: float | None = None,
) -> SampleDesign:
    """Design for a sample of valuations, with a guarantee that holds at a stated confidence.

    The sample gives an exact, simultaneous band on the whole demand curve, by the method of equal
    local levels. The menu is the best for the worst curve in that band. Ties only make it safer.

    Parameters
    ----------
    data
        A file, a DataFrame or an array, with one valuation a row.
    high
        The most that any buyer would pay. With a `shape` it may be `math.inf`.
    levels, prices, objective, alpha, gap
        As in `design`.
    prefer, slack
        As in `design`. `prefer="data"` takes the menu that earns most from the sample itself.
    confidence
        The probability that the band holds, and with it the guarantee.
    column
        The column of valuations. Needed if several columns hold numbers.
    weight
        A column or an array with the whole number of buyers in each row.
    sampling_weights
        The weights are not numbers of buyers. No confidence can then be claimed: an error.
    shape
        "regular" or "mhr" (a monotone hazard rate), to assume that demand has that shape.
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
    check_bounded(high, shape)
    risk(confidence)
    read = read_valuations(data, column=column, weight=weight, high=high, file_format=file_format)
    sample, notes = Sample.of(read, sampling_weights), read.notes
    if read.weights is not None:
        notes += ("The weights are whole numbers, and were taken as numbers of buyers.",)
    options = {"prices": prices, "objective": objective, "gap": gap}
    options |= {"prefer": prefer, "slack": slack}
    return design_for_band(
        sample, high, levels, confidence, read.column, notes, shape, alpha, **options
    )


def design_for_band(
    sample: Sample,
    high: float,
    levels: float | None,
    confidence: float,
    column: str = "",
    notes: tuple[str, ...] = (),
    shape: str | None = None,
    alpha: float | None = None,
    **options: Any,
) -> SampleDesign:
    with working("Calibrating the confidence band"):
        prices, least, most = sample.band(confidence, high)
    known = with_shape(Demand(prices, at_least=least, at_most=most, high=high), shape)
    seen = sample.distribution
    observed = partial(seen.share_at, member=seen.members)
    try:
        best = best_menu(known, levels, observed, alpha=alpha, **options)
    except ContradictionError as error:
        remedy = (
            f"The sample rules that shape out at this confidence: leave out {argument('shape')}."
        )
        raise ContradictionError(f"{str(error).rstrip('.')}. {remedy}") from error
    shares, earned = observed(prices), evaluate(best.menu, seen)
    return SampleDesign(
        best,
        known,
        pd.DataFrame({"price": prices, "share": shares, "at_least": least, "at_most": most}),
        notes,
        confidence=confidence,
        shape=shape,
        alpha=alpha,
        column=column,
        count=sample.people,
        optimal_price=earned.optimal_price,
        optimal_revenue=earned.optimal_revenue,
        ratio=earned.ratio,
        _sample=sample,
    )


@dataclass(eq=False)
class Adviser:
    """Chooses among menu sizes for a sample's band, and designs only those that it must."""

    sample: Sample
    high: float
    sizes: list[float]
    confidence: float
    column: str
    designs: dict[float, SampleDesign] = field(default_factory=dict)

    def design(self, size: float) -> SampleDesign:
        if size not in self.designs:
            found = design_for_band(self.sample, self.high, size, self.confidence, self.column)
            self.designs[size] = found
        return self.designs[size]

    def _guarantee(self, size: float) -> float:
        return float(self.design(size).design.guarantee)

    @cached_property
    def size(self) -> float:
        finite = [size for size in self.sizes if size < math.inf] or self.sizes
        return next(
            size
            for size in finite
            if (enough := self._guarantee(size) + _WORTH_MORE_PRICES) >= 1
            or enough >= self._guarantee(finite[-1])
        )

    def words(self) -> str:
        words, largest = self.design(self.size).recommendation, max(self.designs)
        if self._guarantee(largest) > self._guarantee(self.size) + 0.001:
            gain = percent_text(self._guarantee(largest), down=True)
            words += f" With up to {largest:g} prices the guarantee would be {gain}."
        return words
