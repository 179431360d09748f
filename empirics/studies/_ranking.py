"""`ranking`: how each mechanism does over a study's markets, as a table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from empirics.studies._markets import Markets

if TYPE_CHECKING:
    import pandas as pd

_DEFAULT_GROUPS = ("family", "summary")


def ranking(
    table: pd.DataFrame, by: str | Sequence[str] | None = None, versus: str | None = None
) -> pd.DataFrame:
    """Each mechanism's mean ratio, lower tail and wins over the markets, with standard errors.

    A market is one true distribution with one cost. Its ratio is the mean over the seller's
    settings, such as sample sizes, and every market counts equally.

    Parameters
    ----------
    table
        From `run_study` or `read_results`, or some of its rows.
    by
        The columns whose values are ranked apart; by default `family` and `summary`. All other
        settings are averaged over, so `by=[]` gives one row a mechanism.
    versus
        The label of a mechanism, from which to take paired differences.

    Returns
    -------
    pandas.DataFrame
        A row for each value of `by` and each `mechanism`, in the table's order, with:

        - `markets`: how many there are.
        - `mean`, `mean_se`: the mean ratio and its standard error.
        - `q05`, `q05_se`, `worst`: the 5% quantile and the least of the markets' ratios.
        - `wins`: the share of markets in which it beats every other by more than 1e-6, and on a
          grid with replications by more than the 95% interval.
        - `difference`, `difference_se`: with `versus`, its mean less that mechanism's.
        - `failed_cells`, if there are any: cells that are left out for all mechanisms, because
          one of them failed there or has no row. One that failed in most cells is left out
          itself, and has no numbers.
        - `no_ratio`, if there are any: markets in which nobody would pay more than the cost.

    Raises
    ------
    ValueError
        If this is not the table of one study, or `by` or `versus` is not in it.

    Notes
    -----
    With `draws`, errors are across draws, and rows with the same draw number count as one
    observation. On a grid they are across replications, and 0 if there are none. One draw or one
    replication gives NaN. `q05_se` needs some hundreds of draws to be reliable.

    On a grid with replications the errors can be too large, but not too small. Rows with equal
    parameters and sample size may share their samples, so they count as perfectly correlated.
    `q05_se` is then the largest error of any market near the quantile. With few replications, their
    noise also spreads the markets' ratios, which lowers `q05` and `worst`.

    Examples
    --------
    >>> from empirics import Family, Study, ranking, run_study
    >>> betas = Family(name="beta", parameters={"alpha": [1, 2, 4], "beta": [1, 2, 4]})
    >>> table = run_study(Study(families=[betas], summaries=["mean"]))
    >>> ranking(table, versus="1-level")[["mechanism", "mean", "worst", "difference"]].round(3)
       mechanism   mean  worst  difference
    0    1-level  0.881  0.825       0.000
    1    2-level  0.908  0.824       0.027
    2  inf-level  0.807  0.697      -0.074
    """
    return ranking_of(markets_by(table, by), versus)


def markets_by(table: pd.DataFrame, by: str | Sequence[str] | None = None) -> Markets:
    names = _DEFAULT_GROUPS if by is None else [by] if isinstance(by, str) else by
    return Markets(table, [name for name in dict.fromkeys(names) if name != "mechanism"])


def ranking_of(markets: Markets, versus: str | None = None) -> pd.DataFrame:
    cells, count = markets.cells, markets.count[:, None]
    columns: dict[str, Any] = {
        "mechanism": np.array(markets.mechanisms, dtype=object),
        "markets": count * cells.ranked,
        "mean": markets.mean,
        "mean_se": markets.mean_se,
        "q05": markets.q05,
        "q05_se": markets.q05_se,
        "worst": markets.worst,
        "wins": markets.average(markets.wins),
    }
    if versus is not None:
        if versus not in markets.mechanisms:
            raise ValueError(
                f"versus={versus!r} is not a mechanism of this table; "
                f"choose from: {', '.join(markets.mechanisms)}"
            )
        other = markets.mechanisms.index(versus)
        columns["difference"] = markets.mean - markets.mean[:, [other]]
        columns["difference_se"] = markets.difference_se(other)
    compared = np.bincount(cells.group_of_row[cells.row], minlength=len(count))[:, None]
    failed = (cells.failed[:, None] + compared * ~cells.ranked) * cells.present
    apart = {"failed_cells": failed, "no_ratio": markets.without_ratio[:, None]}
    columns |= {name: counts for name, counts in apart.items() if counts.any()}

    if taken := [name for name in markets.groups if name in columns]:
        raise ValueError(f"by: the ranking has its own column {taken[0]!r}; rename yours")
    rows = markets.groups.iloc[np.nonzero(cells.present)[0]].reset_index(drop=True)
    rows.attrs = {}  # those of the study's table do not describe this one
    shape = cells.present.shape
    return rows.assign(**{n: np.broadcast_to(v, shape)[cells.present] for n, v in columns.items()})
