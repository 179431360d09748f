"""The companion's panels, in the paper's order, and the lettering and legend of any figure."""

from collections.abc import Iterable, Mapping
from string import ascii_lowercase
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from empirics.figures import Line, Panel, draw_curves, legend_label, mechanism_lines, wrapped

PAGE_WIDTH = 7.2  # inches, a journal's full text width


def companion_panels(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each panel's rows, by its title: α = β first, then by β, then by ξ."""
    table = table.sort_values(["alpha", "levels"])
    symmetric = table["family"] == "symmetric Beta"
    found = {"α = β": table[symmetric]} if symmetric.any() else {}
    for _, rows in table[~symmetric].groupby(["beta", table["share"].fillna(0)]):
        beta, share = rows["beta"].iloc[0], rows["share"].iloc[0]
        found[f"β = {beta:g}" + (f", ξ = {share:g}" if pd.notna(share) else "")] = rows
    return found


def lettered(titles: Iterable[str]) -> list[str]:
    return [f"({letter}) {title}" for letter, title in zip(ascii_lowercase, titles, strict=False)]


def curves_figure(
    panels: Mapping[str, pd.DataFrame],
    x: str,
    y: str,
    y_label: str,
    styles: Mapping[str, Line] | None = None,
) -> tuple[Figure, dict[str, Any]]:
    """A figure no wider than a page, with its panels lettered, and the handles for its legend."""
    figure, found = wrapped(len(panels)).figure()
    figure.set_figwidth(min(figure.get_figwidth(), PAGE_WIDTH))
    styles = styles or mechanism_lines(pd.concat(panels.values()))
    handles: dict[str, Any] = {}
    for axes, title, rows in zip(found.values(), lettered(panels), panels.values(), strict=True):
        handles |= draw_curves(axes, Panel(rows, x), y, styles)
        axes.set_title(title if len(panels) > 1 else "")
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(y_label)
    return figure, handles


def one_row_legend(figure: Figure, handles: Mapping[str, Any]) -> None:
    labels = [legend_label(name).strip() for name in handles]
    spacing: dict[str, Any] = {"columnspacing": 1.1, "handletextpad": 0.5, "handlelength": 2.6}
    figure.legend(
        handles.values(), labels, loc="outside lower center", ncols=len(labels), **spacing
    )
