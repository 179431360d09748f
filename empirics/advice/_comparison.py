"""The result of `compare`, and its words, which are the same for the terminal and the page."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from empirics._common.naming import argument
from empirics._common.text import SHORT_DIGITS, amount_text, menu_text, percent_text
from empirics._common.wording import counted
from empirics.advice._from_sample import SampleDesign
from empirics.distributions import Empirical
from robust_mechanisms import Menu
from robust_mechanisms._display import Display, Displayed, guarantee_text, price_text

_WORTH_MORE_PRICES = 0.05  # the least gain in the guarantee for which a larger menu is advised
_WORTH_MENTIONING = 0.001  # a smaller gain would not show in a percentage


@dataclass(eq=False)
class SizeChoice:
    """Chooses among ascending menu `sizes`, and designs only those that it must."""

    sizes: list[float]
    design_for: Callable[[float], SampleDesign]
    designs: dict[float, SampleDesign] = field(default_factory=dict)

    def design(self, size: float) -> SampleDesign:
        if size not in self.designs:
            self.designs[size] = self.design_for(size)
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
        if self._guarantee(largest) > self._guarantee(self.size) + _WORTH_MENTIONING:
            gain = percent_text(self._guarantee(largest), down=True)
            words += f" With up to {largest:g} prices the guarantee would be {gain}."
        return words


@dataclass(frozen=True, eq=False)
class Comparison(Displayed):
    """Robust menus on a sample of valuations. It prints as its recommendation and its table.

    Attributes
    ----------
    column, count, total_weight, missing
        The name of the column, how many rows were used, their weight, and how many were left out.
    mean, high, optimal_price, optimal_revenue
        The sample's mean, the upper bound, and the best posted price with what it earns.
    table, menus
        A row and a menu for each summary and size. The last is the sample-optimal price. A menu
        is None where its summary is 0.
    distribution
        The sample's own distribution.
    notes
        Sentences on how the data were read.
    cost
        What each sale costs. Every revenue, ratio and guarantee is net of it.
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
    cost: float = 0.0
    _choice: SizeChoice | None = field(default=None, repr=False)
    _band_rows: dict[float, int] = field(default_factory=dict, repr=False)  # by menu size

    @cached_property
    def advice(self) -> SampleDesign | None:
        """The recommended design, for the sample's confidence band; None with sampling weights.

        It has the smallest finite size whose guarantee is within 0.05 of the best of those
        compared, and is found when it is first needed.
        """
        return None if self._choice is None else self._choice.design(self._choice.size)

    @property
    def recommended(self) -> int | None:
        """The row of `advice` in `table`, which has it only if a confidence was given."""
        if self._choice is None or not self._band_rows:
            return None
        return self._band_rows[self._choice.size]

    @property
    def recommendation(self) -> str:
        """The prices to use, what they guarantee and what they give up, in plain words."""
        if self._choice is not None:
            return self._choice.words()
        return (
            f"The sample's best price is {price_text(self.optimal_price)}. With sampling weights "
            "nothing can be guaranteed at a stated confidence, so judge it against the other menus "
            "by their held-out figures."
        )

    def _display(self) -> Display:
        table, notes = readable(self), (f"Note: {note}" for note in self.notes)
        rows = [list(table.columns), *table.to_numpy().tolist()]
        return Display([headline(self), self.recommendation, *notes], rows)


def headline(comparison: Comparison) -> str:
    weight = comparison.total_weight
    weighted = "" if weight == comparison.count else f" of total weight {weight:,.10g},"
    return (
        f"{counted(comparison.count, 'valuation')}{weighted} with mean {comparison.mean:.8g} and "
        f"upper bound {comparison.high:.12g}. "
        f"The best posted price is {price_text(comparison.optimal_price)}, "
        f"which earns {comparison.optimal_revenue:.8g} a buyer."
        + f" All earnings are net of a cost of {comparison.cost:.12g}."
        * bool(comparison.cost)
    )


def reading_guide(comparison: Comparison) -> list[str]:
    guide = [
        "Earns is the revenue from each buyer in this sample. The other figures are shares of the "
        "best posted price's revenue. The guarantee holds for every distribution with the same "
        "summary; in sample is what the menu earns from this data.",
        f"Held out is the mean over {comparison.table['splits'].iloc[0]} random splits, designing "
        "on one half and selling to the other, ± one standard error.",
    ]
    if comparison.recommended is None and comparison.advice is not None:
        guide.append(
            "The recommendation rests on a confidence band on the whole demand curve, which says "
            f"more than any summary here. Give a {argument('confidence')} to add its rows."
        )
    return guide


def readable(comparison: Comparison) -> pd.DataFrame:
    """The table as text, for people."""
    table = comparison.table

    def fixed(column: str, form: str) -> "pd.Series[str]":
        return table[column].map(lambda value: "" if np.isnan(value) else form.format(value))

    return pd.DataFrame(
        {
            "summary": summary_names(table),
            "menu": table["mechanism"].replace("inf-level", "∞-level"),
            "prices": [menu_text(menu) for menu in comparison.menus],
            "guarantee": table["guarantee"].map(guarantee_text, na_action="ignore").fillna(""),
            "earns": table["revenue"].map(amount_text),
            "in sample": fixed("ratio", "{:.6f}"),
            "held out": fixed("held_out_ratio", "{:.3f}") + fixed("held_out_se", " ± {:.3f}"),
        }
    )


def summary_names(table: pd.DataFrame) -> list[str]:
    forms = {
        "mean": "mean {value:.5g}",
        "quantile": "{share:g}% buy at {price}",
        "support": "all buy at {price}",
        "mean-variance": "mean and variance",
        "demand": "band on demand",
        "sample": "whole sample",
    }
    rows = zip(table["summary"], table["summary_value"], table["share"], strict=True)
    return [
        forms[name].format(value=value, price=price_text(value, SHORT_DIGITS), share=100 * share)
        if name in forms and not (name == "quantile" and np.isnan(share))
        else name + f" at {share:g}" * (not np.isnan(share))
        for name, value, share in rows
    ]
