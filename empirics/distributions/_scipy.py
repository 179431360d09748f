"""Adapters for SciPy's distributions: classic ones, newer random variables, and `ecdf`."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # loads scipy.stats, which is slow, only on first use

from empirics.distributions._beta import Beta
from empirics.distributions._density import Density, is_density_only
from empirics.distributions._discrete import Discrete
from empirics.distributions._distribution import Distribution, DistributionError, call_text
from empirics.distributions._lattice import IntegerVariable, Lattice
from empirics.distributions._stack import Stack
from robust_mechanisms._arrays import Array, Indices, as_typed, finite

_UNPLACED = 1e-9  # less of an estimate's mass than this is lost only to rounding


def is_classic(family: object) -> bool:
    return isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete)


def shape_names(family: Any) -> list[str]:
    return [name.strip() for name in family.shapes.split(",")] if family.shapes else []


def from_frozen(frozen: Any) -> Distribution:
    names = [*shape_names(frozen.dist), "loc", "scale"]
    return from_classic(frozen.dist, dict(zip(names, frozen.args, strict=False)) | frozen.kwds)


def from_classic(family: Any, parameters: Mapping[str, Any]) -> Distribution:
    """A family such as `stats.gamma`, with arrays of parameters given by name."""
    if family.name == "poisson_binom":  # its one parameter is a vector, not a batch
        return _lattice(family, dict(parameters))
    arrays = np.broadcast_arrays(*(_numbers(value, name) for name, value in parameters.items()))
    named = dict(zip(parameters, arrays, strict=True))
    shape = arrays[0].shape if arrays else ()
    if type(family) is type(scipy.stats.beta) and not np.any(named.get("loc", 0)):
        return Beta(named["a"], named["b"], np.broadcast_to(named.get("scale", 1.0), shape))
    flat = {name: array.ravel() for name, array in named.items()}
    is_continuous = isinstance(family, scipy.stats.rv_continuous)
    if is_continuous and not is_density_only(family):
        return Classic(family, flat, shape)
    single = _density if is_continuous else _lattice
    parts = [single(family, {n: a[i] for n, a in named.items()}) for i in np.ndindex(shape)]
    return Stack(parts, shape) if shape else parts[0]


def _numbers(value: Any, name: str) -> Array:
    """Like `finite`, but a limit such as the `b` of `truncnorm` may be infinite."""
    given = np.asarray(as_typed(np.asarray(value)))
    return given.astype(float) if given.dtype.kind == "f" else finite(value, name)


def _support(ends: tuple[Any, Any], source: object) -> tuple[Array, Array]:
    low, high = (np.array(end, dtype=float).ravel() for end in np.broadcast_arrays(*ends))
    if np.isnan(low).any() or np.isnan(high).any():
        raise DistributionError(f"SciPy rejects the parameters of {source}; see its documentation")
    return low, high


def _density(family: Any, parameters: dict[str, Any]) -> Distribution:
    low, high = _support(family.support(**parameters), family.name)
    return Density(family, parameters, low[0], high[0])


def _lattice(family: Any, shapes: dict[str, Any]) -> Distribution:
    shift = float(shapes.pop("loc", 0.0))
    if hasattr(family, "xk"):
        return Discrete(family.xk + shift, family.pk)
    low, high = _support(family.support(**shapes), family.name)
    whole = {n: int(v) if np.ndim(v) == 0 and v % 1 == 0 else v for n, v in shapes.items()}
    integers = IntegerVariable(
        lambda k: family.pmf(k, **shapes),
        lambda k: family.logpmf(k, **shapes),
        lambda k: family.sf(k, **shapes),
        (low[0], high[0]),
        lambda: family.stats(**shapes),
        lambda rng, size: family.rvs(**whole, size=size, random_state=rng),
    )
    return Lattice(integers, shift)


def from_ecdf(estimate: Any) -> Distribution:
    """What `stats.ecdf` returns, or its `cdf` or `sf`."""
    curve = getattr(estimate, "sf", estimate)
    steps = np.append(curve.evaluate(-np.inf), curve.probabilities)
    mass = np.abs(np.diff(steps))
    if (unplaced := 1 - mass.sum()) > _UNPLACED:
        raise DistributionError(
            f"the data are censored, so the estimate does not say where {unplaced:.3g} of the "
            f"buyers lie above {curve.quantiles[-1]:g}; fit a distribution, or give Empirical "
            "a value for them"
        )
    return Discrete(curve.quantiles, mass)


class Classic(Distribution):
    def __init__(self, family: Any, parameters: dict[str, Array], shape: tuple[int, ...]) -> None:
        self._family, self._parameters, self.shape = family, parameters, shape
        self.low, self.high = _support(family.support(**parameters), family.name)
        if isinstance(family, scipy.stats.rv_histogram):  # its first bins may be empty
            self.low = np.ravel(family.ppf(1e-300, **parameters))

    def _pick(self, market: int) -> "Classic":
        own = {name: values[[market]] for name, values in self._parameters.items()}
        return Classic(self._family, own, ())

    def _text(self) -> str:
        return call_text(self._family.name, **self._at(0))

    def _at(self, market: Indices | int) -> dict[str, Any]:
        if len(self.low) == 1:
            market = 0  # scalars spare SciPy its broadcasting
        return {name: values[market] for name, values in self._parameters.items()}

    def _survival(self, price: Array, market: Indices) -> Array:
        high, loc, scale, _, _, *shapes = (
            row[0] if same else row.take(market) for row, same in self._standard_form
        )
        with np.errstate(all="ignore"):
            if type(self._family).sf is scipy.stats.rv_continuous.sf:
                share = self._family.sf((price - loc) / scale, *shapes)
            else:  # a user's own `sf` gets its arguments as they were given
                share = self._family.sf(price, **self._at(market))
        return np.where(np.broadcast_arrays(price > high, market)[0], 0.0, share)

    @cached_property
    def _standard_form(self) -> list[tuple[Array, bool]]:
        """`high`, loc, scale, the standard support and the shapes; and if markets agree.

        Stored digests of plug-ins that hold a distribution cover this list, so its form is fixed.
        """
        shapes = [self._parameters[name] for name in shape_names(self._family)]
        place = self._parameters.get("loc", 0.0), self._parameters.get("scale", 1.0)
        rows = np.broadcast_arrays(self.high, *place, *self._family.support(*shapes), *shapes)
        return [(row, bool(np.all(row == row[0]))) for row in rows]

    def log_density(self, price: Array, market: Indices) -> Array:
        return np.asarray(self._family.logpdf(price, **self._at(market)))

    def _inverse(self, share: Array, market: Indices) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self._family.isf(share, **self._at(market)))

    def _tail_moment(self, name: str, market: Indices) -> Array:
        return np.asarray(self._family.stats(**self._at(market), moments=name[0]))

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        return np.asarray(self._family.rvs(**self._at(market), size=size, random_state=rng))


def from_variable(variable: Any) -> Distribution:
    """One of SciPy's newer objects, such as `stats.Normal(mu=1, sigma=2)`."""
    if not any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__):
        return Variable(variable)
    low, high = _support(variable.support(), variable)
    shape = np.broadcast(*variable.support()).shape

    def part(index: int) -> Lattice:
        def own(values: Array) -> Array:
            return np.reshape(values, (-1, len(low)))[:, index]

        def spread(k: Array | float) -> Array:
            return np.reshape(k, (-1, *(1 for _ in shape)))

        integers = IntegerVariable(
            lambda k: own(variable.pmf(spread(k))),
            lambda k: own(variable.logpmf(spread(k))),
            lambda k: own(variable.ccdf(spread(k)))[0],
            (low[index], high[index]),
            lambda: (own(variable.mean())[0], own(variable.variance())[0]),
            lambda rng, size: own(variable.sample(size, rng=rng)),
        )
        return Lattice(integers)

    return Stack([part(index) for index in range(len(low))], shape) if shape else part(0)


