"""Performance profiles: for each mechanism, the share of markets with a ratio of at least x."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from empirics.figures._arrangement import PANELS_A_PAGE, Arrangement, arrange
from empirics.figures._captions import heading
from empirics.figures._drawing import Drawing, finish_axes
from empirics.figures._draws import fixed_settings, grouped_markets
from empirics.figures._panel import INTERVAL_SHADE, legend_line
from empirics.figures._settings import averaged_over, checked_table, truth_columns, varying
from empirics.figures._style import MechanismStyle, journal_style, mechanism_styles
from empirics.studies import Markets, draw_column
from robust_mechanisms._arrays import Array

_POINTS = 201
_MARGIN = 0.02  # left of the lowest ratio


def compared_groups(table: pd.DataFrame, most: int) -> tuple[Markets, pd.DataFrame, list[str]]:
    """The markets in at most so many groups, each group's settings, and those averaged over.

    Random markets are split by every setting. A grid is split as `ranking` does by default.
    """
    settings, truth, averaged = fixed_settings(table), truth_columns(table), []
    if not draw_column(table):
        averaged = [name for name in varying(settings) if name not in (*truth, "summary")]
        settings = settings[["family", "summary"]]
    beyond = averaged_over(settings, truth, most)
    return *grouped_markets(table, settings.drop(columns=beyond)), beyond + averaged


@dataclass(frozen=True, eq=False)
class Profiles:
    """`shares` and their 95% `margins` are shaped (ratios, panels, mechanisms)."""

    ratios: Array
    shares: Array
    margins: Array
    arrangement: Arrangement
    heading: str
    styles: dict[str, MechanismStyle]

    @classmethod
    def of(cls, table: pd.DataFrame, most: int = PANELS_A_PAGE) -> "Profiles":
        table = checked_table(table)
        markets, groups, averaged = compared_groups(table, most)
        if np.isnan(markets.ratio).all():
            raise ValueError("no market has a ratio for every mechanism, so there is no profile")
        ratios = np.linspace(np.nanmin(markets.ratio) - _MARGIN, 1, _POINTS)
        shares, errors = np.swapaxes([markets.share_at_least(ratio) for ratio in ratios], 0, 1)
        margins = np.array([markets.margin(error) for error in errors])
        arrangement = arrange(groups, truth_columns(table))
        title, styles = heading(groups, averaged), mechanism_styles(table)
        return cls(ratios, shares, margins, arrangement, title, styles)

    def figure(self, page: Arrangement, width: float | None) -> Drawing:
        with journal_style():
            figure, found = page.figure(self.heading, width)
            legend: dict[str, Any] = {}
            for panel, axes in found.items():
                legend |= self._draw(axes, panel)
            return figure.finish(legend)

    def draw_on(self, axes: Axes) -> None:
        finish_axes(axes, self._draw(axes, 0), self.heading)

    def _draw(self, axes: Axes, panel: int) -> dict[str, Any]:
        handles = {}
        for place, (name, style) in enumerate(self.styles.items()):
            share, margin = self.shares[:, panel, place], self.margins[:, panel, place]
            if np.isnan(share).all():
                continue
            axes.plot(self.ratios, share, **style.line())
            if margin.any():
                ends = (share - margin).clip(0, 1), (share + margin).clip(0, 1)
                axes.fill_between(self.ratios, *ends, color=style.color, **INTERVAL_SHADE)
            handles[name] = legend_line(style.line())
        axes.set(xlabel="ratio x", xlim=(self.ratios[0], 1), ylim=(0, 1.02))
        if axes.yaxis.get_major_ticks()[0].label1.get_visible():
            axes.set_ylabel("share of markets ≥ x")
        return handles
