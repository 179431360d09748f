"""Distribution-free confidence bounds, from which a seller builds a data-driven ambiguity set.

All hold for every sample size: Clopper–Pearson for a share, an order statistic for a quantile,
Hoeffding's inequality for a mean, and a simultaneous band by equal local levels for the whole
demand curve. The slower parts of SciPy are imported where they are used.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from empirics._common.naming import named
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array, Mask, just_above, require

_SMALLEST_MEAN = 1e-100  # a bound below this counts as 0
_MOST_RANKS = 1000  # in a band; each is a statement that a design must work through
_QUANTILE_TOLERANCE = 1e-10  # relative to the distance from 0 or 1
# Past these, the exact level of a band is too slow to find, or is lost in rounding.
_LARGEST_EXACT_SIZE = 20_000_000
_SMALLEST_EXACT_RISK = 1e-5
_CALIBRATION = 2e-4  # a band's risk is below the stated one by at most this share of it
# A first guess at the level: that of Bonferroni for ranks**_INDEPENDENCE intervals, since
# neighbours mostly fail together. Near it, the band's risk goes as level**_RISK_POWER.
_INDEPENDENCE = 0.64
_RISK_POWER = 0.87
_MOST_SECANTS = 20
_STIRLING_FROM = 1000  # observations, where its first term is good to eleven digits
_FFT_FROM = 400  # terms; a shorter convolution is quicker done directly
_ROUNDING = 1e-12  # which must not lift share × size above a whole number


class DemandBounds(NamedTuple):
    """Bounds on P[V ≥ price] at ascending `prices`: the arguments of a `Demand`."""

    prices: Array
    at_least: Array
    at_most: Array


def risk(confidence: float) -> float:
    """The chance that a bound fails."""
    require(
        0.5 <= confidence < 1,
        f"{named('confidence')} must be at least 0.5 and below 1, such as 0.95",
        confidence=confidence,
    )
    return 1 - confidence


def _beta_quantile(a: ArrayLike, b: ArrayLike, tail: float, *, upper: bool = False) -> Array:
    """The point with the chance `tail` below it in Beta(a, b), or above it if `upper`.

    SciPy's inverse can be far off, as for a = 1000 and a large b. So it is only a guess, which the
    distribution function must confirm. Otherwise bisection finds the point, to the safe side.
    """
    inverse = special.betainccinv if upper else special.betaincinv
    chance = special.betaincc if upper else special.betainc
    a, b = np.broadcast_arrays(a, b)
    point = np.array(inverse(a, b, tail))
    slack = _QUANTILE_TOLERANCE * np.minimum(point, 1 - point) + 2 * np.spacing(point)
    before, after = (chance(a, b, np.clip(point + step, 0, 1)) for step in (-slack, slack))
    wrong = ~((np.minimum(before, after) <= tail) & (tail <= np.maximum(before, after)))
    if wrong.any():
        a, b = a[wrong], b[wrong]
        safe = np.full(len(a), float(upper))
        unsafe = 1 - safe
        while np.any(np.nextafter(safe, unsafe) != unsafe):
            middle = (safe + unsafe) / 2
            if np.isnan(found := chance(a, b, middle)).any():
                raise ConvergenceError("a confidence bound on a share was not found")
            safe, unsafe = np.where(found <= tail, (middle, unsafe), (safe, middle))
        point[wrong] = safe
    return point


def share_bound(accepted: ArrayLike, offered: ArrayLike, confidence: float) -> Array:
    """The one-sided Clopper–Pearson bound on a share."""
    yes = np.asarray(accepted)
    bound = _beta_quantile(np.maximum(yes, 1), np.add(offered, 1) - yes, risk(confidence))
    return np.where(yes > 0, bound, 0.0)


def share_bounds(accepted: ArrayLike, offered: ArrayLike, confidence: float) -> tuple[Array, Array]:
    """Lower and upper bounds on the K shares along the last axis, which all hold together.

    Each is a Clopper–Pearson bound at risk (1 − confidence) / 2K, so the shares may come from
    separate groups of people or from one.
    """
    yes, people = np.broadcast_arrays(np.atleast_1d(accepted), offered)
    each = 1 - risk(confidence) / (2 * yes.shape[-1])
    return share_bound(yes, people, each), 1 - share_bound(people - yes, people, each)


def quantile_rank(share: float, size: int, confidence: float | None) -> int:
    """k such that `share` of buyers accept the k-th largest observation; above `size` if none.

    That fails only if k observations lie above the true quantile, whose number is at most
    Binomial(size, share). Without `confidence`, k makes the statement true of the sample.
    """
    if confidence is None:
        return math.ceil(share * size * (1 - _ROUNDING))
    from scipy import stats

    return int(stats.binom.isf(risk(confidence), size, share)) + 1


def mean_bound(mean: Array, size: int, confidence: float) -> Array:
    """A bound on the mean of values in [0, 1]: the lower root μ of N·KL(mean, μ) = ln(1/risk).

    This inverts the Chernoff form of Hoeffding's inequality. It is never below the familiar
    mean − √(ln(1/risk) / 2N), and stays positive for small means.
    """
    from scipy.optimize.elementwise import find_root

    allowed = -math.log(risk(confidence)) / size

    def excess(log_bound: ArrayLike, seen: Array) -> Array:
        bound = np.minimum(np.exp(log_bound), seen)
        divergence = special.rel_entr(seen, bound) + special.rel_entr(1 - seen, 1 - bound)
        return np.asarray(divergence - allowed)

    floor = math.log(_SMALLEST_MEAN)
    solvable = excess(floor, mean) > 0
    bounds = np.zeros_like(mean)
    if solvable.any():
        seen = mean[solvable]
        found = find_root(excess, (floor, np.log(seen)), args=(seen,), tolerances={"xatol": 1e-14})
        if not np.all(found.success):
            raise ConvergenceError("the confidence bound on the mean was not found")
        bounds[solvable] = np.exp(found.x)
    return bounds


def sample_band(
    values: Array, confidence: float, *, high: float, counts: Array | None = None
) -> DemandBounds:
    """Bounds on the whole demand curve from independent valuations, which all hold together.

    The `values` ascend, and `counts` are whole numbers of buyers with each. Values above `high`
    count as `high`.
    The i-th smallest value x gives a lower bound on P[V ≥ x] and an upper bound on P[V > x],
    which is stated at the next float after x. Ties only make the band safer.
    """
    if np.any(values[1:] < values[:-1]):
        raise ValueError("the values of a band must ascend")
    if counts is None:
        size = len(values)
        chosen = values[band_ranks(size) - 1]
    else:
        reached = np.cumsum(counts.astype(np.int64))
        size = int(reached[-1])
        chosen = values[np.searchsorted(reached, band_ranks(size))]
    band, stated = sample_bands(chosen[None], size, confidence, np.array([high]))
    return DemandBounds(*(side[stated] for side in band))


def sample_bands(
    chosen: Array, size: int, confidence: float, high: Array
) -> tuple[DemandBounds, Mask]:
    """`sample_band` for many samples of one size, and which of each one's columns it states.

    A row of `chosen` holds a sample's order statistics at `band_ranks(size)`. Each gives two
    columns: one at its value, and one at the next float. Tied values repeat a price, which only
    the column with the right count of values below it may state.
    """
    lower, upper = _uniform_band(size, confidence)
    values = np.minimum(chosen, high[:, None])
    after = just_above(values)
    first_of_tie = values > np.column_stack([np.full(len(values), -np.inf), values[:, :-1]])
    following = np.column_stack([values[:, 1:], np.full(len(values), np.inf)])
    in_gap = (after < following) & (values < high[:, None])
    prices, stated = _interleaved(values, after), _interleaved(first_of_tie, in_gap)
    below = (np.arange(prices.shape[1]) + 1) // 2  # how many of `chosen` lie under each column
    at_least, at_most = np.append(1 - upper, 0.0)[below], np.append(1.0, 1 - lower)[below]
    return DemandBounds(*np.broadcast_arrays(prices, at_least, at_most)), stated


def _interleaved(even: NDArray[Any], odd: NDArray[Any]) -> NDArray[Any]:
    return np.stack([even, odd], axis=-1).reshape(len(even), -1)


@lru_cache(maxsize=128)
def _uniform_band(size: int, confidence: float) -> tuple[Array, Array]:
    """The intervals in which the band's order statistics of a uniform sample all lie."""
    return _intervals(band_ranks(size), size, local_level(size, confidence))


