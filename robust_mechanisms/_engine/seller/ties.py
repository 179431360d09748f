"""The choice among equally robust menus: the most preferred whose guarantee reaches a floor.

The floor is the best guarantee, less any slack. The search holds the most preferred menu that
nature has confirmed, starting with the most robust one, and tries to improve on it:

1. From many starting prices, keep those with the best score (see `secondary`).
2. From each, follow the preference by SLSQP. Without a slack, its weight shrinks in stages.
3. Solve the linear programme on the prices reached, and take its menu if it keeps the floor.
4. Repeat from the neighbours of the menu held, until nothing improves.
5. With a slack, if nature has `many_peaks`, also search all pairs of grid prices (`pairs`).

In a menu of more than 20 prices, only the probabilities change.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from robust_mechanisms._arrays import Array, just_above
from robust_mechanisms._engine.game import Nature, Offer
from robust_mechanisms._engine.seller import probabilities, starts
from robust_mechanisms._engine.seller.pairs import better_menus
from robust_mechanisms._engine.seller.polish import LocalProblem, can_polish
from robust_mechanisms._engine.seller.prices import OPTIMISED_LEVELS
from robust_mechanisms._engine.seller.secondary import FLAT, SecondaryObjective
from robust_mechanisms._preference import Preference, distance, mean_price
from robust_mechanisms.menu import Menu

# Weights and spreads of the secondary objective, from coarse to fine. SLSQP follows a curved
# plateau in steps as long as the weight, so the first overshoots, and the others come back.
_STAGES = (0.03, 0.1), (1e-3, 0.01), (FLAT, 1e-3)
# Above a floor there is room to move, and only the spread has to shrink.
_STAGES_WITH_SLACK = (1.0, 0.1), (1.0, 1e-4)
# A slight weight shows whether the best menu stands alone. At a corner it moves nothing. On a round
# peak it costs half of the reward that it gains, and along a plateau less than this share.
_PROBE, _ROUND_PEAK = (1e-4, 0.1), 0.45

# Relative to the value: a guarantee that is lower by more than this is not equal.
_TIED = 1e-8
# Relative to the mean price: a smaller change of utility is rounding, and a menu that is nearer
# than `_SAME_MENU`, in the mean distance that a price moves, is the same optimum found again.
_SAME_UTILITY, _SAME_MENU = 1e-7, 3e-5
# So small a move gains more than this only across an atom of the guess.
_JUMP = 10 * _SAME_MENU
# A probe that gains less than this has moved only within SLSQP's precision.
_UNMOVED = 1e-6
# Starts within this relative distance of an earlier one lead to the same place.
_SAME_BASIN = 0.05

# Starts are ranked under two weights. The first foresees the trade along the floor, and the second
# favours the starts that already keep it. From each ranking, so many are followed in a round.
_RANKINGS, _STARTS_A_RANKING = (0.1, 1e-3), 2
# All starts are scored against nature's first cuts, and the best so many after a few more rounds.
_CLOSER_LOOK, _FEW_ROUNDS = 32, 3
# Without a slack, a start beside a plateau has lost less than this share of the value.
_BESIDE = 3e-3
# The prices in a scan of one, and in each direction of a scan of two.
_LINE, _SQUARE = 48, 14
# With a slack, all pairs of about so many prices are searched, and then all pairs of those close by
# the best. A pair must gain this share of the guess's best revenue.
_PAIRED, _CLOSE_BY, _WORTH_A_CLIMB = 128, np.linspace(0.97, 1.03, 31), 2e-4
# Rounds of starts end when one finds nothing better, which nearly always comes before this many.
_ROUNDS = 12


class TieSearch:
    """For one preference. `best` is the most robust menu, with its `guarantee`."""

    def __init__(
        self, nature: Nature, best: Menu, guarantee: float, preference: Preference
    ) -> None:
        self._nature, self._preference = nature, preference
        self.menu, self.guarantee = best, guarantee
        self._slack = nature.objective.slack
        self._floor = guarantee - self._slack
        self._scale = probabilities.scale_of(nature, guarantee)
        self._size = self._scale * nature.unit

        # Where valuations have no bound, a mean price could grow for ever at almost no cost.
        ends, dearest = nature.all_breakpoints, max([nature.span[1], *best.prices])
        self._top = top = ends[-1] if nature.high < np.inf else min(dearest, ends[-1])
        self._ends = np.append(ends[ends < top], top)
        self._mean = money = max(mean_price(best), _SAME_UTILITY * nature.span[0])
        self._quantiles = np.empty(0)
        if guess := preference.guess:
            self._quantiles = guess.quantiles(top)
            self._ends = np.union1d(self._ends, guess.jumps_at(self._quantiles))
            money = preference.earnings(self._quantiles).max(initial=0) or money
        # Aim a little above the floor, so that rounding does not break it.
        cap = self._floor + min(self._slack, _TIED * self._size) if self._slack else np.inf
        self.secondary = SecondaryObjective(
            preference, cap, money, self._mean * max(dearest, self._mean)
        )
        self._visited = starts.Visited(self._ends, _SAME_BASIN)
        self._smooth: dict[int, bool] = {}  # by the number of prices

    @property
    def looks_far(self) -> bool:
        """Whether the preferred menu may be far from every menu of the best value."""
        return bool(self._slack or self._preference.guess)

    def far_prices(self, count: int) -> Array:
        """Prices from all over: a grid of `count`, stated ones, and the guess's own."""
        even = np.linspace(0, self._top, count // 2 + 1)[1:]
        likely = np.geomspace(self._nature.span[0] / 2, self._nature.span[1], count // 2)
        named = np.union1d(self._ends[1:], self._quantiles)
        # A scan of one price can afford half of these, and a scan of pairs only a few.
        named = starts.thinned(named, count if count < _LINE else len(named) // 2 + count)
        if self._preference.guess:  # Add a price near 0, and the guess's two best.
            named = np.append(named, self._mean * _SAME_UTILITY)
            earned = self._preference.earnings(self._quantiles)
            named = np.append(named, self._quantiles[np.argsort(-earned)[:2]])
        return np.unique(np.minimum(np.concatenate([even, likely, named]), self._top))

    def consider(self, menu: Menu, guarantee: float) -> None:
        """Take this menu, if it keeps the floor and is preferred to the one held."""
        if guarantee >= self._floor - _TIED * self._size and self.is_preferred(menu):
            self.menu, self.guarantee = menu, guarantee

    def move_towards(self, menu: Menu) -> None:
        """Consider a menu of any size. If it misses the floor, mix in enough of the one held.

        A guarantee is concave in the menu, so the mixture has at least the mixed guarantees.
        """
        guarantee = self._nature.worst_case(menu).value
        if self._slack and guarantee < self._floor - _TIED * self._size:
            menu = _mixture(menu, self.menu, self._slack / (self.guarantee - guarantee))
            guarantee = self._nature.worst_case(menu).value
        self.consider(menu, guarantee)

    def try_prices(self, prices: Array) -> None:
        """Consider the preferred menu on these prices."""
        found = probabilities.on_prices(
            self._nature, np.unique(prices), self._scale, self.secondary
        )
        self.consider(found.menu, found.guarantee)

    def run(self, levels: int, equals: Sequence[Array]) -> None:
        """Search the menus of this size. `equals` are starting prices that may keep the floor."""
        prices = self.menu.prices
        if len(prices) > OPTIMISED_LEVELS or not prices.all():
            self.try_prices(prices)
            return
        if self.looks_far or not self._stands_alone(prices):
            self._follow(prices)
        waiting = [*equals, *_between(equals)]
        if self.looks_far:
            waiting += self._scans(levels)
        for _ in range(_ROUNDS):
            before, waiting = self.menu, [*waiting, *self._moves(levels)]
            for start in self._promising(waiting):
                self._follow(start)
            if self.menu is before:
                break
            waiting = [] if self.looks_far else list(equals)
        if self._slack and self._nature.many_peaks:
            self._search_pairs(levels, self.far_prices(_PAIRED))
            self._search_pairs(levels, np.outer(self.menu.prices[:2], _CLOSE_BY).ravel())

    def _search_pairs(self, levels: int, prices: Array) -> None:
        """Climb from each menu of one or two of these prices that beats the one held."""

        def to_beat() -> float:
            return self._preference.utility(self.menu) + _WORTH_A_CLIMB * self.secondary.money

        prices = np.unique(prices.clip(max=self._top))
        floor = self._floor, _TIED * self._size
        for found in better_menus(self._nature, self._preference, prices, levels, *floor, to_beat):
            self.consider(*found)
            self._follow(found.menu.prices)

    def is_preferred(self, menu: Menu) -> bool:
        gain = (
            self._preference.utility(menu) - self._preference.utility(self.menu)
        ) / self.secondary.money
        if self._slack and gain > _SAME_UTILITY:
            return True
        if gain < -_SAME_UTILITY or distance(menu, self.menu) < _SAME_MENU * self._mean:
            return gain > _JUMP
        spreads_more = _mean_square(menu) - _mean_square(self.menu)
        return gain > _SAME_UTILITY or self._preference.spread_sign * spreads_more < 0

    def _stands_alone(self, prices: Array) -> bool:
        """Whether the best menu has no equal in its own arrangement. False if in doubt."""
        if not self._is_smooth(prices):
            return False
        problem, probe = self._around(prices), self.secondary.weighted(*_PROBE)
        point = problem.follow(problem.start, 0.0, probe)
        if (value := problem.value(point)) is None:
            return False
        self._visited.add(prices)
        gain = probe.reward(problem.prices(point), problem.chances(point))
        gain -= probe.reward(prices, self.menu.probabilities)
        loss = (self.guarantee - value) / self._size
        return bool(gain < _UNMOVED or 1 > loss / (probe.weight * gain) > _ROUND_PEAK)

    def _follow(self, prices: Array) -> None:
        """Follow the preference from these prices, within their arrangement."""
        self._visited.add(prices)
        if not self._is_smooth(prices):
            self.try_prices(prices)
            return
        problem, stages = self._around(prices), _STAGES_WITH_SLACK if self._slack else _STAGES
        point = problem.keeping_all_in_use(
            partial(problem.follow, secondary=self.secondary.weighted(*stages[0]))
        )
        for stage in stages[1:]:
            point = problem.follow(point, 0.0, self.secondary.weighted(*stage))
        reached = problem.tidy_prices(point)
        self._visited.add(reached)
        # The least that a guess earns may be a limit, just above one of its atoms.
        options = [reached, prices]
        if self._preference.guess and self._preference.target < 0:
            options.append(
                np.where(np.isin(reached, self._ends[:-1]), just_above(reached), reached)
            )
        scores = self._scores(np.array(options), self.secondary, probabilities.ROUNDS)
        if scores.max() > self._score(self.secondary) - _TIED:
            self.try_prices(options[int(scores.argmax())])

    def _is_smooth(self, prices: Array) -> bool:
        if len(prices) not in self._smooth:
            self._smooth[len(prices)] = can_polish(self._nature, prices)
        return self._smooth[len(prices)]

    def _is_new(self, prices: Array) -> bool:
        """Without a polish, even prices close to earlier ones may do better."""
        return self._visited.is_new(prices) or not self._is_smooth(prices)

    def _around(self, prices: Array) -> LocalProblem:
        return LocalProblem(self._nature, prices, self._scale, self._ends)

    # Where to start

    def _moves(self, levels: int) -> list[Array]:
        """Menus that differ from the one held in one price, or that have one more."""
        prices = self.menu.prices[self.menu.prices > 0]
        if not len(prices):
            return []
        crossed, released = starts.across_breakpoints(self._ends, prices)
        raised = [
            _replaced(prices, place, end)
            for place, end in enumerate(
                self._ends[self._ends.searchsorted(prices.clip(max=self._top))]
            )
            if end not in prices
        ]
        moves = [prices, *released, *([] if self._is_smooth(prices) else raised)]
        if len(prices) < min(levels, OPTIMISED_LEVELS):
            moves += list(starts.with_one_more(self._nature, [prices], on_a_grid=False))
        if self.looks_far:
            line = self.far_prices(_LINE if len(prices) <= 2 else _SQUARE)
            moves += [_replaced(prices, place, p) for place in range(len(prices)) for p in line]
            moves += [*crossed, *([] if self._is_smooth(prices) else starts.nudged(prices))]
            moves += [np.sort(np.append(prices, p)) for p in line if len(prices) < levels]
        return moves

    def _scans(self, levels: int) -> list[Array]:
        """Menus of one and two prices from all over."""
        pairs = combinations(self.far_prices(_SQUARE), 2) if levels == 2 else ()
        return [*self.far_prices(_LINE)[:, None], *map(np.array, pairs)]

    def _promising(self, menus: Iterable[Array]) -> list[Array]:
        fresh = [p for p in menus if p[0] > 0 and p[-1] <= self._top and np.all(np.diff(p) > 0)]
        fresh = [p for p in fresh if self._is_new(p)]
        chosen: list[Array] = []
        for weight in _RANKINGS if self.looks_far else _RANKINGS[-1:]:
            secondary = self.secondary.weighted(weight)
            bar = -np.inf if self.looks_far else self._score(secondary) - _BESIDE
            ranked = [prices for score, prices in self._ranked(fresh, secondary) if score > bar]
            picked = 0
            for prices in ranked:
                if picked < _STARTS_A_RANKING and self._is_new(prices):
                    self._visited.add(prices)
                    chosen.append(prices)
                    picked += 1
        return chosen

    def _ranked(
        self, menus: list[Array], secondary: SecondaryObjective
    ) -> list[tuple[float, Array]]:
        scored: list[tuple[float, Array]] = []
        for size in sorted({len(prices) for prices in menus}):
            rows = np.unique([prices for prices in menus if len(prices) == size], axis=0)
            if len(rows) > _CLOSER_LOOK:
                rows = rows[np.argsort(-self._scores(rows, secondary, rounds=0))[:_CLOSER_LOOK]]
            scored += zip(self._scores(rows, secondary, _FEW_ROUNDS).tolist(), rows, strict=True)
        return sorted(scored, key=lambda pair: -pair[0])

    def _scores(self, menus: Array, secondary: SecondaryObjective, rounds: int) -> Array:
        values, chances = probabilities.values(
            self._nature,
            Offer.posted(menus),
            self._scale,
            rounds=rounds,
            secondary=secondary,
        )
        return values / self._size + secondary.weight * secondary.reward(menus, chances)

    def _score(self, secondary: SecondaryObjective) -> float:
        """That of the menu held."""
        reward = secondary.reward(self.menu.prices, self.menu.probabilities)
        return float(min(self.guarantee, secondary.cap) / self._size + secondary.weight * reward)


def _mean_square(menu: Menu) -> float:
    """Bands from a grid have a level slope."""
    banded = sum(band.low_slope * (band.high**2 - band.low**2) / 2 for band in menu.bands)
    return float(menu.probabilities @ menu.prices**2 + banded)


def _mixture(one: Menu, other: Menu, part: float) -> Menu:
    """`one` with the probability `part`, and otherwise `other`."""
    return Menu(
        np.append(one.prices, other.prices),
        np.append(part * one.probabilities, (1 - part) * other.probabilities),
        [*(b._scaled(part) for b in one.bands), *(b._scaled(1 - part) for b in other.bands)],
    )


def _replaced(prices: Array, place: int, price: float) -> Array:
    return np.sort(np.append(np.delete(prices, place), price))


def _between(menus: Sequence[Array]) -> list[Array]:
    """Menus on the way from the first to the last, which a plateau often follows."""
    if len(menus) < 2:
        return []
    first, last = menus[0], menus[-1]
    if len(first) != len(last) or not (first.all() and last.all()):
        return []
    return list(np.geomspace(first, last, _SQUARE)[1:-1])
