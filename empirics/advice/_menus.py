"""From bounds on shares to a menu, and that menu in words."""

import math
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Self

import pandas as pd

from empirics._common.naming import argument
from empirics._common.progress import working
from empirics._common.text import menu_digits, offer_text, promise_text
from empirics._common.wording import listing
from empirics.advice._bounds import ShareBounds
from empirics.sellers import SHAPES, with_shape
from robust_mechanisms import ContradictionError, Design, Knowledge, WorstCase, design, worst_case
from robust_mechanisms._display import Display, Displayed

BAND = ["price", "share", "at_least", "at_most"]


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
    """

    design: Design
    known: Knowledge
    table: pd.DataFrame
    notes: tuple[str, ...]
    _: KW_ONLY
    confidence: float | None = None
    shape: str | None = None
    alpha: float | None = None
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
        try:
            with working("Designing the menu"):
                best = design(known, alpha=alpha, prefer=prefer, **options)
        except ContradictionError as error:
            remedy = _remedy_for_shape(bounds.confidence)
            raise ContradictionError(f"{str(error).rstrip('.')}. {remedy}") from error
        settings: dict[str, Any] = {"confidence": bounds.confidence, "shape": shape, "alpha": alpha}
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
        goal = self.design.objective
        with working("Finding the worst case"):
            return worst_case(self.design.menu, self.known, objective=goal, alpha=self.alpha)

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
        sure = (
            "It" if self.confidence is None else f"With {100 * self.confidence:.10g}% confidence it"
        )
        claim = f"{sure} {promise_text(self.design, self.alpha)}"
        return f"{offer_text(self.design)} {claim}, if {listing(assumed)}."

    def _display(self) -> Display:
        shown = self.design.menu._display(menu_digits(self.design))
        notes = (f"Note: {note}" for note in self.notes)
        return shown._replace(lines=[self.recommendation, *notes, *shown.lines])


def _remedy_for_shape(confidence: float | None) -> str:
    shape, bounded = argument("shape"), argument("confidence", 0.95)
    if confidence is None:
        return f"Leave out {shape}, or allow for sampling error with {bounded}."
    return f"The data rule that shape out at this confidence: leave out {shape}."
