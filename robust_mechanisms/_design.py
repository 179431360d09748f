"""`design`: the best menu of a given size for what the seller knows."""

import math

from robust_mechanisms._arrays import unwrap
from robust_mechanisms.ambiguity import Knowledge, Mean, Quantile, Support
from robust_mechanisms.closed_forms import mean, quantile, support
from robust_mechanisms.results import Design


def design(known: Knowledge, levels: float) -> Design:
    """The best menu with at most `levels` prices; `math.inf` allows any number."""
    if isinstance(levels, bool) or not (levels == math.inf or (levels >= 1 and levels % 1 == 0)):
        raise ValueError(f"levels must be a positive integer or math.inf (got {levels!r})")
    match known, levels:
        case Support(), math.inf:
            menu, ratio = support.continuous(known)
        case Support(), _:
            menu, ratio = support.n_level(known, int(levels))
        case Mean(), 1 | 2 | math.inf:
            by_size = {1: mean.one_level, 2: mean.two_level, math.inf: mean.continuous}
            menu, ratio = by_size[levels](known)
        case Quantile(), 1 | 2 | math.inf:
            sized = {1: quantile.one_level, 2: quantile.two_level, math.inf: quantile.continuous}
            menu, ratio = sized[levels](known)
        case _:
            raise ValueError(f"no formula gives a {levels}-level menu for {known}")
    return Design(menu, unwrap(ratio), unwrap(ratio), "closed form")
