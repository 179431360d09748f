"""Random sets and menus. Sets are built around a known distribution, so none is contradictory."""

import numpy as np
from hypothesis import strategies as st
from solvers.direct import OBJECTIVES

from robust_mechanisms import (
    Band,
    Constraint,
    Demand,
    Intersection,
    Mean,
    MeanDeviation,
    MeanVariance,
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


def random_facts(rng, high=1.0):
    """One statement of every kind, shuffled."""
    values = np.sort(rng.choice(np.arange(1, 11), 4, replace=False)) / 10 * high
    masses = rng.dirichlet(np.full(4, 3.0))
    mean, middle = masses @ values, [(values[1], values[2])]
    squares = masses @ (values / high) ** 2
    tested = np.sort(rng.choice(np.arange(1, 21), 3, replace=False)) / 20 * high
    shares = np.minimum((values >= tested[:, None]) @ masses, 1)
    loose = np.clip([0.8 * shares, shares + 0.1], 0, 1)
    wave = masses @ np.cos(9 * values / high)
    bump = masses @ abs(values / high - 0.37)
    facts = [
        Support(values[0] / 2, high),
        Mean(0.9 * mean, high),
        Mean(mean, high, exact=True),
        Quantile(values[2], masses[2:].sum(), high),
        Segment(middle, masses[1:3].sum(), high),
        Segment([(values[0], values[0]), (values[2], high)], 0.9 * (1 - masses[1]), high),
        SegmentMean(middle, np.average(values[1:3], weights=masses[1:3]), high),
        Constraint(lambda v: (v / high) ** 2 - 0.8 * squares, high=high),
        Constraint(lambda v: np.cos(9 * v / high) - wave + 0.05, high=high),
        Constraint(lambda v: 1.1 * bump - abs(v / high - 0.37), high=high),
        Demand(tested, shares, high=high),
        Demand(tested, at_least=loose[0], at_most=loose[1], high=high),
        MeanVariance(mean, 1.05 * np.sqrt(masses @ (values - mean) ** 2), high),
        MeanDeviation(mean, 1.05 * masses @ abs(values - mean), high),
    ]
    return [facts[place] for place in rng.permutation(len(facts))]


def random_set(rng, high=1.0):
    return Intersection(random_facts(rng, high)[: rng.integers(1, 4)])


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
