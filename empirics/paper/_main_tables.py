"""The tables behind the main text's figures for a support, a mean and a quantile."""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from empirics.paper._sources import PointSource, Row
from robust_mechanisms import Design, Knowledge, Mean, Menu, Quantile, Support, design, worst_case

# The paper gives no numbers for its sketch of the payment function, so these are our choice.
_SKETCH = Support(low=0.2, high=1.0)
_SKETCH_PRICES = (0.2, 0.35, 0.55, 0.8)
_SKETCH_PROBABILITIES = (0.4, 0.1, 0.35, 0.15)


def level_row(levels: float, made: Design) -> Row:
    return {
        "mechanism": f"{levels:g}-level",
        "levels": float(levels),
        "guarantee": float(made.guarantee),
        "method": made.method.partition(";")[0],  # the rest is about the upper bound
    }


def _rows_by_size(setting: Row, known: Knowledge, sizes: Sequence[int]) -> list[Row]:
    """A row for each size and for ∞. `relative` is the guarantee over the ∞-level one."""
    made = {levels: design(known, levels) for levels in (*sizes, math.inf)}
    best = made[math.inf].guarantee
    return [
        setting | level_row(levels, one) | {"relative": float(one.guarantee / best)}
        for levels, one in made.items()
    ]


def _support_relative(low: float) -> list[Row]:
    return _rows_by_size({"low": low}, Support(low), (1, 2, 5))


def _support_levels(high: float) -> list[Row]:
    return _rows_by_size({"high": high}, Support(1.0, high), (1, 2, 5, 100))


def _mean_relative(mean: float) -> list[Row]:
    return _rows_by_size({"mean": mean}, Mean(mean), (1, 2))


def _mean_levels(mean: float) -> list[Row]:
    return _rows_by_size({"mean": mean}, Mean(mean), (1, 2, 3))


def _quantile_relative(price: float, share: float) -> list[Row]:
    return _rows_by_size({"price": price, "share": share}, Quantile(price, share), (1, 2))


def _quantile_levels(price: float, share: float) -> list[Row]:
    return _rows_by_size({"price": price, "share": share}, Quantile(price, share), (1, 2, 3))


def _payment_steps() -> list[Row]:
    """A row for each step: buyers from `price` up to `until` pay `payment`."""
    menus = {
        "arbitrary": Menu(_SKETCH_PRICES, _SKETCH_PROBABILITIES),
        "optimal": design(_SKETCH, prices=_SKETCH_PRICES).menu,
    }
    guarantees = {name: worst_case(menu, _SKETCH).value for name, menu in menus.items()}
    return [
        {
            "menu": name,
            "price": price,
            "until": until,
            "probability": probability,
            "payment": float(menu.payment(price)),
            "guarantee": guarantees[name],
        }
        for name, menu in menus.items()
        for (price, until), probability in zip(
            pairwise([*menu.prices, _SKETCH.high]), menu.probabilities, strict=True
        )
    ]


def _confined_valuations(levels: int, high: float) -> list[Row]:
    """On the optimal prices, the ratio if buyers may value the good only at those prices.

    It is 1 / (n − Σ vᵢ₋₁/vᵢ), which the paper quotes from Ball and Queyranne and from Eren and
    Maglaras. `limit` is the ∞-level ratio.
    """
    known = Support(1.0, high)
    best = design(known, levels)
    prices = best.menu.prices
    ratios = {
        "at the prices": 1 / (levels - np.sum(prices[:-1] / prices[1:])),
        "anywhere": best.guarantee,
    }
    shared: Row = {"high": high, "levels": float(levels)}
    limit = float(design(known, math.inf).guarantee)
    return [
        shared | {"valuations": name, "guarantee": float(ratio), "limit": limit}
        for name, ratio in ratios.items()
    ]


_HUNDREDTHS = [i / 100 for i in range(1, 101)]
# A share of 0 guarantees nothing, and the ratios rise steeply from it.
_SHARES = [0.001, 0.0025, 0.005, *_HUNDREDTHS]

SUPPORT_RELATIVE = PointSource(_support_relative, list(product(_HUNDREDTHS)))
MEAN_RELATIVE = PointSource(_mean_relative, list(product(_HUNDREDTHS[4:])))
QUANTILE_RELATIVE = PointSource(_quantile_relative, list(product((0.3, 0.5, 0.7), _SHARES)))
PAYMENT_STEPS = PointSource(_payment_steps, [()])
SUPPORT_LEVELS = PointSource(_support_levels, [(round(10 ** (i / 40), 4),) for i in range(81)])
SUPPORT_CONFINED = PointSource(_confined_valuations, list(product(range(1, 11), [10.0])))
MEAN_LEVELS = PointSource(_mean_levels, list(product(_HUNDREDTHS)), slow=True)
QUANTILE_LEVELS = PointSource(_quantile_levels, list(product((0.2, 0.4, 0.6, 0.8), _SHARES)))
