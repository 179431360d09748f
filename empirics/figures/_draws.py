"""A table of random markets, averaged over its draws, so that it can be drawn like any other.

The draws then play the part of replications: each row has a mean ratio with its standard error, and
the paired differences from the other mechanisms. `Markets` computes all of them.
"""

import numpy as np
import pandas as pd

from empirics.figures._settings import group_numbers, settings_of
from empirics.studies import Markets, columns_of, draw_column, is_broken

_MOST_BINS, _FEWEST_IN_A_BIN = 20, 25
_GROUP = "\0group"  # a name that no user's column has


def fixed_settings(table: pd.DataFrame) -> pd.DataFrame:
    """The settings that are not drawn."""
    return settings_of(table).drop(columns=draw_column(table) or [])


def grouped_markets(table: pd.DataFrame, settings: pd.DataFrame) -> tuple[Markets, pd.DataFrame]:
    """With a group for each combination of these `settings`, and a row of them for each group."""
    group = group_numbers(settings)
    markets = Markets(table.assign(**{_GROUP: group}), [_GROUP])
    return markets, settings[~group.duplicated()].reset_index(drop=True)


def broken_shares(markets: Markets) -> np.ndarray:
    """By market and mechanism, how often the ratio fell short of the guarantee."""
    cells = markets.cells
    if "broken" in cells.table:
        return markets.column("broken")
    return markets.over_cells(is_broken(cells.column("ratio"), cells.column("guarantee")))


def over_draws(table: pd.DataFrame, x: str | None = None) -> pd.DataFrame:
    """A table without draws is returned as it is.

    If `x` follows from the draw, as `true_mean` does, it becomes a setting: each family's markets
    are sorted by it into bins of equal counts.
    """
    if not draw_column(table):
        return table
    roles = {n: role for role in ("market", "evidence", "summary") for n in columns_of(table, role)}
    settings = fixed_settings(table)
    if x is not None and x in columns_of(table, "drawn"):
        settings = settings.assign(**{x: table.groupby("family")[x].transform(_bin_means)})
        roles[x] = "market"
    markets, groups = grouped_markets(table, settings)
    numbers = {"ratio": markets.mean, "ratio_se": markets.mean_se}
    numbers |= {"ratio_q05": markets.q05, "ratio_q05_se": markets.q05_se}
    numbers["broken"] = markets.average(broken_shares(markets))
    numbers["replications"] = markets.count[:, None] + 0 * markets.mean
    for place, name in enumerate(markets.mechanisms):
        numbers[f"vs_se:{name}"] = markets.difference_se(place)
    for name in map(str, table.select_dtypes("number")):
        is_error = name.endswith("_se") or name.startswith("vs_se:")
        if not (name in numbers or name in settings or name in ("draw", "high") or is_error):
            numbers[name] = markets.average(markets.column(name))
    numbers.pop("optimal_revenue", None)  # it would pass for the mark of independent samples
    count = len(markets.mechanisms)
    means = groups.loc[groups.index.repeat(count)].reset_index(drop=True)
    means = means.assign(mechanism=markets.mechanisms * len(groups))
    means = means.assign(**{name: values.ravel() for name, values in numbers.items()})
    means.attrs = {"roles": roles}
    return means


def _bin_means(values: "pd.Series[float]") -> "pd.Series[float]":
    count = int(np.clip(values.nunique() // _FEWEST_IN_A_BIN, 2, _MOST_BINS))
    return values.groupby(np.ceil(values.rank(pct=True) * count)).transform("mean")
