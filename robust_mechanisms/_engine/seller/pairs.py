"""An exhaustive search of the menus of one or two prices from a grid, under a floor on the value.

A menu of the prices p and q has one free number, the probability x of p. Under any distribution
in the ambiguity set its revenue is linear in x, so that distribution confines x to an interval,
for every pair at once. This is a cutting-plane method: nature is shown one of the menus that are
left, and her worst case for it narrows all the intervals. The least preferred of them gives the
deepest cut, since it is nearest to the floor. A local search cannot do this job, since the menus
above a floor may form several islands.
"""

from collections.abc import Callable, Iterator

import numpy as np

from robust_mechanisms._arrays import Array, divide
from robust_mechanisms._engine.game import Nature
from robust_mechanisms._preference import Preference
from robust_mechanisms._solution import Choice
from robust_mechanisms.menu import Menu
from robust_mechanisms.results import ConvergenceError

# The limit on the work. The intervals nearly always close within a hundred.
_MOST_WORST_CASES = 3_000


def better_menus(
    nature: Nature,
    preference: Preference,
    prices: Array,
    levels: int,
    floor: float,
    tolerance: float,
    to_beat: Callable[[], float],
) -> Iterator[Choice]:
    """Menus whose value is at least `floor − tolerance`, and whose utility exceeds `to_beat()`.

    The caller may raise that bar after each. Arrays have an entry for each pair that is left.
    """
    first, second = (np.triu_indices if levels > 1 else np.diag_indices)(len(prices))
    least, most = np.zeros(len(first)), np.ones(len(first))
    earnings, (signs, offsets) = preference.earnings(prices), preference.sides
    for _ in range(_MOST_WORST_CASES):
        gain, base = earnings[first] - earnings[second], earnings[second]
        chance = np.clip(divide(preference.target - base, gain), least, most)
        utility = np.min(np.outer(base + chance * gain, signs) + offsets, axis=1)
        if not (left := (least <= most) & (utility > to_beat())).any():
            return
        first, second, least, most, chance, utility = (
            each[left] for each in (first, second, least, most, chance, utility)
        )
        tried = utility.argmin()
        menu = Menu(prices[[first[tried], second[tried]]], [chance[tried], 1 - chance[tried]])
        worst = nature.worst_case(menu)
        if worst.value >= floor - tolerance:
            yield Choice(menu, worst.value)

        # Under this distribution, a menu must earn so much to reach the floor.
        paid = prices * worst.survival(prices)
        earned = menu.probabilities @ (menu.prices * worst.survival(menu.prices))
        needed = earned + floor - worst.value
        if nature.objective.is_ratio:
            needed = floor * (earned / worst.value if worst.value else paid.max())
        rise, shortfall = paid[first] - paid[second], needed - paid[second]
        least = np.where(rise > 0, np.maximum(least, divide(shortfall, rise)), least)
        most = np.where(rise < 0, np.minimum(most, divide(shortfall, rise)), most)
        most[(rise == 0) & (shortfall > 0)] = -1.0
        if least[tried] <= chance[tried] <= most[tried]:  # It was accepted, or missed by rounding.
            most[tried] = -1.0
    raise ConvergenceError("the search for the preferred menu did not end; try a smaller slack")
