"""The settings of a study's table: the columns that tell its cells apart."""

from collections.abc import Sequence

import pandas as pd

from empirics.studies import parameter_columns, require_table, setting_columns, shown_label

MISTAKES = ("bias", "high")  # the settings in which the seller can be wrong


def checked_table(table: pd.DataFrame) -> pd.DataFrame:
    """A study's table, or some of its rows, numbered from 0 and with the labels to show."""
    require_table(table)
    labels = {name: shown_label(table, name) for name in table["mechanism"].unique()}
    paired = {f"vs_se:{name}": f"vs_se:{label}" for name, label in labels.items()}
    shown = table.assign(mechanism=table["mechanism"].map(labels)).rename(columns=paired)
    return shown.reset_index(drop=True)


def settings_of(table: pd.DataFrame) -> pd.DataFrame:
    """For each row, what is set: first of the truth, then of the seller. Unset values are NaN.

    `high` is a setting only in the families that give it several values.
    """
    names = [name for name in setting_columns(table) if name != "high"]
    settings = table[names].mask(table[names] == "")
    if "high" in table:
        varies = table.groupby(group_numbers(settings))["high"].transform("nunique") > 1
        is_setting = varies.groupby(table["family"]).transform("any")
        settings.insert(len(truth_columns(table)), "high", table["high"].where(is_setting))
    return settings.dropna(axis="columns", how="all")


def truth_columns(table: pd.DataFrame) -> list[str]:
    """The columns that describe the true distribution."""
    return ["family", *parameter_columns(table)]


def group_numbers(settings: pd.DataFrame) -> "pd.Series[int]":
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

    def worth_keeping(name: str) -> tuple[bool, bool, bool, int]:
        return name == "summary", name not in truth, name == "family", -settings[name].nunique()

    order = sorted(varying(settings), key=worth_keeping)
    kept: list[str] = []
    for name in reversed(order):
        if group_numbers(settings[[*kept, name]]).max() < most:
            kept.append(name)
    return [name for name in varying(settings) if name not in kept]