def band_ranks(size: int) -> NDArray[np.int64]:
    """The order statistics that a band uses, counted from 1: all of them in a small sample.

    In a large one they are spaced in proportion to the band's width, so closer in the tails.
    """
    if size <= _MOST_RANKS:
        return np.arange(1, size + 1)
    place = np.sin(np.linspace(0, np.pi / 2, _MOST_RANKS)[: _MOST_RANKS // 2]) ** 2
    lowest = 1 + np.rint((size - 1) * place).astype(np.int64)
    return np.union1d(lowest, size + 1 - lowest)


def local_level(size: int, confidence: float) -> float:
    """The risk of each order statistic's interval at which all hold with this confidence.

    This is the method of equal local levels. Where the exact level is out of reach, Bonferroni's
    is used, which is safe.
    """
    allowed, ranks = risk(confidence), band_ranks(size)
    if size > _LARGEST_EXACT_SIZE or allowed < _SMALLEST_EXACT_RISK:
        return allowed / len(ranks)
    # The band's risk is nearly a power of the level, so secants in logarithms need about three
    # steps, where a bracketing method needs twice as many. Each takes a while in a large sample.
    aim = allowed * (1 - _CALIBRATION / 2)
    level, power, last = aim / len(ranks) ** _INDEPENDENCE, _RISK_POWER, None
    for _ in range(_MOST_SECANTS):
        missed = 1 - _coverage(ranks, size, *_intervals(ranks, size, level))
        if allowed * (1 - _CALIBRATION) <= missed <= allowed:
            return float(level)
        if last is not None:
            power = math.log(missed / last[1]) / math.log(level / last[0])
        level, last = level * (aim / missed) ** (1 / power), (level, missed)
    raise ConvergenceError(f"no level was found for a band of {size:,} at confidence {confidence}")


def _intervals(ranks: NDArray[np.int64], size: int, level: float) -> tuple[Array, Array]:
    """Equal-tailed intervals: the i-th of n uniform values is Beta(i, n + 1 − i)."""
    rest = size + 1 - ranks
    lower = _beta_quantile(ranks, rest, level / 2)
    return lower, _beta_quantile(ranks, rest, level / 2, upper=True)


def _coverage(ranks: NDArray[np.int64], size: int, lower: Array, upper: Array) -> float:
    """The chance that each of these uniform order statistics lies in its interval.

    A uniform sample is a Poisson process on [0, 1] given that it has `size` points. So follow
    the distribution of its count from one end of an interval to the next, dropping the counts
    that break an interval. The band is symmetric, so the second half mirrors the first.
    """
    ends = np.sort(np.concatenate([lower[lower < 0.5], upper[upper < 0.5], [0.5]]))
    fewest = np.append(0, ranks)[np.searchsorted(upper, ends, side="right")]
    most = np.append(ranks - 1, size)[np.searchsorted(lower, ends)]
    rates = size * np.diff(ends, prepend=0.0)
    chances, first = np.ones(1), 0  # of the counts from `first` on
    for rate, low, top in zip(rates.tolist(), fewest.tolist(), most.tolist(), strict=True):
        reach = 9 * math.sqrt(rate) + 20  # the chance of any other step is below 1e-18
        steps = np.arange(max(int(rate - reach), 0), int(rate + reach))
        chances, first = _convolve(chances, _poisson(steps, rate)), first + int(steps[0])
        chances, first = chances[max(low - first, 0) : top - first + 1], max(low, first)
    middle = chances[: size - 2 * first + 1]  # the counts k for which size − k is possible too
    middle = np.pad(middle, (0, size - 2 * first + 1 - len(middle)))
    # For a large size, Stirling's series keeps the digits that the logarithms would lose.
    stirling = math.exp(-1 / (12 * size)) / math.sqrt(2 * math.pi * size)
    of_size = stirling if size > _STIRLING_FROM else _poisson(size, size)
    return float(middle @ middle[::-1] / of_size)


def _poisson(count: ArrayLike, rate: float) -> Array:
    return np.asarray(np.exp(special.xlogy(count, rate) - rate - special.gammaln(np.add(count, 1))))


def _convolve(first: Array, second: Array) -> Array:
    if len(second) < _FFT_FROM:
        return np.convolve(first, second)
    from scipy import fft

    length = len(first) + len(second) - 1
    padded = fft.next_fast_len(length, real=True)
    return np.asarray(
        fft.irfft(fft.rfft(first, padded) * fft.rfft(second, padded), padded)[:length]
    )
