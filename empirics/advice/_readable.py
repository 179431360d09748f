"""A comparison in words, the same for the terminal and the report."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from empirics._common.naming import argument
from empirics._common.text import SHORT_DIGITS, menu_text
from empirics._common.wording import counted
from robust_mechanisms._display import guarantee_text, price_text

if TYPE_CHECKING:
    from empirics.advice._compare import Comparison


def headline(comparison: "Comparison") -> str:
    weight = comparison.total_weight
    weighted = "" if weight == comparison.count else f" of total weight {weight:,.10g},"
    return (
        f"{counted(comparison.count, 'valuation')}{weighted} with mean {comparison.mean:.8g} and "
        f"upper bound {comparison.high:.12g}. "
        f"The best posted price is {price_text(comparison.optimal_price)}, "
        f"which earns {comparison.optimal_revenue:.8g} a buyer."
    )


def reading_guide(comparison: "Comparison") -> list[str]:
    guide = [
        "All figures are shares of the best posted price's revenue. The guarantee holds for every "
        "distribution with the same summary; in sample is what the menu earns from this data.",
        f"Held out is the mean over {comparison.table['splits'].iloc[0]} random splits, designing "
        "on one half and selling to the other, ± one standard error.",
    ]
    if comparison.recommended is None and comparison.advice is not None:
        guide.append(
            "The recommendation rests on a confidence band on the whole demand curve, which says "
            f"more than any summary here. Give a {argument('confidence')} to add its rows."
        )
    return guide


def readable(comparison: "Comparison") -> pd.DataFrame:
    """The table as text, for people."""
    table = comparison.table

    def fixed(column: str, form: str) -> "pd.Series[str]":
        return table[column].map(lambda value: "" if np.isnan(value) else form.format(value))

    return pd.DataFrame(
        {
            "summary": summary_names(table),
            "menu": table["mechanism"].replace("inf-level", "∞-level"),
            "prices": [menu_text(menu) for menu in comparison.menus],
            "guarantee": table["guarantee"].map(guarantee_text, na_action="ignore").fillna(""),
            "in sample": fixed("ratio", "{:.6f}"),
            "held out": fixed("held_out_ratio", "{:.3f}") + fixed("held_out_se", " ± {:.3f}"),
        }
    )


def summary_names(table: pd.DataFrame) -> list[str]:
    forms = {
        "mean": "mean {value:.5g}",
        "quantile": "{share:g}% buy at {price}",
        "support": "all buy at {price}",
        "mean-variance": "mean and variance",
        "demand": "band on demand",
        "sample": "whole sample",
    }
    rows = zip(table["summary"], table["summary_value"], table["share"], strict=True)
    return [
        forms[name].format(value=value, price=price_text(value, SHORT_DIGITS), share=100 * share)
        if name in forms and not (name == "quantile" and np.isnan(share))
        else name + f" at {share:g}" * (not np.isnan(share))
        for name, value, share in rows
    ]
