"""The main text's figures. Each is drawn from its table alone, inside `journal_style`."""

import math
from collections.abc import Mapping

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from empirics.figures import LEVEL_STYLES, Drawing
from empirics.paper._lettered import FORMULA_SIZE, curves_figure, lettered

_RATIO = r"competitive ratio $\mathcal{R}_n$"
_RELATIVE = r"$\mathcal{R}_n\,/\,\mathcal{R}_\infty$"
_MEAN = r"mean $\mu\,/\,\overline{v}$"


def support_relative(table: pd.DataFrame) -> Figure:
    label = "lowest valuation / highest valuation"
    return _curves({"": _finite(table)}, "low", label, "relative")


def mean_relative(table: pd.DataFrame) -> Figure:
    return _curves({"": _finite(table)}, "mean", _MEAN, "relative")


def quantile_relative(table: pd.DataFrame) -> Figure:
    return _curves(_by_price(_finite(table)), "share", "share ξ", "relative")


def support_levels(table: pd.DataFrame) -> Figure:
    label = "highest valuation / lowest valuation"
    figure = _curves({"": table}, "high", label, "guarantee")
    figure.axes[0].lines[-1].set_zorder(1.9)  # ∞ levels, which would hide the 100-level curve
    return figure


def mean_levels(table: pd.DataFrame) -> Figure:
    return _curves({"": table}, "mean", _MEAN, "guarantee")


def quantile_levels(table: pd.DataFrame) -> Figure:
    return _curves(_by_price(table), "share", "share ξ", "guarantee")


def mean_variance_relative(table: pd.DataFrame) -> Figure:
    """The shading below each line is the room that the bounds on R∞ leave."""
    figure = _curves({"": _finite(table)}, "spread", r"$\sigma\,/\,\mu$", "relative")
    for levels in 1, 2:
        rows, colour = table[table["levels"] == levels], LEVEL_STYLES[levels].color
        figure.axes[0].fill_between(
            rows["spread"], rows["relative_low"], rows["relative"], color=colour, alpha=0.25, lw=0
        )
    return figure


def payment_steps(table: pd.DataFrame) -> Figure:
    figure = Drawing(6.4, 2.0)
    menus = {
        f"{name} probabilities, r = {rows['guarantee'].iloc[0]:.3f}": rows
        for name, rows in table.groupby("menu")
    }
    panels, colour = figure.subplots(1, 2, sharey=True), LEVEL_STYLES[1].color
    for axes, title, rows in zip(panels, lettered(menus), menus.values(), strict=True):
        high, ratio = rows["until"].max(), rows["guarantee"].iloc[0]
        axes.hlines(rows["payment"], rows["price"], rows["until"], colour, label="payment t(v)")
        axes.plot(rows["price"], rows["payment"], "o", color=colour, ms=4)
        axes.plot(rows["until"][:-1], rows["payment"][:-1], "o", color=colour, mfc="white", ms=4)
        axes.plot([0, high], [0, ratio * high], label="r·v", zorder=1, **LEVEL_STYLES[2].line())
        names = [f"$v_{i}$" for i in range(1, len(rows) + 1)]
        axes.set_xticks([0, *rows["price"], high], ["0", *names, r"$\overline{v}$"])
        axes.set(title=title, xlabel="valuation v", xlim=(0, 1.02 * high))
    first = figure.axes[0]
    first.set(ylabel="expected payment", ylim=(0, None))
    handles, labels = first.get_legend_handles_labels()
    figure.finish(dict(zip(labels, handles, strict=True)))
    for axes in panels:
        axes.tick_params(axis="x", labelsize=FORMULA_SIZE)
    return figure


def support_confined(table: pd.DataFrame) -> Figure:
    figure = Drawing(4.8, 2.6)
    axes = figure.subplots()
    appearances = {
        "at the prices": (r"$\mathcal{R}^{\ddag}$", LEVEL_STYLES[1].color, "-.", "o", 4.5),
        "anywhere": (r"$\mathcal{R}^{\dag}$", LEVEL_STYLES[2].color, "-", "*", 7.5),
    }
    for name, (symbol, colour, dashes, marker, size) in appearances.items():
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
    axes.axhline(limit, label=r"$\mathcal{R}_\infty$", lw=0.8, **LEVEL_STYLES[math.inf].line())
    axes.set_xticks(table["levels"].unique())
    axes.set(xlabel="price levels n", ylabel="competitive ratio", ylim=(0, 1.03))
    axes.legend(fontsize=FORMULA_SIZE)
    return figure.finish({})


def _finite(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["levels"] < math.inf]


def _by_price(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {
        rf"$\omega\,/\,\overline{{v}}$ = {price}": rows for price, rows in table.groupby("price")
    }


def _curves(panels: Mapping[str, pd.DataFrame], x: str, x_label: str, y: str) -> Figure:
    figure, legend = curves_figure(panels, x, y, _RELATIVE if y == "relative" else _RATIO)
    for axes, rows in zip(figure.axes, panels.values(), strict=True):
        axes.set(xlabel=x_label, ylim=(0, 1.03))
        axes.set_xlim(0 if axes.get_xscale() == "linear" else rows[x].min(), rows[x].max())
    return figure.finish(legend)
