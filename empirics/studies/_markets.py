"""Statistics over a study's markets, with their Monte Carlo errors.

A market is one true distribution, and it is counted once for each cost. Its ratio is the mean over
its cells, and every market counts equally. A mean over markets has two independent errors.

Drawn markets. Draw k shares its random numbers across grid points, costs and look-alike families,
so the independent unit is the draw number. The error is the cluster-robust standard error, with
one cluster for each. It includes the noise of any replications.

Markets on a grid. These are fixed, so only their replications are noisy. The table has each cell's
standard error, but not the covariance of cells that share samples. Their errors are therefore
added, which is exact for a correlation of 1 and too large otherwise.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from empirics.studies._cells import Cells, first_places, key_numbers, row_numbers
from empirics.studies._roles import columns_of, draw_column
from robust_mechanisms._arrays import Array, Indices

if TYPE_CHECKING:
    import pandas as pd

EXACT_TIE = 1e-6  # the accuracy of a searched menu: a smaller lead is a tie

_UPPER_TAIL = 0.975  # of a 95% interval
_LOWEST_ONE_IN = 20  # for the 5% quantile
_LEAST_EFFECT = 1e-6  # stands for 0, where only fixed markets lie below the quantile
_NEARBY = 3  # standard errors, within which a noisy market could be the one at a quantile


class Markets:
    """The M markets of a table's G groups, with a `ratio` for each of its K mechanisms.

    The groups are the values of the columns `by`. A market that is in several groups counts as
    one of each. Numbers are NaN where a mechanism is not ranked (see `Cells`), and adding
    `0 * ratio` carries that over to what is derived from them.
    """

    def __init__(self, table: pd.DataFrame, by: Sequence[str] = ()) -> None:
        self.cells = cells = Cells.of(table, by)
        self.mechanisms, self.groups = cells.mechanisms, cells.groups
        self._market_names = columns_of(table, "market")
        market_of_row = row_numbers(table, self._market_names, cells.group_of_row)
        self.market_of_cell: Indices = key_numbers(market_of_row[cells.row])  # (C,)
        self.row: Indices = cells.row[first_places(self.market_of_cell)]  # (M,) one of each market
        self.group: Indices = cells.group_of_row[self.row]  # (M,)
        self._by_market = _Totals(self.market_of_cell, len(self.row))
        self._by_group = _Totals(self.group, len(self.groups))
        self.count: Indices = self._by_group.count  # (G,)
        self.ratio = self.column("ratio")  # (M, K)

        # (G,) the markets in which nobody would pay more than the cost
        once = np.unique(market_of_row[cells.without_ratio], return_index=True)[1]
        groups = cells.group_of_row[cells.without_ratio[once]]
        self.without_ratio: Indices = np.bincount(groups, minlength=len(self.groups))

        name = draw_column(table)
        self._draw_of_row = table[name].to_numpy(float) if name else np.full(len(table), np.nan)
        self.is_drawn: NDArray[np.bool_] = ~np.isnan(self._draw_of_row[self.row])  # (M,)

    @property
    def settings(self) -> pd.DataFrame:
        """(M rows) what describes each market, and what follows from its draw."""
        table = self.cells.table
        return table[columns_of(table, "market", "drawn")].iloc[self.row].reset_index(drop=True)

    def column(self, name: str) -> Array:
        """(M, K) a column of the table, averaged over each market's cells."""
        return self.over_cells(self.cells.column(name))

    def over_cells(self, values: Array) -> Array:
        """(M, K) the mean over each market's cells, of `values` of shape (C, K)."""
        return self._by_market.mean(values)

    def average(self, values: Array) -> Array:
        """(G, n) the mean over each group's markets, of `values` of shape (M, n)."""
        return np.where(self.count[:, None] > 0, self._by_group.mean(values), np.nan)

    @cached_property
    def mean(self) -> Array:
        """(G, K)"""
        return self.average(self.ratio)

    @cached_property
    def mean_se(self) -> Array:
        """(G, K)"""
        noise = self._replication_variance(self.cells.column("ratio_se"))
        return np.sqrt(self._draw_variance(self.ratio) + noise) + 0 * self.mean

    def difference_se(self, other: int) -> Array:
        """(G, K) the standard error of each mechanism's mean less that of mechanism `other`."""
        across_draws = self._draw_variance(self.ratio - self.ratio[:, [other]])
        error = np.sqrt(across_draws + self._replication_variance(self._paired_errors(other)))
        error[:, other] = 0
        return np.asarray(error + 0 * (self.mean - self.mean[:, [other]]))

    def margin(self, error: Array) -> Array:
        """Half the width of Student's 95% interval, for standard errors of shape (G, n).

        It is infinite where the error is unknown, as with one draw or one replication.
        """
        return _margin(error, self._degrees_of_freedom[:, None])

    @cached_property
    def is_ahead(self) -> NDArray[np.bool_]:
        """(G, K, K) whether one's mean exceeds another's by more than their paired 95% interval."""
        margins = [self.margin(self.difference_se(k)) for k in range(len(self.mechanisms))]
        lead = self.mean[:, :, None] - self.mean[:, None, :]
        return np.asarray(lead > np.maximum(np.stack(margins, axis=-1), EXACT_TIE))

    @cached_property
    def leads_in_mean(self) -> NDArray[np.bool_]:
        """(G, K) the highest mean, and those that it is not ahead of."""
        first = np.nan_to_num(self.mean, nan=-np.inf).argmax(axis=1)
        return np.asarray(~self.is_ahead[np.arange(len(first)), first] & ~np.isnan(self.mean))

    @cached_property
    def leads_in_tail(self) -> NDArray[np.bool_]:
        """(G, K) the same for `q05`, whose errors are taken to be independent."""
        first = np.nan_to_num(self.q05, nan=-np.inf).argmax(axis=1)[:, None]
        best, error = (np.take_along_axis(x, first, axis=1) for x in (self.q05, self.q05_se))
        margin = self.margin(np.hypot(self.q05_se, error))
        return np.asarray(best - self.q05 <= np.maximum(margin, EXACT_TIE))

    @cached_property
    def worst(self) -> Array:
        """(G, K)"""
        return self._order_statistic(np.zeros_like(self.count))

    @cached_property
    def q05(self) -> Array:
        """(G, K) the least ratio that 5% of the markets do not exceed."""
        return self._order_statistic(self._q05_rank - 1)

    @cached_property
    def q05_se(self) -> Array:
        """(G, K) from the draws, and from the replications of the grid's markets near `q05`."""
        own = self._by_market.mean(self._on_grid(self.cells.column("ratio_se")))
        distance = abs(self.ratio - self.q05[self.group])
        at_quantile = self._largest(np.where(distance == 0, own, 0))[self.group]
        nearby = np.where(distance > _NEARBY * (own + at_quantile), 0, own)
        return np.sqrt(self._q05_draw_variance() + self._largest(nearby) ** 2) + 0 * self.q05

    @cached_property
    def beats(self) -> NDArray[np.bool_]:
        """(M, K, K) whether, in a market, one mechanism is ahead of another by more than a tie.

        On a grid, a lead within the 95% interval of its replications is a tie. A drawn market is
        itself one observation, and counts as it fell.
        """
        count = self.cells.column("replications")
        freedom = self._by_market.mean(np.nan_to_num(count, nan=np.inf)) - 1
        beats = []
        for other in range(len(self.mechanisms)):
            error = self._by_market.mean(self._on_grid(self._paired_errors(other)))
            tie = np.maximum(_margin(error, freedom), EXACT_TIE)
            beats.append(self.ratio - self.ratio[:, [other]] > tie)
        return np.stack(beats, axis=-1)

    @cached_property
    def wins(self) -> Array:
        """(M, K) 1 where a mechanism beats every other that is ranked, and otherwise 0."""
        is_rival = ~np.isnan(self.ratio)[:, None, :] & ~np.eye(len(self.mechanisms), dtype=bool)
        return np.asarray((self.beats >= is_rival).all(axis=-1) + 0 * self.ratio)

    def share_at_least(self, ratio: float) -> tuple[Array, Array]:
        """(G, K) the share of markets with at least this ratio, and its error across draws."""
        reached = (self.ratio >= ratio) + 0 * self.ratio
        return self.average(reached), np.sqrt(self._draw_variance(reached))

    def _variance_of_mean(self, variances: Array, group: Indices) -> Array:
        """(G, n) from the `variances` of independent parts of the groups' sums over markets."""
        total = _Totals(group, len(self.groups)).sum(variances)
        return np.asarray(total / np.where(self.count > 0, self.count, np.nan)[:, None] ** 2)

    # Errors across draws

    @cached_property
    def _clusters(self) -> tuple[_Totals, Indices, Indices]:
        """Sums of drawn markets by cluster, each cluster's stratum, and each stratum's group.

        A cluster is a group's markets with one draw number. If families have different numbers of
        draws, the early clusters hold more families than the late ones. Those with the same
        families are alike in distribution, and make a stratum.
        """
        table, rows = self.cells.table, self.row[self.is_drawn]
        draw, group = self._draw_of_row[rows], self.group[self.is_drawn]
        family = row_numbers(table, ["family"])
        last_draws = np.full(family.max() + 1, -np.inf)
        np.fmax.at(last_draws, family, self._draw_of_row)
        cluster = key_numbers(group, draw)
        first = first_places(cluster)
        draw, group = draw[first], group[first]
        stratum = key_numbers(group, np.searchsorted(np.sort(last_draws), draw))
        return _Totals(cluster, len(first)), stratum, group[first_places(stratum)]

    @cached_property
    def _draws(self) -> Indices:
        """(G,) how many draw numbers each group has."""
        _, stratum, group = self._clusters
        return np.bincount(group[stratum], minlength=len(self.groups))

    def _draw_variance(self, values: Array) -> Array:
        """(G, n) the variance of `average(values)` that is due to the draws."""
        mean = self.average(values)
        if not self.is_drawn.any():
            return 0 * mean
        by_cluster, stratum, group = self._clusters
        totals = by_cluster.sum((values - mean[self.group])[self.is_drawn])
        by_stratum = _Totals(stratum, len(group))
        size = by_stratum.count[:, None]
        centre = np.where(size > 1, by_stratum.mean(totals), 0)  # a lone cluster counts in full
        squares = by_stratum.sum((totals - centre[stratum]) ** 2) * size / np.maximum(size - 1, 1)
        return np.where(self._draws[:, None] == 1, np.nan, self._variance_of_mean(squares, group))

    def _q05_draw_variance(self) -> Array:
        """The exact bootstrap variance of an order statistic (Maritz and Jarrett).

        Markets that share a draw hold less information than so many independent ones. Their count
        is divided by the design effect: the variance of the share at or below the quantile, over
        what independent markets would give.
        """
        below = (self.ratio <= self.q05[self.group]) + 0 * self.ratio
        variance = self._draw_variance(below)
        if not self.is_drawn.any():
            return variance
        share, count = self.average(below), self.count[:, None]
        independent = share * (1 - share) / np.maximum(count - 1, 1)
        effect = np.divide(variance, independent, out=np.ones_like(share), where=share < 1)
        effect = np.maximum(effect, _LEAST_EFFECT)
        group = np.sort(self.group)  # of each row of `_ascending`
        size, rank, effect = count[group], self._q05_rank[group, None], effect[group]
        place = (np.arange(len(group)) - self._starts[group])[:, None]
        up_to = special.betainc(rank / effect, (size - rank + 1) / effect, (place + 1) / size)
        chance = up_to - np.where(place > 0, np.roll(up_to, 1, axis=0), 0)
        spread, by_group = self._ascending - self.q05[group], _Totals(group, len(count))
        bootstrap = by_group.sum(chance * spread**2) - by_group.sum(chance * spread) ** 2
        return np.where(self._draws[:, None] > 1, np.maximum(bootstrap, 0), variance)

    # Errors across replications

    def _on_grid(self, errors: Array) -> Array:
        """(C, K) the cells' errors, or 0 where they are exact or are counted with the draws."""
        is_noisy = ~self.is_drawn[self.market_of_cell, None] & ("ratio_se" in self.cells.table)
        return np.where(is_noisy, errors, 0)

    def _paired_errors(self, other: int) -> Array:
        """(C, K) the standard error of the difference from mechanism `other`, on equal samples."""
        if (name := f"vs_se:{self.mechanisms[other]}") in self.cells.table:
            return self.cells.column(name)
        own = self.cells.column("ratio_se")
        return np.asarray(own + own[:, [other]])

    @cached_property
    def _samples(self) -> Indices:
        """(C,) the same number for cells that may share their samples.

        A sample depends on the family's name and parameters, and on its size. The table has only
        the family's label, so any two families with equal parameters may be one.
        """
        table = self.cells.table
        names = [name for name in self._market_names if name not in ("family", "cost")]
        names += columns_of(table, "evidence")
        return key_numbers(row_numbers(table, names, self.cells.group_of_row)[self.cells.row])

    def _replication_variance(self, errors: Array) -> Array:
        """(G, K) the variance of a mean over markets, given the cells' `errors` (C, K)."""
        if "ratio_se" not in self.cells.table:
            return 0 * self.mean
        weighted = self._on_grid(errors) / self._by_market.count[self.market_of_cell, None]
        group = self.group[self.market_of_cell[first_places(self._samples)]]
        totals = _Totals(self._samples, len(group)).sum(weighted)
        return self._variance_of_mean(totals**2, group)

    @cached_property
    def _degrees_of_freedom(self) -> Array:
        """(G,) one less than the fewest draws or replications that a group's errors rest on."""
        fewest = np.where(self._draws > 0, self._draws, np.inf)
        on_grid = ~self.is_drawn[self.market_of_cell]
        replications = np.fmin.reduce(self.cells.column("replications"), axis=1)
        np.fmin.at(fewest, self.group[self.market_of_cell[on_grid]], replications[on_grid])
        return fewest - 1

    # Order statistics

    @property
    def _q05_rank(self) -> Indices:
        return -(-self.count // _LOWEST_ONE_IN)

    @property
    def _starts(self) -> Indices:
        return np.cumsum(self.count) - self.count

    @cached_property
    def _ascending(self) -> Array:
        """(M, K) the ratios of each mechanism, sorted by group and then by size."""
        return np.column_stack([one[np.lexsort((one, self.group))] for one in self.ratio.T])

    def _order_statistic(self, place: Indices) -> Array:
        found, has_markets = np.full(self.mean.shape, np.nan), self.count > 0
        found[has_markets] = self._ascending[(self._starts + place)[has_markets]]
        return found

    def _largest(self, values: Array) -> Array:
        """(G, K) of values (M, K) that are at least 0, or NaN."""
        largest = np.zeros(self.mean.shape)
        with np.errstate(invalid="ignore"):
            np.maximum.at(largest, self.group, values)
        return largest


class _Totals:
    """Adds up the rows of an array into `size` bins. `bins` has each row's bin."""

    def __init__(self, bins: Indices, size: int) -> None:
        entries = np.ones(len(bins)), bins, np.arange(len(bins) + 1)
        self._matrix = sparse.csc_array(entries, shape=(size, len(bins)))
        self.count = np.bincount(bins, minlength=size)

    def sum(self, values: Array) -> Array:
        return np.asarray(self._matrix @ values)

    def mean(self, values: Array) -> Array:
        return self.sum(values) / np.maximum(self.count, 1)[:, None]


def _margin(error: Array, freedom: Array) -> Array:
    distinct, index = np.unique(np.clip(freedom, 1, 1e9), return_inverse=True)
    factor = special.stdtrit(distinct, _UPPER_TAIL)[index].reshape(freedom.shape)
    return np.where(np.isnan(error), np.inf, factor * error)
