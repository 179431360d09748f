"""A ranking as a booktabs table that fits one column of a two-column page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from empirics._common.wording import counted
from empirics.studies._markets import Markets
from empirics.studies._ranking import markets_by, ranking_of
from empirics.studies._roles import columns_of, draw_column, shown_label

if TYPE_CHECKING:
    import pandas as pd

_OPENING = r"""% Needs \usepackage{booktabs}. Put \input{ranking} in a table environment.
% A market's ratio is revenue as a share of the best posted price's. It is first averaged over any
% replications, and over the settings that its heading says; the columns then describe the markets.
% Brackets hold standard errors; a mean without one is exact. Bold marks the highest, and those
% that it does not beat at 95% confidence. Wins: the share of markets in which it beats all others.
% Worst and Wins describe only the markets that were run.
"""
_HEADER = ["Mechanism", "Mean", r"5\% point", "Worst", "Wins"]

_EXACT_DECIMALS, _FEWEST_DECIMALS, _MOST_DECIMALS = 3, 2, 4
# Longer texts are wrapped. These are in characters, of which one takes about half an em.
_LABEL_BESIDE_ERRORS, _LABEL, _HEADING = 13, 28, 54

# The escapes of pandas leave out those that only the default font or a row's start needs.
_ESCAPES = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[*`"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "∞": r"$\infty$"}
    | dict.fromkeys(map(chr, range(32)), " ")
)


def ranking_latex(table: pd.DataFrame, by: str | Sequence[str] | None = None) -> str:
    """`ranking(table, by)` as a booktabs table for LaTeX. By default it is `ranking.tex`.

    Each value of `by` gets a heading, so `by=["family", "cost"]` keeps the costs apart.

    Examples
    --------
    >>> from empirics import Family, Study, ranking_latex, run_study
    >>> costly = Family(name="uniform", cost=[0, 0.2])
    >>> table = run_study(Study(families=[costly], summaries=["mean"]))
    >>> "cost = 0.2 (1 market)" in ranking_latex(table, by="cost")
    True
    """
    markets = markets_by(table, by)
    return latex_of(ranking_of(markets), markets)


def latex_of(ranked: pd.DataFrame, markets: Markets) -> str:
    """`ranked` is the ranking of these `markets`. Each of their groups gets a heading."""
    import pandas as pd  # not at the top, so that a worker starts without it

    present = markets.cells.present
    best_mean, best_q05 = markets.leads_in_mean[present], markets.leads_in_tail[present]
    has_errors = (ranked[["mean_se", "q05_se"]] != 0).any(axis=None)
    group, rows = np.nonzero(present)[0], list[list[str]]()
    for i, row in enumerate(ranked.to_dict("records")):
        if i == 0 or group[i] != group[i - 1]:
            space = r"\addlinespace " if i else ""
            rows.append([space + _heading(markets, group[i]), "", "", "", ""])
        label = shown_label(markets.cells.table, row["mechanism"])
        rows.append(
            [
                _text(label, _LABEL_BESIDE_ERRORS if has_errors else _LABEL),
                _estimate(row["mean"], row["mean_se"], best_mean[i]),
                _estimate(row["q05"], row["q05_se"], best_q05[i]),
                _number(row["worst"], _FEWEST_DECIMALS if has_errors else _EXACT_DECIMALS),
                _percentage(row["wins"]),
            ]
        )
    tabular = pd.DataFrame(rows, columns=_HEADER).to_latex(
        index=False, escape=False, column_format="@{}lllrr@{}"
    )
    tabular = tabular.replace(" & " * (len(_HEADER) - 1), "")  # a heading spans these cells
    return f"{_OPENING}{{\\footnotesize\\setlength{{\\tabcolsep}}{{3pt}}%\n{tabular.rstrip()}}}\n"


def _heading(markets: Markets, group: int) -> str:
    counts = [counted(markets.count[group], "market")]
    if failed := markets.cells.failed[group]:
        counts.append(f"{counted(failed, 'failed cell')} left out")
    if without := markets.without_ratio[group]:
        counts.append(f"{without:,} more without a ratio")
    table = markets.cells.table
    rows = table[markets.cells.group_of_row == group]
    names = [name for name in markets.cells.setting_names if name != draw_column(table)]
    varied = [name for name in names if rows[name].nunique() > 1]
    of_markets = columns_of(table, "market")
    if pooled := [name for name in varied if name in of_markets]:
        counts.append(f"all values of {', '.join(pooled)}")
    if averaged := [name for name in varied if name not in of_markets]:
        counts.append(f"each averaged over {', '.join(averaged)}")
    values = (
        value if isinstance(value, str) else f"{name} = {value:g}"
        for name, value in markets.groups.iloc[group].dropna().items()
    )
    words = f"{', '.join(values) or 'All'} ({'; '.join(counts)})"
    return rf"\multicolumn{{{len(_HEADER)}}}{{@{{}}l@{{}}}}{{\itshape {_text(words, _HEADING)}}}"


def _text(words: str, longest: int) -> str:
    text = words.translate(_ESCAPES).replace("--", "-{}-{}")
    if len(words) <= longest:
        return text
    text = text.replace(r"\_", r"\_\allowbreak ")
    return rf"\parbox[t]{{{longest / 2:g}em}}{{\raggedright {text}\strut}}"


def _estimate(value: float, error: float, is_best: bool) -> str:
    """Rounded at the first significant digit of its error."""
    if math.isnan(value):
        return "--"
    if math.isnan(error):
        decimals, bracket = _FEWEST_DECIMALS, " (--)"
    elif error == 0:
        decimals, bracket = _EXACT_DECIMALS, ""
    else:
        first_digit = -int(f"{error:.0e}".partition("e")[2])
        decimals = min(max(first_digit, _FEWEST_DECIMALS), _MOST_DECIMALS)
        bracket = f" ({max(error, 10**-decimals):.{decimals}f})"
    number = _number(value, decimals)
    return (rf"\textbf{{{number}}}" if is_best else number) + bracket


def _number(value: float, decimals: int) -> str:
    return "--" if math.isnan(value) else f"{value:.{decimals}f}".replace("-", "$-$")


def _percentage(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if math.isnan(share):
        return "--"
    if 0 < min(share, 1 - share) < 0.01:
        return r"$<$1\%" if share < 0.5 else r"$>$99\%"
    return rf"{100 * share:.0f}\%"
