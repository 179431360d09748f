"""The companion's panels, in the paper's order, and the lettering and legend of any figure."""

from collections.abc import Mapping
from string import ascii_lowercase
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from empirics.report._facets import Panel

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


def lettered(panels: Mapping[str, pd.DataFrame], x: str) -> list[Panel]:
    return [
        Panel(f"({letter}) {title}", rows, x)
        for letter, (title, rows) in zip(ascii_lowercase, panels.items(), strict=False)
    ]


def one_row_legend(figure: Figure, extra: Mapping[str, Any]) -> None:
    """Lay the figure's legend out in one row, with the handles of `extra` at its end."""
    old = figure.legends.pop()
    labels = [*(text.get_text().strip() for text in old.get_texts()), *extra]
    handles: list[Any] = [*old.legend_handles, *extra.values()]
    spacing: dict[str, Any] = {"columnspacing": 1.1, "handletextpad": 0.5, "handlelength": 2.6}
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), **spacing)
