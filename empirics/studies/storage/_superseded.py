"""Which stored rows a later release computes again, because it has corrected their numbers.

Each run in a checkpoint records the `REVISION` of the code that made it. To correct a number, add a
function to `CORRECTIONS` that says which rows may change.
What older runs stored for those rows stays in the checkpoint and is not used.

The first correction is older than revisions. Up to version 0.2 a search kept whichever best menu it
met, so a row that may hold such a menu has `TIE_RULE` in its key.
"""

import math
from typing import Any

from empirics.sellers import (
    DemandSummary,
    Intersected,
    MeanDeviationSummary,
    MeanSummary,
    MeanVarianceSummary,
    QuantileSummary,
    ResolvedMechanism,
    ResolvedSummary,
    Rule,
    SupportSummary,
)

TIE_RULE = "the highest of equal menus"

TIE_NOTE = (
    "Where several menus share the best guarantee, a search now returns the highest, so stored "
    "results that may rest on a search are computed again for {rows}. The others are kept."
)

CORRECTED_NOTE = (
    "This release finds better menus in some cases, so stored results that may change are computed "
    "again for {rows}. The others are kept."
)

_ALPHAS = {"ratio": None, "revenue": 0, "regret": 1}


def may_search(summary: ResolvedSummary, mechanism: ResolvedMechanism) -> bool:
    """A plug-in mechanism may call `design` for any row, and a few probes cannot rule that out."""
    if not mechanism.is_menu_size:
        return mechanism.plugin is not None
    options = mechanism.options
    numerical = options.get("method") == "numerical"
    return numerical or not _had_formula(summary.rule, mechanism.levels, _alpha(options))


def _had_formula(rule: Rule, levels: float, alpha: float | None) -> bool:
    """The formulas of those releases; `alpha` is None for the ratio. A new one is never added."""
    match rule, alpha:
        case SupportSummary() | QuantileSummary(exact=False, shape=None), None:
            return True
        case MeanSummary(), None:
            return levels in (1, 2, math.inf)
        case MeanSummary(), 0:
            return True
        case (MeanSummary(exact=True), 1) | (MeanVarianceSummary(bounded=False), None | 0):
            return levels == 1
    return False


def _has_better_search(
    summary: ResolvedSummary, mechanism: ResolvedMechanism, alternatives: bool
) -> bool:
    """Version 0.4: a slack, ∞ levels on shares or with a guess, and two prices for a deviation.

    Plug-ins that give such knowledge or menus are left to the spot check.
    """
    if not mechanism.is_menu_size:
        return False
    rule, levels, options = summary.rule, mechanism.levels, mechanism.options
    alpha, slack = _alpha(options), options.get("slack")
    exactly = options.get("method") != "numerical"
    exact_ratio = exactly and alpha is None
    if levels == math.inf:
        if exactly and _states_only_shares(rule) and not alpha:
            return bool(slack) or (exact_ratio and may_search(summary, mechanism))
        has_guess = alternatives or mechanism.prefers_sample
        return bool(slack) or (has_guess and may_search(summary, mechanism))
    if isinstance(rule, MeanDeviationSummary):
        return exact_ratio and levels > 1
    if isinstance(rule, MeanSummary | MeanVarianceSummary):
        return bool(slack) and exact_ratio and levels == 1 and isinstance(rule, MeanSummary)
    return bool(slack) and not (levels == 1 and exactly and _states_only_shares(rule) and not alpha)


def _states_only_shares(rule: Rule) -> bool:
    if isinstance(rule, Intersected):
        return all(map(_states_only_shares, rule.parts))
    return isinstance(rule, DemandSummary | QuantileSummary | SupportSummary) and not rule.shape


def _alpha(options: dict[str, Any]) -> float | None:
    """The weight of the optimal revenue in the objective; None for the ratio."""
    return _ALPHAS.get(options.get("objective", "ratio"), options.get("alpha"))


CORRECTIONS = (_has_better_search,)
REVISION = len(CORRECTIONS)
