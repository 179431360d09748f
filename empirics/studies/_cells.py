"""A study's table rearranged as cells by mechanisms, for a comparison that is fair to all.

A cell is one combination of settings: a market, and what the seller knows of it. Mechanisms are
compared only in the cells where all of them have a ratio. Otherwise one that fails in the hard
markets would look the better for it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from empirics.studies._roles import setting_columns
from robust_mechanisms._arrays import Array, Indices

if TYPE_CHECKING:
    import pandas as pd

_REQUIRED = ("family", "summary", "mechanism", "ratio")


@dataclass(frozen=True, eq=False)
class Cells:
    """The C cells in which K `mechanisms` can be compared, in G `groups`.

    A mechanism that lacks a ratio in most of a group's cells would leave too few. It is then not
    `ranked` in that group: its numbers there are NaN, and the others are compared without it.
    """

    table: pd.DataFrame  # as it was given
    setting_names: list[str]
    mechanisms: list[str]
    groups: pd.DataFrame  # (G rows) the values of `by`, in the order of their first rows
    present: NDArray[np.bool_]  # (G, K) whether the mechanism has rows in the group
    ranked: NDArray[np.bool_]  # (G, K)
    failed: Indices  # (G,) how many cells are left out for a failed or missing row
    without_ratio: Indices  # a row of each cell in which nobody would pay more than the cost
    group_of_row: Indices  # for each row of the table
    rows: Indices  # (C, K) positions in the table; -1 where the mechanism is not ranked

    @classmethod
    def of(cls, table: pd.DataFrame, by: Sequence[str] = ()) -> Cells:
        """Raises ValueError unless it is a study's table, whose cells `by` puts into groups."""
        import pandas as pd  # not at the top, so that a worker starts without it

        _check(table, by)
        names = setting_columns(table)
        mechanism, labels = pd.factorize(table["mechanism"])
        cell, group = _cell_numbers(table, names, mechanism), row_numbers(table, by)
        first_row = first_places(cell)
        cell_group, group_count = group[first_row], group.max() + 1
        if (cell_group[cell] != group).any():
            raise ValueError(
                f"by={list(by)} would separate the mechanisms that are to be compared; "
                f"choose from: {', '.join(names)}"
            )
        rows = _rows_with_ratios(table, names, cell, mechanism)
        has_ratio = rows >= 0
        present = np.zeros((group_count, len(labels)), dtype=bool)
        present[group, mechanism] = True

        def count(marked: NDArray[np.bool_]) -> Indices:
            return np.bincount(cell_group[marked], minlength=group_count)

        contested = count(np.asarray(has_ratio.any(axis=1)))
        successes = np.column_stack([count(column) for column in has_ratio.T])
        ranked = (2 * successes >= contested[:, None]) & (successes > 0)
        needed = ranked[cell_group]
        kept = (has_ratio >= needed).all(axis=1) & needed.any(axis=1)
        no_buyers = np.zeros(len(rows), dtype=bool)
        if "optimal_revenue" in table:
            no_buyers[cell[table["optimal_revenue"].to_numpy(dtype=float) == 0]] = True
        return cls(
            table,
            names,
            list(labels),
            table[list(by)].iloc[first_places(group)].reset_index(drop=True),
            present,
            ranked,
            count(~kept & ~no_buyers),
            first_row[~kept & no_buyers],
            group,
            np.where(needed, rows, -1)[kept],
        )

    @property
    def row(self) -> Indices:
        """(C,) one row of each cell, from which to read its settings."""
        return np.asarray(self.rows.max(axis=1))

    def column(self, name: str) -> Array:
        """(C, K) NaN if the table has no such column."""
        if name not in self.table:
            return np.full(self.rows.shape, np.nan)
        return np.append(self.table[name].to_numpy(dtype=float, na_value=np.nan), np.nan)[self.rows]


def key_numbers(*keys: Any) -> Indices:
    """The same number for places at which all these arrays agree, from 0 in order of appearance."""
    import pandas as pd

    numbers = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        codes, values = pd.factorize(key)  # a missing value has the code -1
        if len(values):
            numbers = pd.factorize(numbers * (len(values) + 1) + codes + 1)[0]
    return numbers


def row_numbers(
    table: pd.DataFrame, names: Sequence[str], within: Indices | None = None
) -> Indices:
    """`key_numbers` for these columns, and for the numbers `within`."""
    first = np.zeros(len(table), dtype=np.intp) if within is None else within
    return key_numbers(first, *(table[name] for name in names))


def first_places(numbers: Indices) -> Indices:
    """Where each of the numbers from `key_numbers` first appears."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))


def require_table(table: pd.DataFrame) -> None:
    """Raise ValueError unless it is a study's table, or some of its rows."""
    import pandas as pd

    if not isinstance(table, pd.DataFrame) or any(name not in table for name in _REQUIRED):
        raise ValueError(
            "give a table from run_study, or read_results(folder).table, with its columns "
            + ", ".join(_REQUIRED)
        )
    if table.empty:
        raise ValueError("the table has no rows")


def _check(table: pd.DataFrame, by: Sequence[str]) -> None:
    require_table(table)
    if unknown := [name for name in by if name not in table]:
        raise ValueError(
            f"by: the table has no column {unknown[0]!r}; "
            f"choose from: {', '.join(setting_columns(table))}"
        )


def _cell_numbers(table: pd.DataFrame, names: list[str], mechanism: Indices) -> Indices:
    """`high` tells cells apart only in families with a grid of it. Elsewhere it is a result."""
    cell = row_numbers(table, [name for name in names if name != "high"])
    if "high" not in names:
        return cell
    row, family = key_numbers(cell, mechanism), row_numbers(table, ["family"])
    has_grid = np.isin(family, family[np.bincount(row)[row] > 1])
    return key_numbers(cell, np.where(has_grid, table["high"], np.nan))


def _rows_with_ratios(
    table: pd.DataFrame, names: list[str], cell: Indices, mechanism: Indices
) -> Indices:
    """The table's row for each cell and mechanism, or -1 if there is none with a ratio."""
    ratio = table["ratio"].to_numpy(dtype=float, na_value=np.nan)
    good = np.flatnonzero(~np.isnan(ratio))
    rows = np.full((cell.max() + 1, mechanism.max() + 1), -1)
    rows[cell[good], mechanism[good]] = good
    if len(contradicted := good[ratio[rows[cell[good], mechanism[good]]] != ratio[good]]):
        settings = table[names].iloc[contradicted[0]].dropna()
        where = ", ".join(
            f"{name} = {value}" if isinstance(value, str) else f"{name} = {value:g}"
            for name, value in settings.items()
            if value != ""
        )
        raise ValueError(
            f"the table has several results for {where.removeprefix('family = ')}; "
            "give the rows of one study, or label their families differently"
        )
    return rows
