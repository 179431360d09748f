"""A study's table as one row for each plotted point, and the measures that both audits use."""

import math
from collections.abc import Sequence

import pandas as pd

from empirics.paper._audit.verdict import Measure
from empirics.paper._companion_panels import companion_panels

ONE, TWO, INF = MENUS = "1-level", "2-level", "∞-level"
_LEVELS = dict(zip(MENUS, (1, 2, math.inf), strict=True))
_SHARED = ["alpha", "beta", "share", "summary_value", "optimal_price"]


def points(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Indexed by panel and α. A column named after a menu holds its exact ratio."""
    panels = {}
    for title, rows in companion_panels(table).items():
        by_menu = {
            menu: rows[rows["levels"] == levels].set_index("alpha", drop=False)
            for menu, levels in _LEVELS.items()
        }
        columns = {column: by_menu[ONE][column] for column in _SHARED}
        for menu, own in by_menu.items():
            columns[menu] = own["ratio"]
            columns |= {f"{menu} {column}": own[column] for column in ("guarantee", "revenue")}
        panels[title] = pd.DataFrame(columns)
    wide = pd.concat(panels).rename_axis(["panel", "at"])
    if wide.drop(columns="share").isna().any(axis=None):
        raise ValueError(f"{name} has failed or missing rows; run `empirics reproduce {name}`")
    return wide


def _named(menus: Sequence[str], which: str) -> str:
    if len(menus) == 1:
        return menus[0]
    return f"{which} of {'the three' if len(menus) == len(MENUS) else ' and '.join(menus)}"


def lead(*menus: str, over: Sequence[str] = ()) -> Measure:
    """How far the worst of `menus` is ahead of the best of `over`, or of all the others."""
    rivals = list(over) or [menu for menu in MENUS if menu not in menus]
    against = rivals[0] if len(rivals) == 1 else "the other two"
    return Measure(
        f"lead of {_named(menus, 'the worse')} over {against}",
        lambda p: p[list(menus)].min(axis=1) - p[rivals].max(axis=1),
    )


def lowest(*menus: str) -> Measure:
    return Measure(f"ratio of {_named(menus, 'the worst')}", lambda p: p[list(menus)].min(axis=1))


HIGHEST = Measure("ratio of the best of the three", lambda p: p[list(MENUS)].max(axis=1))


def rise(curves: pd.DataFrame) -> "pd.Series[float]":
    """Each menu's ratio at the last point of one panel, minus that at the first."""
    ratios = curves[list(MENUS)]
    return ratios.iloc[-1] - ratios.iloc[0]


def steadier(menu: str, than: Sequence[str]) -> Measure:
    """By how much the menu's range along each panel is the smaller."""

    def margin(chosen: pd.DataFrame) -> "pd.Series[float]":
        curves = chosen[list(MENUS)].groupby(level="panel", sort=False)
        ranges = curves.max() - curves.min()
        return ranges[list(than)].min(axis=1) - ranges[menu]

    return Measure(f"range of {_named(than, 'the steadier')} minus that of {menu}", margin)
