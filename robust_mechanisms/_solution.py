"""What every method gives: the best value, and a way to choose among the menus that have it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from robust_mechanisms._arrays import Array, Numbers, unwrap
from robust_mechanisms._plateaus import Plateaus
from robust_mechanisms._preference import HIGHEST, LOWEST, Guess, Preference, mean_price
from robust_mechanisms.menu import Menu


class Choice(NamedTuple):
    """A menu with its own guarantee, or a batch of them."""

    menu: Menu
    guarantee: Numbers


@dataclass(frozen=True, eq=False)
class Solution:
    """A solved design problem. Larger values are better, so regret is negative.

    Attributes
    ----------
    best, bound
        The best guarantee found, and one that no menu can beat, or a function that finds it.
    choose
        Gives the preferred menu among those within the objective's slack of `best`.
    usual
        Gives the menu to take without a preference, where that is not the highest.
    unbroken
        Says whether the menus are known to cover every mean price from the lowest to the highest.
    """

    best: Numbers
    bound: Numbers | Callable[[], Numbers]
    method: str
    choose: Callable[[Preference], Choice]
    usual: Callable[[], Choice] | None = None
    unbroken: Callable[[], bool] = lambda: False
    _chosen: dict[Preference, Choice] = field(default_factory=dict, init=False)

    @classmethod
    def exact(
        cls,
        best: Array,
        method: str,
        plateaus: Plateaus,
        value_of: Callable[[Menu], Array] | None = None,
    ) -> "Solution":
        """Without `value_of`, all the menus have the best value."""

        def choose(preference: Preference) -> Choice:
            menu = plateaus.preferred(preference)
            return Choice(menu, unwrap(value_of(menu) if value_of else best))

        return cls(unwrap(best), unwrap(best), method, choose, unbroken=plateaus.are_unbroken)

    @classmethod
    def stack(cls, singles: Sequence["Solution"], shape: tuple[int, ...]) -> "Solution":
        """One for a batch of this shape, from those of its sets."""
        places = np.arange(math.prod(shape)).reshape(shape)

        def stacked(choices: list[Choice]) -> Choice:
            menus, guarantees = zip(*choices, strict=True)
            return Choice(Menu.stack(menus)[places], np.array(guarantees)[places])

        return cls(
            np.array([single.best for single in singles])[places],
            lambda: np.array([single.found_bound() for single in singles])[places],
            " | ".join(dict.fromkeys(single.method for single in singles)),
            lambda wish: stacked([one.preferred(wish.of(i)) for i, one in enumerate(singles)]),
            lambda: stacked([single.preferred(None) for single in singles]),
        )

    def found_bound(self) -> Numbers:
        return self.bound() if callable(self.bound) else self.bound

    def preferred(self, prefer: str | Guess | Preference | None) -> Choice:
        """For the argument `prefer` of `design`."""
        if prefer is None:
            return self.usual() if self.usual else self.preferred(HIGHEST)
        if isinstance(prefer, Guess):
            return self.choose(Preference(np.inf, prefer))
        if prefer == "middle":
            lowest, highest = map(mean_price, self.alternatives())
            return self.choose(Preference((lowest + highest) / 2))
        if isinstance(prefer, str):
            prefer = LOWEST if prefer == "lowest" else HIGHEST
        if prefer not in self._chosen:
            self._chosen[prefer] = self.choose(prefer)
        return self._chosen[prefer]

    def alternatives(self) -> tuple[Menu, Menu]:
        return self.preferred(LOWEST).menu, self.preferred(HIGHEST).menu
