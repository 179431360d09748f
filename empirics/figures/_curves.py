"""Curves from a study's table: a panel for each setting, a line for each mechanism."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from empirics.figures._arrangement import Arrangement, arrange
from empirics.figures._labels import literal
from empirics.figures._settings import (
    MISTAKES,
    averaged_over,
    axis_label,
    check_setting,
    checked,
    heading,
    numbered,
    settings_of,
    symbol,
    truth_of,
)
from empirics.figures._standings import EXACT_TIE
from empirics.figures._style import Drawing, Line, journal_style, legend_below, mechanism_lines

MOST_PANELS = 48
Y_LABELS = {
    "ratio": "performance ratio",
    "ratio_q05": "5% quantile of the ratio",
    "broken": "share of guarantees broken",
}
_GUARANTEE: dict[str, Any] = {"lw": 3.5, "alpha": 0.25, "ls": "-", "zorder": 1.8}


@dataclass(frozen=True, eq=False)
class Panel:
    """Rows to draw against the column `x`; without one, the mechanisms stand side by side."""

    rows: pd.DataFrame
    x: str | None


@dataclass(frozen=True, eq=False)
class Curves:
    panels: list[Panel]
    arrangement: Arrangement
    heading: str
    styles: dict[str, Line]

    @classmethod
    def of(cls, table: pd.DataFrame, x: str | None = None, most: int = MOST_PANELS) -> "Curves":
        """Panels against `x`, or against each family's and summary's own main setting.

        Where they would be more than `most`, some settings are averaged over.
        """
        settings = settings_of(table := checked(table))
        styles, truth = mechanism_lines(table), truth_of(table)
        if x is not None:
            check_setting(settings, "x", x)
            if not pd.api.types.is_numeric_dtype(settings[x]):
                raise ValueError(f"x={x!r} is text; curves need a setting that is a number")
            settings = settings[settings[x].notna()]
        fixed, against = _without_x(settings, x)
        averaged = averaged_over(fixed, truth, most)
        fixed = fixed.drop(columns=averaged)
        groups = list(fixed.groupby(numbered(fixed.assign(_x=against))))
        panels = [_panel(table.loc[rows.index], against[rows.index[0]]) for _, rows in groups]
        keys = pd.concat([rows.iloc[:1] for _, rows in groups])
        return cls(panels, arrange(keys, truth), heading(keys, averaged), styles)

    def figure(self, y: str = "ratio", page: Arrangement | None = None) -> Drawing:
        with journal_style():
            figure, found = (page or self.arrangement).figure(self.heading)
            legend: dict[str, Any] = {}
            for number, axes in found.items():
                legend |= self._draw(axes, self.panels[number], y)
            return figure.finish(legend)

    def draw_on(self, axes: Axes, y: str) -> None:
        if len(self.panels) > 1:
            raise ValueError("the families or summaries vary in different settings; give x")
        axes.set_title(literal(self.heading))
        legend_below(axes, self._draw(axes, self.panels[0], y))

    def _draw(self, axes: Axes, panel: Panel, y: str) -> dict[str, Any]:
        """Against a seller's mistake, the ratio comes with the guarantee that she believes."""
        handles: dict[str, Any] = draw_curves(axes, panel, y, self.styles)
        if y == "ratio":
            handles |= shade_ranges(axes, panel, self.styles)
        if axes.yaxis.get_major_ticks()[0].label1.get_visible():
            axes.set_ylabel(literal(Y_LABELS.get(y, y), 30))
        if y == "ratio" and panel.x in MISTAKES and "guarantee" in panel.rows:
            for name, rows in panel.rows.groupby("mechanism"):
                if rows["guarantee"].notna().any():
                    colour = self.styles[str(name)].color
                    axes.plot(rows[panel.x], rows["guarantee"], color=colour, **_GUARANTEE)
                    handles["guarantee (pale)"] = Line2D([], [], color="0.2", **_GUARANTEE)
        return handles


def _without_x(settings: pd.DataFrame, x: str | None) -> tuple[pd.DataFrame, "pd.Series[str]"]:
    """The settings that are fixed in each row's panel, and the name of its x, or ""."""
    fixed, against = settings.astype(object), pd.Series("", settings.index)
    for _, rows in settings.groupby(["family", "summary"], sort=False):
        if name := x or _main_setting(rows):
            against[rows.index] = name
            for other in rows:
                if other == name or (rows[name].nunique() > 1 and rows[other].equals(rows[name])):
                    fixed.loc[rows.index, other] = math.nan if other == name else symbol(name)
    return fixed, against


def _main_setting(settings: pd.DataFrame) -> str | None:
    """The sample size if it varies, or else the number with the most values."""
    numbers = settings.select_dtypes("number").dropna(axis="columns")
    counts = {str(name): count for name, count in numbers.nunique().items() if count > 1}
    if "sample_size" in counts:
        return "sample_size"
    return max(counts, key=counts.__getitem__, default=None)


def _panel(rows: pd.DataFrame, x: str) -> Panel:
    """One row for each x and mechanism. The mean of errors is an upper bound on a mean's error."""
    groups = rows.groupby([x, "mechanism"] if x else ["mechanism"])
    numbers = [name for name in rows.select_dtypes("number") if name != x]
    whole = groups[numbers].count().eq(groups.size(), axis="index")
    return Panel(groups[numbers].mean().where(whole).reset_index(), x or None)


def shade_ranges(axes: Axes, panel: Panel, styles: Mapping[str, Line]) -> dict[str, Patch]:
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


def draw_curves(axes: Axes, panel: Panel, y: str, styles: Mapping[str, Line]) -> dict[str, Line2D]:
    """Returns the legend's handles. A column `{y}_se` adds 95% intervals."""
    handles = {}
    for place, (name, style) in enumerate(styles.items()):
        rows = panel.rows[panel.rows["mechanism"] == name]
        if rows[y].isna().all():
            continue
        reach = 1.96 * rows[f"{y}_se"] if f"{y}_se" in rows else None
        if panel.x is None:
            axes.errorbar([place] * len(rows), rows[y], reach, fmt="o", color=style.color)
            handles[name] = Line2D([], [], color=style.color, marker="o", ls="")
            continue
        handles[name] = Line2D([], [], **style._asdict())
        for _, run in rows.dropna(subset=y).groupby(rows[y].isna().cumsum()):  # gaps stay gaps
            marker = "o" if len(rows) <= 12 or len(run) == 1 else None
            axes.plot(run[panel.x], run[y], marker=marker, ms=3, mew=0, **style._asdict())
        if reach is not None:
            ends = (rows[y] - reach).clip(0, 1), (rows[y] + reach).clip(0, 1)
            axes.fill_between(rows[panel.x], *ends, color=style.color, alpha=0.15, lw=0)
    if panel.x is None:
        names = [literal(name.replace("inf-level", "∞-level"), 18, lines=1) for name in styles]
        axes.set_xticks(range(len(styles)), names, rotation=30, ha="right")
        axes.set_xlim(-0.5, len(styles) - 0.5)
        return handles
    axes.set_xlabel(literal(axis_label(panel.x), 32))
    x = panel.rows[panel.x]
    if x.min() > 0 and x.max() >= 20 * x.min() and x.median() < x.max() / 4:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if x.max() < 2e3 * x.min() else (1,)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    return handles
