"""The worst case of any menu, globally over the hindsight price."""

import numpy as np
from numpy.typing import NDArray

from robust_mechanisms._arrays import Array
from robust_mechanisms._mean_variance.cells import Indices, cut, payment_of, piece_edges
from robust_mechanisms._mean_variance.mixing import Game, Reply, settle
from robust_mechanisms._payments import value_under
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError, WorstCase

# Both are in units of the mean, or of the ratio. The second is tried only if the first fails.
_TOLERANCES = (1e-9, 4e-7)
_BAND_TOLERANCE = 1e-7
_CELLS_AT_ONCE = 200_000
_MOST_INTERVALS = 50_000
_SPLIT = np.linspace(0, 1, 5)

# From a cubic's values at 0, 1/3, 2/3 and 1 to its Bernstein coefficients, which bound it.
_NODES = np.linspace(0, 1, 4)
_BERNSTEIN = np.array([[6, 0, 0, 0], [-5, 18, -9, 2], [2, -9, 18, -5], [0, 0, 0, 6]]) / 6


def solve(menu: Menu, mean: float, spread: float, alpha: float | None) -> WorstCase:
    """Nature's best distribution, and its value, which a dual bound confirms to be the least."""
    if spread == 0:
        return _outcome(menu, np.array([mean]), np.ones(1), alpha)
    ends = [end for band in menu.bands for end in (band.low, band.high)]
    edges = piece_edges(np.append(menu.prices, ends), spread, mean)
    payment = payment_of(menu, edges, mean)
    tight, loose = _TOLERANCES
    try:
        reply = _search(Game(payment, spread, alpha, _BAND_TOLERANCE if menu.bands else tight))
    except ConvergenceError:
        reply = _search(Game(payment, spread, alpha, loose))

    below_next = np.nextafter(edges[reply.pieces + 1], 0)
    valuations = np.clip(reply.valuations * mean, edges[reply.pieces], below_next)
    worst = _outcome(menu, *_into_set(valuations, reply.probabilities, mean, spread), alpha)
    value = worst.value if alpha is None else worst.value / mean
    if not abs(value - reply.value) <= loose:
        raise ConvergenceError(
            f"the worst value is near {reply.value!r} but the distribution found gives {value!r}"
        )
    return worst


def _search(game: Game) -> Reply:
    """One problem for each flat piece of the payment, then branch and bound across the bands."""
    payment = game.payment
    edges = payment.edges
    at_mean = np.searchsorted(edges, [1.0], side="left") - 1
    paid = float(payment(at_mean, np.ones(1))[0])
    best = Reply(paid - (game.alpha or 0), np.ones(1), at_mean, np.ones(1))

    flat = (payment.slope == 0) & (payment.bend == 0)
    if game.alpha == 0:  # The hindsight price plays no part, so any one problem will do.
        return _settle_all(game, at_mean, np.ones(1), np.ones(1), best, precise=False)[0]
    piece = np.flatnonzero(flat)
    best, _ = _settle_all(game, piece, edges[piece], edges[piece + 1], best, precise=False)

    piece = np.flatnonzero(~flat)
    prices = np.column_stack([edges[piece], edges[piece + 1]])
    best, proofs = _at_prices(game, piece, prices, best)
    for _ in range(40):
        doubtful = ~_covered(game, piece, prices, proofs, best.value)
        if not doubtful.any() or (game.alpha is None and best.value <= game.tolerance):
            return best
        if doubtful.sum() > _MOST_INTERVALS:
            break
        piece, prices, proofs = piece[doubtful], prices[doubtful], proofs[doubtful]
        inner = prices[:, :1] + np.diff(prices) * _SPLIT[1:-1]
        best, found = _at_prices(game, piece, inner, best)
        piece = np.repeat(piece, len(_SPLIT) - 1)
        prices, proofs = _subdivide(prices, inner), _subdivide(proofs, found)
    raise ConvergenceError("the search over hindsight prices did not close; use fewer bands")


def _settle_all(
    game: Game, piece: Indices, first: Array, last: Array, best: Reply, *, precise: bool
) -> tuple[Reply, Array]:
    proofs = np.zeros((len(piece), 2))
    size = max(1, _CELLS_AT_ONCE // len(game.payment.edges))
    for start in range(0, len(piece), size):
        part = slice(start, start + size)
        cells = cut(game.payment.edges, piece[part], first[part], last[part])
        best, proofs[part] = settle(game, cells, best, precise=precise)
    return best, proofs


def _at_prices(game: Game, piece: Indices, prices: Array, best: Reply) -> tuple[Reply, Array]:
    """Settle single hindsight prices, given as one row for each entry of `piece`."""
    each, pieces = prices.ravel(), np.repeat(piece, prices.shape[1])
    best, proofs = _settle_all(game, pieces, each, each, best, precise=True)
    return best, proofs.reshape(*prices.shape, 2)


def _covered(
    game: Game, piece: Indices, prices: Array, proofs: Array, value: float
) -> NDArray[np.bool_]:
    """Whether the proofs at the ends of each interval, interpolated, hold for every price in it.

    The dual inequality is linear in the hindsight price p on either side of v = p. So it can
    fail only along v = p, where it is a cubic.
    """
    weight, target = game.goal(value)
    price = prices[:, :1] + np.diff(prices) * _NODES
    tilt, curve = (ends[:, :1] + np.diff(ends) * _NODES for ends in proofs.transpose(2, 0, 1))
    z = (price - 1) / game.spread
    cost = game.payment(piece[:, None], price) - weight * price
    margin = cost - target - tilt * z + curve * (z * z - 1)
    return np.asarray((margin @ _BERNSTEIN.T).min(axis=1) >= -0.01 * game.tolerance)


def _subdivide(ends: Array, inner: Array) -> Array:
    """The pairs of neighbours, once `inner` is put between each pair of `ends`."""
    chain = np.concatenate([ends[:, :1], inner, ends[:, 1:]], axis=1)
    return np.stack([chain[:, :-1], chain[:, 1:]], axis=2).reshape(-1, *ends.shape[1:])


def _into_set(valuations: Array, masses: Array, mean: float, spread: float) -> tuple[Array, Array]:
    """Remove what the LP's tolerance left in the moments, with a little mass near the mean."""
    masses = masses / masses.sum()
    excess = masses @ (valuations / mean - 1)
    if abs(excess) > 1e-14:
        step = -np.sign(excess) * min(spread, 1.0)
        valuations = np.append(valuations, mean * (1 + step))
        masses = np.append(masses, -excess / step) / (1 - excess / step)
    variance = masses @ ((valuations / mean - 1) / spread) ** 2
    if variance > 1 + 1e-12:
        valuations = np.append(valuations, mean)
        masses = np.append(masses / variance, 1 - 1 / variance)
    valuations, place = np.unique(valuations, return_inverse=True)
    return valuations, np.bincount(place, masses).astype(float)


def _outcome(menu: Menu, valuations: Array, masses: Array, alpha: float | None) -> WorstCase:
    return WorstCase(value_under(menu, valuations, masses, alpha), valuations, masses)
