"""Figure EC.2 under other choices among equally robust menus, from the table of their ranges."""

from typing import NamedTuple

import pandas as pd

CHOICES = "plotted", "middle", "worst", "best"
WIDE_RANGE = 0.1  # of the ratio, for the README's count
_ROUNDING = 1e-9  # a smaller difference is none


def ratios(table: pd.DataFrame, levels: int) -> pd.DataFrame:
    """For one size of menu, a row for each point and a column for each of the `CHOICES`."""
    plotted = table[table["mechanism"] == f"{levels}-level"]
    middle = table[table["mechanism"] == f"{levels}-level, middle"]
    columns = (
        plotted["ratio"],
        middle["ratio"].set_axis(plotted.index),
        plotted["ratio_low"],
        plotted["ratio_high"],
    )
    return pd.DataFrame(dict(zip(CHOICES, columns, strict=True)))


def with_choices(table: pd.DataFrame, one_level: str, two_level: str) -> pd.DataFrame:
    """The table of Figure EC.2, had these menus been chosen."""
    unlimited = table.loc[table["mechanism"] == "inf-level", "ratio"]
    ratio = pd.concat([ratios(table, 1)[one_level], ratios(table, 2)[two_level], unlimited])
    rows = table.reindex(ratio.index)
    return rows.assign(ratio=ratio, revenue=ratio * rows["optimal_revenue"])


class TieCounts(NamedTuple):
    """Each pair is for one price and for two."""

    points: int
    with_range: list[int]
    with_wide_range: list[int]
    mean_plotted: list[float]
    mean_middle: list[float]
    mean_unlimited: float
    two_ahead_plotted: int
    two_ahead_middle: int
    two_always_ahead: int
    one_always_ahead: int


def counts(table: pd.DataFrame) -> TieCounts:
    one, two = (ratios(table, levels).reset_index(drop=True) for levels in (1, 2))

    def ahead(first: "pd.Series[float]", second: "pd.Series[float]", by: float = _ROUNDING) -> int:
        return int((first - second > by).sum())

    return TieCounts(
        points=len(one),
        with_range=[ahead(menu["best"], menu["worst"]) for menu in (one, two)],
        with_wide_range=[ahead(menu["best"], menu["worst"], WIDE_RANGE) for menu in (one, two)],
        mean_plotted=[menu["plotted"].mean() for menu in (one, two)],
        mean_middle=[menu["middle"].mean() for menu in (one, two)],
        mean_unlimited=table.loc[table["mechanism"] == "inf-level", "ratio"].mean(),
        two_ahead_plotted=ahead(two["plotted"], one["plotted"]),
        two_ahead_middle=ahead(two["middle"], one["middle"]),
        two_always_ahead=ahead(two["worst"], one["best"]),
        one_always_ahead=ahead(one["worst"], two["best"]),
    )
