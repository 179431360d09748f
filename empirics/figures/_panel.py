"""One panel of curves: a line for each mechanism, with its intervals, range and guarantee."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from empirics.figures._captions import axis_label
from empirics.figures._labels import literal
from empirics.figures._standings import EXACT_TIE
from empirics.figures._style import LineStyle

ERRORS_IN_95 = 1.96  # standard errors on either side of a 95% interval

_GUARANTEE: dict[str, Any] = {"lw": 3.5, "alpha": 0.25, "ls": "-", "zorder": 1.8}
_MOST_MARKERS = 12  # a line with more points is smooth enough without
# The greatest x over the least: from which an axis may be logarithmic, and has ticks only at tens.
_LOG_SPAN, _TENS_SPAN = 20, 2000


@dataclass(frozen=True, eq=False)
class Panel:
    """Rows to draw against the column `x`; without one, the mechanisms stand side by side."""

    rows: pd.DataFrame
    x: str | None


def draw_curves(
    axes: Axes, panel: Panel, y: str, styles: Mapping[str, LineStyle]
) -> dict[str, Line2D]:
    """Returns the legend's handles. A column `{y}_se` adds 95% intervals."""
    handles = {}
    for place, (name, style) in enumerate(styles.items()):
        rows = panel.rows[panel.rows["mechanism"] == name]
        if rows[y].isna().all():
            continue
        reach = ERRORS_IN_95 * rows[f"{y}_se"] if f"{y}_se" in rows else None
        if panel.x is None:
            axes.errorbar([place] * len(rows), rows[y], reach, fmt="o", color=style.color)
            handles[name] = Line2D([], [], color=style.color, marker="o", ls="")
            continue
        handles[name] = Line2D([], [], **style._asdict())
        for _, run in rows.dropna(subset=y).groupby(rows[y].isna().cumsum()):  # gaps stay gaps
            marker = "o" if len(rows) <= _MOST_MARKERS or len(run) == 1 else None
            axes.plot(run[panel.x], run[y], marker=marker, ms=3, mew=0, **style._asdict())
        if reach is not None:
            ends = (rows[y] - reach).clip(0, 1), (rows[y] + reach).clip(0, 1)
            axes.fill_between(rows[panel.x], *ends, color=style.color, alpha=0.15, lw=0)
    if panel.x is None:
        _axis_of_mechanisms(axes, list(styles))
    else:
        _axis_of_setting(axes, panel.x, panel.rows[panel.x])
    return handles


def _axis_of_mechanisms(axes: Axes, names: list[str]) -> None:
    labels = [literal(name.replace("inf-level", "∞-level"), width=18, lines=1) for name in names]
    axes.set_xticks(range(len(names)), labels, rotation=30, ha="right")
    axes.set_xlim(-0.5, len(names) - 0.5)


def _axis_of_setting(axes: Axes, name: str, x: "pd.Series[float]") -> None:
    """Logarithmic if the values span much, and half of them would crowd into the first quarter."""
    axes.set_xlabel(literal(axis_label(name), width=32))
    if x.min() > 0 and x.max() >= _LOG_SPAN * x.min() and x.median() < x.max() / 4:
        axes.set_xscale("log")
        ticks = (1, 3) if x.max() < _TENS_SPAN * x.min() else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=ticks))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def draw_guarantees(axes: Axes, panel: Panel, styles: Mapping[str, LineStyle]) -> dict[str, Line2D]:
    """As pale lines. Returns the legend's handle."""
    handles: dict[str, Line2D] = {}
    if "guarantee" not in panel.rows:
        return handles
    for name, rows in panel.rows.groupby("mechanism"):
        if rows["guarantee"].notna().any():
            axes.plot(rows[panel.x], rows["guarantee"], color=styles[str(name)].color, **_GUARANTEE)
            handles["guarantee (pale)"] = Line2D([], [], color="0.2", **_GUARANTEE)
    return handles


def shade_ranges(axes: Axes, panel: Panel, styles: Mapping[str, LineStyle]) -> dict[str, Patch]:
    """The ratios of equally robust menus, where they differ. Returns the legend's handle."""
    handles: dict[str, Patch] = {}
    if not {"ratio_low", "ratio_high"} <= set(panel.rows):
        return handles
    for place, (name, style) in enumerate(styles.items()):
        rows = panel.rows[panel.rows["mechanism"] == name]
        low, high = rows["ratio_low"], rows["ratio_high"]
        if not (high - low > EXACT_TIE).any():
            continue
        if panel.x is None:
            bars = axes.bar(place, high - low, 0.4, low, **_range_style(style.color))
            bars[0].sticky_edges.y[:] = []  # or the axis would end where the bar does
        else:
            axes.fill_between(rows[panel.x], low, high, **_range_style(style.color))
        handles["equally robust menus"] = Patch(**_range_style("0.2"))
    return handles


def _range_style(colour: Any) -> dict[str, Any]:
    """Outlined, which tells it from a Monte Carlo interval."""
    return {"facecolor": to_rgba(colour, 0.12), "edgecolor": to_rgba(colour, 0.6), "lw": 0.5}
