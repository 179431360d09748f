"""What one, two and unlimited prices guarantee from one observed share, under each shape."""

import math
from collections.abc import Iterable
from itertools import accumulate, product

import pandas as pd

from robust_mechanisms import Demand, MonotoneHazard, Regular, design

SHAPES = {"any shape": None, "regular": Regular(), "monotone hazard": MonotoneHazard()}
LEAST_GAP = 0.001  # a share of a smaller gap would mostly show the error of the search


def guarantees(prices: Iterable[float], shares: Iterable[float]) -> pd.DataFrame:
    """`closed` is how much of the gap from `one` price to `unlimited` ones is closed by `two`."""
    rows = []
    for price, (name, shape), share in product(prices, SHAPES.items(), shares):
        known = Demand([price], [share]) if shape is None else Demand([price], [share]) & shape
        found = [design(known, levels).guarantee for levels in (1, 2, math.inf)]
        one, two, unlimited = accumulate(found, max)  # a smaller menu is also one of a larger size
        closed = (two - one) / (unlimited - one) if unlimited - one >= LEAST_GAP else math.nan
        rows.append((price, name, share, one, two, unlimited, closed))
    columns = ["price", "shape", "share", "one", "two", "unlimited", "closed"]
    return pd.DataFrame(rows, columns=columns)
