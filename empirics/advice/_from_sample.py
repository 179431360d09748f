"""`design_from_sample`: the best menu for a confidence band on the whole demand curve."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from empirics._common.high import check_high
from empirics._common.text import percent_text
from empirics.advice._band import band_bounds
from empirics.advice._bounds import ShareBounds
from empirics.advice._menus import DataDesign
from empirics.advice._sample import Sample
from empirics.data import FileFormat, read_valuations
from empirics.distributions import Empirical
from empirics.evaluation import Evaluation, evaluate
from empirics.sellers import risk
from robust_mechanisms._display import price_text


@dataclass(frozen=True, eq=False, kw_only=True)
class SampleDesign(DataDesign):
    """A design from a sample of valuations, with the attributes of a `DataDesign`.

    `table` is the band: for each `price`, the observed `share` and its bounds `at_least` and
    `at_most`. An upper bound applies just above a valuation, so the prices come in close pairs.

    Attributes
    ----------
    column
        The name of the column of valuations.
    """

    column: str = ""
    _bounds: ShareBounds = field(repr=False)

    @property
    def count(self) -> int:
        """The number of buyers."""
        return self._bounds.observed.people

    @cached_property
    def distribution(self) -> Empirical:
        """The sample's own distribution."""
        return self._bounds.observed.empirical()

    @cached_property
    def _on_the_sample(self) -> Evaluation:
        return evaluate(self.design.menu, self._bounds.observed.distribution)

    @property
    def optimal_price(self) -> float:
        """The best posted price for the sample itself."""
        return float(self._on_the_sample.optimal_price)

    @property
    def optimal_revenue(self) -> float:
        """What that price earns from each buyer in the sample."""
        return float(self._on_the_sample.optimal_revenue)

    @property
    def ratio(self) -> float:
        """What the menu earns from the sample, as a share of `optimal_revenue`."""
        return float(self._on_the_sample.ratio)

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
    check_high(high, shape=shape)
    risk(confidence)
    read = read_valuations(data, column=column, weight=weight, high=high, file_format=file_format)
    sample, notes = Sample.of(read, sampling_weights), read.notes
    if read.weights is not None:
        notes += ("The weights are whole numbers, and were taken as numbers of buyers.",)
    found = SampleDesign._from_bounds(
        band_bounds(sample, confidence, high, notes),
        high=high,
        shape=shape,
        levels=levels,
        prices=prices,
        objective=objective,
        alpha=alpha,
        gap=gap,
        prefer=prefer,
        slack=slack,
    )
    return replace(found, column=read.column)
