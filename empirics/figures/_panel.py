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

from empirics.figures._captions import axis_label, mechanism_text
from empirics.figures._labels import literal
from empirics.figures._style import MechanismStyle
from empirics.studies import EXACT_TIE

ERRORS_IN_95 = 1.96  # standard errors on either side of a 95% interval

INTERVAL_SHADE: dict[str, Any] = {"alpha": 0.15, "lw": 0}

_GUARANTEE: dict[str, Any] = {"lw": 2.6, "alpha": 0.3, "zorder": 1.8}
# The greatest x over the least: from which an axis may be logarithmic, and has ticks only at tens.
_LOG_SPAN, _TENS_SPAN = 20, 2000


@dataclass(frozen=True, eq=False)
class Panel:
    """Rows to draw against the column `x`; without one, the mechanisms stand side by side."""

    rows: pd.DataFrame
    x: str | None


def draw_curves(
    axes: Axes, panel: Panel, y: str, styles: Mapping[str, MechanismStyle]
) -> dict[str, Line2D]:
    """Returns the legend's handles. A column `{y}_se` adds 95% intervals."""
    handles = {}
    for place, (name, style) in enumerate(styles.items()):
        rows = panel.rows[panel.rows["mechanism"] == name]
        if rows[y].isna().all():
            continue
        reach = ERRORS_IN_95 * rows[f"{y}_se"] if f"{y}_se" in rows else None
        appearance = style.line(len(rows))
        if panel.x is None:
            appearance |= {"linestyle": "", "markersize": 6}
            axes.errorbar([place] * len(rows), rows[y], reach, **appearance)
        else:
            for _, run in rows.dropna(subset=y).groupby(rows[y].isna().cumsum()):  # gaps stay gaps
                axes.plot(run[panel.x], run[y], **(appearance if len(run) > 1 else style.line(1)))
            if reach is not None:
                ends = (rows[y] - reach).clip(0, 1), (rows[y] + reach).clip(0, 1)
                axes.fill_between(rows[panel.x], *ends, color=style.color, **INTERVAL_SHADE)
        handles[name] = legend_line(appearance)
    if panel.x is None:
        axes.set_xticks(range(len(styles)), [literal(mechanism_text(name), 24) for name in styles])
        axes.set_xlim(-0.5, len(styles) - 0.5)
    else:
        _axis_of_setting(axes, panel.x, panel.rows[panel.x])
    return handles


def legend_line(appearance: Mapping[str, Any]) -> Line2D:
    unthinned: dict[str, Any] = {**appearance, "markevery": None}
    return Line2D([], [], **unthinned)


def _axis_of_setting(axes: Axes, name: str, x: "pd.Series[float]") -> None:
    """Logarithmic if the values span much, and half of them would crowd into the first quarter."""
    axes.set_xlabel(literal(axis_label(name)))
    if x.min() > 0 and x.max() >= _LOG_SPAN * x.min() and x.median() < x.max() / 4:
        axes.set_xscale("log")
        ticks = (1, 3) if x.max() < _TENS_SPAN * x.min() else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=ticks))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def draw_guarantees(
    axes: Axes, panel: Panel, styles: Mapping[str, MechanismStyle]
) -> dict[str, Line2D]:
    """As pale lines. Returns the legend's handle."""
    handles: dict[str, Line2D] = {}
    if "guarantee" not in panel.rows:
        return handles
    for name, rows in panel.rows.groupby("mechanism"):
        if rows["guarantee"].notna().any():
            axes.plot(
                rows[panel.x], rows["guarantee"], **styles[str(name)].line(len(rows)) | _GUARANTEE
            )
            handles["guarantee (pale)"] = Line2D([], [], color="0.2", **_GUARANTEE)
    return handles


def shade_ranges(
    axes: Axes, panel: Panel, styles: Mapping[str, MechanismStyle]
) -> dict[str, Patch]:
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
            bars = axes.bar(
                place, high - low, 0.4, low, **_range_style(style.color, style.linestyle)
            )
            bars[0].sticky_edges.y[:] = []  # or the axis would end where the bar does
        else:
            axes.fill_between(
                rows[panel.x], low, high, **_range_style(style.color, style.linestyle)
            )
        handles["equally robust menus"] = Patch(**_range_style("0.2"))
    return handles


def _range_style(colour: str, dashes: Any = "-") -> dict[str, Any]:
    """The outline tells it from a Monte Carlo interval, and its dashes say whose it is."""
    return {"facecolor": to_rgba(colour, 0.12), "edgecolor": colour, "lw": 0.5, "ls": dashes}
