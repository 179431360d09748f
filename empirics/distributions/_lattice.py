"""SciPy's discrete distributions, which live on the integers."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from empirics.distributions._convexity import ShapeKind
from empirics.distributions._discrete import Discrete, restrict
from empirics.distributions._distribution import Distribution, DistributionError
from empirics.distributions._price_search import NEGLIGIBLE_SHARE
from empirics.distributions._truncated import Truncated
from robust_mechanisms._arrays import Array, Indices

_MOST_VALUES = 10_000_000  # in memory at a time
_LENGTHS = 1023 * 8 ** np.arange(5)  # of the lists that are tried in turn
_MARGIN = 1e-9  # a share this close to that beyond a list's edge needs the next list
_LEAST_KEPT = 1e-4  # with this share in a range, what the lists neglect does not count
_UNDERFLOW = 1e-280  # smaller masses are found from their logarithms


class IntegerVariable(NamedTuple):
    """A distribution of an integer K.

    Its functions are only ever called at integers: between them, some of SciPy's interpolate.
    """

    pmf: Callable[[Array], Array]
    log_pmf: Callable[[Array], Array]
    above: Callable[[float], float]  # P[K > k]
    support: tuple[float, float]
    moments: Callable[[], tuple[float, float]]  # the mean and the variance
    draw: Callable[[np.random.Generator, int], Array]


class _List(NamedTuple):
    """The values up to `edge`. The share `beyond` it is held at the edge."""

    values: Discrete
    edge: float
    beyond: float

    @property
    def complete(self) -> bool:
        return self.beyond <= NEGLIGIBLE_SHARE


class Lattice(Distribution):
    """The distribution of K + `shift`.

    A heavy tail has millions of values, so they are listed only as far as a question needs. Each
    is answered from the shortest list that can, and so does not depend on those asked before.
    """

    def __init__(self, integers: IntegerVariable, shift: float = 0.0) -> None:
        self._integers, self._shift = integers, shift
        self._first, self._last = integers.support
        self.low, self.high = np.array([self._first + shift]), np.array([self._last + shift])
        self._start = max(self._first, np.ceil(-shift))  # the first value that is not negative
        self._made: dict[float, _List] = {}

    def _lists(self) -> Iterator[_List]:
        """Ever longer lists, until one is complete."""
        for stop in np.minimum(self._start + _LENGTHS, self._last):
            if stop not in self._made:
                self._made[stop] = self._list(stop)
            yield self._made[stop]
            if self._made[stop].complete:
                return
        self._made.clear()  # an error keeps its frames, and with them this object
        raise self._too_long(self._start)

    def _list(self, stop: float) -> _List:
        steps = np.arange(self._start, stop + 1)
        mass, edge = self._integers.pmf(steps), max(stop + self._shift, 0)
        beyond = max(float(self._integers.above(stop)), 0) if stop < self._last else 0.0
        negative = max(1 - mass.sum() - beyond, 0) if self._start > self._first else 0.0
        values = np.r_[-1, steps + self._shift, edge]
        return _List(Discrete(values, np.r_[negative, mass, beyond]), edge, beyond)

    def _too_long(self, start: float) -> DistributionError:
        return DistributionError(
            "this discrete distribution has too many values to list past "
            f"{start + _LENGTHS[-1] + self._shift:g}; truncate it there or below, or use a "
            "continuous one"
        )

    def _answer(
        self,
        asked: Array,
        within: Callable[[_List], NDArray[np.bool_]],
        answer: Callable[[Discrete, NDArray[np.bool_]], Array],
        rows: tuple[int, ...] = (),
    ) -> Array:
        """The `answer` to each thing `asked`, from the first list that it lies `within`."""
        answers, left = np.empty((*rows, *asked.shape)), np.ones(asked.shape, dtype=bool)
        for listed in self._lists():
            here = left & (listed.complete | within(listed))
            answers[..., here], left = answer(listed.values, here), left & ~here
            if not left.any():
                break
        return answers

    def _survival(self, price: Array, market: Indices) -> Array:
        price, market = np.broadcast_arrays(price, market)
        return self._answer(
            price,
            lambda listed: price <= listed.edge,
            lambda values, here: values.share_at(price[here], market[here]),
        )

    def integrals(self, low: Array, high: Array, market: Indices) -> Array:
        return self._answer(
            high,
            lambda listed: high <= listed.edge,
            lambda values, here: values.integrals(low[here], high[here], market[here]),
            rows=(2,),
        )

    def band_profit(self, bands: Array, market: Indices, cost: float) -> Array:
        return self._answer(
            bands[1],
            lambda listed: bands[1] <= listed.edge,
            lambda values, here: values.band_profit(bands[:, here], market[here], cost),
        )

    def price_at(self, share: ArrayLike, market: Indices) -> Array:
        shares = np.broadcast_to(np.asarray(share, dtype=float), market.shape)
        price = self._answer(
            shares,
            lambda listed: shares * (1 - _MARGIN) > listed.beyond,
            lambda values, here: values.price_at(shares[here], market[here]),
        )
        return np.where(shares == 1, max(self.low[0], 0), price)

    def _optimal_price(self, cost: float) -> Array:
        for listed in self._lists():
            price, revenue = listed.values.optimum_at(cost)
            if listed.complete:
                break
            # A price past the edge earns at most E[V; V > edge].
            if self.mean - listed.values.mean + listed.edge * listed.beyond < revenue:
                break
        return price

    @cached_property
    def _moments(self) -> Array:
        """The mean and the variance, with negative values counted as 0."""
        negatives = self._start - self._first
        if negatives > _MOST_VALUES or (negatives and next(self._lists()).complete):
            *_, listed = self._lists()
            return np.concatenate([listed.values.mean, listed.values.variance])
        mean, variance = np.add(self._integers.moments(), (self._shift, 0))
        steps = np.arange(self._first, self._start)
        lift, mass = -(steps + self._shift), self._integers.pmf(steps)
        gain = (mass * lift).sum()
        if gain and np.isfinite(mean):
            variance -= (mass * lift**2).sum() + gain * (2 * mean + gain)
        return np.array([mean + gain, variance])

    def _mean(self) -> Array:
        return self._finite(self._moments[:1], "mean")

    def _variance(self) -> Array:
        return self._finite(self._moments[1:], "variance")

    @staticmethod
    def _finite(moment: Array, name: str) -> Array:
        if not np.isfinite(moment[0]):
            raise DistributionError(f"the {name} is infinite; truncate the distribution")
        return moment

    def has_shape(self, kind: ShapeKind) -> NDArray[np.bool_]:
        """Only if one value has all the mass."""
        mass = self._integers.pmf(np.rint([self._integers.moments()[0]]))
        return np.array([mass[0] == 1 and self.high[0] >= 0])

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        return np.asarray(self._integers.draw(rng, size) + self._shift, dtype=float)

    def between(self, low: float, high: float) -> Distribution:
        """The distribution given that low ≤ V ≤ high."""
        first = max(self._first, np.floor(low - self._shift))
        last = stop = min(self._last, np.ceil(high - self._shift))
        if last - first > _MOST_VALUES:
            near = first <= self._start + _LENGTHS[-1]  # `above` may sum all the values below
            if near and self._integers.above(first - 1) > _LEAST_KEPT:
                return Truncated(self, low, high)
            stop = self._end_of_tail(first)
        steps = np.arange(first, stop + 1)
        values = steps + self._shift
        inside = (low <= values) & (values <= high)
        values, mass = values[inside], self._integers.pmf(steps[inside])
        if inside.any() and mass.max() < _UNDERFLOW:
            logs = self._integers.log_pmf(steps[inside])
            mass = np.exp(logs - max(logs.max(), -1e300))
        part = restrict(values, mass, low, high)
        # The bounds hold even where the pmf underflows.
        part.low = values[:1]
        part.high = values[-1:] if stop == last else np.minimum(self.high, high)
        return part

    def _end_of_tail(self, first: float) -> float:
        """An integer past which lies a negligible part of the tail that starts at `first`."""
        logs = self._integers.log_pmf(first + np.append(0, _LENGTHS))
        ended = logs[1:] + np.log(first + _LENGTHS) < logs[0] + np.log(NEGLIGIBLE_SHARE)
        if not ended.any():
            raise self._too_long(first)
        return float(first + _LENGTHS[np.argmax(ended)])
