"""Densities of the form exp(quadratic) between knots, as those of greatest entropy are.

On each piece the density is monotone. It is integrated from its peak by one Gauss–Legendre rule,
over the stretch in which it falls by a factor of e⁴⁰. Unlike the formulas in erf and Dawson's
function, that keeps its digits whether the piece is flat, convex or a narrow spike.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from empirics.distributions._discrete import count_below
from empirics.distributions._distribution import Distribution
from empirics.distributions._price_search import leaders
from robust_mechanisms import ConvergenceError
from robust_mechanisms._arrays import Array, Indices, find_root, just_above

_FALL = 40.0  # of the log-density, past which nothing counts
_NODES, _WEIGHTS = (np.array(leggauss(24)) + np.array([[1.0], [0.0]])) / 2


def gauss_rule(length: Array, slope: Array, curvature: Array) -> tuple[Array, Array, Array]:
    """For a falling density exp(slope·t + curvature·t²) on 0 ≤ t ≤ `length`.

    Returns the nodes t and their probabilities, each of shape (pieces, 24), and the logarithm of
    the density's integral.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        fallen = 2 * _FALL / (np.abs(slope) + np.sqrt(slope**2 - 4 * _FALL * curvature))
        length = np.fmin(length, fallen)  # which is NaN if the density never falls so far
        nodes = length[:, None] * _NODES
        weights = _WEIGHTS * np.exp(nodes * (slope[:, None] + curvature[:, None] * nodes))
        total = weights.sum(axis=1)
        return nodes, weights / total[:, None], np.log(length) + np.log(total)


class Pieces(NamedTuple):
    """At a distance t from `peak`, a piece's log-density is level + slope·t + curvature·t².

    Each field has a row for each market. `knots` ascend, `shares` are P[V ≥ knot], and the others
    have one column less. A piece that is one float wide is an atom at its left end.
    """

    knots: Array
    shares: Array
    peak: Array
    level: Array
    slope: Array
    curvature: Array


class Piecewise(Distribution):
    def __init__(
        self, pieces: Pieces, low: Array, high: Array, shape: tuple[int, ...], name: str
    ) -> None:
        self._pieces, self._name = pieces, name
        self.low, self.high, self.shape = low, high, shape

    def _pick(self, market: int) -> "Piecewise":
        own = Pieces._make(field[[market]] for field in self._pieces)
        name = f"{self._name}, number {market}"
        return Piecewise(own, self.low[[market]], self.high[[market]], (), name)

    def _text(self) -> str:
        return self._name

    def _piece_at(self, price: Array, market: Indices) -> Indices:
        return count_below(self._pieces.knots[:, 1:-1], market, just_above(price))

    def _log_density_in(self, price: Array, market: Indices, piece: Indices) -> Array:
        peak, level, slope, curvature = (field[market, piece] for field in self._pieces[2:])
        distance = np.abs(price - peak)
        return np.asarray(level + distance * (slope + curvature * distance))

    def _share_in(self, price: Array, market: Indices, piece: Indices) -> Array:
        """P[V ≥ price], for flat arrays of prices that lie in these pieces."""
        knots, shares, *_ = self._pieces
        peak, _, slope, curvature = (field[market, piece] for field in self._pieces[2:])
        start = np.maximum(peak, price)  # where the density above the price is highest
        slope = slope + 2 * curvature * (start - peak)
        *_, log_mass = gauss_rule(knots[market, piece + 1] - price, slope, curvature)
        rest = np.exp(self._log_density_in(start, market, piece) + log_mass)
        whole, beyond = shares[market, piece], shares[market, piece + 1]
        return np.where(price == knots[market, piece], whole, np.minimum(beyond + rest, whole))

    def _survival(self, price: Array, market: Indices) -> Array:
        shape = np.broadcast(price, market).shape
        price, market = (array.ravel() for array in np.broadcast_arrays(price, market))
        inside = np.clip(price, 0, self.high[market])
        share = self._share_in(inside, market, self._piece_at(inside, market))
        return np.where(price > inside, 0.0, share).reshape(shape)

    def log_density(self, price: Array, market: Indices) -> Array:
        inside = np.clip(price, 0, self.high[market])
        log = self._log_density_in(inside, market, self._piece_at(inside, market))
        return np.where(price == inside, log, -np.inf)

    def _optimal_price(self, cost: float) -> Array:
        """The best of the knots and of the roots of the profit's slope, S(p) − (p − cost)·f(p).

        That slope turns only where 2 + (p − cost)·(ln f)′(p) = 0, which is a quadratic equation.
        Its roots cut each piece into three stretches, with at most one peak of profit in each.
        """
        knots, shares, *_ = self._pieces
        wide = knots[:, 1:] > just_above(np.maximum(knots[:, :-1], cost))
        market, piece = np.nonzero(wide & (self._pieces.level > -np.inf))
        ends = self._stretches(market, piece, cost)
        market, piece = np.tile(market, (4, 1)), np.tile(piece, (4, 1))

        def gain(price: Array, market: Indices, piece: Indices) -> Array:
            price, market, piece = price.ravel(), *(i.ravel().astype(int) for i in (market, piece))
            density = np.exp(self._log_density_in(price, market, piece))
            return self._share_in(price, market, piece) - (price - cost) * density

        slopes = gain(ends, market, piece).reshape(ends.shape)
        turns = (slopes[:-1] > 0) & (slopes[1:] <= 0)
        market, piece = market[1:][turns], piece[1:][turns]
        found = find_root(gain, (ends[:-1][turns], ends[1:][turns]), args=(market, piece))
        if not np.all(found.success):
            raise ConvergenceError("the best price for the distribution was not found")
        # A peak may be so sharp that the end of the last bracket earns visibly more than the root.
        roots, market = np.append(found.x, found.bracket[0]), np.tile(market, 2)
        price = np.append(knots, roots)
        profit = np.append((knots - cost) * shares, self.profit_at(roots, market, cost))
        owner = np.append(np.repeat(self.markets, knots.shape[1]), market)
        best = leaders(owner, profit, 1)
        return np.where(profit[best] > 0, price[best], cost)

    def _stretches(self, market: Indices, piece: Indices, cost: float) -> Array:
        """Four ascending prices in each of these pieces, of shape (4, pieces)."""
        left, right = (self._pieces.knots[market, piece + end] for end in (0, 1))
        peak, _, slope, curvature = (field[market, piece] for field in self._pieces[2:])
        # In x = p − peak, the equation is 2 + (x + margin)·(slope + 2·curvature·x) = 0.
        margin, slope = peak - cost, np.where(peak == left, slope, -slope)
        a, b, c = 2 * curvature, slope + 2 * curvature * margin, 2 + slope * margin
        with np.errstate(all="ignore"):
            q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
            roots = peak + np.array([q / a, c / q])
        left = np.maximum(left, cost)
        return np.sort([left, *np.fmin(np.fmax(roots, left), right), right], axis=0)
