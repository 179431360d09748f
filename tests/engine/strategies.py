"""Random sets and menus. Sets are built around a known distribution, so none is contradictory."""

import numpy as np
from engine.direct import OBJECTIVES
from hypothesis import strategies as st
from scipy import stats

from robust_mechanisms import (
    Band,
    Constraint,
    Demand,
    Intersection,
    Mean,
    MeanDeviation,
    MeanVariance,
    Menu,
    MonotoneHazard,
    Quantile,
    Regular,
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


def random_shares(rng, count, high=None):
    """Bounds at `count` prices: exact, from below or from both sides, and often round, so tied."""
    high = high or rng.choice([1.0, 1e-6, 37.3, 1e9])
    if rng.random() < 0.5:
        prices = np.sort(rng.integers(1, 2 * count + 8, count)) / (2 * count + 7)
        shares = np.round(rng.choice([1.05 - prices, 0.2 / prices, (1.1 - prices) ** 2]), 2)
    else:
        prices = np.sort(rng.random(count))
        shares = stats.beta(*rng.uniform(0.4, 5, 2)).sf(prices)
    shares = shares.clip(0.01 * (prices == prices[0]), 1)
    below, above = [(1, 0), (1, 1), (0.9, 0.05), (0.97, 0.2)][rng.integers(4)]
    most = np.minimum(shares + above, 1)
    return Demand(prices * high, at_least=below * shares, at_most=most, high=high)


def random_problem(rng, most=4, high=1.0, last_bit=False):
    """Knowledge of any kind with up to `most` stated prices, an objective, and the true Beta.

    The same seed gives the same problem in any unit `high`, or with the `last_bit` of inputs moved.
    """

    def moved(value):
        return np.nextafter(value, 0) if last_bit else value

    truth = stats.beta(*rng.choice([1, 1, 2, 2, 3, 5], 2))
    mean, std, places = truth.mean(), truth.std(), 10 if most < 9 else 40
    count = rng.integers(1, most + 1)
    prices = np.sort(rng.choice(np.arange(1, places), count, replace=False)) / places
    shares, tested, share = truth.sf(prices), prices * high, rng.choice([0.3, 0.5, 0.7])
    start, end = np.sort(rng.choice(np.arange(1, 10), 2, replace=False)) / 10
    values = truth.ppf((np.arange(2000) + 0.5) / 2000)
    inside, segment = truth.cdf(end) - truth.cdf(start), [(start * high, end * high)]
    within = np.append(values[(start <= values) & (values <= end)], start).mean()
    kinds = [
        lambda: Quantile(truth.isf(share) * high, moved(share), high),
        lambda: Demand(tested, moved(shares), high=high),
        lambda: Demand(tested, at_least=moved(shares), high=high),
        lambda: Demand(
            tested, at_least=moved(0.95 * shares), at_most=np.minimum(shares + 0.03, 1), high=high
        ),
        lambda: Mean(moved(mean) * high, high),
        lambda: Mean(moved(mean) * high, high, exact=True),
        lambda: MeanVariance(mean * high, moved(1.02 * std) * high, high),
        lambda: MeanDeviation(mean * high, moved(1.03 * abs(values - mean).mean()) * high, high),
        lambda: Segment(segment, moved(0.95 * inside), high),
        lambda: (
            Segment(segment, 0.9 * inside, high)
            & SegmentMean(segment, moved(0.98 * within) * high, high)
        ),
        lambda: Constraint(lambda v: (v / high) ** 2 - moved(0.9 * truth_square), high=high),
    ]
    truth_square, goal = mean**2 + std**2, [OBJECTIVES[0], *OBJECTIVES][rng.integers(5)]
    chosen = rng.choice(len(kinds), rng.integers(1, 3), replace=False)
    shape, kind = [Regular, MonotoneHazard][rng.integers(2)], rng.random()
    if kind < 0.12:
        return kinds[chosen[0] % 4]() & shape(high), OBJECTIVES[0], truth
    if kind < 0.16:
        return MeanVariance(mean * high, moved(std) * high), goal, truth
    if kind < 0.19:
        return Support(moved(start) * high, high), goal, truth
    parts = [kinds[place]() for place in chosen]
    return parts[0] if len(parts) == 1 else Intersection(parts), goal, truth
