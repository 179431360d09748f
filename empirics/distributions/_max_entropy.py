"""The usual guess from a summary: of the distributions that have it, the one of greatest entropy.

This file reads the knowledge as moments and bounds on shares. `_entropy_dual.py` solves for them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from empirics.distributions._distribution import Distribution, DistributionError
from empirics.distributions._entropy_dual import Problem, multipliers, pieces_at
from empirics.distributions._piecewise import Pieces, Piecewise
from robust_mechanisms import (
    Demand,
    Intersection,
    Knowledge,
    Mean,
    MeanDeviation,
    MeanVariance,
    Quantile,
    Support,
)
from robust_mechanisms._arrays import Array, Mask, Numbers, divide, finite, just_above, require
from robust_mechanisms.knowledge._statements import Shares
from robust_mechanisms.knowledge.demand import Demands

_ROUNDING = 1e-12  # relative for amounts, absolute for shares
_NEARLY_LARGEST = 1e-9  # a spread this close to the largest possible is taken to be that
_BLOCK = 20_000  # knots at a time, to bound the memory


def max_entropy(known: Knowledge, high: ArrayLike | None = None) -> Distribution:
    """The distribution of greatest entropy that has the summary `known`.

    A one-sided statement, such as a mean of at least 0.3, is taken as exact. A `Demand` with bounds
    on both sides keeps them as bounds. At an edge, such as a `std` of 0, the result has atoms.

    Parameters
    ----------
    known
        `Mean`, `MeanVariance`, `MeanDeviation`, `Support`, `Quantile`, `Demand`, or several of
        them joined by `&`. A batch gives a batch of distributions.
    high
        The highest valuation, for knowledge that has none.

    Returns
    -------
    distribution
        An object with `survival(price)`, for `evaluate`, `simulate`, `Mixture`, a study or
        the `prefer` of `design`.

    Raises
    ------
    ValueError
        For other knowledge, without an upper bound, or if no distribution has the summary.

    Examples
    --------
    >>> from empirics import evaluate, max_entropy
    >>> from robust_mechanisms import Mean, Menu
    >>> guess = max_entropy(Mean(30, high=100))
    >>> round(guess.survival(50), 4), round(evaluate(Menu([50]), guess).optimal_price, 2)
    (0.2082, 31.43)
    """
    guess, found = max_entropy_where_found(known, high)
    if not found.all():
        first = tuple(map(int, np.unravel_index(np.argmin(found), guess.shape)))
        raise DistributionError(
            f"max_entropy found no distribution with the summary {known._at(first, guess.shape)}. "
            "It takes one-sided statements as exact, and then these contradict each other or the "
            "upper bound, or very nearly; correct one or leave it out"
        )
    return guess


def max_entropy_where_found(
    known: Knowledge, high: ArrayLike | None = None, cap_spreads: bool = False
) -> tuple[Distribution, Mask]:
    """`max_entropy`, and a flat mask of the summaries that have one. The others get the uniform.

    With `cap_spreads`, a spread that no distribution up to `high` has counts as the largest.
    """
    if not isinstance(known, Knowledge):
        raise ValueError(f"max_entropy needs knowledge such as Mean(0.5), not {known!r}")
    shape = np.broadcast_shapes(known.shape, np.shape(0 if high is None else high))
    summary = _read(known, high, shape)
    if cap_spreads and (moments := summary.moments):
        largest = _largest_spreads(0.0, np.minimum(moments["mean"], summary.high), summary.high)
        for name in largest.keys() & moments.keys():
            moments[name] = np.minimum(moments[name], largest[name])
    with np.errstate(all="ignore"):  # in summaries that no distribution has
        problem, start, found = _problem(summary)
    blocks, size = [], max(_BLOCK // problem.knots.shape[1], 1)
    for first in range(0, max(len(found), 1), size):
        rows = np.arange(first, min(first + size, len(found)))
        tried, theta = rows[found[rows]], np.zeros_like(start[rows])
        theta[tried - first], found[tried] = multipliers(problem.rows(tried), start[tried])
        failed = rows[~found[rows]]
        problem.at_least[failed] = problem.knots[failed] == 0
        problem.at_most[failed] = problem.knots[failed] < summary.high[failed, None]
        problem.coefficients[failed], problem.centre[failed], theta[failed - first] = 0, 0, 0
        blocks.append(pieces_at(problem.rows(rows), theta))
    pieces = Pieces._make(map(np.concatenate, zip(*blocks, strict=True)))
    low = problem.knots.max(axis=1, where=problem.at_least == 1, initial=0)
    name = "max_entropy of a batch" if shape else f"max_entropy({known})"
    return Piecewise(pieces, low, summary.high, shape, name), found


class _Summary(NamedTuple):
    """A flat batch of knowledge. Of several statements of one moment, the strictest is kept."""

    high: Array
    moments: dict[str, Array]  # "mean", "std" and "deviation", as far as they are stated
    shares: list[Shares]  # each with arrays of shape (sets, prices)
    consistent: Mask  # whether every exact mean is the one kept


def _read(known: Knowledge, high: ArrayLike | None, shape: tuple[int, ...]) -> _Summary:
    def flat(values: Numbers) -> Array:
        return np.broadcast_to(values, shape).ravel()

    def rows(table: Array) -> Array:
        return np.broadcast_to(table, (*shape, table.shape[-1])).reshape(-1, table.shape[-1])

    stated: dict[str, list[Array]] = {"mean": [], "std": [], "deviation": []}
    shares, exact = [], []
    for part in known.parts if isinstance(known, Intersection) else [known]:
        if isinstance(part, Mean | MeanVariance | MeanDeviation):
            for name in stated.keys() & vars(part).keys():
                stated[name].append(flat(getattr(part, name)))
            exact += [flat(part.mean)] if getattr(part, "exact", True) else []
        elif isinstance(part, Support):
            shares.append(Shares.of(flat(part.low)[:, None], at_least=1.0))
        elif isinstance(part, Quantile | Demand | Demands):
            shares += [Shares(*map(rows, vars(bounds).values())) for bounds in part._statements()]
        else:
            raise ValueError(
                f"max_entropy cannot use {type(part).__name__}; it takes Mean, MeanVariance, "
                "MeanDeviation, Support, Quantile and Demand"
            )
    moments = {
        name: np.max(values, axis=0) if name == "mean" else np.min(values, axis=0)
        for name, values in stated.items()
        if values
    }
    top = flat(_upper_bound(known, high))
    consistent = np.ones(len(top), dtype=bool)
    for mean in exact:
        consistent &= mean >= moments["mean"] * (1 - _ROUNDING)
    return _Summary(top, moments, shares, consistent)


def _upper_bound(known: Knowledge, high: ArrayLike | None) -> Numbers:
    if high is None:
        require(
            np.isfinite(known.high),
            "max_entropy needs an upper bound, and this knowledge has none; give high",
        )
        return known.high
    top = finite(high, "high")
    require(top > 0, "high must be positive", high=top)
    require(
        np.isinf(known.high) | (top == known.high),
        "this knowledge has another upper bound of its own; leave out high",
        high=top,
        own=known.high,
    )
    return top


def _problem(summary: _Summary) -> tuple[Problem, Array, Mask]:
    """The problems, multipliers to start from, and whether each can have a solution."""
    high, moments, shares, possible = summary
    low = np.zeros_like(high)
    for bounds in shares:
        low = np.maximum(low, bounds.prices.max(axis=1, where=bounds.at_least == 1, initial=0))
    centre, at_edge = low.copy(), np.zeros(len(high), dtype=bool)
    coefficients, start = np.zeros((len(high), 0, 4)), np.zeros((len(high), len(moments)))
    atoms = []
    if moments:
        centre = np.minimum(moments["mean"], high)
        possible = possible & (low <= moments["mean"]) & (moments["mean"] <= high)
        spreads, edge, at_edge = _edges(low, centre, high, moments)
        atoms.append(edge)
        coefficients = _coefficients(np.minimum(centre - low, high - centre), spreads)
        if not spreads:  # an exponential from the nearer end
            rate = divide(1.0, high - centre) - divide(1.0, centre - low)
            start[:, 0] = np.where(at_edge, 0.0, rate / coefficients[:, 0, 1])
    # At an edge the moments leave one distribution, which need only keep the bounds on shares.
    exact = [_taken_as_exact(bounds, ~at_edge) for bounds in shares]
    knots, at_least, at_most = _bounds_at_knots([*exact, *atoms], centre, high)
    possible = possible & (at_least <= at_most + _ROUNDING).all(axis=1)
    at_most = np.maximum(at_least, at_most)
    return Problem(knots, at_least, at_most, centre, coefficients), start, possible


def _edges(
    low: Array, mean: Array, high: Array, moments: dict[str, Array]
) -> tuple[dict[str, Array], Shares, Mask]:
    """Where the moments put everyone at the mean, or at the two ends: the shares that say so.

    Also returns the spreads, which are 0 where they leave one atom, and where there is an edge.
    """
    to_top, largest = divide(mean - low, high - low), _largest_spreads(low, mean, high)
    at_an_end = (mean == low) | (mean == high)
    spreads = {
        name: np.where(at_an_end | (moments[name] <= _ROUNDING * mean), 0.0, moments[name])
        for name in largest
        if name in moments
    }
    one, two = at_an_end.copy(), np.zeros_like(at_an_end)
    for name, spread in spreads.items():
        one |= spread == 0
        two |= spread >= largest[name] * (1 - _NEARLY_LARGEST)
    first, last = np.where(one, mean, low), np.where(one, just_above(mean), high)
    above, edge = np.where(one, 0.0, to_top), one | two
    prices = np.column_stack([first, just_above(first), last]) * edge[:, None]
    exact = np.where(edge[:, None], np.column_stack([np.ones_like(above), above, above]), 1.0)
    return spreads, Shares(prices, exact, exact), edge


def _largest_spreads(low: Numbers, mean: Array, high: Array) -> dict[str, Array]:
    """Those of the distribution that has everyone at the two ends."""
    return {
        "std": np.sqrt(mean - low) * np.sqrt(high - mean),
        "deviation": 2 * divide(mean - low, high - low) * (high - mean),
    }


def _coefficients(room: Array, spreads: dict[str, Array]) -> Array:
    """Of 1, u, |u| and u² in each moment's φ, scaled so that its mean is a relative error."""
    zero = np.zeros(len(room))
    rows = [[zero, divide(1.0, np.min([room, *spreads.values()], axis=0), 1.0), zero, zero]]
    for name, spread in spreads.items():
        offset, inverse = np.where(spread > 0, -1.0, 0.0), divide(1.0, spread, 1.0)
        rows.append([offset, zero, *((zero, inverse**2) if name == "std" else (inverse, zero))])
    return np.ascontiguousarray(np.moveaxis(np.array(rows), 2, 0))


