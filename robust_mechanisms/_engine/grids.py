"""Menus of any size, from two offers on a grid of prices.

From below: bands between the nodes and atoms on the breakpoints, so that the payment is piecewise
linear. That misses the best menu by the square of the grid's spacing. From above: every price is
raised to the next node and yet loses no buyer, which overstates it by the spacing itself.
"""

import numpy as np

from robust_mechanisms._arrays import Array, just_above, merged
from robust_mechanisms._engine.game import Nature, Offer, Plan
from robust_mechanisms._engine.seller import Confirmed, Seller, scale_of
from robust_mechanisms.band import Band
from robust_mechanisms.menu import Menu

_ROUNDS = 40
_EXCHANGES = 6


class Grid:
    """Nodes that gather where the last solution put its prices."""

    def __init__(self, nature: Nature) -> None:
        self._nature, self._scale = nature, 1.0
        (lowest, highest), knots = nature.span, nature.breakpoints
        below = lowest / 2.0 ** np.arange(1, 5)
        above = highest * 2 ** (1.6 ** np.arange(10) - 1)
        self._fixed = np.unique(np.minimum([*knots[1:], *below, *above], knots[-1]))
        self._nodes = self._with(np.geomspace(lowest, highest, 24))
        self._chances = np.ones(len(self._nodes))
        self.bound = nature.unit
        self._bound_on(self._nodes)

    def tighten(self, count: int) -> float:
        """A bound on every menu, from about `count` nodes."""
        self._bound_on(self._refined(count))
        return self.bound

    def bands(self, count: int) -> Offer:
        """About `count` bands, and atoms on the breakpoints."""
        nodes = self._refined(count)
        atoms = self._nature.breakpoints[1:]
        low, high = np.append(atoms, nodes[:-1]), np.append(atoms, nodes[1:])
        # A linear rise in the payment costs as much probability as a jump at the logarithmic mean.
        prices = np.append(atoms, np.diff(nodes) / np.log1p(np.diff(nodes) / nodes[:-1]))
        order = np.lexsort([high, low])
        return Offer(low[None, order], high[None, order], prices[None, order])

    def focus(self, count: int) -> None:
        """Learn from about `count` bands where the nodes are needed."""
        offer = self.bands(count)
        self._note(
            offer, Seller(self._nature, offer, self._scale, True).plan(1 / count**2, _ROUNDS)
        )

    def menu(self, count: int) -> Confirmed:
        """The best menu of about `count` bands."""
        nature, offer = self._nature, self.bands(count)
        plan = Seller(nature, offer, self._scale, sufficient=True).plan(0.01 / count**2, _ROUNDS)
        self._note(offer, plan)
        menu = _menu(offer, plan.probabilities[0])
        return Confirmed(menu, nature.worst_case(menu).value, float(plan.value[0]))

    def _bound_on(self, nodes: Array) -> None:
        low = np.append(0.0, just_above(nodes[:-1]))[None]
        offer = Offer(low, low, nodes[None])
        plan = Seller(self._nature, offer, self._scale).plan(0.02 / len(nodes), _ROUNDS)
        self.bound = min(self.bound, float(plan.value[0]) + 1e-9 * self._scale * self._nature.unit)
        self._note(offer, plan)

    def _note(self, offer: Offer, plan: Plan) -> None:
        """Keep the probability that lies between each node and the one before."""
        spread = plan.probabilities[0] * (offer.low[0] < offer.prices[0])
        self._nodes, self._chances = merged(np.maximum(offer.high[0], offer.prices[0]), spread)
        self._scale = scale_of(self._nature, float(plan.value[0]))

    def _refined(self, count: int) -> Array:
        """An interval's error is about its probability times its relative width; even that out."""
        logs = np.log(self._nodes)
        widths = np.diff(logs)
        # The prices of one interval may belong in those on both sides of it.
        near = np.convolve(self._chances, [0.3, 1.0, 0.3])[2:-1]
        likely = np.diff(np.clip(logs, *np.log(self._nature.span)))
        weights = np.sqrt(near * np.minimum(widths, 3)) + 0.03 * likely / np.sqrt(likely.sum())
        total = np.append(0.0, np.cumsum(weights + 1e-12))
        return self._with(np.exp(np.interp(np.linspace(0, total[-1], count), total, logs)))

    def _with(self, nodes: Array) -> Array:
        apart = np.abs(nodes[:, None] - self._fixed).min(axis=1) > 1e-7 * nodes
        return np.union1d(self._fixed, nodes[apart & (nodes < self._fixed[-1])])


def _menu(offer: Offer, chances: Array) -> Menu:
    """The atoms, and one band for each run of neighbouring intervals with the same slope."""
    chances = np.where(chances > 1e-11, chances, 0.0)
    chances /= chances.sum()
    (low,), (high,) = offer.low, offer.high
    banded = (high > low) & (chances > 0)
    runs: list[list[float]] = []
    for start, end, chance in zip(low[banded], high[banded], chances[banded], strict=True):
        last, log = runs[-1] if runs else None, np.log1p((end - start) / start)
        if last and last[1] == start and abs(chance * last[3] / (log * last[2]) - 1) < 1e-8:
            last[1:] = end, last[2] + chance, last[3] + log
        else:
            runs.append([start, end, chance, log])
    bands = [Band(start, end, chance / log, chance / log) for start, end, chance, log in runs]
    return Menu(low[high == low], chances[high == low], bands)
