"""The functions φₖ of the moment statements E[φₖ(V)] ≥ 0, as one table of piecewise quadratics.

`Functions` evaluates them all at once, in units that suit a linear programme. `Pieces` are the
intervals between their breakpoints on which buyers can be, with what is known of each: whether
every φₖ rises there, is linear or is concave. That decides how few valuations nature must try.
"""

from collections.abc import Sequence

import numpy as np

from robust_mechanisms._arrays import Array, Mask, just_above, just_below
from robust_mechanisms.knowledge._statements import Moment

# Without an upper bound, valuations stop this many standard deviations above the mean. At most
# 1e-12 of the buyers lie beyond.
_FARTHEST = 1e6
# By Chebyshev's inequality, at most a sixteenth of them lie beyond this many.
_BULK = 4
# The lowest good price for a mean is about half of it. This leaves room for larger menus.
FAR_BELOW = 1 / 8
# Tabulated functions are exact to nine digits, so smaller jumps and kinks are not their own.
_NOISE = 1e-9


class Functions:
    """The functions φ of E[φ(V)] ≥ 0 or = 0, with one polynomial each from every one of `starts`.

    The `knots` are 0, the valuations that the statements name, and the highest valuation. The unit
    `cost` only sets the typical amounts.
    """

    def __init__(self, moments: Sequence[Moment], high: float, cost: float = 0.0) -> None:
        narrowest = min(moments, key=lambda moment: moment.spread)
        self.centre, self.spread = float(narrowest.origins[0]), narrowest.spread
        far = self.spread * max(1.0, self.spread / self.centre) if self.centre else np.inf
        middle = max(self.centre, cost)
        self.top = high if high < np.inf else middle + _FARTHEST * far
        #: A typical amount of money.
        self.money = high - cost if high < np.inf else self.centre
        #: The optimal revenue is at most this.
        self.usual = min(self.centre if self.spread < np.inf else high, high - cost)
        #: Few buyers are above this.
        self.bulk = min(self.top, middle + _BULK * far)
        knots = np.unique(np.concatenate([[0.0, self.top], *(m.breakpoints for m in moments)]))
        self.knots: Array = knots[knots <= self.top] + 0.0
        #: Good prices are unlikely to have a lower margin than this.
        first = self.knots[self.knots > cost * (1 + _NOISE)].min(
            initial=self.bulk if cost else self.top
        )
        self.lowest_margin = (first - cost) * FAR_BELOW
        starts = np.unique(np.concatenate([moment.starts for moment in moments]))
        self.starts: Array = starts[starts <= self.top]
        self.exact: Mask = np.array([moment.exact for moment in moments])
        self.tabulated = np.array([moment.tabulated for moment in moments])
        rows = [(m, m.starts.searchsorted(self.starts, "right") - 1) for m in moments]
        self._origins = np.column_stack([moment.origins[row] for moment, row in rows])
        self._coefficients = np.stack([moment.coefficients[row].T for moment, row in rows], -1)
        self.steps = np.asarray(~self._coefficients[1:].any(axis=(0, 1)))
        self.curved = bool(self._coefficients[2].any())

    def __call__(self, valuations: Array) -> Array:
        """Every function at every valuation, along a new last axis."""
        row = self.starts.searchsorted(valuations, "right") - 1
        run, (height, slope, bend) = valuations[..., None] - self._origins[row], self._coefficients
        return np.asarray(height[row] + run * (slope[row] + run * bend[row]))

    def series(self, valuations: Array) -> Array:
        """The ascending coefficients of φ(v + u) in u, along a new first axis."""
        row = self.starts.searchsorted(valuations, "right") - 1
        run = valuations[..., None] - self._origins[row]
        height, slope, bend = self._coefficients[:, row]
        return np.array([height + run * (slope + run * bend), slope + 2 * run * bend, bend])

    def rarity(self, valuations: Array) -> Array:
        """1 + z², where z counts standard deviations, if those are known. Its mean is at most 2.

        A condition on single buyers that fails by δ times this costs at most 2δ, however far out.
        """
        return np.asarray(1 + ((valuations - self.centre) / self.spread) ** 2)

    def units(self, valuations: Array, phi: Array) -> Array:
        """Units of mass in which rare buyers, such as those far above a tiny mean, are counted."""
        rarity = self.rarity(valuations)
        return np.asarray(1 / np.sqrt(rarity * np.maximum(np.abs(phi).max(axis=-1), rarity)))

    def ladder(self) -> Array:
        """A few valuations that give a rough idea of curved functions."""
        if self.spread == np.inf:
            return np.linspace(0, self.top, 10)[1:-1] if self.curved else np.empty(0)
        near = self.centre + self.spread * np.array([-2, -1, -0.4, 0, 0.4, 1, 2.5])
        wide = np.geomspace(self.centre + min(self.centre, _BULK * self.spread), 8 * self.bulk, 5)
        ladder = np.append(near, wide)
        return np.unique(ladder[(ladder > 0) & (ladder < self.top)])

    def lowest(self, series: Array, start: Array, end: Array) -> tuple[Array, Array]:
        """Where a polynomial in v − `start` is least up to `end`, in units of `rarity`; how low.

        A quadratic over `rarity` turns where another quadratic has a root, and so does a cubic.
        """
        a, b, c, *cubic = series
        z, width = (start - self.centre) / self.spread, end - start
        d, e, f = 1 + z * z, 2 * z / self.spread, self.spread**-2.0
        runs = [width]
        if cubic:
            runs.append(_upward_root(3 * cubic[0], c, b, width))
        elif c.any():
            runs.append(_upward_root(c * e - b * f, c * d - a * f, b * d - a * e, width))
        place, least = np.broadcast_to(start, a.shape), a / d
        for run in runs:
            top = c + run * cubic[0] if cubic else c
            value = (a + run * (b + run * top)) / self.rarity(start + run)
            valuation = np.where(run < width, np.minimum(start + run, end), end)
            place, least = np.where(value < least, valuation, place), np.minimum(value, least)
        return place, least


