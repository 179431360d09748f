"""The distribution of greatest entropy with given moments and bounds on shares, by its dual.

The problem is to maximise −∫ f ln f such that E[φ(V)] = 0, and P[V ≥ p] lies between two bounds at
each knot p. Between knots the answer is proportional to exp(θ·φ(v)). Let Zⱼ(θ) be the integral of
that over piece j. Then the multipliers θ minimise the convex function

    F(θ) = max of Σ mⱼ·ln(Zⱼ(θ) / mⱼ), over the pieces' masses m that keep the bounds.

The inner maximum is a taut string between the bounds. The gradient of F is E[φ(V)], and its Hessian
is the covariance of φ within the string's straight stretches. Damped Newton's method finds θ.
"""

from typing import NamedTuple

import numpy as np

from empirics.distributions._piecewise import Pieces, gauss_rule
from robust_mechanisms._arrays import Array, Indices, Mask, divide, just_above

# Errors of the moments, in units of the spread. Rounding may stop the method short of the first.
_TARGET, _TOLERATED = 1e-13, 1e-8
_MOST_STEPS = 1000  # with halved ones. Ten are usual, and hundreds near the largest spread
_LEAST_ENTROPY = -1000.0  # below that of any atom: F falls without end if there is no solution
_NOISE = 1e-11  # in F
_RIDGE = 1e-14  # added to a Hessian with a unit diagonal
_SHARE_ROUNDING = 1e-14
_EMPTY = -1e300  # the logarithm of an empty piece's integral, finite so that it can be subtracted


class Problem(NamedTuple):
    """A batch of problems. Every field has a row for each.

    `knots` ascend from 0, with the falling bounds `at_least` and `at_most` on their shares. With
    u = v − `centre`, each moment's φ is c₀ + c₁·u + c₂·|u| + c₃·u², and `coefficients` has the
    shape (problems, moments, 4). The centre is one of the knots.
    """

    knots: Array
    at_least: Array
    at_most: Array
    centre: Array
    coefficients: Array

    def rows(self, some: Indices) -> "Problem":
        return Problem._make(field[some] for field in self)


class _Dual(NamedTuple):
    """F at some multipliers, and the distribution that they give."""

    value: Array
    gradient: Array
    hessian: Array
    pieces: Pieces


def multipliers(problem: Problem, start: Array) -> tuple[Array, Mask]:
    """θ for each problem, of shape (problems, moments), and whether it gives the moments."""
    theta, error = start.copy(), np.full(len(start), np.inf)
    step, value, descent = np.zeros_like(theta), error.copy(), error.copy()
    live = np.arange(len(theta))
    for _ in range(_MOST_STEPS):
        if not len(live):
            break
        with np.errstate(all="ignore"):  # a step that overflows is refused, like any bad one
            tried = _dual(problem.rows(live), theta[live] + step[live])
            miss = np.abs(tried.gradient).max(axis=1, initial=0)
            rise = (tried.gradient * step[live]).sum(axis=1)
            # Near the minimum F is flat to rounding, so its slope along the step decides too.
            lower = (tried.value <= value[live] + _NOISE) & (rise <= 0.9 * descent[live])
            better = (lower | (rise <= 0)) & np.isfinite(tried.hessian).all(axis=(1, 2))
            stalled = (error[live] <= _TOLERATED) & ~(miss < 0.9 * error[live])
            better &= ~stalled
            moved, refused = live[better], live[~better]
            theta[moved] += step[moved]
            value[moved], error[moved] = tried.value[better], miss[better]
            step[moved] = _newton_step(tried.gradient[better], tried.hessian[better])
            descent[moved] = -(tried.gradient[better] * step[moved]).sum(axis=1)
        step[refused] /= 2
        descent[refused] /= 2
        live = live[~stalled & (error[live] > _TARGET) & (value[live] > _LEAST_ENTROPY)]
    return theta, error <= _TOLERATED


def pieces_at(problem: Problem, theta: Array) -> Pieces:
    with np.errstate(all="ignore"):
        return _dual(problem, theta).pieces


def _newton_step(gradient: Array, hessian: Array) -> Array:
    scale = divide(1.0, np.sqrt(np.diagonal(hessian, axis1=1, axis2=2)))
    balanced = hessian * scale[:, :, None] * scale[:, None, :] + _RIDGE * np.eye(scale.shape[1])
    return np.asarray(-scale * np.linalg.solve(balanced, (scale * gradient)[..., None])[..., 0])


