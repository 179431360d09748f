"""The settings of a study's table: the columns that tell its cells apart, and their names."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from empirics.studies import parameter_columns, setting_columns

MISTAKES = ("bias", "high")  # the settings in which the seller can be wrong

_SYMBOLS = {"alpha": "α", "beta": "β", "sample_size": "N"}
_AXES = {"sample_size": "observations N", "high": "upper bound (high)"}


def checked(table: pd.DataFrame) -> pd.DataFrame:
    """A study's table, or some of its rows, numbered from 0."""
    required = "family", "summary", "mechanism", "ratio"
    if not isinstance(table, pd.DataFrame) or any(name not in table for name in required):
        raise ValueError(
            f"give a table from run_study or read_results, with its columns {', '.join(required)}"
        )
    if table.empty:
        raise ValueError("the table has no rows")
    return table.reset_index(drop=True)


def settings_of(table: pd.DataFrame) -> pd.DataFrame:
    """For each row, what is set: first of the truth, then of the seller. Unset values are NaN.

    `high` is a setting only in the families that give it several values.
    """
    names = [name for name in setting_columns(table) if name != "high"]
    settings = table[names].mask(table[names] == "")
    if "high" in table:
        varies = table.groupby(numbered(settings))["high"].transform("nunique") > 1
        gridded = varies.groupby(table["family"]).transform("any")
        settings.insert(len(truth_of(table)), "high", table["high"].where(gridded))
    return settings.dropna(axis="columns", how="all")


def truth_of(table: pd.DataFrame) -> list[str]:
    """The columns that describe the true distribution."""
    return ["family", *parameter_columns(table)]


def numbered(settings: pd.DataFrame) -> "pd.Series[int]":
    """The same number for equal rows, from 0 in the order in which they first appear."""
    if settings.columns.empty:
        return pd.Series(0, settings.index)
    return settings.groupby(list(settings), sort=False, dropna=False).ngroup()


def varying(settings: pd.DataFrame) -> list[str]:
    return [name for name in settings.columns if settings[name].nunique(dropna=False) > 1]


def check_setting(settings: pd.DataFrame, argument: str, name: str) -> None:
    if name not in settings:
        raise ValueError(
            f"{argument}={name!r} is not a setting of this table; choose from: "
            + ", ".join(settings.columns)
        )


def averaged_over(settings: pd.DataFrame, truth: Sequence[str], most: int) -> list[str]:
    """The settings to average over, so that the others have at most `most` combinations.

    A family's parameters go first, and the one with the most values before the others.
    """
    order = sorted(
        varying(settings),
        key=lambda n: (n == "summary", n not in truth, n == "family", -settings[n].nunique()),
    )
    kept: list[str] = []
    for name in reversed(order):
        if numbered(settings[[*kept, name]]).max() < most:
            kept.append(name)
    return [name for name in varying(settings) if name not in kept]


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
        parts.append(f"averaged over {listed([symbol(name) for name in averaged])}")
    return "; ".join(filter(None, parts))


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
