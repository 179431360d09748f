"""The measures that only the statements about the mean need."""

import numpy as np
import pandas as pd

from empirics.paper._audit.points import INF, MENUS, ONE, TWO, rise
from empirics.paper._audit.verdict import Measure
from robust_mechanisms import Mean, Menu, design


def _menus(chosen: pd.DataFrame, levels: int) -> Menu:
    return design(Mean(chosen["summary_value"].to_numpy()), levels).menu


def _off_half_price(chosen: pd.DataFrame) -> "pd.Series[float]":
    first = chosen.iloc[:1]
    errors = {}
    for levels, name in (1, ONE), (2, TWO):
        half = _menus(first, levels)[0].payment(1.0) / 2
        errors[name] = abs(first[f"{name} revenue"].iloc[0] / half - 1)
    return pd.Series(errors)


def _fall_order(chosen: pd.DataFrame) -> "pd.Series[float]":
    fall = rise(chosen)
    return pd.Series({f"{a} against {b}": fall[a] - fall[b] for a, b in ((ONE, TWO), (TWO, INF))})


def _nearing_mean(chosen: pd.DataFrame) -> "pd.Series[float]":
    return -(chosen["optimal_price"] - chosen["summary_value"]).abs().diff().iloc[1:]


def _curvature(chosen: pd.DataFrame) -> pd.DataFrame:
    """x²(1 − x)² f″(x) / f(x) for the Beta density f, with a column for each x in [0, 1]."""
    x = np.linspace(0, 1, 201)
    a, b = (chosen[[name]].to_numpy() - 1 for name in ("alpha", "beta"))
    values = a * (a - 1) * (1 - x) ** 2 - 2 * a * b * x * (1 - x) + b * (b - 1) * x**2
    return pd.DataFrame(values, index=chosen.index)


def _bends_as_said(chosen: pd.DataFrame) -> "pd.Series[float]":
    signs = np.sign(_curvature(chosen).to_numpy()[:, 1:-1].round(12))
    said = np.sign(chosen[["alpha"]].to_numpy() - 2)
    return pd.Series((signs == said).mean(axis=1), index=chosen.index)


APART = Measure("distance between 2-level and ∞-level", lambda p: (p[TWO] - p[INF]).abs())
BEHIND = Measure("loss of 2-level to the best menu", lambda p: p[list(MENUS)].max(axis=1) - p[TWO])
FALL = Measure("fall from the last α to the first", lambda p: rise(p)[[ONE, TWO]])
FALL_ORDER = Measure("difference between the falls", _fall_order)
RISE = Measure("rise from the first α to the last", lambda p: rise(p)[[ONE]])
STEP = Measure(
    "least rise of the three since the previous α",
    lambda p: p[list(MENUS)].diff().iloc[1:].min(axis=1),
)
OFF_HALF_PRICE = Measure("relative error at the smallest α", _off_half_price)
NEARING_MEAN = Measure("move towards the mean since the previous α", _nearing_mean)
BELOW_MEAN = Measure(
    "mean minus the higher price", lambda p: p["summary_value"] - _menus(p, 2).prices[:, -1]
)
BELOW_OPTIMUM = Measure(
    "optimal price minus the 1-level price",
    lambda p: p["optimal_price"] - _menus(p, 1).prices[:, 0],
)
PROMISED = Measure(
    "guarantee of ∞-level minus that of 2-level",
    lambda p: p[f"{INF} guarantee"] - p[f"{TWO} guarantee"],
)
REVERSAL = Measure(
    "lesser of ∞-level's lead in guarantee and 2-level's in ratio",
    lambda p: PROMISED.of(p).clip(upper=p[TWO] - p[INF]),
)
CONVEXITY = Measure("least x²(1 − x)² f″/f of the density f", lambda p: _curvature(p).min(axis=1))
BENDS_AS_SAID = Measure("share of (0, 1) on which f″ has that sign", _bends_as_said)
