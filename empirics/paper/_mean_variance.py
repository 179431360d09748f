"""The numbers behind Figure 8 and Table 2, for a known mean and variance. `spread` is σ/μ."""

import math
from itertools import product

from empirics.paper._main_tables import level_row
from empirics.paper._sources import PointSource, Row
from robust_mechanisms import MeanVariance, approximate_two_level, design

# As printed in the paper's table, for comparison only: σ/μ, then R₁, R₂ and R∞.
PRINTED = {
    0.5: (0.3728, 0.4393, 0.5608),
    1.0: (0.1705, 0.2582, 0.4028),
    2.0: (0.0557, 0.1325, 0.2804),
    3.0: (0.0263, 0.0874, 0.2317),
    4.0: (0.0152, 0.0649, 0.2052),
    5.0: (0.0098, 0.0515, 0.1882),
    6.0: (0.0068, 0.0427, 0.1762),
    7.0: (0.0051, 0.0365, 0.1672),
    8.0: (0.0039, 0.0318, 0.1600),
    9.0: (0.0031, 0.0282, 0.1542),
    10.0: (0.0025, 0.0253, 0.1493),
}


def _relative(spread: float) -> list[Row]:
    """R∞ is known only between two bounds, so `relative` is too: it is at least `relative_low`."""
    known = MeanVariance(1.0, spread)
    unlimited = design(known, math.inf)
    made = {1: design(known, 1), 2: approximate_two_level(known), math.inf: unlimited}
    return [
        {"spread": spread}
        | level_row(levels, one)
        | {
            "relative": float(one.guarantee / unlimited.guarantee),
            "relative_low": float(one.guarantee / unlimited.upper_bound),
        }
        for levels, one in made.items()
    ]


def _compared(spread: float) -> list[Row]:
    known = MeanVariance(1.0, spread)
    approximate, optimised = approximate_two_level(known), design(known, 2)
    unlimited = design(known, math.inf)
    row = {
        "spread": spread,
        "one_level_printed": PRINTED[spread][0],
        "one_level": design(known, 1).guarantee,
        "two_level_printed": PRINTED[spread][1],
        "two_level": approximate.guarantee,
        "inf_level_printed": PRINTED[spread][2],
        "inf_level_lower": unlimited.guarantee,
        "inf_level_upper": unlimited.upper_bound,
        "optimised": optimised.guarantee,
        "optimised_upper": optimised.upper_bound,
        "gain": optimised.guarantee - approximate.guarantee,
        "lower_price": optimised.menu.prices[0],
        "higher_price": optimised.menu.prices[-1],
        "lower_probability": optimised.menu.probabilities[0],
    }
    return [{name: float(value) for name, value in row.items()}]


_SPREADS = [0.0, 0.01, 0.025, 0.05, *(i / 10 for i in range(1, 20)), *(i / 4 for i in range(8, 21))]
RELATIVE = PointSource(_relative, list(product(_SPREADS)), slow=True)
TABLE = PointSource(_compared, list(product(PRINTED)), slow=True)
