"""A study's results by cell and mechanism, and their standings in one cell or on average."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from empirics.figures._captions import caption
from empirics.figures._settings import checked_table, group_numbers, settings_of, varying
from empirics.figures._standings import Places, Standings
from robust_mechanisms._arrays import Array

_UPPER_TAIL = 0.975  # of a 95% interval
_BROKEN_BELOW = 1 - 1e-8  # times the guarantee; any closer is a rounding error
_HUGE = 1e9  # stands for infinity


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A study's table as `cells` by `mechanisms`.

    To be fair to all, it keeps only the cells in which no mechanism failed, and counts the others
    in `left_out`. A mechanism that failed in most cells where another did not is `unranked`,
    for it would leave too few.
    """

    cells: pd.DataFrame  # the settings of each
    mechanisms: list[str]
    unranked: list[str]
    left_out: int
    _table: pd.DataFrame
    _rows: Places  # in the table, by cell and mechanism

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Outcomes":
        table = checked_table(table)
        settings = settings_of(table)
        rows, names = _rows_by_cell(table, settings)
        done = rows >= 0
        ranked = 2 * done.sum(axis=0) >= done.any(axis=1).sum()
        complete = done[:, ranked].all(axis=1) & ranked.any()
        kept = rows[complete][:, ranked]
        cells = settings.iloc[kept[:, :1].ravel()].reset_index(drop=True)
        left_out = len(rows) - len(kept)
        return cls(cells, list(names[ranked]), list(names[~ranked]), left_out, table, kept)

    def cell_caption(self, cell: int | np.intp) -> str:
        """The settings that tell this cell from the others."""
        return caption(self.cells[varying(self.cells) or ["family"]].iloc[int(cell)])

    def column(self, name: str) -> Array:
        """By cell and mechanism; NaN if the table has no such column."""
        if name not in self._table:
            return np.full(self._rows.shape, np.nan)
        return np.asarray(self._table[name].to_numpy(dtype=float)[self._rows])

    @property
    def replicated(self) -> bool:
        return "ratio_se" in self._table

    @property
    def has_ranges(self) -> bool:
        return not np.isnan(self.column("ratio_low")).all()

    @cached_property
    def ratio(self) -> Array:
        return self.column("ratio")

    @cached_property
    def _range(self) -> tuple[Array, Array]:
        """The least and greatest ratio of equally robust menus. Without any, the ratio itself."""
        low, high = self.column("ratio_low"), self.column("ratio_high")
        return np.fmin(low, self.ratio), np.fmax(high, self.ratio)

    @cached_property
    def broken(self) -> Array:
        """How often the ratio fell short of the guarantee; NaN where there is none."""
        if "broken" in self._table:
            return self.column("broken")
        guarantee = self.column("guarantee")
        return np.where(np.isnan(guarantee), np.nan, self.ratio < guarantee * _BROKEN_BELOW)

    def margin(self, error: Array) -> Array:
        """Half of the 95% interval for these standard errors. One replication decides nothing."""
        if not self.replicated:
            return np.zeros_like(error)
        count = self.column("replications")
        freedom = np.where(np.isnan(count), _HUGE, np.maximum(count - 1, 1))
        factor = special.stdtrit(freedom, _UPPER_TAIL)
        return np.where(np.isnan(error), np.inf, factor * error)

    @cached_property
    def _pair_margins(self) -> Array:
        """For the difference of two mechanisms on the same samples, by cell and the two."""
        own = self.column("ratio_se")
        errors = (
            self.column(f"vs_se:{name}") if f"vs_se:{name}" in self._table else own + own[:, [i]]
            for i, name in enumerate(self.mechanisms)
        )
        return np.stack([self.margin(error) for error in errors], axis=-1)

    def standings(self, group: Places) -> Standings:
        """The mean over the cells in each group. Groups count from 0; cells with -1 are in none."""
        kept = group >= 0
        mean, low, high = (
            pd.DataFrame(ratios[kept]).groupby(group[kept]).mean().to_numpy()
            for ratios in (self.ratio, *self._range)
        )
        return Standings(mean, self._margins_of_means(group), low, high)

    def _margins_of_means(self, group: Places) -> Array:
        """Cells of one true distribution may share their samples, so their errors add up.

        Those of different distributions, known by their optimal revenue, are independent.
        """
        kept, size = group >= 0, len(self.mechanisms)
        distribution = np.nan_to_num(self.column("optimal_revenue")[kept, 0])
        margins = self._pair_margins[kept].reshape(-1, size * size)
        margins = np.minimum(margins, _HUGE)  # pandas cannot be relied on to add infinities
        keys: list[Any] = [group[kept], distribution]
        by_distribution = pd.DataFrame(margins).groupby(keys).sum()
        by_group = np.sqrt((by_distribution**2).groupby(level=0).sum().to_numpy())
        return np.asarray(
            by_group.reshape(-1, size, size) / np.bincount(group[kept])[:, None, None]
        )

    @cached_property
    def by_cell(self) -> Standings:
        return Standings(self.ratio, self._pair_margins, *self._range)

    @cached_property
    def overall(self) -> Standings:
        """With one group, of all cells."""
        return self.standings(np.zeros(len(self.cells), dtype=np.intp))


def _rows_by_cell(table: pd.DataFrame, settings: pd.DataFrame) -> tuple[Places, "pd.Index[str]"]:
    """The table's row for each cell and mechanism, or -1 if it failed, and the mechanisms."""
    cell, ratio = group_numbers(settings).to_numpy(), table["ratio"].to_numpy()
    mechanism, names = pd.factorize(table["mechanism"])
    good = np.flatnonzero(table["ratio"].notna())
    places = cell[good], mechanism[good]
    rows = np.full((cell.max() + 1, len(names)), -1)
    rows[places] = good
    contradicted = good[ratio[rows[places]] != ratio[good]]
    if len(contradicted):
        raise ValueError(
            f"the table has several results for {caption(settings.iloc[contradicted[0]])}; "
            "give the rows of one study, or label their families differently"
        )
    return rows, names
