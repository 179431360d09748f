"""How the verdicts on Figure EC.2 move with the choice among equally robust menus."""

from itertools import product
from typing import NamedTuple

import pandas as pd

from empirics.paper import _ties
from empirics.paper._audit import quantile
from empirics.paper._audit.points import points
from empirics.paper._audit.verdict import judge


class Dependence(NamedTuple):
    """How many points pass a statement's test: over the choices tried, and with middle menus."""

    fewest: int
    most: int
    middle: int


def dependence_on_choice(table: pd.DataFrame) -> dict[str, Dependence]:
    """By key, the statements that some pair of choices for one and two prices judges otherwise."""
    tried = {
        pair: points("quantile-beta-ties", _ties.with_choices(table, *pair))
        for pair in product(_ties.CHOICES, repeat=2)
    }
    found = {}
    for claim in quantile.CLAIMS:
        findings = {pair: judge(claim, chosen) for pair, chosen in tried.items()}
        if len({finding.ranges for finding in findings.values()}) > 1:
            passed = [finding.passed for finding in findings.values()]
            middle = findings["middle", "middle"].passed
            found[claim.key] = Dependence(min(passed), max(passed), middle)
    return found
