"""Curves from a study's table: a panel for each setting, a line for each mechanism."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from empirics.figures._arrangement import Arrangement, arrange
from empirics.figures._captions import heading, symbol
from empirics.figures._drawing import Drawing, finish_axes
from empirics.figures._draws import over_draws
from empirics.figures._labels import literal
from empirics.figures._panel import Panel, draw_curves, draw_guarantees, shade_ranges
from empirics.figures._settings import (
    MISTAKES,
    averaged_over,
    check_setting,
    checked_table,
    group_numbers,
    settings_of,
    truth_columns,
)
from empirics.figures._style import MechanismStyle, journal_style, mechanism_styles
from empirics.studies import draw_column

MOST_PANELS = 48
Y_LABELS = {
    "ratio": "performance ratio",
    "ratio_q05": "5% quantile of the ratio",
    "broken": "share of guarantees broken",
}


@dataclass(frozen=True, eq=False)
class Curves:
    """The panels that show a table, and where each goes."""

    panels: list[Panel]
    arrangement: Arrangement
    heading: str
    styles: dict[str, MechanismStyle]

    @classmethod
    def of(cls, table: pd.DataFrame, x: str | None = None, most: int = MOST_PANELS) -> "Curves":
        """Panels against `x`, or against each family's and summary's own main setting.

        Where they would be more than `most`, some settings are averaged over.
        """
        table = checked_table(table)
        if x is None and draw_column(table) and not _main_setting(_of_the_seller(table)):
            x = "true_mean"
        table = over_draws(table, x)
        settings = settings_of(table)
        styles, truth = mechanism_styles(table), truth_columns(table)
        if x is not None:
            check_setting(settings, "x", x)
            if not pd.api.types.is_numeric_dtype(settings[x]):
                raise ValueError(f"x={x!r} is text; curves need a setting that is a number")
            settings = settings[settings[x].notna()]
        fixed, against = _without_x(settings, x)
        averaged = averaged_over(fixed, truth, most)
        fixed = fixed.drop(columns=averaged)
        groups = list(fixed.groupby(group_numbers(fixed.assign(_x=against))))
        panels = [_panel(table.loc[rows.index], against[rows.index[0]]) for _, rows in groups]
        keys = pd.concat([rows.iloc[:1] for _, rows in groups])
        return cls(panels, arrange(keys, truth), heading(keys, averaged), styles)

    def figure(self, y: str, page: Arrangement, width: float | None) -> Drawing:
        with journal_style():
            figure, found = page.figure(self.heading, width)
            legend: dict[str, Any] = {}
            for number, axes in found.items():
                legend |= self._draw(axes, self.panels[number], y)
            return figure.finish(legend)

    def draw_on(self, axes: Axes, y: str) -> None:
        if len(self.panels) > 1:
            raise ValueError("the families or summaries vary in different settings; give x")
        finish_axes(axes, self._draw(axes, self.panels[0], y), self.heading)

    def _draw(self, axes: Axes, panel: Panel, y: str) -> dict[str, Any]:
        """Against a seller's mistake, the ratio comes with the guarantee that she believes."""
        if y not in panel.rows:
            raise ValueError(f"y={y!r} cannot be averaged over the draws; choose a result")
        handles: dict[str, Any] = draw_curves(axes, panel, y, self.styles)
        if y == "ratio":
            handles |= shade_ranges(axes, panel, self.styles)
        if axes.yaxis.get_major_ticks()[0].label1.get_visible():
            axes.set_ylabel(literal(Y_LABELS.get(y, y)))
        if y == "ratio" and panel.x in MISTAKES:
            handles |= draw_guarantees(axes, panel, self.styles)
        return handles


def _of_the_seller(table: pd.DataFrame) -> pd.DataFrame:
    """The settings but for the families' parameters."""
    return settings_of(table).drop(columns=set(truth_columns(table)) - {"cost"}, errors="ignore")


def _without_x(settings: pd.DataFrame, x: str | None) -> tuple[pd.DataFrame, "pd.Series[str]"]:
    """The settings that are fixed in each row's panel, and the name of its x, or ""."""
    fixed, against = settings.astype(object), pd.Series("", settings.index)
    for _, rows in settings.groupby(["family", "summary"], sort=False):
        name = x or _main_setting(rows)
        if not name:
            continue
        against[rows.index] = name
        for other in rows:
            if other == name:
                fixed.loc[rows.index, other] = math.nan
            elif rows[name].nunique() > 1 and rows[other].equals(rows[name]):
                fixed.loc[rows.index, other] = symbol(name)  # as in β = α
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
