"""A study's settings in words, for axes, titles and sentences."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from empirics._common.wording import listing
from empirics.figures._settings import varying

_SYMBOLS = {"alpha": "α", "beta": "β", "sample_size": "N"}
_AXES = {"sample_size": "observations N", "high": "upper bound (high)"}


def symbol(name: str) -> str:
    return _SYMBOLS.get(name, name)


def axis_label(name: str) -> str:
    return _AXES.get(name, symbol(name))


def value_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "none" if pd.isna(value) else f"{value:.7g}"


def caption(values: "Mapping[str, Any] | pd.Series[Any]") -> str:
    """Such as `Beta, α = 2, mean`."""
    return ", ".join(
        value if name in ("family", "summary") else f"{symbol(str(name))} = {value_text(value)}"
        for name, value in values.items()
        if pd.notna(value)
    )


def heading(settings: pd.DataFrame, averaged: Sequence[str]) -> str:
    """What all panels of a figure have in common."""
    parts = [caption(settings.drop(columns=varying(settings)).iloc[0])]
    if averaged:
        parts.append(f"averaged over {listing([symbol(name) for name in averaged])}")
    return "; ".join(filter(None, parts))
