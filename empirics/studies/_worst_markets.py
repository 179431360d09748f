"""Each mechanism's worst random market, as numbers from which a report can draw it.

They are found when the study runs, so that writing a report never runs a plug-in.
"""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from empirics._common.text import menu_data
from empirics.studies._plan import Plan
from empirics.studies._replay import replay_of

if TYPE_CHECKING:
    import pandas as pd

_MOST_MECHANISMS, _POINTS, _MOST_ATOMS = 12, 200, 200
_TAIL_SHARE = 0.01  # an unbounded curve ends at twice the price that so few buyers accept


def worst_markets(plan: Plan, table: pd.DataFrame) -> list[dict[str, Any]]:
    """With replications, the menu is that of the row's first."""
    if not plan.study._has_draws:
        return []
    found = []
    rows = table.dropna(subset="ratio").groupby("mechanism", sort=False)["ratio"].idxmin()
    for row in rows.tolist()[:_MOST_MECHANISMS]:
        # The run has reported any warning, and a plug-in that fails now must not lose the table.
        with warnings.catch_warnings(action="ignore"), suppress(Exception):
            found.append(_described(plan, row))
    return found


def _described(plan: Plan, row: int) -> dict[str, Any]:
    again, cost = replay_of(plan, row, 0), float(plan.costs(np.array([row]))[0])
    market, menu = again.distribution, menu_data(again.menu)
    assert market is not None
    offered = [*menu["prices"], *(band[end] for band in menu["bands"] for end in ("low", "high"))]
    best = market.optimum_at(cost)[0]
    end = min(market.high[0], 2 * max(market.price_at(_TAIL_SHARE, market.markets)[0], best[0]))
    atoms = market.atoms[: _MOST_ATOMS * (len(market.atoms) <= _MOST_ATOMS)]
    even = np.linspace(cost, max([end, *offered]), _POINTS)
    prices = np.unique(np.concatenate([even, offered, best, atoms, np.nextafter(atoms, np.inf)]))
    prices = prices[prices >= min([cost, *offered])]
    profits = (prices - cost) * market.survival(prices)
    curve = {"price": prices.tolist(), "profit": profits.tolist()}
    return {"row": row, "distribution": repr(market), "cost": cost, "menu": menu} | curve
