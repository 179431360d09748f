"""The best menu with any number of prices, R∞, by adaptive discretisation of the prices.

One linear programme on the grid gives a feasible menu, and a relaxation of it an upper bound.
From below: bands between the nodes and atoms on the breakpoints, so that the payment is piecewise
linear. That misses the best menu by the square of the grid's spacing. From above: every price is
raised to the next node and yet loses no buyer, which overstates it by the spacing itself.
"""

from typing import NamedTuple

import numpy as np

from robust_mechanisms._arrays import Array, just_above, merged
from robust_mechanisms._engine.game import TAIL, Claim, Nature, Offer
from robust_mechanisms._engine.seller.probabilities import TOLERANCE, Seller, scale_of
from robust_mechanisms._engine.seller.secondary import SecondaryObjective
from robust_mechanisms.band import Band
from robust_mechanisms.menu import Menu

# At the usual fineness: the bands of each pass, and the most nodes and first cuts for a bound.
_BANDS, _NODES, _CUTS = (24, 36, 56), 500, 3_000
# Rounds of cuts on one grid. By then the grid's own error is the larger.
_ROUNDS = 40
# Up to this many breakpoints are all nodes. Each dozen adds the bands of a usual pass again, but
# there are never more than five times as many.
_FEW_BREAKPOINTS, _BREAKPOINTS_PER_GRID, _MOST_GRIDS = 300, 12, 5
# Passes end when one changes the value by less than this. Many peaks mean kinks in the payment,
# which take more passes to pin down.
_SETTLED, _SETTLED_WITH_KINKS = 1e-4, 1e-6
# A grid's error falls with the square of its bands, and a bound's with its nodes. Cuts are added
# until they are missed by this much less: in an early pass, in a late one, and for a bound.
_EARLY, _LATE, _BOUND = 0.3, 0.01, 0.03
# A bound that is looser than this at the usual fineness gets a quarter more nodes, a few times.
_LOOSE, _REFINEMENTS = 0.004, 4
# Parts of the nodes that go where the last solution did not ask for them, in case it was wrong:
# to the neighbours of an interval in use, to any probability, and evenly over the likely prices.
_TO_NEIGHBOURS, _TO_PROBABILITY, _EVENLY = 0.1, 0.05, 0.1
# A turn at a breakpoint has its node already, and draws only this part of the others.
_AT_BREAKPOINTS = 0.1
# An interval wider than this in the logarithm lies in an empty tail, and counts as no wider.
_WIDEST = 3
# The heaviest atoms often have a narrow band just below them, which a coarse grid does not show.
_HEAVY_ATOMS, _JUST_BELOW = 8, (0.998, 0.99)
# A price far below the grid's first node would defeat HiGHS, and this one already earns nothing.
_LOWEST_ATOM = 0.01
# With a slack, cuts may be missed by this much, since the menu is then mixed with the best one.
_WITH_SLACK = 1e-6
# Probabilities, and relative differences between nodes or slopes, below these are HiGHS's rounding.
_LEAST_CHANCE, _SAME_NODE, _SAME_SLOPE = 1e-11, 1e-9, 1e-8


class _Pass(NamedTuple):
    """The seller's programme on one set of nodes, and its solution."""

    offer: Offer
    seller: Seller
    claim: Claim

    @property
    def value(self) -> float:
        return float(self.claim.value[0])


