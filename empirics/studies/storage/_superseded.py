"""Which stored rows the rule for choosing among equally robust menus has superseded.

Earlier releases kept whichever best menu their search met. A row that may hold such a menu has
`TIE_RULE` in its key, so what they stored for it stays in the checkpoint and is not used.
"""

import math

from empirics.sellers import (
    MeanSummary,
    MeanVarianceSummary,
    QuantileSummary,
    ResolvedMechanism,
    ResolvedSummary,
    Rule,
    SupportSummary,
)

TIE_RULE = "the highest of equal menus"

SUPERSEDED_NOTE = (
    "Where several menus share the best guarantee, a search now returns the highest, so stored "
    "results that may rest on a search are computed again for {rows}. The others are kept."
)

_ALPHAS = {"ratio": None, "revenue": 0, "regret": 1}


def may_search(summary: ResolvedSummary, mechanism: ResolvedMechanism) -> bool:
    """A plug-in mechanism may call `design` for any row, and a few probes cannot rule that out."""
    if not mechanism.is_menu_size:
        return mechanism.plugin is not None
    options = mechanism.options
    alpha = _ALPHAS.get(options.get("objective", "ratio"), options.get("alpha"))
    numerical = options.get("method") == "numerical"
    return numerical or not _had_formula(summary.rule, mechanism.levels, alpha)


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