def _taken_as_exact(bounds: Shares, where: Mask) -> Shares:
    """In the sets whose bounds are all on one side, each bound becomes the share itself."""
    below, above = bounds.at_least > 0, bounds.at_most < 1
    only_below, only_above = ((where & ~side.any(axis=1))[:, None] for side in (above, below))
    return Shares(
        bounds.prices,
        np.where(only_above & above, bounds.at_most, bounds.at_least),
        np.where(only_below & below, bounds.at_least, bounds.at_most),
    )


def _bounds_at_knots(
    shares: list[Shares], centre: Array, high: Array
) -> tuple[Array, Array, Array]:
    """Ascending knots, with the tightest bounds on their shares that the statements imply."""
    end = just_above(high)  # so that the last piece can be an atom at `high`
    own = np.column_stack([np.zeros_like(high), centre, high, end])
    every = [Shares.of(own, [1.0, 0.0, 0.0, 0.0], [1.0, 1.0, 1.0, 0.0]), *shares]
    prices, least, most = map(np.hstack, zip(*(vars(s).values() for s in every), strict=True))
    prices = np.minimum(prices, end[:, None])
    knots = np.sort(prices, axis=1)
    # Among equal prices, each must inherit the tightest bound of all.
    least = np.take_along_axis(least, np.lexsort((least, prices)), axis=1)
    most = np.take_along_axis(most, np.lexsort((most, prices)), axis=1)
    at_least = np.maximum.accumulate(least[:, ::-1], axis=1)[:, ::-1]
    at_most = np.minimum.accumulate(most, axis=1)
    at_most[(knots == high[:, None]) & (at_least == 0)] = 0.0  # no atom that nobody stated
    return knots, at_least.copy(), at_most
