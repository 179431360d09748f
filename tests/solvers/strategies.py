"""Random sets and menus. Sets are built around a known distribution, so none is contradictory."""

import numpy as np
from hypothesis import strategies as st
from solvers.direct import OBJECTIVES

from robust_mechanisms import (
    Band,
    Constraint,
    Intersection,
    Mean,
    Menu,
    Quantile,
    Segment,
    SegmentMean,
    Support,
)

fractions = st.one_of(
    st.floats(0.01, 0.99),
    st.floats(-6, -1).map(lambda power: 10**power),
    st.floats(-6, -1).map(lambda power: 1 - 10**power),
    st.just(1.0),
)
highs = st.sampled_from([1.0, 1e-6, 37.3, 1e9])
goals = st.sampled_from(OBJECTIVES)
seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


def random_set(rng, high=1.0):
    values = np.sort(rng.choice(np.arange(1, 11), 4, replace=False)) / 10 * high
    masses = rng.dirichlet(np.full(4, 3.0))
    mean, middle = masses @ values, [(values[1], values[2])]
    squares = masses @ (values / high) ** 2
    facts = [
        Support(values[0] / 2, high),
        Mean(0.9 * mean, high),
        Mean(mean, high, exact=True),
        Quantile(values[2], masses[2:].sum(), high),
        Segment(middle, masses[1:3].sum(), high),
        Segment([(values[0], values[0]), (values[2], high)], 0.9 * (1 - masses[1]), high),
        Constraint(lambda v: (v / high) ** 2 - 0.8 * squares, high=high),
    ]
    chosen = [facts[i] for i in rng.choice(len(facts), rng.integers(1, 4), replace=False)]
    if rng.random() < 0.3:
        chosen.append(SegmentMean(middle, np.average(values[1:3], weights=masses[1:3]), high))
    return Intersection(chosen)


def random_prices(rng, high=1.0):
    """Often on a breakpoint of `random_set`, and sometimes above `high`."""
    return rng.choice(np.arange(1, 23), rng.integers(1, 5), replace=False) / 20 * high


def random_menu(rng, high=1.0):
    prices = random_prices(rng, high)
    masses = rng.random(len(prices))
    ends = np.sort(rng.uniform(0.02, 1.1, (rng.integers(0, 3), 2))) * high
    bands = [Band(*pair, *rng.uniform(0, 3, 2)) for pair in ends]
    total = masses.sum() + sum(band.probability for band in bands)
    scaled = [Band(b.low, b.high, b.low_slope / total, b.high_slope / total) for b in bands]
    return Menu(prices, masses / total, scaled)