class Variable(Distribution):
    def __init__(self, variable: Any) -> None:
        self._variable = variable
        self.shape = np.broadcast(*variable.support()).shape
        self.low, self.high = _support(variable.support(), variable)

    def _text(self) -> str:
        return str(self._variable)

    def _call(self, method: str, values: Array, market: Indices) -> Array:
        """These objects cannot be indexed, so each market's arguments fill a column of a matrix."""
        values, market = np.broadcast_arrays(values, market)
        order = np.argsort(market, axis=None, kind="stable")
        column = market.ravel()[order]
        row = np.arange(len(column)) - np.searchsorted(column, column)
        matrix = np.full((row.max(initial=0) + 1, len(self.low)), 0.5)
        matrix[row, column] = values.ravel()[order]
        with np.errstate(all="ignore"):
            answers = getattr(self._variable, method)(matrix.reshape(-1, *self.shape))
        result = np.empty(values.size)
        result[order] = np.reshape(answers, matrix.shape)[row, column]
        return result.reshape(values.shape)

    def _survival(self, price: Array, market: Indices) -> Array:
        return self._call("ccdf", price, market)

    def log_density(self, price: Array, market: Indices) -> Array:
        return self._call("logpdf", price, market)

    def _inverse(self, share: Array, market: Indices) -> Array:
        return self._call("iccdf", share, market)

    def _tail_moment(self, name: str, market: Indices) -> Array:
        return np.ravel(getattr(self._variable, name)())[market]

    def draw(self, rng: np.random.Generator, size: int, market: int) -> Array:
        drawn = np.asarray(self._variable.sample(size, rng=rng))
        return drawn.reshape(size, len(self.low))[:, market]
