"""What the companion says about menus designed from a quantile, in its order and in our words."""

import pandas as pd

from empirics.paper._audit import words as w
from empirics.paper._audit.points import HIGHEST, INF, MENUS, ONE, TWO, lead, lowest, rise
from empirics.paper._audit.verdict import Measure, Thesis


def _by_distribution(chosen: pd.DataFrame) -> pd.DataFrame:
    """The ratios, indexed by β and α, so that each distribution has a row for each share."""
    betas = chosen["beta"].map("β = {:g}".format)
    return chosen[list(MENUS)].set_axis(pd.MultiIndex.from_arrays([betas, chosen["alpha"]]))


def _gain_over(share: float) -> Measure:
    def least_gain(chosen: pd.DataFrame) -> "pd.Series[float]":
        given = chosen["share"] == share
        others = _by_distribution(chosen[~given]).groupby(level=[0, 1], sort=False).max()
        return (others - _by_distribution(chosen[given])).min(axis=1)

    return Measure(f"least gain of a menu from its better other ξ over ξ = {share:g}", least_gain)


def _ranges(chosen: pd.DataFrame) -> pd.DataFrame:
    shares = _by_distribution(chosen).groupby(level=[0, 1], sort=False)
    return shares.max() - shares.min()


def _steadiest(chosen: pd.DataFrame) -> "pd.Series[float]":
    ranges = _ranges(chosen)
    return ranges[[ONE, INF]].min(axis=1) - ranges[TWO]


def _smaller_fall(chosen: pd.DataFrame) -> "pd.Series[float]":
    change = rise(chosen)
    return change[[TWO, INF]] - change[ONE]


def _cost_of_mode_at_zero(chosen: pd.DataFrame) -> "pd.Series[float]":
    def average(where: str) -> pd.DataFrame:
        return chosen.query(where)[[ONE, TWO]].groupby(level="panel", sort=False).mean()

    return (average(f"{w.MODERATE} and {w.NO_MODE_AT_ZERO}") - average(w.FALLING)).min(axis=1)


_RANGE = Measure("range of 2-level over the three ξ", lambda p: _ranges(p)[TWO])
_STEADIEST = Measure("smaller range of the other two minus that of 2-level", _steadiest)
_PRICE = Measure("ω", lambda p: p["summary_value"])
_LOSS = Measure("1 minus the ratio of 1-level", lambda p: 1 - p[ONE])
_SMALLER_FALL = Measure("fall of 1-level minus the menu's own", _smaller_fall)
_COST = Measure("lesser drop of the two in average ratio, from moderate α", _cost_of_mode_at_zero)

_LEFT_SKEWED, _RIGHT_SKEWED = (f"{w.U_SHAPED} and alpha {sign} beta" for sign in "><")
_HIGH_QUANTILE = "beta == 0.5 and share == 0.3 and alpha >= 1"
_GOOD = w.at_least(w.GOOD)

# fmt: off
CLAIMS = (
    Thesis("overall", "The 2-level menu is the best of the three, whatever the distribution.",
          "", lead(TWO)),
    Thesis("share-high", "Without a mode at 0, ξ = 0.5 or 0.7 serves every menu better than 0.3.",
          w.NO_MODE_AT_ZERO, _gain_over(0.3)),
    Thesis("share-good", "Without a mode at 0, all three menus are good at ξ = 0.5 and 0.7.",
          f"{w.NO_MODE_AT_ZERO} and share >= 0.5", lowest(*MENUS), _GOOD),
    Thesis("left-good", "With modes at 0 and 1 and negative skew, the 2- and ∞-level menus are "
          "good at every ξ.",
          _LEFT_SKEWED, lowest(TWO, INF), _GOOD),
    Thesis("right-share", "With modes at 0 and 1 and positive skew, ξ = 0.3 or 0.5 serves every "
          "menu better than 0.7.",
          _RIGHT_SKEWED, _gain_over(0.7)),
    Thesis("right-ahead", "With that shape, the 2- and ∞-level menus beat the 1-level one.",
          _RIGHT_SKEWED, lead(TWO, INF)),
    Thesis("right-poor", "With that shape, no menu is very good.",
          _RIGHT_SKEWED, HIGHEST, w.below(w.VERY_GOOD)),
    Thesis("robust", "Whatever the distribution, the 2-level menu is robust to the choice of ξ.",
          "", _RANGE, w.at_most(w.ROBUST)),

    Thesis("small-price", "For small α, the known price ω is near zero.",
          w.SMALL, _PRICE, w.below(w.NEAR_ZERO)),
    Thesis("small-poor", "For small α, no menu is good.",
          w.SMALL, HIGHEST, w.below(w.GOOD)),
    Thesis("half-good", "For β = 0.5 and α nearing or above 1, all three menus are good at "
          "ξ = 0.5 and 0.7.",
          f"beta == 0.5 and {w.NEAR_ONE} and share >= 0.5", lowest(*MENUS), _GOOD),
    Thesis("half-steady", "For β = 0.5 and ξ = 0.3, the 2- and ∞-level menus are more robust than "
          "the 1-level one as α grows past 1.",
          _HIGH_QUANTILE, _SMALLER_FALL),
    Thesis("half-loss", "There the single price, held at ξ, loses significant revenue.",
          _HIGH_QUANTILE, _LOSS, w.at_least(w.SIGNIFICANT)),
    Thesis("half-second", "There the second price wins a significant part of it back.",
          _HIGH_QUANTILE, lead(TWO, over=[ONE]), w.at_least(w.SIGNIFICANT)),

    Thesis("moderate", "For β = 1 or 2 and moderate α, the 1- and 2-level menus both beat the "
          "∞-level one at every ξ.",
          f"beta >= 1 and {w.MODERATE}", lead(ONE, TWO)),
    Thesis("large", "For β = 1 or 2, large α and ξ = 0.3, the ∞-level menu is the best.",
          f"beta >= 1 and {w.LARGE} and share == 0.3", lead(INF)),
    Thesis("moderate-good", "For β = 1 or 2 and moderate α, the 1- and 2-level menus are good at "
          "ξ = 0.5 and 0.7.",
          f"beta >= 1 and {w.MODERATE} and share >= 0.5", lowest(ONE, TWO), _GOOD),
    Thesis("falling-worse", "For β = 1 or 2, those two menus do worse when the mode is at 0.",
          "beta >= 1", _COST),
    Thesis("steadiest", "The closing remark on robustness to ξ, read as a comparison: the 2-level "
          "menu is the most robust of the three.",
          "", _STEADIEST),
)
# fmt: on
