"""The committed `results/` is what the code writes. If not, run `empirics reproduce`."""

import numpy as np
import pandas as pd
import pytest

from empirics import read_results
from empirics.paper._audit import audit
from empirics.paper._catalogue import PARTS
from empirics.paper._readme import describe


@pytest.mark.parametrize("name", ["mean-beta", "quantile-beta"])
def test_the_companions_tables_and_verdicts_are_current(tables, audits, committed, name):
    new, old = tables[name], read_results(committed / name).table
    loose = ["optimal_price", "ratio_mc", "ratio_mc_se"]
    pd.testing.assert_frame_equal(
        new.drop(columns=loose), old.drop(columns=loose), rtol=1e-8, atol=0
    )
    # Revenue is flat at its peak, and NumPy may change its random streams between versions.
    np.testing.assert_allclose(new["optimal_price"], old["optimal_price"], rtol=1e-5)
    np.testing.assert_allclose(new["ratio_mc_se"], old["ratio_mc_se"], rtol=0.3, atol=2e-4)
    assert ((new["ratio_mc"] - old["ratio_mc"]).abs() < 8 * new["ratio_mc_se"] + 1e-3).all()
    assert audits[name] == audit(name, old)


def test_the_readme_is_the_one_that_the_committed_tables_give(committed):
    assert [name for name, part in PARTS.items() if not part.read(committed)] == []
    assert describe(committed) == (committed / "README.md").read_text(encoding="utf-8")


def test_the_latex_table_is_the_one_that_the_committed_table_gives(committed):
    part = PARTS["mean-variance-table"]
    written = (committed / part.name / "table.tex").read_text(encoding="utf-8")
    assert part.typeset(part.read(committed).table) == written
