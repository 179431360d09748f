"""Which mechanism wins over two settings, and by how much: the numbers behind the map."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from empirics.figures._arrangement import PANELS_A_PAGE
from empirics.figures._captions import axis_label, heading
from empirics.figures._draws import over_draws
from empirics.figures._outcomes import Outcomes
from empirics.figures._settings import (
    MISTAKES,
    averaged_over,
    check_setting,
    checked_table,
    group_numbers,
    truth_columns,
    varying,
)
from empirics.figures._style import MechanismStyle, mechanism_styles


def crossed_pairs(outcomes: Outcomes) -> list[tuple[str, str]]:
    """For each family and summary, the two settings that make the best map, without repeats."""
    groups = outcomes.cells.groupby(["family", "summary"], sort=False)
    pairs = (_best_pair(cells) for _, cells in groups)
    return list(dict.fromkeys(pair for pair in pairs if pair))


def _best_pair(cells: pd.DataFrame) -> tuple[str, str] | None:
    """The seller's two mistakes if they cross, or else the pair with the most tiles."""
    sizes = cells.nunique(dropna=False)
    names = sorted(varying(cells), key=lambda name: -sizes[name])
    pairs = [pair for pair in combinations(names, 2) if _crossed(cells, *pair)]
    return max(pairs, key=lambda p: (set(p) == set(MISTAKES), sizes[[*p]].prod()), default=None)


def _crossed(cells: pd.DataFrame, x: str, y: str) -> bool:
    """Whether the two fill an area, as they do not if one is constant or follows the other."""
    return len(cells[[x, y]].drop_duplicates()) > cells[[x, y]].nunique(dropna=False).max()


@dataclass(frozen=True, eq=False)
class Winners:
    """`tiles` has the `panel`, `x`, `y`, `winner` and `lead` of each; `panels` their settings.

    A tile is `uncertain` if its winner depends on the choice among equally robust menus.
    """

    tiles: pd.DataFrame
    panels: pd.DataFrame
    labels: tuple[str, str]
    heading: str
    truth: list[str]
    styles: Mapping[str, MechanismStyle]  # in the order of the winners' numbers
    tied: list[str]  # the mechanisms that share a lead somewhere

    @classmethod
    def of(
        cls, table: pd.DataFrame, x: str | None, y: str | None, most: int = PANELS_A_PAGE
    ) -> "Winners":
        """Other settings get a panel each, or where that makes over `most`, are averaged over."""
        table = over_draws(checked_table(table))
        outcomes = Outcomes.of(table)
        if len(outcomes.mechanisms) < 2 or outcomes.cells.empty:
            raise ValueError("a map of winners needs cells with results for two mechanisms or more")
        x, y = _axes(outcomes, x, y)
        cells, truth = _where_crossed(outcomes.cells, x, y), truth_columns(table)
        averaged = averaged_over(cells.drop(columns=[x, y]), truth, most)
        cells = cells.drop(columns=averaged)
        tile = group_numbers(cells).reindex(outcomes.cells.index, fill_value=-1)
        standings = outcomes.standings(np.asarray(tile, dtype=np.intp))
        cells = cells.drop_duplicates()
        rest = cells.drop(columns=[x, y])
        tiles = pd.DataFrame({"panel": group_numbers(rest), "x": cells[x], "y": cells[y]})
        panels = rest[~tiles["panel"].duplicated()]
        styles = mechanism_styles(table)
        ties = standings.leaders[standings.winner < 0].sum(axis=0)
        uncertain = (standings.winner >= 0) & ~standings.certain
        return cls(
            tiles.assign(winner=standings.winner, lead=100 * standings.lead, uncertain=uncertain),
            panels,
            (axis_label(x), axis_label(y)),
            heading(panels, averaged),
            truth,
            {name: styles[name] for name in outcomes.mechanisms},
            [name for name, count in zip(outcomes.mechanisms, ties, strict=True) if count],
        )


def _where_crossed(cells: pd.DataFrame, x: str, y: str) -> pd.DataFrame:
    """The cells of the families and summaries in which the two cross; all, if none do."""
    others = [name for name in ("family", "summary") if name not in (x, y)]
    groups = cells.groupby(group_numbers(cells[others]))
    crossed = [group for _, group in groups if _crossed(group, x, y)]
    return pd.concat(crossed) if crossed else cells


def _axes(outcomes: Outcomes, x: str | None, y: str | None) -> tuple[str, str]:
    if x is None and y is None:
        if not (pairs := crossed_pairs(outcomes)):
            raise ValueError("no two settings vary together in this table; give x and y")
        return pairs[0]
    if x is None or y is None or x == y:
        raise ValueError("give two different settings as x and y, or neither")
    check_setting(outcomes.cells, "x", x)
    check_setting(outcomes.cells, "y", y)
    return x, y
