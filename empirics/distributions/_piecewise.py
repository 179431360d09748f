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
from empirics.distributions._members import Members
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

    Each field has a row for each member. `knots` ascend, `shares` are P[V ≥ knot], and the others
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

    def _pick(self, member: int) -> "Piecewise":
        own = Pieces._make(field[[member]] for field in self._pieces)
        name = f"{self._name}, number {member}"
        return Piecewise(own, self.low[[member]], self.high[[member]], (), name)

    def _text(self) -> str:
        return self._name

    def _piece_at(self, price: Array, member: Members) -> Indices:
        return count_below(self._pieces.knots[:, 1:-1], member, just_above(price))

    def _log_density_in(self, price: Array, member: Members, piece: Indices) -> Array:
        peak, level, slope, curvature = (field[member, piece] for field in self._pieces[2:])
        distance = np.abs(price - peak)
        return np.asarray(level + distance * (slope + curvature * distance))

    def _share_in(self, price: Array, member: Members, piece: Indices) -> Array:
        """P[V ≥ price], for flat arrays of prices that lie in these pieces."""
        knots, shares, *_ = self._pieces
        peak, _, slope, curvature = (field[member, piece] for field in self._pieces[2:])
        start = np.maximum(peak, price)  # where the density above the price is highest
        slope = slope + 2 * curvature * (start - peak)
        *_, log_mass = gauss_rule(knots[member, piece + 1] - price, slope, curvature)
        rest = np.exp(self._log_density_in(start, member, piece) + log_mass)
        whole, beyond = shares[member, piece], shares[member, piece + 1]
        return np.where(price == knots[member, piece], whole, np.minimum(beyond + rest, whole))

    def _survival(self, price: Array, member: Members) -> Array:
        shape = np.broadcast(price, member).shape
        price, member = (array.ravel() for array in np.broadcast_arrays(price, member))
        inside = np.clip(price, 0, self.high[member])
        share = self._share_in(inside, member, self._piece_at(inside, member))
        return np.where(price > inside, 0.0, share).reshape(shape)

    def log_density(self, price: Array, member: Members) -> Array:
        inside = np.clip(price, 0, self.high[member])
        log = self._log_density_in(inside, member, self._piece_at(inside, member))
        return np.where(price == inside, log, -np.inf)

    def _optimal_price(self, cost: float) -> Array:
        """The best of the knots and of the roots of the profit's slope, S(p) − (p − cost)·f(p).

        That slope turns only where 2 + (p − cost)·(ln f)′(p) = 0, which is a quadratic equation.
        Its roots cut each piece into three stretches, with at most one peak of profit in each.
        """
        knots, shares, *_ = self._pieces
        wide = knots[:, 1:] > just_above(np.maximum(knots[:, :-1], cost))
        member, piece = np.nonzero(wide & (self._pieces.level > -np.inf))
        ends = self._stretches(member, piece, cost)
        member, piece = np.tile(member, (4, 1)), np.tile(piece, (4, 1))

        def gain(price: Array, member: Members, piece: Indices) -> Array:
            price, member, piece = price.ravel(), *(i.ravel().astype(int) for i in (member, piece))
            density = np.exp(self._log_density_in(price, member, piece))
            return self._share_in(price, member, piece) - (price - cost) * density

        slopes = gain(ends, member, piece).reshape(ends.shape)
        turns = (slopes[:-1] > 0) & (slopes[1:] <= 0)
        member, piece = member[1:][turns], piece[1:][turns]
        found = find_root(gain, (ends[:-1][turns], ends[1:][turns]), args=(member, piece))
        if not np.all(found.success):
            raise ConvergenceError("the best price for the distribution was not found")
        # A peak may be so sharp that the end of the last bracket earns visibly more than the root.
        roots, member = np.append(found.x, found.bracket[0]), np.tile(member, 2)
        price = np.append(knots, roots)
        profit = np.append((knots - cost) * shares, self.profit_at(roots, member, cost))
        owner = np.append(np.repeat(self.members, knots.shape[1]), member)
        best = leaders(owner, profit, 1)
        return np.where(profit[best] > 0, price[best], cost)

    def _stretches(self, member: Members, piece: Indices, cost: float) -> Array:
        """Four ascending prices in each of these pieces, of shape (4, pieces)."""
        left, right = (self._pieces.knots[member, piece + end] for end in (0, 1))
        peak, _, slope, curvature = (field[member, piece] for field in self._pieces[2:])
        # In x = p − peak, the equation is 2 + (x + margin)·(slope + 2·curvature·x) = 0.
        margin, slope = peak - cost, np.where(peak == left, slope, -slope)
        a, b, c = 2 * curvature, slope + 2 * curvature * margin, 2 + slope * margin
        with np.errstate(all="ignore"):
            q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
            roots = peak + np.array([q / a, c / q])
        left = np.maximum(left, cost)
        return np.sort([left, *np.fmin(np.fmax(roots, left), right), right], axis=0)
