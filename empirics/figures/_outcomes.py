"""A study's results by cell and mechanism, and their standings in one cell or on average."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from empirics.figures._captions import caption
from empirics.figures._draws import over_draws
from empirics.figures._settings import checked_table, settings_of, varying
from empirics.figures._standings import Places, Standings
from empirics.studies import Cells, is_broken
from robust_mechanisms._arrays import Array

_UPPER_TAIL = 0.975  # of a 95% interval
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
        table = over_draws(checked_table(table))
        found = Cells.of(table)
        ranked, names = found.ranked[0], np.array(found.mechanisms, dtype=object)
        cells = settings_of(table).iloc[found.row].reset_index(drop=True)
        rows, failed = found.rows[:, ranked], int(found.failed[0])
        return cls(cells, list(names[ranked]), list(names[~ranked]), failed, table, rows)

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
        return is_broken(self.ratio, self.column("guarantee"))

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
