"""Which mechanism is ahead, in one cell or on average, and when a difference is only a tie."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from empirics.figures._settings import caption, checked, numbered, settings_of
from robust_mechanisms._arrays import Array

EXACT_TIE = 1e-6  # the accuracy of a searched menu

Places = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Ratios:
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
    def of(cls, table: pd.DataFrame) -> "Ratios":
        settings = settings_of(table := checked(table))
        cell, good = numbered(settings).to_numpy(), np.flatnonzero(table["ratio"].notna())
        mechanism, names = pd.factorize(table["mechanism"])
        rows = np.full((cell.max() + 1, len(names)), -1)
        rows[cell[good], mechanism[good]] = good
        ratio = table["ratio"].to_numpy()
        if len(twice := good[ratio[rows[cell[good], mechanism[good]]] != ratio[good]]):
            raise ValueError(
                f"the table has several results for {caption(settings.iloc[twice[0]])}; "
                "give the rows of one study, or label their families differently"
            )
        done = rows >= 0
        ranked = 2 * done.sum(axis=0) >= done.any(axis=1).sum()
        whole = rows[done[:, ranked].all(axis=1) & ranked.any()][:, ranked]
        cells = settings.iloc[whole[:, :1].ravel()].reset_index(drop=True)
        left_out = len(rows) - len(whole)
        return cls(cells, list(names[ranked]), list(names[~ranked]), left_out, table, whole)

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
        return np.where(np.isnan(guarantee), np.nan, self.ratio < guarantee * (1 - 1e-8))

    def margin(self, error: Array) -> Array:
        """Half of the 95% interval for these standard errors. One replication decides nothing."""
        if not self.replicated:
            return np.zeros_like(error)
        count = self.column("replications")
        factor = special.stdtrit(np.where(np.isnan(count), 1e9, np.maximum(count - 1, 1)), 0.975)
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

    def standings(self, group: Places) -> "Standings":
        """The mean over the cells in each group. Groups count from 0; cells with -1 are in none.

        Cells of one true distribution may share their samples, so their errors add up. Those of
        different distributions, known by their optimal revenue, are independent.
        """
        kept, size = group >= 0, len(self.mechanisms)
        keys: list[Any] = [group[kept], np.nan_to_num(self.column("optimal_revenue")[kept, 0])]
        margins = self._pair_margins[kept].reshape(-1, size * size)
        margins = np.minimum(margins, 1e9)  # pandas cannot be relied on to add infinities
        squares = pd.DataFrame(margins).groupby(keys).sum() ** 2
        margin = np.sqrt(squares.groupby(level=0).sum().to_numpy()).reshape(-1, size, size)
        mean, low, high = (
            pd.DataFrame(ratios[kept]).groupby(group[kept]).mean().to_numpy()
            for ratios in (self.ratio, *self._range)
        )
        return Standings(mean, margin / np.bincount(group[kept])[:, None, None], low, high)

    @cached_property
    def by_cell(self) -> "Standings":
        return Standings(self.ratio, self._pair_margins, *self._range)


@dataclass(frozen=True, eq=False)
class Standings:
    """A `ratio` for each group and mechanism, and the 95% `margin` of each difference.

    Equally robust menus have ratios from `low` to `high`.
    """

    ratio: Array
    margin: Array
    low: Array
    high: Array

    @cached_property
    def beats(self) -> NDArray[np.bool_]:
        """Whether, in a group, one mechanism is ahead of another by more than a tie."""
        ahead = self.ratio[:, :, None] - self.ratio[:, None, :]
        return np.asarray(ahead > np.maximum(self.margin, EXACT_TIE))

    @cached_property
    def leaders(self) -> NDArray[np.bool_]:
        """The mechanism with the highest ratio, and those that it does not beat."""
        return np.asarray(~self.beats[np.arange(len(self.ratio)), self.ratio.argmax(axis=1)])

    @cached_property
    def winner(self) -> Places:
        """The mechanism that beats all others, or -1 for a tie."""
        return np.where(self.leaders.sum(axis=1) == 1, self.ratio.argmax(axis=1), -1)

    @cached_property
    def certain(self) -> NDArray[np.bool_]:
        """Whether there is a winner whose worst equal menu beats the best of each other one."""
        groups, first = np.arange(len(self.ratio)), self.ratio.argmax(axis=1)
        ahead = self.low[groups, first, None] - self.high
        clear = ahead > np.maximum(self.margin[groups, first], EXACT_TIE)
        clear[groups, first] = True
        return np.asarray(clear.all(axis=1))

    @cached_property
    def lead(self) -> Array:
        """The highest ratio less the second highest."""
        return np.asarray(np.ptp(np.sort(self.ratio, axis=1)[:, -2:], axis=1))
