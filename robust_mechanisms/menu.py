"""A menu: a random price, or equally a list of lotteries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robust_mechanisms._arrays import Array, Numbers, finite, merged, require, unwrap
from robust_mechanisms._display import (
    PRICE_DIGITS,
    Display,
    Displayed,
    price_text,
    probability_texts,
)
from robust_mechanisms.band import Band

_SHOWN = 20
WITHIN_BANDS = (
    "Within a range prices are not uniform: the density is (a + b·p)/p. Menu.sample draws them."
)


@dataclass(frozen=True)
class Lottery:
    """Pay `payment` and get the good with chance `allocation`.

    Buyers take it from `valuation` upwards, until the next lottery suits them better.
    """

    valuation: float
    allocation: float
    payment: float


@dataclass(frozen=True, eq=False, init=False)
class Menu(Displayed):
    """A distribution over prices: atoms, and bands with a density.

    A single menu holds its atoms in ascending order, merged, and none with probability 0.
    Leading axes of `prices` and `probabilities`, and the shapes of the bands, make a batch of
    menus. A batch keeps the zeros that pad it, and `batch[i]` is one of its menus.
    Without `probabilities` the prices are equally likely.

    Raises
    ------
    ValueError
        If a price or probability is negative, or the probabilities do not sum to 1.

    Examples
    --------
    >>> from robust_mechanisms import Menu
    >>> menu = Menu([20, 50], [0.75, 0.25])
    >>> print(menu)
    price  probability
       20         0.75
       50         0.25
    >>> menu.allocation(30), menu.payment(30)
    (0.75, 15.0)
    """

    prices: Array
    probabilities: Array
    bands: tuple[Band, ...]

    def __init__(
        self,
        prices: ArrayLike = (),
        probabilities: ArrayLike | None = None,
        bands: Sequence[Band] = (),
    ) -> None:
        atoms = np.atleast_1d(finite(prices, "prices"))
        count = atoms.shape[-1]
        if probabilities is None:
            probabilities = np.ones(count) / count
        masses = np.atleast_1d(finite(probabilities, "probabilities"))
        if masses.shape[-1] != count:
            raise ValueError(
                f"give one probability for each price (got {count} prices and "
                f"{masses.shape[-1]} probabilities)"
            )
        require(atoms >= 0, "prices cannot be negative", price=atoms)
        require(masses >= 0, "probabilities cannot be negative", probability=masses)
        total = masses.sum(axis=-1) + sum(band.probability for band in bands)
        require(np.abs(total - 1) <= 1e-9, "probabilities must sum to 1", total=total)

        shape = np.broadcast_shapes(atoms.shape[:-1], np.shape(total))
        if not shape:
            atoms, masses = merged(atoms[masses > 0], masses[masses > 0])
            bands = sorted((b for b in bands if b.probability > 0), key=lambda b: b.low)
        for name, array in (("prices", atoms), ("probabilities", masses)):
            object.__setattr__(self, name, np.broadcast_to(array, (*shape, array.shape[-1])))
        object.__setattr__(self, "bands", tuple(bands))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch; `()` for a single menu."""
        return self.prices.shape[:-1]

    def __getitem__(self, index: Any) -> "Menu":
        if not self.shape:
            raise IndexError("this is a single menu, not a batch")
        atoms = (*index, slice(None)) if isinstance(index, tuple) else index
        bands = [
            Band(*(np.broadcast_to(field, self.shape)[index] for field in vars(band).values()))
            for band in self.bands
        ]
        return Menu(self.prices[atoms], self.probabilities[atoms], bands)

    @classmethod
    def stack(cls, menus: Sequence["Menu"]) -> "Menu":
        """One batch from single menus of any sizes."""
        atoms = np.zeros((2, len(menus), max(len(menu.prices.T) for menu in menus)))
        bands = np.zeros((max(len(menu.bands) for menu in menus), 5, len(menus)))
        for row, menu in enumerate(menus):
            menu._require_single("stack")
            atoms[:, row, : len(menu.prices)] = menu.prices, menu.probabilities
            for place, band in enumerate(menu.bands):
                bands[place, :, row] = tuple(vars(band).values())
        return cls(atoms[0], atoms[1], [Band(*fields) for fields in bands])

    @classmethod
    def _concatenate(cls, batches: Sequence["Menu"]) -> "Menu":
        """One flat batch from several."""
        ends = np.cumsum([0, *(len(batch.prices) for batch in batches)])
        atoms = np.zeros((2, ends[-1], max(batch.prices.shape[1] for batch in batches)))
        bands = np.zeros((max(len(batch.bands) for batch in batches), 5, ends[-1]))
        for batch, rows in zip(batches, map(slice, ends, ends[1:]), strict=False):
            atoms[:, rows, : batch.prices.shape[1]] = batch.prices, batch.probabilities
            for place, band in enumerate(batch.bands):
                bands[place, :, rows] = np.reshape(tuple(vars(band).values()), (5, -1))
        return cls(atoms[0], atoms[1], [Band(*fields) for fields in bands])

    def allocation(self, valuation: ArrayLike) -> Numbers:
        """q(v): the chance that a buyer gets the good. A buyer at exactly a price buys."""
        values = np.asarray(valuation, dtype=float)
        total = self._steps(values, self.probabilities)
        for band in self.bands:
            total += band.allocation(values)
        return unwrap(np.minimum(total, 1.0))

    def payment(self, valuation: ArrayLike) -> Numbers:
        """t(v): what a buyer pays on average."""
        return self.profit(valuation, 0.0)

    def profit(self, valuation: ArrayLike, cost: ArrayLike) -> Numbers:
        """t(v) − cost·q(v): what a buyer pays on average, less a unit `cost` for each sale."""
        values, costs = np.asarray(valuation, dtype=float), np.asarray(cost, dtype=float)
        total = self._steps(values, (self.prices - costs[..., None]) * self.probabilities)
        for band in self.bands:
            total += band.profit(values, costs)
        return unwrap(total)

    def lotteries(self, per_band: int = 5) -> list[Lottery]:
        """The menu as buyers see it, cheapest first.

        A band holds infinitely many lotteries, of which `per_band` evenly spaced ones are listed.
        """
        self._require_single("lotteries")
        inside = [np.linspace(band.low, band.high, per_band + 1)[1:] for band in self.bands]
        return [
            Lottery(float(value), self.allocation(value), self.payment(value))
            for value in np.unique(np.concatenate([self.prices, *inside]))
        ]

    def sample(self, size: int, seed: int | np.random.Generator | None = None) -> Array:
        """`size` random prices."""
        self._require_single("sample")
        rng = np.random.default_rng(seed)
        masses = np.append(self.probabilities, [band.probability for band in self.bands])
        part = rng.choice(len(masses), size=size, p=masses / masses.sum())
        drawn: Array = np.append(self.prices, np.zeros(len(self.bands)))[part]
        for place, band in enumerate(self.bands, start=len(self.prices)):
            chosen = part == place
            if chosen.any():
                drawn[chosen] = band._price_at(rng.random(chosen.sum()) * band.probability)
        return drawn

    def _display(self, digits: int = PRICE_DIGITS) -> Display:
        if self.shape:
            return Display([f"A batch of menus of shape {self.shape}; pick one with menu[i]"])
        rows = self._rows(digits)
        if len(hidden := rows[_SHOWN // 2 : -_SHOWN // 2]) > 1:
            rest = sum(float(probability) for _, probability in hidden)
            rows[_SHOWN // 2 : -_SHOWN // 2] = [(f"({len(hidden)} more)", f"{rest:.{digits}g}")]
        return Display([self._density_text()] * bool(self.bands), [("price", "probability"), *rows])

    def _density_text(self) -> str:
        has_cost = any(band.cost for band in self.bands)
        return WITHIN_BANDS.replace(")/p", ")/(p − cost)") if has_cost else WITHIN_BANDS

    def _rows(self, digits: int = PRICE_DIGITS) -> list[tuple[str, str]]:
        """Each price or band in ascending order, with its probability, as text."""
        parts = [
            (price, price_text(price, digits), probability)
            for price, probability in zip(self.prices, self.probabilities, strict=True)
        ]
        for band in self.bands:
            ends = f"{price_text(band.low, digits)} to {price_text(band.high, digits)}"
            parts.append((band.low, ends, band.probability))
        _, prices, probabilities = zip(*sorted(parts), strict=True)
        return list(zip(prices, probability_texts(probabilities, digits), strict=True))

    def _steps(self, values: Array, heights: Array) -> Array:
        """The sum of `heights` over the atoms that are at most each value."""
        if values.size and np.isnan(values.min()):
            raise ValueError("a valuation is NaN; drop missing values first")
        if heights.ndim == 1 and len(heights) > 8:
            passed = np.searchsorted(self.prices, values, side="right")
            return np.array(np.append(0.0, np.cumsum(heights))[passed])
        total = np.zeros(np.broadcast_shapes(values.shape, heights.shape[:-1]))
        for atom in range(self.prices.shape[-1]):
            total += (values >= self.prices[..., atom]) * heights[..., atom]
        return total

    def _require_single(self, action: str) -> None:
        if self.shape:
            raise ValueError(
                f"{action}() needs a single menu, not a batch of shape {self.shape}; "
                "pick one with menu[i]"
            )
