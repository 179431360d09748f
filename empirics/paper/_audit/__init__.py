"""The electronic companion's statements, each judged against the table of its study."""

import pandas as pd

from empirics.paper._audit import mean, quantile
from empirics.paper._audit.points import points
from empirics.paper._audit.verdict import Finding, judge

CLAIMS = {"mean-beta": mean.CLAIMS, "quantile-beta": quantile.CLAIMS}


def audit(name: str, table: pd.DataFrame) -> list[Finding]:
    wide = points(name, table)
    return [judge(claim, wide) for claim in CLAIMS[name]]
