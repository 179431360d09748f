"""The main text's figures. Each is drawn from its table alone, inside `journal_style`."""

import math
from collections.abc import Sequence

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from empirics.paper._panels import PAGE_WIDTH, lettered, one_row_legend
from empirics.report._facets import Panel, facet_figure
from empirics.report._style import LEVEL_LINES

_RATIO = r"competitive ratio $\mathcal{R}_n$"
_RELATIVE = r"$\mathcal{R}_n\,/\,\mathcal{R}_\infty$"
_MEAN = r"mean $\mu\,/\,\overline{v}$"


def support_relative(table: pd.DataFrame) -> Figure:
    label = "lowest valuation / highest valuation"
    return _curves([Panel("", _finite(table), "low")], label, "relative")


def mean_relative(table: pd.DataFrame) -> Figure:
    return _curves([Panel("", _finite(table), "mean")], _MEAN, "relative")


def quantile_relative(table: pd.DataFrame) -> Figure:
    return _curves(_by_price(_finite(table)), "share ξ", "relative")


def support_levels(table: pd.DataFrame) -> Figure:
    label = "highest valuation / lowest valuation"
    figure = _curves([Panel("", table, "high")], label, "guarantee")
    figure.axes[0].lines[-1].set_zorder(1.9)  # ∞ levels, which would hide the 100-level curve
    return figure


def mean_levels(table: pd.DataFrame) -> Figure:
    return _curves([Panel("", table, "mean")], _MEAN, "guarantee")


def quantile_levels(table: pd.DataFrame) -> Figure:
    return _curves(_by_price(table), "share ξ", "guarantee")


def mean_variance_relative(table: pd.DataFrame) -> Figure:
    """The shading below each line is the room that the bounds on R∞ leave."""
    figure = _curves([Panel("", _finite(table), "spread")], r"$\sigma\,/\,\mu$", "relative")
    for levels in 1, 2:
        rows, colour = table[table["levels"] == levels], LEVEL_LINES[levels].color
        figure.axes[0].fill_between(
            rows["spread"], rows["relative_low"], rows["relative"], color=colour, alpha=0.25, lw=0
        )
    return figure


def payment_steps(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(6.4, 3.0))
    menus = {
        f"{name} probabilities, r = {rows['guarantee'].iloc[0]:.3f}": rows
        for name, rows in table.groupby("menu")
    }
    for axes, panel in zip(
        figure.subplots(1, 2, sharey=True), lettered(menus, "price"), strict=True
    ):
        rows, colour = panel.rows, LEVEL_LINES[1].color
        high, ratio = rows["until"].max(), rows["guarantee"].iloc[0]
        axes.hlines(rows["payment"], rows["price"], rows["until"], colour, label="payment t(v)")
        axes.plot(rows["price"], rows["payment"], "o", color=colour, ms=4)
        axes.plot(rows["until"][:-1], rows["payment"][:-1], "o", color=colour, mfc="white", ms=4)
        axes.plot([0, high], [0, ratio * high], label="r·v", zorder=1, **LEVEL_LINES[2]._asdict())
        names = [f"$v_{i}$" for i in range(1, len(rows) + 1)]
        axes.set_xticks([0, *rows["price"], high], ["0", *names, r"$\overline{v}$"])
        axes.set(title=panel.title, xlabel="valuation v", xlim=(0, 1.02 * high))
    first = figure.axes[0]
    first.set(ylabel="expected payment", ylim=(0, None))
    figure.legend(*first.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def support_confined(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(5.4, 3.2))
    axes = figure.subplots()
    looks = {
        "at the prices": (r"$\mathcal{R}^{\ddag}$", LEVEL_LINES[1].color, "-.", "o", 4.5),
        "anywhere": (r"$\mathcal{R}^{\dag}$", LEVEL_LINES[2].color, "-", "*", 7.5),
    }
    for name, (symbol, colour, dashes, marker, size) in looks.items():
        sns.lineplot(
            table[table["valuations"] == name],
            x="levels",
            y="guarantee",
            estimator=None,
            ax=axes,
            label=f"{symbol}: valuations {name}",
            color=colour,
            linestyle=dashes,
            marker=marker,
            ms=size,
            mew=0,
        )
    limit = table["limit"].iloc[0]
    axes.axhline(limit, label=r"$\mathcal{R}_\infty$", lw=0.8, **LEVEL_LINES[math.inf]._asdict())
    axes.set_xticks(table["levels"].unique())
    axes.set(xlabel="price levels n", ylabel="competitive ratio", ylim=(0, 1.03))
    axes.legend()
    return figure


def _finite(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["levels"] < math.inf]


def _by_price(table: pd.DataFrame) -> list[Panel]:
    titled = {
        rf"$\omega\,/\,\overline{{v}}$ = {price}": rows for price, rows in table.groupby("price")
    }
    return lettered(titled, "share")


def _curves(panels: Sequence[Panel], x_label: str, y: str) -> Figure:
    figure = facet_figure(panels, y, _RELATIVE if y == "relative" else _RATIO)
    figure.set_figwidth(min(figure.get_figwidth(), PAGE_WIDTH))
    one_row_legend(figure, {})
    for axes, panel in zip(figure.axes, panels, strict=True):
        axes.set(title=panel.title, xlabel=x_label, ylim=(0, 1.03))
        x = panel.rows[panel.x]
        axes.set_xlim(0 if axes.get_xscale() == "linear" else x.min(), x.max())
    return figure
