"""Fitting a family of SciPy's to each seller's sample, and pricing as if the fit were true.

The fit is by maximum likelihood, with the location at 0. SciPy may return from a failed fit without
raising, so a fit counts only if its search converged and its likelihood is finite.
"""

import math
import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import scipy  # loads scipy.stats, which is slow, only on first use

from empirics.description import StudyError, unknown
from empirics.distributions import DistributionError, from_classic, shape_names
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array

# Of Nelder and Mead's search, on a sample whose mean is about 1.
_SEARCH = {"xtol": 1e-6, "ftol": 1e-8, "maxiter": 2000, "maxfun": 4000}


def checked_family(family: object, fixed: object) -> str:
    """The family's name in `scipy.stats`, once it is clear that it can be fitted with `fixed`."""
    families = {
        name: one
        for name, one in vars(scipy.stats).items()
        if isinstance(one, scipy.stats.rv_continuous)
    }
    name = next((name for name, one in families.items() if one is family), family)
    if not isinstance(name, str) or name not in families:
        raise StudyError(f"options.family: {unknown('continuous family', name, families)}")
    if not isinstance(fixed, dict):
        raise StudyError("options.fixed must be a table of parameters, such as { scale = 1 }")
    free = [*shape_names(families[name]), "scale"]
    for key, value in fixed.items():
        if key not in (*free, "loc"):
            raise StudyError(f"options.fixed: {unknown('parameter', key, [*free, 'loc'])}")
        if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
            raise StudyError(f"options.fixed.{key} must be a number (got {value!r})")
    if not 0 < fixed.get("scale", 1) < math.inf:
        raise StudyError(f"options.fixed.scale must be positive (got {fixed['scale']!r})")
    if fixed.keys() >= set(free):
        raise StudyError(f"options.fixed leaves no parameter of {name} to fit; remove one")
    return name


def best_fitted_prices(name: str, fixed: dict[str, float], samples: Array, cost: float) -> Array:
    """A price for each row of `samples`; NaN where the fit fails or has no best price."""
    family = getattr(scipy.stats, name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a search strays, and its result is checked
        fits = np.array([_fit(family, {"loc": 0.0} | fixed, sample) for sample in samples])
    prices, found = np.full(len(samples), np.nan), ~np.isnan(fits).any(axis=1)
    if found.any():
        prices[found] = _best_prices(family, fits[found], cost)
    return prices


def _fit(family: Any, fixed: dict[str, float], sample: Array) -> Array:
    """The shapes, the location and the scale; all NaN if the fit fails."""
    names = [*shape_names(family), "loc", "scale"]
    unit = 2.0 ** math.frexp(sample.mean())[1]  # a power of 2 changes no digit
    units = np.array([unit if name in ("loc", "scale") else 1.0 for name in names])
    held = {f"f{name}": fixed[name] / units[i] for i, name in enumerate(names) if name in fixed}
    try:
        fit = np.array(family.fit(sample / unit, optimizer=_converged_search, **held))
    except (ValueError, RuntimeError, ArithmeticError):
        return np.full(len(names), np.nan)
    return np.where(np.isfinite(family.nnlf(fit, sample / unit)), fit * units, np.nan)


def _converged_search(loss: Callable[..., float], start: Array, **options: Any) -> Array:
    """SciPy's own optimiser for a fit, which otherwise stops at its limit in silence."""
    best, *_, failed = scipy.optimize.fmin(loss, start, full_output=True, **options | _SEARCH)
    if failed:
        raise RuntimeError("the fit did not converge")
    return np.asarray(best)


def _best_prices(family: Any, fits: Array, cost: float) -> Array:
    """A fit's tail may be so heavy that it has no best price. The others keep theirs."""
    parameters = dict(zip([*shape_names(family), "loc", "scale"], fits.T, strict=True))
    try:
        return from_classic(family, parameters).optimum_at(cost)[0]
    except (DistributionError, ConvergenceError):
        if len(fits) == 1:
            return np.array([np.nan])
    return np.concatenate([_best_prices(family, half, cost) for half in np.array_split(fits, 2)])
