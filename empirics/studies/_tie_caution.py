"""The caution for a study that reports one of several equally robust menus, and not their range.

Two kinds of tie show without a search: a guarantee of 0, which every menu has, and the choice that
the formula for a quantile leaves. Both follow from numbers that every checkpoint holds, so stored
rows count as fresh ones do.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from empirics._common.wording import counted
from empirics.sellers import QuantileSummary, ResolvedMechanism
from empirics.studies._columns import RowResults
from empirics.studies._grouping import grouped
from empirics.studies._plan import Plan
from robust_mechanisms import Knowledge, Quantile, design
from robust_mechanisms._arrays import Array, Indices

if TYPE_CHECKING:
    import pandas as pd

_PRICES_AT_ONCE = 2**14  # a small batch, since the first tie settles a mechanism
_ROUNDING = 1e-9  # prices that differ by less than this share are the same


class Ties:
    """Finds the mechanisms that had a choice of menus, and that state no preference."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._found = plan, set[int]()
        self._open = np.array(
            [_has_no_preference(one) and not plan.study.alternatives for one in plan.mechanisms]
        )
        self._takes_formula = np.array([_takes_formula(one) for one in plan.mechanisms])
        # Of the summaries with formulas, only a quantile leaves a choice.
        self._may_tie = np.array(
            [
                isinstance(one.rule, QuantileSummary) and one.rule.formula_levels > 0
                for one in plan.summaries
            ]
        )
        self._prices, self._shares = (
            np.array([one.arguments.get(key, np.nan) for one in plan.summaries])
            for key in ("price", "share")
        )

    @property
    def mechanisms(self) -> list[str]:
        return [self._plan.mechanisms[place].label for place in sorted(self._found)]

    def check(self, rows: Indices, results: RowResults) -> None:
        """Look for ties in these rows."""
        at = self._plan.places(rows)
        has_menu = (results.outcome("degenerate") == 0) & self._open[at.mechanism, None]
        worthless = (has_menu & (results.outcome("guarantee") == 0)).any(axis=1)
        self._note(np.unique(at.mechanism[worthless]).tolist())

        values, highs = results.outcome("summary_value"), results.truth["high"]
        by_formula = self._may_tie[at.summary] & (self._takes_formula & self._open)[at.mechanism]
        row, replication = np.nonzero(by_formula[:, None] & has_menu & (values > 0))
        summaries, mechanisms = at.summary[row], at.mechanism[row]
        values, highs, costs = values[row, replication], highs[row], self._plan.costs(rows[row])
        for group in grouped(np.arange(len(row)), mechanisms, costs):
            place, cost = int(mechanisms[group[0]]), float(costs[group[0]])
            levels = self._plan.mechanisms[place].levels
            size = max(_PRICES_AT_ONCE // int(levels), 1)
            batches = np.split(group, range(size, len(group), size))
            sets = (self._stated(summaries[some], values[some], highs[some]) for some in batches)
            if any(_has_equal_menus(known, levels, cost) for known in sets):
                self._note([place])

    def _note(self, mechanisms: list[int]) -> None:
        self._found.update(mechanisms)
        self._open[mechanisms] = False

    def _stated(self, summaries: Indices, values: Array, highs: Array) -> Knowledge:
        """A summary gives the price or the share, and its value is the other."""
        prices, shares = self._prices[summaries], self._shares[summaries]
        by_share = np.isnan(prices)
        return Quantile(
            np.where(by_share, values, prices), np.where(by_share, shares, values), highs
        )


def _has_no_preference(mechanism: ResolvedMechanism) -> bool:
    return mechanism.guarantees and mechanism.options.get("prefer") is None


def _takes_formula(mechanism: ResolvedMechanism) -> bool:
    """Whether, given a quantile, it offers the paper's finite menu."""
    return mechanism.levels < math.inf and mechanism.options.get("method") != "numerical"


def _has_equal_menus(known: Knowledge, levels: float, cost: float) -> bool:
    lowest, highest = design(known, levels, cost=cost).alternatives
    return not np.allclose(lowest.prices, highest.prices, rtol=_ROUNDING, atol=0)


def tie_cautions(mechanisms: Sequence[str], table: pd.DataFrame) -> list[str]:
    """For the terminal and the report: one, or none without any such mechanism."""
    if not mechanisms:
        return []
    text = (
        f"Other menus have the same guarantee as those of {', '.join(mechanisms)} in some rows, "
        "and may earn a very different `ratio`. Set `alternatives = true` to see the range, or "
        "choose with `options.prefer`."
    )
    unsure = table["mechanism"][(table["guarantee"] == 0) & (table["degenerate"] == 0)]
    if count := int(unsure.isin(mechanisms).sum()):
        text += (
            f" In {counted(count, 'row')} no menu guarantees anything, as when the mean is below "
            "the cost. The highest price is then posted, and seldom sells, so that choice sets "
            "the lower tail."
        )
    return [text]
