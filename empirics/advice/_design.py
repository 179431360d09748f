"""What a design from data holds, whatever the data, and how it is put in words."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from empirics._common.progress import working
from empirics._common.text import menu_digits, offer_text, promise_text
from empirics._common.wording import listing
from robust_mechanisms import Design, Knowledge, WorstCase, design, worst_case
from robust_mechanisms._arrays import Array
from robust_mechanisms._display import Display, Displayed

BAND = ["price", "share", "at_least", "at_most"]
_SHAPE_WORDS = {"regular": "demand is regular", "mhr": "demand has a monotone hazard rate"}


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
        assumed = [*self._assumptions(), *([_SHAPE_WORDS[self.shape]] if self.shape else [])]
        if math.isfinite(self.high):
            assumed.append(f"no buyer would pay more than {self.high:.12g}")
        sure = (
            "It" if self.confidence is None else f"With {100 * self.confidence:.10g}% confidence it"
        )
        claim = f"{sure} {promise_text(self.design, self.alpha)}"
        return f"{offer_text(self.design)} {claim}, if {listing(assumed)}."

    def _assumptions(self) -> list[str]:
        return ["demand is as stated"]

    def _display(self) -> Display:
        shown = self.design.menu._display(menu_digits(self.design))
        notes = (f"Note: {note}" for note in self.notes)
        return shown._replace(lines=[self.recommendation, *notes, *shown.lines])


def best_menu(
    known: Knowledge,
    levels: float | None,
    observed: Callable[[Array], Array],
    prefer: Any = None,
    **options: Any,
) -> Design:
    """`observed` gives the data's own share at each price, which `prefer="data"` stands for."""
    if isinstance(prefer, str) and prefer == "data":
        prefer = observed
    with working("Designing the menu"):
        return design(known, levels, prefer=prefer, **options)
