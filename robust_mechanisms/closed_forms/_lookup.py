"""Which problems have a formula."""

import math
from functools import cache

import numpy as np

from robust_mechanisms._arrays import Array, unwrap
from robust_mechanisms._objective import Objective
from robust_mechanisms._plateaus import Plateaus
from robust_mechanisms._preference import Preference
from robust_mechanisms._solution import Choice, Solution
from robust_mechanisms.closed_forms import (
    mean,
    mean_objectives,
    mean_slack,
    mean_variance,
    quantile,
    quantile_levels,
    support,
    wasserstein,
)
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge.mean import Mean
from robust_mechanisms.knowledge.mean_variance import MeanVariance
from robust_mechanisms.knowledge.quantile import Quantile
from robust_mechanisms.knowledge.support import Support
from robust_mechanisms.knowledge.wasserstein import Wasserstein
from robust_mechanisms.menu import Menu


def solve_by_formula(known: Knowledge, levels: float, objective: Objective) -> Solution | None:
    """The formula's menu is the usual one. Only a quantile's finite menus have equals."""
    if objective.slack:
        if isinstance(known, Mean) and levels == 1 and objective.is_ratio:
            return mean_slack.one_level_within(known, objective.slack)
        return None
    if (found := formula(known, levels, objective)) is None:
        return None
    own = Choice(found[0], unwrap(found[1]))

    @cache
    def plateaus() -> Plateaus | None:
        if isinstance(known, Quantile) and levels < math.inf:
            return Plateaus.between(own.menu, quantile.scaled_up(known, own.menu))
        return None

    def choose(preference: Preference) -> Choice:
        equals = plateaus()
        return own._replace(menu=equals.preferred(preference)) if equals else own

    return Solution(own.guarantee, own.guarantee, "closed form", choose, lambda: own, lambda: True)


def formula(known: Knowledge, levels: float, objective: Objective) -> tuple[Menu, Array] | None:
    """The optimal menu and its value, larger being better, or None if there is no formula."""
    bounded = np.isfinite(known.high)
    kind = (
        "revenue" if objective.is_revenue else "regret" if objective.is_regret else objective.name
    )
    match known, levels, kind:
        case MeanVariance(), 1, "ratio" | "revenue" if not bounded.any():
            one = mean_variance.one_level if objective.is_ratio else mean_variance.one_level_revenue
            return one(known)
        case _ if not bounded.all():
            return None
        case Support(), math.inf, "ratio":
            return support.continuous(known)
        case Support(), _, "ratio":
            return support.n_level(known, int(levels))
        case Mean(), 1 | 2 | math.inf, "ratio":
            by_size = {1: mean.one_level, 2: mean.two_level, math.inf: mean.continuous}
            return by_size[levels](known)
        case Quantile(), 1 | 2 | math.inf, "ratio":
            sized = {1: quantile.one_level, 2: quantile.two_level, math.inf: quantile.continuous}
            return sized[levels](known)
        case Quantile(), _, "ratio":
            return quantile_levels.n_level(known, int(levels))
        case Mean(), _, "revenue":
            return mean_objectives.revenue(known, levels)
        case Wasserstein(), math.inf, "revenue":
            return wasserstein.revenue(known)
        case Mean(), 1, "regret" if known.exact:
            menu, regret = mean_objectives.one_level_regret(known)
            return menu, -regret
    return None


def ceiling(known: Knowledge, levels: float, objective: Objective) -> float:
    """A value that no menu of this size can beat for a single set, or infinity."""
    if isinstance(known, MeanVariance) and known.high == math.inf:
        usable = objective.is_ratio and 1 < levels < math.inf
        return float(mean_variance.ratio_ceiling(known, int(levels))) if usable else math.inf
    endless = formula(known, math.inf, objective)
    return float(endless[1]) if endless else math.inf