def _dual(problem: Problem, theta: Array) -> _Dual:
    constant, linear, absolute, square = (theta[..., None] * problem.coefficients).sum(axis=1).T
    centre, square = problem.centre[:, None], square[:, None]
    # Cut each piece where its density turns. The exponent is constant + linear_term·u + square·u².
    left, right = problem.knots[:, :-1], problem.knots[:, 1:]
    linear_term = linear[:, None] + np.where(left < centre, -1, 1) * absolute[:, None]
    turn = np.fmin(np.fmax(centre - linear_term / (2 * square), left), right)
    knots = _interleaved(problem.knots, turn)
    at_least, at_most = _interleaved(problem.at_least, 0.0), _interleaved(problem.at_most, 1.0)
    may_hold = np.repeat(problem.at_most[:, :-1] > problem.at_least[:, 1:], 2, axis=1)
    left, right, linear_term = knots[:, :-1], knots[:, 1:], np.repeat(linear_term, 2, axis=1)

    wide = right > just_above(left)
    rises = wide & (linear_term + square * ((left - centre) + (right - centre)) > 0)
    peak, inwards = np.where(rises, right, left), np.where(rises, -1.0, 1.0) * wide
    slope = inwards * (linear_term + 2 * square * (peak - centre))
    curvature = np.where(wide, square, 0.0)

    # Integrate over the pieces that can hold buyers: ln Z, and the mean and covariance of φ.
    used = np.nonzero(may_hold & (left < right))
    nodes, chances, log_width = gauss_rule((right - left)[used], slope[used], curvature[used])
    at_peak = (peak - centre)[used]
    log_integral, owner = np.full(left.shape, _EMPTY), used[0]
    log_integral[used] = at_peak * (linear_term[used] + square[owner, 0] * at_peak) + log_width
    u = (at_peak[:, None] + inwards[used][:, None] * nodes)[:, None]
    c0, c1, c2, c3 = np.moveaxis(problem.coefficients[owner], 2, 0)[..., None]
    phi = c0 + u * (c1 + c3 * u) + c2 * np.abs(u)  # (pieces, moments, nodes)
    mean = (chances[:, None] * phi).sum(axis=2)
    phi -= mean[..., None]
    within = (chances[:, None, None] * phi[:, None] * phi[:, :, None]).sum(axis=3)

    shares, log_mass, stretch = _taut_string(log_integral, at_least, at_most)
    mass, stretch = np.exp(log_mass[used]), stretch[used]
    weight, pulled = mass[:, None], mass[:, None] * mean
    apart = mean - divide(_sums(pulled, stretch), _sums(weight, stretch))[stretch]
    covariance = weight[..., None] * (within + apart[:, None] * apart[:, :, None])
    entropy = np.where(mass > 0, mass * (log_integral - log_mass)[used], 0.0)
    level = np.full(left.shape, -np.inf)
    level[used] = log_mass[used] - log_width
    return _Dual(
        constant + _sums(entropy, owner),
        _sums(pulled, owner),
        _sums(covariance, owner),
        Pieces(knots, shares, peak, level, slope, curvature),
    )


def _interleaved(outer: Array, inner: Array | float) -> Array:
    both = np.empty((len(outer), 2 * outer.shape[1] - 1))
    both[:, ::2], both[:, 1::2] = outer, inner
    return both


def _sums(values: Array, group: Indices) -> Array:
    """The sum of each group's rows of `values`."""
    sums = np.zeros((group.max(initial=-1) + 1, *values.shape[1:]))
    np.add.at(sums, group, values)
    return sums


def _taut_string(
    log_weight: Array, at_least: Array, at_most: Array
) -> tuple[Array, Array, Indices]:
    """The masses that keep the bounds, and are otherwise in proportion to the pieces' weights.

    Between two knots whose shares are settled, spread the mass in that proportion. The knot that
    then misses its bound by the most has the bound as its share, and is settled in turn.
    Returns the knots' shares, and for each piece its log-mass and the number of its stretch.
    """
    settled, shares = at_least >= at_most, at_least.copy()
    weight, shape = log_weight.ravel(), log_weight.shape
    while True:
        opens, closes = settled[:, :-1].ravel(), settled[:, 1:].ravel()
        firsts, stretch = np.flatnonzero(opens), np.cumsum(opens) - 1
        total = np.maximum(shares[:, :-1].ravel()[opens] - shares[:, 1:].ravel()[closes], 0)
        relative = weight - np.maximum.reduceat(weight, firsts)[stretch]
        log_mass = relative + np.log(total / np.add.reduceat(np.exp(relative), firsts))[stretch]
        spread = np.cumsum(np.exp(log_mass).reshape(shape)[:, ::-1], axis=1)[:, ::-1]
        nearest = np.clip(spread, at_least[:, :-1], at_most[:, :-1])
        miss = np.where(opens, 0.0, np.abs(spread - nearest).ravel())
        worst = (miss > _SHARE_ROUNDING) & (miss == np.maximum.reduceat(miss, firsts)[stretch])
        shares[:, :-1] = np.where(settled[:, :-1], shares[:, :-1], nearest)
        if not worst.any():
            return shares, log_mass.reshape(shape), stretch.reshape(shape)
        settled[:, :-1] |= worst.reshape(shape)
