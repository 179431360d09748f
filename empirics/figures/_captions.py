"""A study's settings in words, for axes, titles and sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from empirics._common.wording import listing
from empirics.figures._settings import varying

_SYMBOLS = {"alpha": "α", "beta": "β", "sample_size": "N"}
_AXES = {"true_mean": "mean valuation", "true_std": "standard deviation of valuations"}
_AXES |= {"sample_size": "observations N", "high": "upper bound (high)"}


def symbol(name: str) -> str:
    return _SYMBOLS.get(name, name)


def axis_label(name: str) -> str:
    return _AXES.get(name, symbol(name))


def mechanism_text(name: str) -> str:
    return name.replace("inf-level", "∞-level")


def value_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "none" if pd.isna(value) else f"{value:.7g}"


def whole_percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if share in (0, 1) or 0.01 <= share <= 0.99:
        return f"{share:.0%}"
    return "<1%" if share < 0.5 else ">99%"


def caption(values: "Mapping[str, Any] | pd.Series[Any]") -> str:
    """Such as `Beta, α = 2, mean`."""
    return ", ".join(
        value if name in ("family", "summary") else f"{symbol(str(name))} = {value_text(value)}"
        for name, value in values.items()
        if pd.notna(value)
    )


def heading(settings: pd.DataFrame, averaged: Sequence[str]) -> str:
    """What all panels of a figure have in common."""
    common = settings.drop(columns=varying(settings)).iloc[0].dropna()
    # By itself, a summary's name such as "mean" would pass for what is drawn.
    parts = ["summary: " * (common.index[:1].tolist() == ["summary"]) + caption(common)]
    if averaged:
        parts.append(f"averaged over {listing([symbol(name) for name in averaged])}")
    return "; ".join(filter(None, parts))
