"""Which columns of a study's table are settings, and what each of them describes.

A table carries its roles in `DataFrame.attrs`, so its columns may be sorted, moved or added to.
Some operations of pandas drop those, as does a plain `read_csv`. The roles are then inferred from
the columns' names and values.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, get_args

from empirics.description import AXES, Role
from empirics.studies._columns import RESERVED
from empirics.studies._records import DRAWN

if TYPE_CHECKING:
    import pandas as pd

ROLES = "roles"  # the key in `attrs` and in the manifest
IGNORES_SUMMARY = "ignores_summary"  # likewise: the labels of mechanisms that do not use it


def columns_of(table: pd.DataFrame, *roles: Role) -> list[str]:
    """The columns with these roles, in the order of `AXES`. `high` is not among them."""
    found = _roles(table)
    return [
        name for role in get_args(Role) if role in roles for name in found if found[name] == role
    ]


def parameter_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell one market of a family from another."""
    return [name for name in columns_of(table, "market") if name != "family"]


def setting_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell one cell from another. `high` is one only where it is a grid."""
    names = columns_of(table, "market", "evidence", "summary")
    return [*names, "high"] if "high" in table and not _identify_rows(table, names) else names


def draw_column(table: pd.DataFrame) -> str | None:
    """ "draw" if the study drew its markets. Otherwise a family's parameter may have that name."""
    stated = table.attrs.get(ROLES)
    is_drawn = stated.get(DRAWN[0]) == "drawn" if stated else DRAWN[0] in table
    return "draw" if is_drawn and "draw" in table else None


def shown_label(table: pd.DataFrame, mechanism: str) -> str:
    """Its rows stand under a summary's name, so a mechanism that ignores it must say so."""
    return (
        f"{mechanism} (no summary)"
        if mechanism in table.attrs.get(IGNORES_SUMMARY, ())
        else mechanism
    )


def _roles(table: pd.DataFrame) -> dict[str, Role]:
    stated: dict[str, Role] = table.attrs.get(ROLES) or _inferred(table)
    found = {name: role for name, role in stated.items() if name in table}
    unknown = [
        name
        for name in table.columns
        if name not in {*found, *RESERVED} and not str(name).startswith(("vs:", "vs_se:"))
    ]
    if not unknown:
        return found
    # A moved or renamed parameter is needed to tell rows apart, and a user's own column is not.
    # Those with the most values are the likeliest to be results, so they are left out first.
    settings = [name for name in (*found, "high") if name in table and found.get(name) != "drawn"]
    if not _identify_rows(table, settings):
        needed = list(unknown)
        for name in sorted(unknown, key=lambda name: table[name].astype(str).nunique())[::-1]:
            if _identify_rows(table, [*settings, *(other for other in needed if other != name)]):
                needed.remove(name)
        if _identify_rows(table, [*settings, *needed]):
            found |= dict.fromkeys(needed, "market")
    return found


def _inferred(table: pd.DataFrame) -> dict[str, Role]:
    """The axes by their names, and the parameters that still stand where `run_study` put them."""
    names = list(table.columns)
    found: dict[str, Role] = {"family": "market"}
    if names[0] == "family" and "summary" in names and "mechanism" in names:
        for name in names[1 : names.index("mechanism")]:
            if name not in RESERVED and _crosses_mechanisms(table, name):
                is_family = names.index(name) < names.index("summary")
                found[name] = _parameter_role(table, name) if is_family else "summary"
    for axis in AXES:
        if axis.name != "high":
            found.setdefault(axis.name, axis.role)
    if draw_column(table):
        found |= dict.fromkeys(DRAWN, "drawn")
    return found


def _crosses_mechanisms(table: pd.DataFrame, name: str) -> bool:
    """Whether mechanisms share the column's values, as they do those of a setting."""
    pairs = table[[name, "mechanism"]].astype(str).drop_duplicates()
    return bool(
        pairs["mechanism"].nunique() == 1 or pairs[name].duplicated(keep=False).mean() > 0.5
    )


def _parameter_role(table: pd.DataFrame, name: str) -> Role:
    """A parameter is random if the draw determines it, and it is not constant."""
    if name == "draw" or not draw_column(table):
        return "market"
    rows = table[table[name].notna()]
    by_draw = rows.groupby(["family", "draw"], dropna=False)[name].nunique()
    is_random = by_draw.max() == 1 and rows.groupby("family")[name].nunique().min() > 1
    return "drawn" if is_random else "market"


def _identify_rows(table: pd.DataFrame, names: list[str]) -> bool:
    """Whether no two rows of one mechanism agree in all of these columns."""
    columns = table[list(dict.fromkeys([*names, "mechanism"]))]
    try:
        return not columns.duplicated().any()
    except TypeError:  # a user's column of lists or menus
        return not columns.astype(str).duplicated().any()
