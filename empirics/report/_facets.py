"""Faceted figures of a study's table: a panel for each setting, a line for each mechanism."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from empirics.report._style import Line, lines, literal
from empirics.studies._summaries import GRIDS
from empirics.studies._table import parameter_columns

_SYMBOLS = {"alpha": "α", "beta": "β", "share": "ξ", "sample_size": "N"}


@dataclass(frozen=True, eq=False)
class Panel:
    """Rows to draw against the column `x`; without one, the mechanisms stand side by side."""

    title: str
    rows: pd.DataFrame
    x: str | None


def panels(table: pd.DataFrame) -> list[Panel]:
    """Against the sample size if it varies, or else the setting with the most values."""
    found = []
    parameters = parameter_columns(table)
    for (family, summary), rows in table.groupby(["family", "summary"], sort=False):
        settings: list[str] = []
        for name in [*parameters, *GRIDS, "sample_size"]:
            given = name in rows and (rows[name].notna() & (rows[name] != "")).any()
            follows = given and rows[name].nunique() > 1
            if given and not (follows and any(rows[name].equals(rows[s]) for s in settings)):
                settings.append(name)
        counts = {
            name: math.inf if name == "sample_size" else rows[name].nunique()
            for name in settings
            if rows[name].nunique() > 1 and pd.api.types.is_numeric_dtype(rows[name])
            if name != "confidence" and rows[name].notna().all()
        }
        x = max(counts, key=counts.__getitem__, default=None)
        fixed = [name for name in settings if name != x]
        for _, part in rows.groupby(["family", *fixed], sort=False, dropna=False):
            first = part.iloc[0]
            truth = _caption(family, first, [name for name in fixed if name in parameters])
            seller = _caption(summary, first, [name for name in fixed if name not in parameters])
            found.append(Panel(f"{truth}\n{seller}", part, x))
    return found


def _caption(label: object, row: "pd.Series[Any]", names: Sequence[str]) -> str:
    shown = {
        n: row[n] if isinstance(row[n], str) else f"{row[n]:g}" for n in names if pd.notna(row[n])
    }
    text = ", ".join([str(label), *(f"{_SYMBOLS.get(n, n)} = {v}" for n, v in shown.items())])
    return textwrap.fill(text, 38, max_lines=3)


def facet_figure(
    parts: Sequence[Panel], y: str = "ratio", y_label: str = "performance ratio"
) -> Figure:
    """Call inside `journal_style`. A column `{y}_se` adds 95% intervals."""
    columns = 2 if len(parts) == 4 else min(len(parts), 3)
    count = -(-len(parts) // columns)
    mechanisms = pd.concat([p.rows for p in parts]).drop_duplicates("mechanism")
    styles = dict(zip(mechanisms["mechanism"], lines(list(mechanisms["levels"])), strict=True))
    figure = Figure(figsize=(max(5.4, 3.0 * columns + 0.4), 2.5 * count + 0.7))
    grid = figure.subplots(count, columns, sharey=True, squeeze=False)
    for axes, panel in zip(grid.flat, parts, strict=False):
        _draw(axes, panel, y, styles)
        axes.set_title(literal(panel.title))
        axes.set_ylabel(y_label)
    for axes in grid.flat[len(parts) :]:
        axes.remove()
    handles = [Line2D([], [], **style._asdict()) for style in styles.values()]
    # The space keeps Matplotlib from hiding a label that starts with an underscore.
    names = [" " + literal(name).replace("inf-level", "∞-level") for name in styles]
    figure.legend(handles, names, loc="outside lower center", ncols=max(3, 2 * columns - 1))
    return figure


def _draw(axes: Axes, panel: Panel, y: str, styles: dict[str, Line]) -> None:
    for place, (name, style) in enumerate(styles.items()):
        rows = panel.rows[panel.rows["mechanism"] == name]
        reach = 1.96 * rows[f"{y}_se"] if f"{y}_se" in rows else None
        if panel.x is None:
            axes.errorbar([place] * len(rows), rows[y], reach, fmt="o", color=style.color)
            continue
        x, marker = rows[panel.x], "o" if len(rows) <= 12 else None
        # A failed row leaves a gap, where seaborn would otherwise join its neighbours.
        for _, run in rows.dropna(subset=y).groupby(rows[y].isna().cumsum()):
            dots = {"marker": marker or ("o" if len(run) == 1 else None), "ms": 3, "mew": 0}
            sns.lineplot(run, x=panel.x, y=y, estimator=None, ax=axes, **dots, **style._asdict())
        if reach is not None:
            ends = (rows[y] - reach).clip(0, 1), (rows[y] + reach).clip(0, 1)
            axes.fill_between(x, *ends, color=style.color, alpha=0.15, lw=0)
    if panel.x is None:
        names = [literal(textwrap.shorten(name, 24)) for name in styles]
        axes.set_xticks(range(len(styles)), names, rotation=30, ha="right")
        axes.set_xlim(-0.5, len(styles) - 0.5)
        return
    label = "observations N" if panel.x == "sample_size" else _SYMBOLS.get(panel.x, panel.x)
    axes.set_xlabel(literal(label))
    x = panel.rows[panel.x]
    if x.min() > 0 and x.max() >= 20 * x.min() and x.median() < x.max() / 4:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if x.max() < 2e3 * x.min() else (1,)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
