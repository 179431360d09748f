"""Menus for a known mean μ and a standard deviation of at most σ, with no upper bound.

The formulas are written for μ = 1 with s = σ/μ. A lowest price v = 1 − d leaves nature the two
valuations "just below v" and v̂ = 1 + s²/d, against which most of the ratios here are tight.
"""

import math

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, divide, require, unwrap
from robust_mechanisms._naming import named
from robust_mechanisms.closed_forms._assemble import columns, posted
from robust_mechanisms.knowledge.mean_variance import MeanVariance
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import Design

_SWITCH = math.sqrt(math.sqrt(5) - 2)
_KAPPA = 2 / (9 + math.sqrt(5))


def one_level(known: MeanVariance) -> tuple[Menu, Array]:
    """The ratio-optimal price: (μ − v)³ = (2v − μ)σ², with ratio v/v̂.

    This is the R₁ row of Table 2.
    """
    s = _spread(known)
    d = _cubic_root(1, 2, s)
    return posted(_below_mean(known, 1 - d)), (1 - d) / _reach(d, s)


def one_level_revenue(known: MeanVariance) -> tuple[Menu, Array]:
    """The maximin-revenue price: (μ − v)³ = (3v − μ)σ², with revenue (3v − μ)/2.

    It maximises v·d²/(d² + s²), the price times Cantelli's bound on the share of buyers.
    """
    s = _spread(known)
    d = _cubic_root(2, 3, s)
    share = divide(d * d, d * d + s * s, 1.0)
    return posted(_below_mean(known, 1 - d)), known.mean * (1 - d) * share


def approximate_two_level(known: MeanVariance) -> Design:
    """The 2-level menu of the paper's Proposition 5, which is feasible but not optimal.

    Its prices are v and √(v·v̂), the first with probability 1/(2 − √(v/v̂)), and its ratio is
    1/(2√(v̂/v) − 1). The price v solves (μ − v)³ = (2v − μ)σ² up to σ/μ = √(√5 − 2), and
    (μ − v)³ = 2(7v − 3μ)σ²/(9 + √5) beyond. `upper_bound` comes from a formula too;
    `design(known, levels=2)` gives a better menu and a tighter bound.

    Returns
    -------
    Design
        The menu and its ratio, which broadcast over a batch.

    Raises
    ------
    ValueError
        If `known` is not a `MeanVariance` without an upper bound.

    Examples
    --------
    >>> from robust_mechanisms import MeanVariance, approximate_two_level
    >>> round(approximate_two_level(MeanVariance(1, 1)).guarantee, 4)
    0.2582
    """
    s = _spread(known)
    d = np.where(s <= _SWITCH, _cubic_root(1, 2, s), _cubic_root(4 * _KAPPA, 7 * _KAPPA, s))
    step = np.sqrt(_reach(d, s) / (1 - d))
    first = 1 / (2 - 1 / step)
    price = _below_mean(known, 1 - d)
    menu = Menu(columns(price, price * step), columns(first, 1 - first))
    ratio = 1 / (2 * step - 1)
    bound = np.maximum(ratio_ceiling(known, 2), ratio)
    return Design(menu, unwrap(ratio), unwrap(bound), "closed-form approximation")


def approximation_floor(known: MeanVariance) -> Numbers:
    """The lower bound on `approximate_two_level`'s ratio in the paper's Corollary 2.

    Returns
    -------
    float or array
        √3 / (7√(4/7 + s²)), where s is `std`/`mean`.

    Raises
    ------
    ValueError
        If `known` is not a `MeanVariance` without an upper bound.

    Examples
    --------
    >>> from robust_mechanisms import MeanVariance, approximation_floor
    >>> round(approximation_floor(MeanVariance(1, 1)), 4)
    0.1974
    """
    return unwrap(math.sqrt(3) / 7 / np.hypot(math.sqrt(4 / 7), _spread(known)))


def ratio_ceiling(known: MeanVariance, levels: int) -> Array:
    """A ratio that no menu with `levels` ≥ 2 prices can beat. It is close when s is large.

    Mass just below the lowest price v and at any w from 1 to v̂ forces t(w) ≥ r·w. If v is the
    only price up to the mean, those are the constraints of the support [v, v̂], and v̂/v is
    least at d² + 2ds² = s². Otherwise, merging the low prices at the mean leaves a menu with one
    price fewer for the support [1, 1 + s²]. Proposition 2 bounds both.
    """
    s = _spread(known)
    d = s / (s + np.hypot(1, s))
    one_low = 1 / (levels * (_reach(d, s) / (1 - d)) ** (1 / levels) - (levels - 1))
    if levels > 2:
        more_low = 1 / ((levels - 1) * (1 + s * s) ** (1 / (levels - 1)) - (levels - 2))
    else:
        # No price exceeds the mean, so none earns over u from mass 1 − u at u and u at û.
        d = _cubic_root(1, 1, s)
        more_low = 1 / _reach(d, s)
    return np.asarray(np.maximum(one_low, more_low))


def _spread(known: MeanVariance) -> Array:
    if not isinstance(known, MeanVariance):
        raise ValueError(f"known must be a MeanVariance, not {known!r}")
    require(
        known.high == math.inf,
        "the paper's formulas are for a MeanVariance without high; leave it out, or use design",
        high=known.high,
    )
    require(
        known.std / 1e100 <= known.mean,
        f"{named('std')} cannot exceed 1e100 times the mean",
        mean=known.mean,
        std=known.std,
    )
    return np.asarray(known.std / known.mean)


def _cubic_root(a: float, b: float, s: Array) -> Array:
    """The real d with d³ = (a − b·d)s², in the hyperbolic form, which does not cancel."""
    angle = np.arcsinh(1.5 * a / b * math.sqrt(3 / b) / np.maximum(s, 1e-300))
    return np.asarray(2 * math.sqrt(b / 3) * s * np.sinh(angle / 3))


def _reach(d: Array, s: Array) -> Array:
    """v̂: the highest valuation that can balance mass at 1 − d."""
    return 1 + divide(s * s, d)


def _below_mean(known: MeanVariance, fraction: Array) -> Array:
    """`fraction` of the mean. With any spread at all, the mean itself guarantees nothing."""
    highest = np.where(np.equal(known.std, 0), known.mean, np.nextafter(known.mean, 0))
    return np.asarray(np.minimum(fraction * known.mean, highest))
