"""A seller who tries every pair of prices on a grid. She shares no code with the real one.

Each worst case that nature returns limits the probabilities of all the pairs at once, so a few
hundred calls of `worst_case` settle some ten thousand pairs.
"""

import numpy as np
from engine.direct import sign

from robust_mechanisms import Menu, worst_case

GRID = np.append(1e-6, np.arange(1, 161) / 160)


def extreme_menu(known, levels, goal, floor, truth, way, to_beat, grid=GRID):
    """The menu that earns most under `truth`, or least if `way` is −1, and guarantees `floor`.

    None unless it beats the revenue `to_beat`.
    """
    first, second = np.triu_indices(len(grid)) if levels == 2 else np.diag_indices(len(grid))
    earned = way * grid * truth.sf(grid)
    least, most = np.zeros(len(first)), np.ones(len(first))  # the first price's probability
    while True:
        chance = np.where(earned[first] > earned[second], most, least)
        revenue = chance * earned[first] + (1 - chance) * earned[second]
        alive = (least <= most) & (revenue > way * to_beat)
        if not alive.any():
            return None
        first, second, least, most, chance, revenue = (
            x[alive] for x in (first, second, least, most, chance, revenue)
        )
        best = revenue.argmax()
        menu = Menu(grid[[first[best], second[best]]], [chance[best], 1 - chance[best]])
        worst = worst_case(menu, known, **goal)
        value, paid = sign(goal) * worst.value, grid * worst.survival(grid)
        if value >= floor - 1e-7:
            return menu
        got = menu.probabilities @ (menu.prices * worst.survival(menu.prices))
        if goal["objective"] != "ratio":
            needed = got + floor - value
        else:
            needed = floor * (got / value if value else np.max(paid))
        gain, short = paid[first] - paid[second], needed - paid[second]
        limit = short / np.where(gain == 0, 1, gain)
        least = np.where(gain > 0, np.maximum(least, limit), least)
        most = np.where(gain < 0, np.minimum(most, limit), most)
        most[(gain == 0) & (short > 0)] = -1
        if least[best] <= chance[best] <= most[best]:  # Rounding has let the refuted menu live.
            most[best] = -1
