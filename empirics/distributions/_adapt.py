"""From whatever a user hands over to the internal protocol."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy  # loads scipy.stats, which is slow, only on first use
from numpy.typing import ArrayLike

from empirics.distributions import _contract, _scipy
from empirics.distributions._custom import Custom
from empirics.distributions._discrete import Discrete, checked_weights, restrict
from empirics.distributions._distribution import Distribution, DistributionError
from empirics.distributions._kernel import Kernel
from empirics.distributions._lattice import Lattice
from empirics.distributions._mixture import AdaptedMixture
from empirics.distributions._stack import Stack
from empirics.distributions._truncated import Truncated
from empirics.distributions._worst_case import from_worst_case
from robust_mechanisms import WorstCase
from robust_mechanisms._arrays import as_typed


def is_plugin(candidate: Any) -> bool:
    """Whether this is a user's own kind of distribution."""
    if isinstance(candidate, type | Distribution | WorstCase):
        return False
    if _scipy.is_classic(getattr(candidate, "dist", candidate)):
        return False
    # SciPy's newer objects have a `cdf` too.
    methods = ("survival", "sf") if hasattr(candidate, "iccdf") else ("survival", "sf", "cdf")
    return any(callable(getattr(candidate, name, None)) for name in methods)


def adapt(distribution: Any) -> Distribution:
    """Any object that may stand for a distribution, as a `Distribution`."""
    if isinstance(distribution, Distribution):
        return distribution
    if isinstance(distribution, WorstCase):
        return from_worst_case(distribution)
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
    if isinstance(distribution, scipy.stats.Mixture):
        return Mixture(distribution.components, distribution.weights)
    if isinstance(distribution, scipy.stats.gaussian_kde):
        return Kernel(distribution)
    if type(distribution).__name__ in ("ECDFResult", "EmpiricalDistributionFunction"):
        return _scipy.from_ecdf(distribution)  # SciPy does not export these classes
    if isinstance(distribution, type):
        raise DistributionError(f"give an instance of {distribution.__name__}, not the class")
    if hasattr(distribution, "iccdf"):
        return _scipy.from_variable(distribution)
    raise DistributionError(
        f"an object of type {type(distribution).__name__} is not a distribution; give one of "
        "SciPy's, Empirical(values), a WorstCase, or an object with a method survival, sf or cdf"
    )


class Mixture(AdaptedMixture):
    """A mixture of any distributions, discrete ones too.

    Parameters
    ----------
    components : sequence
        Anything that `evaluate` accepts, each with scalar parameters.
    weights : array_like, optional
        One for each component, in any unit. Without them the components are equally likely.

    Raises
    ------
    ValueError
        If a component is not a single distribution, or the weights are negative, all 0 or not
        as many as the components.

    Examples
    --------
    A quarter of the buyers value the good at exactly 2:

    >>> from scipy import stats
    >>> from empirics import Empirical, Mixture, evaluate
    >>> from robust_mechanisms import Menu
    >>> buyers = Mixture([stats.uniform(0, 1), Empirical([2])], weights=[3, 1])
    >>> result = evaluate(Menu([1]), buyers)
    >>> result.revenue, result.optimal_price
    (0.25, 2.0)
    >>> buyers.survival(0.5)
    0.625
    """

    def __init__(self, components: Sequence[object], weights: ArrayLike | None = None) -> None:
        parts = [adapt(component) for component in components]
        if not parts or any(part.shape for part in parts):
            raise DistributionError("a mixture needs components, each with scalar parameters")
        mass = np.ones(len(parts)) if weights is None else weights
        mass = checked_weights(mass, len(parts), "component")
        super().__init__([parts[i] for i in np.flatnonzero(mass)], mass[mass > 0])


def truncate(distribution: object, low: float = 0.0, high: float = math.inf) -> Distribution:
    """Any distribution, given that low ≤ V ≤ high. The mass outside is spread over the rest.

    The range may lie far out in a tail, if the distribution has a `logpdf` or a `logpmf`.

    Returns
    -------
    distribution
        An object with `survival(price)`, for `evaluate`, `simulate`, `Mixture`, a study or
        the `prefer` of `design`.

    Raises
    ------
    DistributionError
        Unless 0 ≤ low ≤ high, or if the range holds no valuations, or too few to compute with.

    Examples
    --------
    >>> from scipy import stats
    >>> from empirics import evaluate, truncate
    >>> from robust_mechanisms import Menu
    >>> buyers = truncate(stats.norm(50, 30), 0, 100)
    >>> round(evaluate(Menu([50]), buyers).revenue, 6)
    25.0
    """
    if not 0 <= low <= high:
        raise DistributionError(f"truncation needs 0 <= low <= high (got {low!r} and {high!r})")
    whole, low, high = adapt(distribution), as_typed(low), as_typed(high)
    match whole:
        case Discrete() | Stack() if whole.shape:
            return Stack([truncate(whole.pick(i), low, high) for i in whole.markets], whole.shape)
        case Discrete():
            return restrict(whole.values, whole.probabilities, low, high)
        case Lattice():
            return whole.between(low, high)
    return Truncated(whole, low, high)