def misses(means: Array, exact: Mask) -> Array:
    """By how much these means of the functions miss their statements: 0 or less if they hold."""
    return np.where(exact, np.abs(means), -means)


def _upward_root(a: Array, half_b: Array, c: Array, width: Array) -> Array:
    """Where a·u² + 2·half_b·u + c rises through 0, kept between 0 and `width`."""
    root = np.sqrt(np.maximum(half_b * half_b - a * c, 0))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        run = np.where(half_b > 0, -c / (half_b + root), (root - half_b) / a)
    return np.asarray(np.fmin(np.fmax(run, 0), width))


class Pieces:
    """The closed intervals of floats on which buyers can be, and every φ is continuous.

    `possible` says which of the knots, and of the open intervals between them, can hold mass.
    These properties of the functions there each save nature some work:

    - `straight`: every function is linear on each piece.
    - `rising`: no function falls within a piece, and none is an equality.
    - `concave`: merging the buyers of one piece at their mean keeps every statement true.
    - `all_concave`: so does merging any buyers at all.
    """

    def __init__(self, functions: Functions, possible: Mask) -> None:
        first = np.column_stack([functions.knots, just_above(functions.knots)]).ravel()[:-1]
        last = np.append(just_below(first[1:]), functions.top)
        possible = possible[first <= last]
        first, last = first[first <= last], last[first <= last]
        opens = np.isin(first, functions.starts) | ~np.append(False, possible[:-1])
        closes = np.append(opens[1:] | ~possible[1:], True)
        self.starts, self.ends = first[opens & possible], last[closes & possible]
        #: The same intervals, cut wherever a function changes its polynomial.
        starts = np.union1d(self.starts, functions.starts[self.hold(functions.starts)])
        whole = self.starts.searchsorted(starts, "right") - 1
        ends = np.minimum(self.ends[whole], np.append(just_below(starts[1:]), np.inf))
        self.polynomials = starts, ends
        self.straight = len(starts) == len(self.starts) and not functions.curved
        ladder = functions.ladder()
        self.ladder = ladder[self.hold(ladder)]

        (left, up, bend), (right, down, _) = functions.series(starts), functions.series(ends)
        noise = _NOISE * (1 + np.abs(left) + np.abs(right))
        width = (ends - starts)[:, None]
        jump, turn = left[1:] - right[:-1], (up[1:] - down[:-1]) * functions.bulk
        falls = (jump < -noise[1:]).any(axis=1) | (starts[1:] > just_above(ends[:-1]))
        inner, point = whole[1:] == whole[:-1], width == 0
        kinked = (np.abs(jump) > noise[1:]) | (turn > _NOISE) | (functions.exact & (turn < -_NOISE))
        bent = ((bend > 0) | (functions.exact & (bend < 0))) & ~point
        self.rising = not (
            functions.exact.any()
            or np.any(np.minimum(up, down) * width < -100 * noise)
            or falls[inner].any()
        )
        self.concave = not (bent.any() or kinked[inner].any())
        self.all_concave = not (bent.any() or kinked.any() or falls.any())
        #: Rising functions let a buyer move up to the next price, or to the end of one of these.
        self.rises = starts[np.append(True, falls)], ends[np.append(falls, True)]

    def hold(self, valuations: Array) -> Mask:
        piece = self.starts.searchsorted(valuations, "right") - 1
        return np.asarray((piece >= 0) & (valuations <= self.ends[piece]))
