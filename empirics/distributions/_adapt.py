"""From whatever a user hands over to the internal protocol."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from empirics.distributions import _contract, _scipy
from empirics.distributions._base import Distribution, DistributionError
from empirics.distributions._combine import Blend, Several, Truncated
from empirics.distributions._custom import Custom
from empirics.distributions._discrete import Empirical, checked_weights
from empirics.distributions._lattice import Lattice, restrict


def is_plugin(candidate: Any) -> bool:
    """Whether this is a user's own kind of distribution."""
    if isinstance(candidate, type) or _scipy.is_classic(getattr(candidate, "dist", candidate)):
        return False
    return any(callable(getattr(candidate, name, None)) for name in ("survival", "sf"))


def adapt(distribution: Any) -> Distribution:
    if isinstance(distribution, Distribution):
        return distribution
    if is_plugin(distribution):
        custom = Custom(distribution)
        _contract.enforce(custom, _contract.CERTAIN)
        if doubt := _contract.atoms(custom):
            warnings.warn(f"{type(distribution).__name__}: {doubt}", stacklevel=3)
        return custom
    if _scipy.is_classic(distribution):
        if not hasattr(distribution, "xk") and (names := _scipy.shape_names(distribution)):
            raise DistributionError(
                f"give the parameters: stats.{distribution.name}({', '.join(names)})"
            )
        return _scipy.from_classic(distribution, {})
    if _scipy.is_classic(getattr(distribution, "dist", None)):
        return _scipy.from_frozen(distribution)
    if isinstance(distribution, stats.Mixture):
        return Mixture(distribution.components, distribution.weights)
    if isinstance(distribution, type):
        raise DistributionError(f"give an instance of {distribution.__name__}, not the class")
    if hasattr(distribution, "iccdf"):
        return _scipy.from_variable(distribution)
    raise DistributionError(
        f"an object of type {type(distribution).__name__} is not a distribution; give one of "
        "SciPy's, Empirical(values), or an object with a method survival(price)"
    )


class Mixture(Blend):
    """A mixture of any distributions, discrete ones too, equally likely without `weights`."""

    def __init__(self, components: Sequence[object], weights: ArrayLike | None = None) -> None:
        parts = [adapt(component) for component in components]
        if not parts or any(part.shape for part in parts):
            raise DistributionError("a mixture needs components, each with scalar parameters")
        mass = np.ones(len(parts)) if weights is None else weights
        mass = checked_weights(mass, len(parts), "component")
        super().__init__([parts[i] for i in np.flatnonzero(mass)], mass[mass > 0])


def truncate(distribution: object, low: float = 0.0, high: float = math.inf) -> Distribution:
    """Any distribution, given that low ≤ V ≤ high. The mass outside is spread over the rest."""
    if not 0 <= low <= high:
        raise DistributionError(f"truncation needs 0 <= low <= high (got {low!r} and {high!r})")
    whole = adapt(distribution)
    match whole:
        case Empirical():
            return restrict(whole.values, whole.probabilities, low, high)
        case Lattice():
            return whole.between(low, high)
        case Several():
            return Several([truncate(part, low, high) for part in whole.parts], whole.shape)
    return Truncated(whole, low, high)
