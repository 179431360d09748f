"""From bounds on shares to a menu, and that menu in words."""

import math
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Self

import pandas as pd

from empirics._common.naming import argument, command
from empirics._common.progress import working
from empirics._common.text import (
    confidence_text,
    menu_digits,
    offer_text,
    percent_text,
    promise_text,
)
from empirics._common.wording import listing
from empirics.advice._bounds import HANDFUL, ShareBounds
from empirics.advice._sample import require_profit
from empirics.distributions import Empirical
from empirics.evaluation import Evaluation, evaluate
from empirics.sellers import SHAPES, with_shape
from robust_mechanisms import ContradictionError, Design, Knowledge, WorstCase, design, worst_case
from robust_mechanisms._display import Display, Displayed, price_text

BAND = ["price", "share", "at_least", "at_most"]
_MUCH_TO_GIVE_UP = 0.1


@dataclass(frozen=True, eq=False)
class DataDesign(Displayed):
    """A menu with the evidence for it. It prints as its recommendation, notes and menu.

    Attributes
    ----------
    design
        The menu and its guarantee.
    known
        What the design takes as known.
    table
        The evidence, with a row for each price.
    notes
        Sentences on how the data were read, and on what the guarantee rests on.
    confidence
        The chance that `known` is true, and with it the guarantee. None if it is taken as true.
    shape
        "regular" or "mhr", if demand is assumed to have that shape.
    alpha
        The weight of the objective "weighted".
    column
        The name of the column of valuations, if there is one.
    cost
        What each sale costs. Every revenue, ratio and guarantee is net of it.
    """

    design: Design
    known: Knowledge
    table: pd.DataFrame
    notes: tuple[str, ...]
    _: KW_ONLY
    confidence: float | None = None
    shape: str | None = None
    alpha: float | None = None
    column: str = ""
    cost: float = 0.0
    _bounds: ShareBounds | None = field(default=None, repr=False)

    @classmethod
    def _from_bounds(
        cls,
        bounds: ShareBounds,
        *,
        high: float,
        shape: str | None = None,
        alpha: float | None = None,
        prefer: Any = None,
        **options: Any,
    ) -> Self:
        """The best menu for the worst demand within `bounds`. The `options` are for `design`."""
        known = with_shape(bounds.knowledge(high), shape)
        if isinstance(prefer, str) and prefer == "data":
            prefer = bounds.observed.share_at
        require_profit(bounds.observed, options.get("cost"))
        try:
            with working("Designing the menu"):
                best = design(known, alpha=alpha, prefer=prefer, **options)
        except ContradictionError as error:
            remedy = _remedy_for_shape(bounds.confidence)
            raise ContradictionError(f"{str(error).rstrip('.')}. {remedy}") from error
        settings: dict[str, Any] = {"confidence": bounds.confidence, "shape": shape, "alpha": alpha}
        settings["cost"] = best.cost
        return cls(best, known, bounds.table, bounds.notes, **settings, _bounds=bounds)

    @property
    def high(self) -> float:
        """The assumed upper bound on valuations."""
        return float(self.known.high)

    @property
    def band(self) -> pd.DataFrame:
        """For each `price`, the observed `share` and the assumed `at_least` and `at_most`."""
        return self.table[BAND]

    @cached_property
    def worst_case(self) -> WorstCase:
        """The demand that agrees with `known` and is worst for the menu."""
        goal: dict[str, Any] = {"objective": self.design.objective, "alpha": self.alpha}
        with working("Finding the worst case"):
            return worst_case(self.design.menu, self.known, cost=self.cost, **goal)

    @property
    def recommendation(self) -> str:
        """The prices and what they guarantee, in plain words."""
        if self.high == math.inf and self.design.objective == "ratio" and not self.design.guarantee:
            return (
                "This evidence guarantees no share of the best possible revenue. "
                "It needs a bound from above: on the valuations, or on the share who buy."
            )
        assumed = ["demand is as stated" if self._bounds is None else self._bounds.assumption]
        if self.shape:
            assumed.append(SHAPES[self.shape].words)
        if math.isfinite(self.high):
            assumed.append(f"no buyer would pay more than {self.high:.12g}")
        sure = "It" if self.confidence is None else f"With {confidence_text(self.confidence)} it"
        claim = f"{sure} {promise_text(self.design, self.alpha)}, if {listing(assumed)}."
        words = [offer_text(self.design), claim]
        if self._bounds is not None:
            words += [*self._earnings(), *self._cautions(self._bounds)]
        return " ".join(words)

    @property
    def revenue(self) -> float:
        """What the menu earns from each person in the data, with shares that rise pooled."""
        return math.nan if self._bounds is None else float(self._on_the_data.revenue)

    @cached_property
    def _on_the_data(self) -> Evaluation:
        assert self._bounds is not None
        return evaluate(self.design.menu, self._bounds.observed.distribution, cost=self.cost)

    @property
    def _source(self) -> str:
        """Words that follow "Designed from"."""
        return "what is stated about demand"

    @property
    def _whole_curve(self) -> Empirical | None:
        """The data's distribution, if they show demand at every price."""
        return None

    def _earnings(self) -> list[str]:
        """Sentences on what the menu earns from the data."""
        return []

    def _against(self, person: str, best_price: str) -> str:
        earned = self._on_the_data
        best = f"{best_price}, {price_text(earned.optimal_price)}"
        if math.isclose(earned.ratio, 1):
            return f"earns {earned.revenue:.5g} a {person}, as much as {best}"
        given_up = percent_text(1 - earned.ratio)
        return f"earns {earned.revenue:.5g} a {person}, and gives up {given_up} against {best}"

    def _cautions(self, bounds: ShareBounds) -> list[str]:
        faults = []
        if self._on_the_data.ratio < 1 - _MUCH_TO_GIVE_UP:
            faults.append("it gives up over a tenth on these data")
        if bounds.rests_on_a_handful(self.design.menu):
            faults.append(f"its guarantee rests on a handful of people (under {HANDFUL} buyers)")
        if not faults:
            return []
        remedy = f"For the price with the highest sure profit, use {command('advise')}."
        return [f"Warning: {listing(faults)}.", remedy]

    def _display(self) -> Display:
        shown = self.design.menu._display(menu_digits(self.design))
        notes = (f"Note: {note}" for note in self.notes)
        return shown._replace(lines=[self.recommendation, *notes, *shown.lines])


def _remedy_for_shape(confidence: float | None) -> str:
    shape, bounded = argument("shape"), argument("confidence", 0.95)
    if confidence is None:
        return f"Leave out {shape}, or allow for sampling error with {bounded}."
    return f"The data rule that shape out at this confidence: leave out {shape}."
