"""Which problems have a formula."""

import math

import numpy as np

from robust_mechanisms._arrays import Array
from robust_mechanisms.closed_forms import (
    mean,
    mean_objectives,
    mean_variance,
    quantile,
    quantile_levels,
    support,
)
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.knowledge.mean_variance import MeanVariance
from robust_mechanisms.knowledge.quantile import Quantile
from robust_mechanisms.knowledge.support import Support
from robust_mechanisms.menu import Menu


def formula(known: Knowledge, levels: float, alpha: float | None) -> tuple[Menu, Array] | None:
    """The optimal menu and its value, larger being better, or None if there is no formula."""
    bounded = np.isfinite(known.high)
    match known, levels, alpha:
        case MeanVariance(), 1, None | 0 if not bounded.any():
            one = mean_variance.one_level if alpha is None else mean_variance.one_level_revenue
            return one(known)
        case _ if not bounded.all():
            return None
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


def ceiling(known: Knowledge, levels: float, alpha: float | None) -> float:
    """A value that no menu of this size can beat for a single set, or infinity."""
    if isinstance(known, MeanVariance) and known.high == math.inf:
        usable = alpha is None and 1 < levels < math.inf
        return float(mean_variance.ratio_ceiling(known, int(levels))) if usable else math.inf
    endless = formula(known, math.inf, alpha)
    return float(endless[1]) if endless else math.inf
