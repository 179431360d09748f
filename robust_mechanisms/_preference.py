"""The second objective, which chooses among equally robust menus.

Every preference asks for the menu whose revenue under a guessed demand is nearest to a target. If
everyone buys, that revenue is the mean price: "lowest" and "highest" have the targets −∞ and +∞,
and "middle" the midpoint of those two menus. With a guess the target is +∞, or −∞ for the menu that
earns least.

Menus that still tie are told apart by their mean squared price: at the same mean, a menu counts as
higher if its prices spread less. So the lowest and the highest agree only if there is no other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import Array, Indices, Numbers, just_above, just_below, require
from robust_mechanisms.menu import Menu

NAMES = "lowest", "middle", "highest"

# A guess is inverted at this many shares, which finds every jump of more than one such step.
_QUANTILES = 256
# A smaller drop between two neighbouring floats is rounding, not an atom.
_LEAST_JUMP = 1e-9
# Revenue from a band of prices is averaged over this many of them.
_PRICES_PER_BAND = 16
# Menus that are closer than this share of their mean price are the same.
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Guess:
    """A guessed demand for each set of a batch.

    `share(prices, sets)` is P[V ≥ price]. It takes two flat arrays, and the second holds flat
    indices into the batch.
    """

    share: Callable[[Array, Indices], ArrayLike]

    def __call__(self, prices: Array, sets: Indices | int = 0) -> Array:
        flat, shares = np.ravel(prices), np.ones(np.size(prices))
        if (paid := flat > 0).any():  # Everyone buys at 0, where a formula may well divide by it.
            found = self.share(flat[paid], np.broadcast_to(sets, prices.shape).ravel()[paid])
            if np.shape(found) != flat[paid].shape:
                raise ValueError("prefer must give one share for each price")
            shares[paid] = found
        require(
            (shares > -_LEAST_JUMP) & (shares < 1 + _LEAST_JUMP),
            "prefer must give the share who buy at each price, from 0 to 1",
            price=flat,
            share=shares,
        )
        return shares.reshape(prices.shape)

    def of(self, place: int) -> "Guess":
        """For one set of the batch, once it stands alone."""
        return Guess(lambda prices, sets: self.share(prices, sets + place))

    def check(self, mean_prices: Array) -> None:
        """Reject a share that rises with the price, such as a cdf, even if no tie needs it."""
        prices = np.outer(mean_prices, [0.1, 0.5, 1.0])
        require(
            np.diff(self(prices)) < _LEAST_JUMP,
            "prefer must give the share who buy, which cannot rise with the price; "
            "for a distribution, pass the distribution itself",
        )

    def quantiles(self, top: float) -> Array:
        """Prices up to `top` at even steps in the share. Those at an atom equal it bit for bit."""
        fewest, most = self(np.array([top, 0.0]))
        shares = np.linspace(fewest, most, _QUANTILES + 1)[1:]
        # Positive floats are ordered as their bits are, so halving those ends on neighbours.
        accepted = np.zeros(_QUANTILES, dtype=np.int64)
        refused = np.full(_QUANTILES, just_above(top)).view(np.int64)
        while np.any(refused - accepted > 1):
            middle = accepted + (refused - accepted) // 2
            enough = self(middle.view(float)) >= shares
            accepted, refused = np.where(enough, [middle, refused], [accepted, middle])
        prices = np.unique(accepted.view(float))
        return prices[prices > 1e-12 * top]

    def jumps_at(self, prices: Array) -> Array:
        """Those of the prices that are atoms."""
        return np.asarray(prices[self(prices) - self(just_above(prices)) > _LEAST_JUMP])


def as_guess(given: Any) -> Guess:
    """From a distribution of ours or of SciPy's, or a function from a price to a share."""
    if isinstance(given, Guess):
        return given
    if callable(getattr(given, "survival", None)):
        return Guess(lambda prices, _: _on_arrays(given.survival, prices))
    # SciPy's functions give P[V > price], which would leave out the buyers at the price.
    if callable(above := getattr(given, "sf", None) or getattr(given, "ccdf", None)):
        if "DiscreteDistribution" in (kind.__name__ for kind in type(given).__mro__):
            # Its newer discrete classes interpolate between whole numbers.
            return Guess(lambda prices, _: _on_arrays(above, np.ceil(prices) - 1))
        return Guess(lambda prices, _: _on_arrays(above, just_below(prices)))
    if callable(up_to := getattr(given, "cdf", None)):
        return Guess(lambda prices, _: np.subtract(1, _on_arrays(up_to, just_below(prices))))
    if callable(given):
        return Guess(lambda prices, _: _on_arrays(given, prices))
    raise ValueError(
        'prefer must be "lowest", "middle", "highest", a distribution such as stats.beta(4, 2), '
        f"or a function from a price to the share who buy (got {given!r})"
    )


