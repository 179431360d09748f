"""`worst_case`: how badly a given menu can do."""

from dataclasses import replace

from robust_mechanisms import _objective
from robust_mechanisms.ambiguity import Knowledge, MeanVariance
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import WorstCase


def worst_case(
    menu: Menu, known: Knowledge, *, objective: str = "ratio", alpha: float | None = None
) -> WorstCase:
    """The menu's worst value over the distributions in `known`, and one that comes that close.

    `objective` and `alpha` are as in `design`. The worst value is often a limit, with buyers just
    below a price; the distribution then has them a rounding error below it.
    """
    goal = _objective.parse(objective, alpha)
    if not isinstance(menu, Menu):
        raise ValueError(f"menu must be a Menu, such as design(...).menu (got {menu!r})")
    if not isinstance(known, Knowledge):
        raise ValueError(f"known must be knowledge such as Mean(0.5) (got {known!r})")
    menu._require_single("worst_case")
    if known.shape:
        raise ValueError(f"worst_case() needs a single set, not a batch of shape {known.shape}")
    # The solvers are imported on first use, to keep importing the package quick.
    if isinstance(known, MeanVariance):
        from robust_mechanisms import _mean_variance

        found = _mean_variance.worst_case(menu, known, goal.alpha)
    else:
        from robust_mechanisms._solvers import model, reach
        from robust_mechanisms._solvers.nature import worst

        built = model.build(known)
        found = worst.worst_case(menu, built, reach.find(built), goal.alpha)
    return replace(found, value=goal.report(found.value))