class PriceGrid:
    """Nodes that gather where the last solution says that they are needed."""

    def __init__(self, nature: Nature) -> None:
        self._nature, self._scale, self.bound = nature, 1.0, nature.unit
        (lowest, highest), top = nature.span, nature.breakpoints[-1]
        below = lowest / 2.0 ** np.arange(1, 5)
        above = highest * TAIL
        self._outer = np.minimum([*below, *above], top)
        self._bound_on(self._with(np.geomspace(lowest, highest, _BANDS[0])))

    def menu(self, fineness: float) -> Menu:
        """The best menu of bands and atoms on ever better nodes."""
        fineness *= min(
            1 + (len(self._nature.breakpoints) - 3) / _BREAKPOINTS_PER_GRID, _MOST_GRIDS
        )
        settled = (_SETTLED_WITH_KINKS if self._nature.many_peaks else _SETTLED) * self._nature.unit
        passes: list[_Pass] = []
        for count in (*_BANDS, _BANDS[-1], _BANDS[-1]):
            offer = self._banded(int(count * fineness))
            tolerance = (_LATE if count == _BANDS[-1] else _EARLY) / count**2 / fineness**2
            seller = Seller(self._nature, offer, self._scale, sufficient=True)
            passes.append(_Pass(offer, seller, seller.claim(tolerance, _ROUNDS)))
            self._note(offer, passes[-1].claim)
            if count == _BANDS[-1] and abs(passes[-1].value - passes[-2].value) < settled:
                break
        # A pass can do worse than the one before, when its nodes crowd round the kinks.
        self._best = max(passes[len(_BANDS) - 1 :], key=lambda done: done.value)
        return _menu(self._best.offer, self._best.claim.probabilities[0])

    def preferred_menu(self, secondary: SecondaryObjective, atoms: Array) -> Menu | None:
        """The best score on the last `menu`'s nodes and more `atoms`. None if that menu has it."""
        offer, seller, claim = self._best
        if len(atoms):
            atoms = np.maximum(atoms, _LOWEST_ATOM * self._outer.min())
            nodes = self._with(np.union1d(offer.edges, atoms))
            offer = _bands_and_atoms(nodes, np.append(self._nature.breakpoints, atoms))
            seller = Seller(self._nature, offer, self._scale, sufficient=True, secondary=secondary)
        else:
            seller.add_secondary(secondary)
            if np.abs(seller.claim(rounds=0).probabilities - claim.probabilities).max() < TOLERANCE:
                return None
        tolerance = _WITH_SLACK if self._nature.objective.slack else TOLERANCE
        return _menu(offer, seller.claim(tolerance, _ROUNDS).probabilities[0])

    def rough_prices(self, count: int) -> Array:
        """Prices spread like a menu of any size: its heaviest atoms, and across its bands."""
        offer = self._banded(_BANDS[0])
        self._note(offer, Seller(self._nature, offer, self._scale, True).claim(_SETTLED, _ROUNDS))
        atoms = self._atoms[: (count + 1) // 2]
        total = np.cumsum(np.sqrt(self._chances * np.diff(self._nodes, prepend=0) / self._nodes))
        along = total[-1] * (0.25 + np.arange(count - len(atoms))) / max(count - len(atoms), 1)
        return np.sort(np.append(atoms, np.interp(along, total, self._nodes)))

    def tighten(self, fineness: float, guarantee: float) -> float:
        """A bound on every menu. An interval's error is about its probability times its width."""

        def fresh(count: float) -> Array:
            return self._spread(
                np.convolve(self._chances, [_TO_NEIGHBOURS, 1, _TO_NEIGHBOURS])[2:-1], int(count)
            )

        cuts = self._nature.cuts(_raised(self._with(fresh(_NODES)))).mass.size
        count = fineness * _NODES * min(1, _CUTS / cuts)
        self._bound_on(self._with(fresh(count)))
        # Where revenue is flat, prices flock to whichever wide interval flatters them most.
        for _ in range(_REFINEMENTS):
            if self.bound - guarantee > _LOOSE / fineness * self._nature.unit:
                self._bound_on(self._with(np.union1d(self._nodes, fresh(count / 4))))
        return self.bound

    def _banded(self, count: int) -> Offer:
        """An interval's error grows with the change in the payment's slope at its ends."""
        slopes = self._chances[1:] / np.diff(np.log(self._nodes))
        turns = np.abs(np.diff(slopes, prepend=0.0, append=slopes[-1]))
        turns[np.isin(self._nodes, self._nature.breakpoints)] *= _AT_BREAKPOINTS
        nodes = self._spread(turns[:-1] + turns[1:] + _TO_PROBABILITY * self._chances[1:], count)
        nodes = self._with(np.union1d(nodes, np.outer(self._atoms[:_HEAVY_ATOMS], _JUST_BELOW)))
        return _bands_and_atoms(nodes, self._nature.breakpoints)

    def _bound_on(self, nodes: Array) -> None:
        offer = _raised(nodes)
        claim = Seller(self._nature, offer, self._scale).claim(_BOUND / len(nodes), _ROUNDS)
        self.bound = min(
            self.bound, float(claim.value[0]) + TOLERANCE * self._scale * self._nature.unit
        )
        self._note(offer, claim)

    def _note(self, offer: Offer, claim: Claim) -> None:
        """Keep the probability that lies between each node and the one before."""
        spread = claim.probabilities[0] * (offer.low[0] < offer.prices[0])
        self._nodes, self._chances = merged(np.maximum(offer.high[0], offer.prices[0]), spread)
        weights = claim.probabilities[0] - spread
        self._atoms = offer.low[0, np.argsort(-weights)[: np.sum(weights > TOLERANCE)]]
        self._scale = scale_of(self._nature, float(claim.value[0]))

    def _spread(self, errors: Array, count: int) -> Array:
        """New nodes that even out the intervals' `errors`, given for each unit of log width."""
        logs = np.log(self._nodes)
        weights = np.sqrt(errors * np.minimum(np.diff(logs), _WIDEST))
        likely = np.diff(np.clip(logs, *np.log(self._nature.span)))
        weights += _EVENLY * (weights.sum() or 1) * likely / (likely.sum() or 1) + 1e-12
        total = np.append(0.0, np.cumsum(weights))
        return np.exp(np.interp(np.linspace(0, total[-1], count + 2)[1:-1], total, logs))

    def _with(self, nodes: Array) -> Array:
        """The nodes with those that every grid needs. Of many breakpoints, the nearest will do."""
        knots = self._nature.breakpoints[1:]
        if len(knots) > _FEW_BREAKPOINTS:
            nearest = knots[np.rint(np.interp(nodes, knots, np.arange(len(knots)))).astype(int)]
            near = np.abs(nearest - nodes) < np.gradient(nodes) / 2
            nodes, knots = nodes[~near], np.append(nearest[near], knots[[0, -1]])
        fixed = np.union1d(knots, self._outer)
        nodes = np.union1d(fixed, nodes[nodes < fixed[-1]])
        # A node that nearly meets another would only trouble HiGHS.
        close = np.diff(nodes) < _SAME_NODE * nodes[1:]
        crowding = np.append(close, False) | np.append(False, close)
        return np.asarray(nodes[~crowding | np.isin(nodes, knots)])


def _bands_and_atoms(nodes: Array, atoms: Array) -> Offer:
    """A band between each two nodes, and a posted price at those that are among the `atoms`."""
    atoms = np.intersect1d(nodes, atoms)
    low, high = np.append(atoms, nodes[:-1]), np.append(atoms, nodes[1:])
    # A linear rise in the payment costs as much probability as a jump at the logarithmic mean.
    prices = np.append(atoms, np.diff(nodes) / np.log1p(np.diff(nodes) / nodes[:-1]))
    order = np.lexsort([high, low])
    return Offer(low[None, order], high[None, order], prices[None, order])


def _raised(nodes: Array) -> Offer:
    low = np.append(0.0, just_above(nodes[:-1]))[None]
    return Offer(low, low, nodes[None])


def _menu(offer: Offer, chances: Array) -> Menu:
    """The atoms, and one band for each run of neighbouring intervals with the same slope."""
    chances = np.where(chances > _LEAST_CHANCE, chances, 0.0)
    chances /= chances.sum()
    (low,), (high,) = offer.low, offer.high
    banded = (high > low) & (chances > 0)
    runs: list[list[float]] = []
    for start, end, chance in zip(low[banded], high[banded], chances[banded], strict=True):
        last, log = runs[-1] if runs else None, np.log1p((end - start) / start)
        if last and last[1] == start and abs(chance * last[3] / (log * last[2]) - 1) < _SAME_SLOPE:
            last[1:] = end, last[2] + chance, last[3] + log
        else:
            runs.append([start, end, chance, log])
    bands = [Band(start, end, chance / log, chance / log) for start, end, chance, log in runs]
    return Menu(low[high == low], chances[high == low], bands)
