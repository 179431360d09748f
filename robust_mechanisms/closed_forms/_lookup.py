"""Which problems have a formula."""

import math

from robust_mechanisms._arrays import Array
from robust_mechanisms.ambiguity import Knowledge, Mean, Quantile, Support
from robust_mechanisms.closed_forms import mean, mean_objectives, quantile, quantile_levels, support
from robust_mechanisms.menu import Menu


def formula(known: Knowledge, levels: float, alpha: float | None) -> tuple[Menu, Array] | None:
    """The optimal menu and its value, larger being better, or None if there is no formula."""
    match known, levels, alpha:
        case Support(), math.inf, None:
            return support.continuous(known)
        case Support(), _, None:
            return support.n_level(known, int(levels))
        case Mean(), 1 | 2 | math.inf, None:
            by_size = {1: mean.one_level, 2: mean.two_level, math.inf: mean.continuous}
            return by_size[levels](known)
        case Quantile(), 1 | 2 | math.inf, None:
            sized = {1: quantile.one_level, 2: quantile.two_level, math.inf: quantile.continuous}
            return sized[levels](known)
        case Quantile(), _, None:
            return quantile_levels.n_level(known, int(levels))
        case Mean(), _, 0:
            return mean_objectives.revenue(known, levels)
        case Mean(), 1, 1 if known.exact:
            menu, regret = mean_objectives.one_level_regret(known)
            return menu, -regret
    return None