def _on_arrays(function: Callable[[Any], Any], prices: Array) -> ArrayLike:
    """A user's function may be written for one price at a time."""
    try:
        if np.shape(shares := function(prices)) == prices.shape:
            return shares  # type: ignore[no-any-return]
    except (TypeError, ValueError):
        pass
    return [function(price) for price in prices.tolist()]


@dataclass(frozen=True, eq=False)
class Preference:
    """For the menu whose revenue under `guess` is nearest to `target`.

    Without a guess everyone buys. The target is ±infinity, or else an amount for each set.
    """

    target: Numbers
    guess: Guess | None = None

    def of(self, place: int) -> "Preference":
        """For one set of the batch, once it stands alone."""
        target = np.ravel(self.target)[place] if np.ndim(self.target) else self.target
        return Preference(float(target), self.guess and self.guess.of(place))

    @property
    def sides(self) -> tuple[Array, Array]:
        """(signs, offsets), which give the utility as min(signs·revenue + offsets).

        That is ±revenue for an infinite target, and otherwise −|revenue − target|.
        """
        if np.isinf(self.target):
            return np.sign([self.target]), np.zeros(1)
        return np.array([1.0, -1.0]), np.array([-self.target, self.target])

    @property
    def spread_sign(self) -> float:
        """1 if ties go to the least mean squared price, and −1 if to the greatest."""
        return -1.0 if np.all(self.target == -np.inf) else 1.0

    def utility(self, menu: Menu) -> float:
        """More is better."""
        signs, offsets = self.sides
        revenue = self.earnings(menu.prices) @ menu.probabilities
        for band in menu.bands:
            ends = np.linspace(band.low, band.high, _PRICES_PER_BAND + 1)
            revenue += self.shares_between(ends[:-1], ends[1:]) @ np.diff(band.payment(ends))
        return float(np.min(signs * revenue + offsets))

    def earnings(self, prices: Array) -> Array:
        """What each price earns under the guess."""
        return prices if self.guess is None else prices * self.guess(prices)

    def shares_between(self, low: Array, high: Array) -> Array:
        """The guess's mean share over the prices from `low` to `high`, which may be equal."""
        if self.guess is None:
            return np.ones(low.shape)
        along = (np.arange(_PRICES_PER_BAND) + 0.5) / _PRICES_PER_BAND
        return np.asarray(self.guess(low[..., None] + (high - low)[..., None] * along).mean(-1))


LOWEST, HIGHEST = Preference(-np.inf), Preference(np.inf)


def mean_price(menu: Menu) -> Numbers:
    return menu.payment(np.inf)


def differ(one: Menu, other: Menu) -> bool:
    """Whether two menus are further apart than a search can place a smooth optimum."""
    return bool(distance(one, other) > _ROUNDING * mean_price(one))


def distance(one: Menu, other: Menu) -> float:
    """How far the price must move on average to turn one menu into the other."""
    edges = np.union1d(_edges(one), _edges(other))
    middles = (edges[:-1] + edges[1:]) / 2
    return float(np.abs(one.allocation(middles) - other.allocation(middles)) @ np.diff(edges))


def _edges(menu: Menu) -> Array:
    return np.array([*menu.prices, *(end for band in menu.bands for end in (band.low, band.high))])
