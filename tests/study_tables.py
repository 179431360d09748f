"""Tables of studies, as fixtures for the tests of figures and of reports."""

import itertools

import numpy as np
import pandas as pd
import pytest

from empirics import Family, Study, run_study


@pytest.fixture(scope="session")
def made_up():
    """Makes a study's table from ratios: for each mechanism, one for each cell of the grids."""

    def table(ratios, grids, **columns):
        cells = pd.DataFrame(itertools.product(*grids.values()), columns=list(grids))
        cells = cells.reindex(columns=dict.fromkeys(["family", "a", "b", "summary", *grids]))
        cells = cells.fillna({"a": 1, "b": 1}).assign(
            **{name: name[0] for name in ("family", "summary") if name not in grids}
        )
        parts = [
            cells.assign(
                mechanism=name,
                ratio=np.asarray(ratio, dtype=float),
                **{c: v[name] if isinstance(v, dict) else v for c, v in columns.items()},
            )
            for name, ratio in ratios.items()
        ]
        return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)

    return table


@pytest.fixture(scope="session")
def betas():
    family = Family(name="beta", parameters={"alpha": [0.2, 1, 2, 3], "beta": [1, 2]})
    summaries = ["mean", {"name": "quantile", "share": [0.3, 0.7]}]
    return run_study(Study(families=[family], summaries=summaries), jobs=1)
